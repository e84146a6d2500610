import socket
import struct
import subprocess
import sys
from pathlib import Path

import pytest

import devsgw.client
from devsgw import Port, TcpClient, UdpClient

PORTS = {"inputs": [Port("in", 1, "i32")], "outputs": [Port("out", 2, "i32")]}


def framed(port, value):
    return struct.pack("<Iii", 8, port, value)


def test_udp_skips_and_counts_bad_frames(udp):
    with UdpClient(udp.address, **PORTS) as client:
        assert client.receive(0) is None
        client.send("out", 5)
        frame, sender = udp.socket.recvfrom(99)
        assert frame == struct.pack("<ii", 2, 5)
        for frame in (b"", struct.pack("<ii", 9, 1), b"\1\0\0\0\1", struct.pack("<iii", 1, 6, 0)):
            udp.socket.sendto(frame, sender)
        assert client.receive(20) == ("in", 6)
        assert client.dropped == 3


def test_a_taken_address_is_named(udp):
    with pytest.raises(OSError, match=f"cannot listen on {udp.address}"):
        UdpClient(udp.address, udp.address)


@pytest.mark.parametrize("address", ["5000", "::1:5000", "127.0.0.1:70000", "127.0.0.1:"])
def test_a_bad_address_is_refused(address):
    with pytest.raises(ValueError, match="HOST:PORT"):
        TcpClient(address)


def test_an_unknown_output_is_refused(udp):
    with UdpClient(udp.address, **PORTS) as client, pytest.raises(ValueError, match="named in"):
        client.send("in", 1)


def test_tcp_waits_for_the_gateway_and_reconnects(tcp):
    with TcpClient(tcp.address, **PORTS) as client:
        for value in range(3):
            with tcp.accept() as connection:
                for byte in framed(1, value):
                    connection.sendall(bytes([byte]))
                assert client.receive(20) == ("in", value)
                client.send("out", value)
                assert connection.recv(12, socket.MSG_WAITALL) == framed(2, value)
        assert client.dropped == 0


@pytest.mark.parametrize("damage", [framed(1, 1)[:-1], b"\0", b"InIR,0.05"])
def test_tcp_counts_a_broken_frame_and_starts_afresh(tcp, damage):
    with TcpClient(tcp.address, **PORTS) as client:
        with tcp.accept() as connection:
            connection.sendall(damage)
        with tcp.accept() as connection:
            connection.sendall(framed(1, 2))
            assert client.receive(20) == ("in", 2)
        assert client.dropped == 1


def test_tcp_send_gives_up_when_told_to(tcp):
    client = TcpClient(tcp.address, patience=0, **PORTS)
    with client, pytest.raises(ConnectionError, match=tcp.address):
        client.send("out", 1)


def test_the_client_module_stands_alone():
    source = Path(devsgw.client.__file__).read_text() + "print(Port('p', 1, 'u8').encode(2).hex())"
    result = subprocess.run(
        [sys.executable, "-IS", "-"], input=source.encode(), capture_output=True
    )
    assert result.stdout.strip() == b"0100000002", result.stderr


@pytest.mark.parametrize("client", [UdpClient, TcpClient])
def test_a_type_that_differs_from_the_gateway_s_is_refused(udp, monkeypatch, client):
    monkeypatch.setenv("DEVSGW_GATEWAY", udp.address)
    table = "link\tudp\ninput\tin\t1\t{a: i32}\tlittle\noutput\tout\t2\tf32\tlittle\n"
    monkeypatch.setenv("DEVSGW_TABLE", table)
    with pytest.raises(ValueError, match=r"port out is i32 here, but id 2 in the .* is f32"):
        client(**PORTS)
    UdpClient(udp.address, **PORTS).close()
