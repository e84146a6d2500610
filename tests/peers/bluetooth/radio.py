"""A robot's radio: radio.py ADAPTER CHANNEL HOST:PORT [secure] joins RFCOMM to a TCP server."""

import contextlib
import select
import socket
import struct
import sys

SOL_BLUETOOTH, BT_SECURITY, HIGH = 274, 4, 3

adapter, channel, server, *secure = sys.argv[1:]
host, port = server.split(":")
listener = socket.socket(socket.AF_BLUETOOTH, socket.SOCK_STREAM, socket.BTPROTO_RFCOMM)
if secure:
    listener.setsockopt(SOL_BLUETOOTH, BT_SECURITY, struct.pack("BB", HIGH, 0))
listener.bind((adapter, int(channel)))
listener.listen()
print("listening")
while True:
    air, _ = listener.accept()
    print("connected")
    with air, socket.create_connection((host, port)) as wire, contextlib.suppress(OSError):
        wire.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        other = {air: wire, wire: air}
        while data := (source := select.select(other, [], [])[0][0]).recv(4096):
            other[source].sendall(data)
