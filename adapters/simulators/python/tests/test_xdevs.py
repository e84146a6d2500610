"""Runs PyPI's xdevs, unmodified."""

import struct
from concurrent.futures import ThreadPoolExecutor

import pytest
from xdevs import models
from xdevs.rt import RealTimeCoordinator, RealTimeManager

from devsgw import Port, TcpClient
from devsgw.xdevs import attach

BURST = 500


class Finished(Exception):
    pass


class Echo(models.Atomic):
    """Answers in one bag once the whole burst is in, and ends the run straight after."""

    def __init__(self):
        super().__init__("echo")
        self.add_in_port(models.Port(int, "in"))
        self.add_out_port(models.Port(int, "out"))
        self.seen = []

    def initialize(self):
        self.passivate()

    def deltext(self, e):
        self.seen += self.get_in_port("in").values
        if len(self.seen) == BURST:
            self.activate()

    def lambdaf(self):
        self.get_out_port("out").extend(self.seen)

    def deltint(self):
        if not self.seen:
            raise Finished
        self.seen = []

    def exit(self):
        pass


def frames(port):
    return b"".join(struct.pack("<Iii", 8, port, value) for value in range(BURST))


def test_a_burst_crosses_both_ways_whole_and_in_order(tcp):
    def gateway():
        with tcp.accept() as connection, connection.makefile("rb") as stream:
            connection.sendall(frames(1))
            return stream.read()

    top, echo = models.Coupled("top"), Echo()
    top.add_in_port(models.Port(int, "in"))
    top.add_out_port(models.Port(int, "out"))
    top.add_component(echo)
    top.add_coupling(top.get_in_port("in"), echo.get_in_port("in"))
    top.add_coupling(echo.get_out_port("out"), top.get_out_port("out"))
    client = TcpClient(tcp.address, inputs=[Port("in", 1, "i32")], outputs=[Port("out", 2, "i32")])
    manager = RealTimeManager()
    with ThreadPoolExecutor() as pool:
        received = pool.submit(gateway)
        with pytest.raises(Finished), attach(manager, client):
            RealTimeCoordinator(top, manager).simulate_rt(20)
        assert received.result() == frames(2)
    assert client.dropped == 0


def test_outputs_that_never_found_a_gateway_are_counted(tcp):
    client, manager = TcpClient(tcp.address, outputs=[Port("out", 2, "i32")]), RealTimeManager()
    port = models.Port(int, "out")
    port.extend([1, 2, 3])
    with attach(manager, client):
        manager.initialize(0)
        manager.propagate_output(port)
    assert client.dropped == 3
