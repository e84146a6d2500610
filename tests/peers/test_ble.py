"""The real btleplug and libdbus, against a fake BlueZ on a private D-Bus."""

import json
import struct

import pytest
from bluetooth import robot

ADDRESS = "C0:11:22:33:44:55"
BY_ADDRESS = f'address: "{ADDRESS}"'
UNANSWERED = "write-without-response"


def short(service, **characteristics):
    full = "0000{}-0000-1000-8000-00805f9b34fb".format
    able = {full(uuid): flags for uuid, flags in characteristics.items()}
    return {"service": full(service), "characteristics": able}


def nordic(second, third):
    uuid = "6e40000{}-b5a3-f393-e0a9-e50e24dcca9e".format
    return {"service": uuid(1), "characteristics": {uuid(2): second, uuid(3): third}}


NORDIC = nordic(f"write {UNANSWERED}", "notify")
HM10 = short("ffe0", ffe1=f"read notify {UNANSWERED}")
VENDOR = short("abf0", abf1=f"read {UNANSWERED}", abf2="read notify") | {"name": "E-PUCK2_BLESPP"}


@pytest.fixture(autouse=True)
def bus(lab):
    address = f"unix:path={lab.env['DEVSGW_RUNTIME_DIR']}/bus"
    lab.write(
        "bus.conf",
        f"""<busconfig><listen>{address}</listen><policy context="default">
        <allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
        </policy></busconfig>""",
    )
    lab.spawn("dbus-daemon", "--config-file=bus.conf", "--print-address").wait_output("unix:")
    lab.env["DBUS_SYSTEM_BUS_ADDRESS"] = address


def bluez(lab, device, **changes):
    usual = {"address": ADDRESS, "name": "board", "mtu": 23}
    usual |= dict.fromkeys(["plugged", "powered", "in_reach"], True)
    script = lab.repo / "tests/peers/bluetooth/fake_bluez.py"
    fake = lab.spawn(robot.SYSTEM_PYTHON, script, json.dumps(usual | device | changes))
    fake.wait_log("ready")
    return fake


def writes(fake, uuid):
    lines = [line.split() for line in fake.lines]
    return [bytes.fromhex(words[2]) for words in lines if words[:2] == ["write", uuid]]


def board(lab, link=BY_ADDRESS):
    return lab.gateway(f"""
components:
  me: {{ stdio: {{}}, outputs: {{ say: string }}, inputs: {{ heard: string }} }}
  board:
    ble: {{ {link} }}
    envelope: text
    inputs: {{ say: string }}
    outputs: {{ heard: string }}
couplings: [me.say -> board.say, board.heard -> me.heard]
""")


@pytest.mark.parametrize(
    ("device", "preset"),
    [(NORDIC, "nordic-uart"), (nordic("notify", "write"), "nordic-uart"), (HM10, "hm-10")],
    ids=["nordic", "nordic with its directions swapped", "hm-10"],
)
def test_robot_behind_a_serial_bridge_survives_a_dropped_link(lab, device, preset):
    epuck, line = robot.simulated(lab)
    fake = bluez(lab, device, wire=line)
    gateway = robot.gateway(lab, f"ble: {{ {BY_ADDRESS}, preset: {preset} }}")
    robot.survives(lab, gateway, epuck, lambda: fake.type_line("drop"))


def test_vendor_firmware(lab):
    fake = bluez(lab, VENDOR)
    gateway = robot.gateway(lab, f"ble: {{ {BY_ADDRESS} }}")
    reading = f"notify abf2 {struct.pack('<8H', 1, 2, 3, 4, 5, 6, 7, 4095).hex()}"

    def runs_at(*speed):
        fake.type_line(reading)
        return writes(fake, "abf1")[-1:] == [struct.pack("<2h", *speed)]

    for connection in (1, 2):
        lab.eventually(lambda n=connection: runs_at(0, 0) and gateway.log.count("robot is up") == n)
        gateway.type_line("speed,300 -300")
        lab.eventually(lambda: runs_at(300, -300) and gateway.lines)
        if connection == 1:
            fake.type_line("drop")
    assert set(gateway.lines) == {"proximity,1 2 3 4 5 6 7 4095"}
    assert gateway.stop() == 0
    lab.eventually(lambda: fake.lines[-2:] == ["write abf1 00000000", "disconnected"])


def test_one_failed_write_leaves_the_robot_driving(lab):
    fake = bluez(lab, VENDOR)
    gateway = robot.gateway(lab, f"ble: {{ {BY_ADDRESS} }}")
    driving, refused = struct.pack("<2h", 300, -300), struct.pack("<2h", 1, 1)

    def reads_and(check):
        lab.eventually(lambda: fake.type_line(f"notify abf2 {'00' * 16}") or check())

    fake.type_line(f"refuse {refused.hex()}")
    fake.wait_output("refusing")
    reads_and(lambda: "robot is up" in gateway.log)
    gateway.type_line("speed,300 -300")
    reads_and(lambda: driving in writes(fake, "abf1"))
    gateway.type_line("speed,1 1")
    reads_and(lambda: "disconnected" in fake.lines)
    assert fake.lines[fake.lines.index("disconnected") - 1] == "write abf1 00000000"


@pytest.mark.parametrize(("mtu", "sizes"), [(23, [20, 20, 20, 5]), (53, [50, 15])])
def test_a_stream_is_cut_to_the_mtu_and_joined_again(lab, mtu, sizes):
    fake = bluez(lab, NORDIC, mtu=mtu)
    gateway = board(lab, "name: board")
    gateway.wait_up("board")
    gateway.type_line(f"say,{'x' * 60}")
    lab.eventually(lambda: b"".join(writes(fake, "0002")) == b"say," + b"x" * 60 + b"\n")
    assert [len(piece) for piece in writes(fake, "0002")] == sizes
    for uuid, piece in [("0003", b"heard,o"), ("0002", b"STRAY"), ("0003", b"ne\nheard,two\n")]:
        fake.type_line(f"notify {uuid} {piece.hex()}")
    gateway.wait_output("two")
    assert gateway.lines == ["heard,one", "heard,two"]


def test_a_characteristic_for_each_port_carries_whole_values(lab):
    able = {"aa01": "notify", "aa02": "indicate", "aa03": f"write {UNANSWERED}", "aa04": UNANSWERED}
    fake = bluez(lab, short("aa00", **able))
    gateway = lab.gateway(f"""
components:
  me: {{ stdio: {{}}, outputs: {{ text: string }}, inputs: {{ a: i16, b: f32 }} }}
  board:
    ble: {{ {BY_ADDRESS}, service: aa00 }}
    outputs:
      a: {{ type: i16, ble: {{ characteristic: aa01 }} }}
      b: {{ type: f32, ble: {{ characteristic: aa02 }} }}
    inputs:
      long: {{ type: string, codec: text, ble: {{ characteristic: aa03 }} }}
      brief: {{ type: string, codec: text, ble: {{ characteristic: aa04 }} }}
couplings:
  - board.a -> me.a
  - board.b -> me.b
  - {{ from: me.text, to: [board.long, board.brief] }}
""")
    gateway.wait_up("board")
    fake.type_line(f"notify aa02 {struct.pack('<f', 1.5).hex()}\nnotify aa01 feff")
    gateway.wait_output("a,")
    assert gateway.lines == ["b,1.5", "a,-2"]
    gateway.type_line(f"text,{'x' * 30}\ntext,fits")
    lab.eventually(lambda: b"fits" in writes(fake, "aa04") and b"fits" in writes(fake, "aa03"))
    assert writes(fake, "aa03") == [b"x" * 30, b"fits"]
    assert writes(fake, "aa04") == [b"fits"]
    gateway.wait_log("30 bytes are more than the 20 that 0000aa04")


def test_each_obstacle_is_named_until_the_link_comes_up(lab):
    gateway = board(lab)

    def both_say(cure):
        gateway.wait_log(f"board: {cure}")
        robot.scan_fails(lab, cure)

    both_say("the Bluetooth service is not running")
    fake = bluez(lab, NORDIC, plugged=False, powered=False)
    both_say("this machine has no Bluetooth adapter")
    fake.type_line("plug")
    both_say("Bluetooth is off")
    fake.type_line("power")
    gateway.wait_up("board")


def test_a_restart_of_the_service_is_survived(lab):
    fake, gateway = bluez(lab, NORDIC), board(lab)
    gateway.wait_up("board")
    fake.kill()
    gateway.wait_up("board", False)
    fake = bluez(lab, NORDIC)
    gateway.wait_up("board")
    fake.type_line("notify 0003 " + b"heard,again\n".hex())
    gateway.wait_output("heard,again")


def test_no_bus(lab):
    lab.env["DBUS_SYSTEM_BUS_ADDRESS"] += "-not-there"
    board(lab).wait_log("the Bluetooth service is not running")
    robot.scan_fails(lab, "the Bluetooth service is not running")


def test_a_remembered_device_that_is_gone(lab):
    bluez(lab, NORDIC, in_reach=False)
    board(lab).wait_log(f"{ADDRESS} is not in reach")


def test_a_wrong_preset_lists_what_there_is_and_lets_go(lab):
    fake = bluez(lab, HM10)
    board(lab).wait_log("that takes writes; it has [0000ffe1-")
    fake.wait_output("disconnected")


@pytest.mark.parametrize(
    ("device", "lines"),
    [
        (HM10, f"    ble: {{ {BY_ADDRESS}, preset: hm-10 }}"),
        (NORDIC | {"name": "a\nb: \x1b[2J"}, f"    ble: {{ {BY_ADDRESS}, preset: nordic-uart }}"),
        (VENDOR, f"    device: epuck\n    ble: {{ {BY_ADDRESS} }}"),
    ],
    ids=["hm-10", "odd name", "robot"],
)
def test_scan_gives_lines_to_paste(lab, device, lines):
    bluez(lab, device)
    found = lab.run(lab.devsgw, "scan", "--for", "100ms")
    comment, rest = found.strip().split("\n\n")[-1].split("\n", 1)
    assert comment.startswith("# ") and comment.endswith("-60 dBm, Low Energy")
    assert comment.isprintable()
    assert rest == lines
