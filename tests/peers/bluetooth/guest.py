"""The cases that test_rfcomm.py runs in its virtual machine, with two emulated adapters."""

import socket
import subprocess
from pathlib import Path

import pytest
from bluetooth import robot
from conftest import eventually

OURS, THEIRS = "00:AA:01:00:00:00", "00:AA:01:01:00:01"
LINK = f'rfcomm: {{ address: "{THEIRS}" }}'


def shell(command):
    done = subprocess.run(command, shell=True, capture_output=True, text=True)
    return done.stdout + done.stderr


def radio(lab, channel, server, *options):
    script = Path(__file__).with_name("radio.py")
    process = lab.spawn(robot.SYSTEM_PYTHON, "-S", script, THEIRS, channel, server, *options)
    process.wait_output("listening")
    return process


def both_are_up():
    return shell("hciconfig").count("UP RUNNING") == 2


@pytest.fixture(scope="module")
def service():
    shell("mkdir -p /run/dbus /var/lib/bluetooth; dbus-daemon --system --fork --nopidfile")
    subprocess.Popen(["/usr/libexec/bluetooth/bluetoothd", "--nodetach", "--plugin=policy"])
    eventually(lambda: "true" in shell(HAS_BLUEZ))


HAS_BLUEZ = (
    "dbus-send --system --print-reply --dest=org.freedesktop.DBus / "
    "org.freedesktop.DBus.NameHasOwner string:org.bluez"
)


@pytest.fixture(scope="module")
def adapters(service):
    subprocess.Popen(["btvirt", "-B", "-l2"])
    eventually(both_are_up, lambda: shell("hciconfig"))
    rename = (
        "dbus-send --system --print-reply --dest=org.bluez /org/bluez/hci1 "
        "org.freedesktop.DBus.Properties.Set "
        "string:org.bluez.Adapter1 string:Alias variant:string:e-puck2_04242"
    )
    eventually(lambda: "e-puck2" in shell(f"{rename}; hciconfig hci1 inqdata"))


def switch_on():
    """Without Secure Simple Pairing, as an e-puck 1 is, so that no key outlasts a test."""
    shell("for it in hci0 hci1; do hciconfig $it up; hciconfig $it sspmode 0; done")
    eventually(lambda: "PSCAN ISCAN" in shell("hciconfig hci1 piscan; hciconfig hci1"))


@pytest.fixture
def air(adapters):
    switch_on()


# These two come first: the service and the adapters stay once they are there.
def test_no_service(lab):
    robot.scan_fails(lab, "the Bluetooth service is not running")


def test_no_adapter(lab, service):
    robot.gateway(lab, LINK).wait_log("robot: this machine has no Bluetooth adapter")
    robot.scan_fails(lab, "no Bluetooth adapter")


def test_scan_gives_the_lines_for_a_robot(lab, air):
    found = lab.run(lab.devsgw, "scan", "--for", "4s")
    assert f'    device: epuck\n    rfcomm: {{ address: "{THEIRS}", channel: 2 }}' in found
    assert "# e-puck2_04242, " in found
    assert f"not paired: run `bluetoothctl pair {THEIRS}`" in found


def test_epuck2_is_on_channel_2_and_survives_a_dropped_link(lab, air):
    epuck, line = robot.simulated(lab)
    debugger = radio(lab, 1, line)
    radio(lab, 2, line)
    gateway = robot.gateway(lab, LINK)
    robot.survives(lab, gateway, epuck, lambda: shell(f"hcitool -i hci1 dc {OURS}"))
    assert "connected" not in debugger.output


def test_wrong_channel_then_epuck1_on_channel_1(lab, air):
    gateway = robot.gateway(lab, LINK)
    gateway.wait_log(f"{THEIRS} refuses channel 2 and 1")
    epuck, line = robot.simulated(lab, "--firmware", "epuck1")
    radio(lab, 1, line)
    robot.drive(lab, gateway, epuck, "300 -300")


def test_serial_on_a_bound_port(lab, air):
    epuck, line = robot.simulated(lab)
    gateway = robot.gateway(lab, "serial: { path: /dev/rfcomm0 }")
    gateway.wait_log("run `rfcomm bind`")
    radio(lab, 2, line)
    assert shell(f"rfcomm -i hci0 bind 0 {THEIRS} 2") == ""
    try:
        robot.survives(lab, gateway, epuck, lambda: shell(f"hcitool -i hci1 dc {OURS}"))
    finally:
        gateway.kill()
        shell("rfcomm release 0")


def test_json_envelope(lab, air):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(30)
        radio(lab, 5, f"127.0.0.1:{server.getsockname()[1]}")
        gateway = lab.gateway(f"""
components:
  board:
    rfcomm: {{ address: "{THEIRS}", channel: 5 }}
    envelope: json
    outputs: {{ asked: f64 }}
    inputs: {{ answer: f64 }}
couplings: [board.asked -> board.answer]
""")
        board, _ = server.accept()
    with board:
        board.settimeout(30)
        gateway.wait_up("board")
        board.sendall(b'{"port": "asked", "value": 0.1}\n')
        assert board.makefile().readline() == '{"port":"answer","value":0.1}\n'


def test_robot_switched_off(lab, air):
    gateway = robot.gateway(lab, 'rfcomm: { address: "00:AA:01:09:00:09" }')
    gateway.wait_log("00:AA:01:09:00:09 does not answer")


def test_bluetooth_off_then_on(lab, air):
    shell("hciconfig hci0 down; hciconfig hci1 down")
    gateway = robot.gateway(lab, LINK)
    gateway.wait_log("robot: Bluetooth is off")
    robot.scan_fails(lab, "Bluetooth is off")
    switch_on()
    epuck, line = robot.simulated(lab)
    radio(lab, 2, line)
    robot.drive(lab, gateway, epuck, "50 -50")


def test_not_paired(lab, air):
    epuck, line = robot.simulated(lab)
    secure = radio(lab, 2, line, "secure")
    gateway = robot.gateway(lab, LINK)
    gateway.wait_log(f"bluetoothctl pair {THEIRS}")
    assert "connected" not in secure.output
    secure.kill()
    radio(lab, 1, line)
    robot.drive(lab, gateway, epuck, "50 -50")


def test_kernel_without_ipv6(lab):
    """Not Bluetooth, but it takes a kernel that was booted so."""
    with pytest.raises(OSError, match="not supported"):
        socket.socket(socket.AF_INET6)
    hello = lab.repo / "examples/hello/gateway.yaml"
    udp, zenoh = (lab.free_address().replace("127.0.0.1", "localhost") for _ in range(2))
    lab.start("run", hello, UDP=udp, ZENOH=zenoh).wait_output("after_zenoh")
