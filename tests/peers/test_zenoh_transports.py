"""Zenoh over `udp/` and `serial/`. The Python binding lacks `serial/`: there, two gateways talk."""

import fcntl
import os
import signal
import socket
from contextlib import suppress
from pathlib import Path

import pytest
import zenoh_peer
from ptys import Cable
from test_zenoh import console, exchange


def serial(path, baud=115200):
    return f'"serial/{path}#baudrate={baud}"'


@pytest.fixture
def ends(lab):
    lab.env["TMPDIR"] = str(lab.folder)
    return lab.folder / "near", lab.folder / "far"


def facing(lab, settings):
    return lab.gateway(console(settings, to="back", back="to"), name="facing.yaml")


def talk(lab, one, other, number):
    """Repeats, since these links may lose a message."""
    for speaker, hearer in (one, other), (other, one):
        lab.eventually(
            lambda s=speaker, h=hearer: s.type_line(f"n,{number}") or f"m,{number}" in h.lines,
            lambda: f"{number}:\n{one.log}\n{other.log}",
        )


def has_open(process, port):
    files = Path(f"/proc/{process.popen.pid}/fd").iterdir()
    with suppress(FileNotFoundError):
        return os.ttyname(port.near) in map(os.readlink, files)


def test_python_connects_over_udp(lab):
    endpoint = f"udp/{lab.free_address()}"
    gateway = lab.gateway(console(f"listen: {endpoint}"))
    exchange(gateway, zenoh_peer.start(lab, "z/to", mode="client", connect=[endpoint]), 1)


def test_a_udp_port_in_use_stops_the_start(lab):
    address = lab.free_address()
    with socket.socket(type=socket.SOCK_DGRAM) as holder:
        holder.bind(("127.0.0.1", int(address.split(":")[1])))
        file = lab.write("gateway.yaml", f"version: 1\n{console(f'listen: udp/{address}')}")
        gateway = lab.spawn(lab.devsgw, "run", file)
        assert gateway.wait() != 0
    assert f"udp/{address} is in use" in gateway.log


def test_a_serial_device_comes_late_goes_and_returns(lab, ends):
    listener = lab.gateway(console(f"listen: {serial(ends[0])}"))
    client = facing(lab, f"connect: {serial(ends[1])}")
    for gateway, end in zip((listener, client), ends, strict=True):
        gateway.wait_log(f"z: {end} is not there: plug it in")
    for number in range(2):
        cable = Cable(*ends)
        talk(lab, listener, client, number)
        cable.unplug()
        listener.wait_up("z", False)
        client.wait_up("z", False)


def test_a_serial_device_goes_before_its_first_word(lab, ends):
    cable = Cable(*ends)
    listener = lab.gateway(console(f"listen: {serial(ends[0])}"))
    lab.eventually(lambda: has_open(listener, cable.ports[0]))
    cable.unplug()
    listener.wait_log("is not there")
    Cable(*ends)
    talk(lab, listener, facing(lab, f"connect: {serial(ends[1])}"), 1)


def test_either_side_of_a_serial_line_restarts(lab, ends):
    Cable(*ends)
    client = facing(lab, f"connect: {serial(ends[1])}")
    listener = lab.gateway(console(f"listen: {serial(ends[0])}"))
    talk(lab, listener, client, 1)
    client.kill()
    client = facing(lab, f"connect: {serial(ends[1])}")
    talk(lab, listener, client, 2)
    listener.kill()
    talk(lab, lab.gateway(console(f"listen: {serial(ends[0])}")), client, 3)


@pytest.mark.parametrize(("side", "other"), [("listen", "connect"), ("connect", "listen")])
def test_a_reload_hands_the_device_over(lab, ends, side, other):
    Cable(*ends)
    gateway = lab.gateway(console(f"{side}: {serial(ends[0], 9600)}"))
    far = facing(lab, f"{other}: {serial(ends[1])}")
    talk(lab, gateway, far, 1)
    lab.write("gateway.yaml", f"version: 1\n{console(f'{side}: {serial(ends[0])}')}")
    gateway.popen.send_signal(signal.SIGHUP)
    gateway.wait_log("reloaded")
    talk(lab, gateway, far, 2)


def test_a_stop_sends_the_failsafe_over_a_serial_line(lab, ends):
    Cable(*ends)
    listener = lab.gateway(console(f"listen: {serial(ends[0])}"))
    client = facing(lab, f"connect: {serial(ends[1])}")
    talk(lab, listener, client, 1)
    assert listener.stop() == 0
    client.wait_output("m,-1")


def test_components_share_a_serial_device(lab, ends):
    Cable(*ends)
    link = f"zenoh: {{ prefix: z, connect: {serial(ends[0])} }}, codec: json"
    gateway = lab.gateway(f"""
components:
  me: {{ stdio: {{}}, outputs: {{ n: i32 }}, inputs: {{ m: i32 }} }}
  speaks: {{ {link}, inputs: {{ to: i32 }} }}
  hears: {{ {link}, outputs: {{ back: i32 }} }}
couplings: [me.n -> speaks.to, hears.back -> me.m]
""")
    talk(lab, gateway, facing(lab, f"listen: {serial(ends[1])}"), 1)


@pytest.mark.parametrize("side", ["listen", "connect"])
def test_a_busy_serial_device_stops_the_start(lab, ends, side):
    fcntl.flock(Cable(*ends).ports[0].near, fcntl.LOCK_EX)
    file = lab.write("gateway.yaml", f"version: 1\n{console(f'{side}: {serial(ends[0])}')}")
    gateway = lab.spawn(lab.devsgw, "run", file)
    assert gateway.wait() != 0
    assert f"the serial port {ends[0]} is in use" in gateway.log


UDP, TTY = "udp/127.0.0.1:7447", serial("/dev/ttyX")


@pytest.mark.parametrize(
    ("first", "second", "mistake"),
    [
        ("{ connect: quic/127.0.0.1:7447 }", None, "`quic/` is not built into devsgw"),
        ("{ connect: udp/127.0.0.1 }", None, "write host:port"),
        ("{ listen: udp/224.0.0.224:7447 }", None, "multicast group is not supported"),
        ("{ listen: serial//dev/ttyX }", None, "needs a `baudrate`"),
        (f"{{ listen: {serial('/dev/ttyX', 'fast')} }}", None, "needs a `baudrate`"),
        (f"{{ listen: {serial('dev/ttyX')} }}", None, "two slashes"),
        (f"{{ listen: {UDP} }}, envelope: native", None, "loses nothing"),
        (f"{{ connect: {TTY} }}, envelope: native", None, "loses nothing"),
        ("{ config: udp.json5 }, envelope: native", None, "loses nothing"),
        (f"{{ listen: {UDP} }}", "udp: { listen: 127.0.0.1:7447 }", "want the UDP address"),
        (f"{{ listen: {UDP} }}", "tcp: { listen: 127.0.0.1:7447 }", None),
        (f"{{ connect: {TTY} }}", "serial: { path: /dev/ttyX }", "two links want /dev/ttyX"),
        (f"{{ connect: {TTY} }}", f"zenoh: {{ listen: {TTY} }}", "two links want /dev/ttyX"),
    ],
)
def test_check_knows_the_endpoints(lab, first, second, mistake):
    lab.write("udp.json5", f'{{ connect: {{ endpoints: ["{UDP}"] }} }}')
    links = [f"zenoh: {first}", second or "stdio: {}"]
    components = [f"  c{n}: {{ {it}, outputs: {{ x: i32 }} }}" for n, it in enumerate(links)]
    file = lab.write("gateway.yaml", "\n".join(["version: 1", "components:", *components]))
    check = lab.spawn(lab.devsgw, "check", file)
    assert bool(check.wait()) == bool(mistake), check.log
    assert (mistake or "") in check.output + check.log


def test_an_open_udp_listener_that_drives_a_robot_is_pointed_out(lab):
    file = lab.write(
        "gateway.yaml",
        """version: 1
components:
  pad: { zenoh: { listen: udp/0.0.0.0:7447 }, timeout: 1s, outputs: { speed: i16x2 } }
  robot: { device: epuck, simulated: {} }
couplings: [pad.speed -> robot.speed]
""",
    )
    check = lab.spawn(lab.devsgw, "check", file)
    check.wait()
    assert "`udp/` has no certificates" in check.output + check.log
