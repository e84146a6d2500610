"""The options of a `serial` link, on pseudo-terminals."""

import fcntl
import os
import select
import struct
import termios
import time

import pytest
from ptys import Port


@pytest.fixture
def port(lab):
    return Port(lab.folder / "board")


def console(options, board="", led="i32"):
    return f"""
components:
  me: {{ stdio: {{}}, outputs: {{ n: i32 }}, inputs: {{ m: i32 }} }}
  board:
    serial: {{ path: board, {options} }}
    envelope: none
    codec: json
    inputs: {{ led: {led} }}
    outputs: {{ light: i32 }}
    {board}
couplings: [me.n -> board.led, board.light -> me.m]
"""


def read_line(lab, port):
    line = b""
    while not line.endswith(b"\n"):
        lab.eventually(lambda: select.select([port.far], [], [], 0)[0])
        line += os.read(port.far, 1)
    return line


def print_while_settling(lab, port, gateway, text):
    """A second stop bit shows that the port is open. Its flush takes the first bytes, at most."""
    lab.eventually(lambda: termios.tcgetattr(port.near)[2] & termios.CSTOPB)
    for piece in b"starting\n", text:
        os.write(port.far, piece)
        lab.eventually(lambda: unread(port) == 0)
    assert gateway.components()["board"]["down"] is not None


def unread(port):
    # Polling makes the terminal take in what is on its way.
    select.select([port.near], [], [], 0)
    return struct.unpack("i", fcntl.ioctl(port.near, termios.FIONREAD, bytes(4)))[0]


@pytest.mark.parametrize(
    ("options", "control", "software"),
    [
        ("baud: 9600", 0, False),
        ("stop_bits: 2, flow_control: hardware", termios.CSTOPB | termios.CRTSCTS, False),
        ("flow_control: software, parity: even, data_bits: 7", 0, True),
        ("dtr: true, parity: odd", termios.HUPCL, False),
        ("dtr: false", 0, False),
    ],
)
def test_options_reach_the_port(lab, port, options, control, software):
    watched = termios.CSTOPB | termios.CRTSCTS | (termios.HUPCL if "dtr" in options else 0)
    opposite = termios.tcgetattr(port.near)
    opposite[2] = opposite[2] & ~watched | watched & ~control
    termios.tcsetattr(port.near, termios.TCSANOW, opposite)
    gateway = lab.gateway(console(options))
    gateway.wait_up("board")
    input_flags, _, control_flags, *_ = termios.tcgetattr(port.near)
    assert control_flags & watched == control
    assert bool(input_flags & termios.IXON) == bool(input_flags & termios.IXOFF) == software
    gateway.type_line("n,1")
    assert read_line(lab, port) == b"1\n"
    os.write(port.far, b"2\n")
    gateway.wait_output("m,2")


def test_a_retained_command_waits_for_the_board_at_each_opening(lab):
    gateway = lab.gateway(console("settle: 1s", led="{ type: i32, retain: true }"))
    gateway.type_line("n,7")
    for _ in range(2):
        plugged = time.monotonic()
        port = Port(lab.folder / "board")
        assert read_line(lab, port) == b"7\n"
        # A board that is deaf for this long would have heard it. A slow machine only adds.
        assert time.monotonic() - plugged >= 1
        port.unplug()
        gateway.wait_up("board", False)


def test_a_standing_failsafe_waits_for_the_board(lab, port):
    file = console("settle: 1s", led="{ type: i32, failsafe: 0 }")
    gateway = lab.gateway(file.replace("stdio: {}", "stdio: {}, timeout: 300ms"))
    gateway.wait_up("board")
    gateway.type_line("n,7")
    while read_line(lab, port) != b"7\n":
        pass
    assert read_line(lab, port) == b"0\n"
    port.unplug()
    gateway.wait_up("board", False)
    plugged = time.monotonic()
    assert read_line(lab, Port(port.path)) == b"0\n"
    assert time.monotonic() - plugged >= 1


@pytest.mark.parametrize(
    ("early", "late"),
    [(b"\xf0\x00\xfe", b"5\n"), (b"8\n9\n", b"5\n"), (b"8\n12", b"34\n5\n")],
    ids=["noise", "whole lines", "half a line"],
)
def test_nothing_from_the_time_of_settling_becomes_a_value(lab, port, early, late):
    gateway = lab.gateway(console("settle: 2s, stop_bits: 2"))
    print_while_settling(lab, port, gateway, early)
    gateway.wait_up("board")
    os.write(port.far, late + b"6\n")
    gateway.wait_output("m,6")
    assert gateway.lines == ["m,5", "m,6"]


def test_a_stop_does_not_wait_for_settling(lab, port):
    gateway = lab.gateway(console("settle: 3600s, stop_bits: 2"))
    print_while_settling(lab, port, gateway, b"1\n")
    assert gateway.stop() == 0
    assert not select.select([port.far], [], [], 0)[0]


def test_an_epuck_takes_the_options(lab, port):
    plugged = time.monotonic()
    serial = "{ path: board, settle: 500ms, stop_bits: 2, parity: even }"
    lab.gateway(f"components: {{ robot: {{ device: epuck, serial: {serial} }} }}")
    lab.eventually(lambda: select.select([port.far], [], [], 0)[0])
    assert time.monotonic() - plugged >= 0.5
    assert termios.tcgetattr(port.near)[2] & termios.CSTOPB


@pytest.mark.parametrize(
    ("options", "board", "is_mistake", "said"),
    [
        ("flow_control: rtscts", "", True, "write `hardware`"),
        ("flow_control: XON/XOFF", "", True, "write `software`"),
        ("parity: mark", "", True, "unknown parity"),
        ("stop_bits: 1.5", "", True, "from 1 to 2"),
        ("data_bits: 9", "", True, "from 5 to 8"),
        ("flow_control: software", "framing: cobs", False, "bytes 17 and 19"),
        ("data_bits: 7", "framing: cobs", False, "fewer than 8 data bits"),
    ],
)
def test_check_names_the_cause(lab, options, board, is_mistake, said):
    file = lab.write("gateway.yaml", f"version: 1\n{console(options, board)}")
    check = lab.spawn(lab.devsgw, "check", file)
    assert bool(check.wait()) == is_mistake
    assert said in check.output + check.log
