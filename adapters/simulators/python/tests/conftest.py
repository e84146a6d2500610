import socket

import pytest


class Gateway:
    """The gateway's end of a link: a bare socket on loopback."""

    def __init__(self, kind):
        self.socket = socket.socket(type=kind)
        self.socket.settimeout(20)
        self.socket.bind(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self.socket.getsockname()[1]}"

    def accept(self):
        self.socket.listen()
        connection, _ = self.socket.accept()
        connection.settimeout(20)
        return connection


@pytest.fixture
def udp():
    gateway = Gateway(socket.SOCK_DGRAM)
    with gateway.socket:
        yield gateway


@pytest.fixture
def tcp():
    """Refuses connections until `accept` is called."""
    gateway = Gateway(socket.SOCK_STREAM)
    with gateway.socket:
        yield gateway
