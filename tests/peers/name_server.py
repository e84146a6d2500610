"""A name server on 127.0.0.1 that prints `asked` for each query, and answers none.

Once it has read a line, every name is 127.0.0.1, for the queries that wait too.
"""

import select
import socket
import sys

A_RECORD = bytes.fromhex("c00c 0001 0001 00000000 0004 7f000001")


def answer(query):
    question = query[12 : query.index(0, 12) + 5]
    wants_ipv4 = question[-4:-2] == b"\0\1"
    header = query[:2] + bytes([0x81, 0x80, 0, 1, 0, wants_ipv4, 0, 0, 0, 0])
    return header + question + A_RECORD * wants_ipv4


with socket.socket(type=socket.SOCK_DGRAM) as server:
    server.bind(("127.0.0.1", 53))
    print("ready", file=sys.stderr)
    waiting, sources = [], [server, sys.stdin]
    while True:
        if sys.stdin in select.select(sources, [], [])[0]:
            sources.remove(sys.stdin)
            print("answering")
        else:
            waiting.append(server.recvfrom(512))
            print("asked")
        while waiting and sys.stdin not in sources:
            query, client = waiting.pop(0)
            server.sendto(answer(query), client)
