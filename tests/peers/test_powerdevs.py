"""The PowerDEVS blocks and their installer, against the stand-in for its engine in powerdevs/."""

import re
import shutil
import socket
import struct
from pathlib import Path

import pytest
from steering import assert_steers, init

STAND_IN = Path(__file__).with_name("powerdevs")
LIBRARY = (STAND_IN.parents[2] / "adapters/simulators/powerdevs/devsgw.pdl").read_text()
OURS = "../library/devsgw/devsgw.pdl"


@pytest.fixture(scope="module")
def built(tmp_path_factory, lab_in):
    """The template after `make`, in a folder whose name needs quoting."""
    with lab_in(tmp_path_factory.mktemp("it's built")) as lab:
        init(lab, "powerdevs")
        shutil.copytree(STAND_IN, lab.folder / "power devs")
        lab.run("make", "POWERDEVS=power devs", patience=300)
        return lab.folder


@pytest.fixture
def lab(lab, built):
    init(lab, "powerdevs")
    shutil.copy(built / "model", lab.folder)
    lab.env["PDM"] = str(lab.folder / "obstacle.pdm")
    return lab


def atomic(name, path, parameters):
    lines = [f"Name = {name}", f"Path = {path}", *(f"p = Str; {it} ;" for it in parameters)]
    return "\n".join(["Atomic", *lines, ""])


def block(name, **changes):
    """A block as the editor takes it from the library."""
    text = next(it for it in LIBRARY.split("Atomic") if f"Name = {name}\n" in it)
    for key, value in changes.items():
        text, count = re.subn(rf" {key} = (Str|Lst);[^;]*", f" {key} = Str; {value} ", text)
        assert count == 1, key
    return f"Atomic{text}"


def script(*events):
    return atomic("script", "script", events)


def use_gateway_file(lab):
    lab.write("devsgw.conf", "file = gateway.yaml\ncomponent = controller\n")


def log(lab):
    return (lab.folder / "pdevs.log").read_text()


def bound(address):
    host, port = address.split(":")
    udp = socket.socket(type=socket.SOCK_DGRAM)
    udp.bind((host, int(port)))
    return udp


def simulate(lab, *blocks, until=1.1, clock=1, **env):
    """The exit status, and the datagrams that were sent."""
    with bound(lab.env["GATEWAY"]) as gateway:
        lab.write("obstacle.pdm", "".join(blocks))
        status = lab.spawn("./model", "-tf", until, CLOCK=clock, **env).wait()
        gateway.sendto(b"end", gateway.getsockname())
        return status, list(iter(lambda: gateway.recv(999), b"end"))


def sender(lab, **changes):
    addresses = {"Listen": lab.env["TOOL"], "Gateway": lab.env["GATEWAY"]}
    return block("NetSend", **addresses | {"Type": "f64", "Period": 0.25} | changes)


def doubles(*messages):
    return 0, [struct.pack(f"<i{len(it)}d", 2, *it) for it in messages]


def test_two_commands_steer_the_robot_whatever_devsgw_conf_names(lab):
    lab.write("devsgw.conf", "file = another.yaml\ncomponent = another\n")
    assert_steers(lab)


def test_a_model_from_the_editor_finds_the_gateway_file(lab):
    root = shutil.copytree(STAND_IN, lab.folder / "root")
    file = lab.folder / "it's a $file.yaml"
    file.write_text(re.sub(r" +program:.*\n", "", (lab.folder / "gateway.yaml").read_text()))
    lab.run("sh", "adapters/powerdevs/install.sh", "root", file.name, "controller")
    # After the installation, so that a copy of the file would be stale.
    layout = "envelope: { network-msg: { endian: big, pad: 4, size: 80 } }"
    text = file.read_text().replace("envelope: network-msg", layout).replace("id: 2", "id: -7")
    file.write_text(text.replace("${GATEWAY:-127.0.0.1:5000}", lab.free_address()))
    gateway = lab.start("run", file)
    lab.spawn("env", "-C", root / "output", "PATH=", lab.folder / "model", "-tf", 1e6)
    lab.eventually(lambda: gateway.port("robot.command").get("last") == "MOVE_FORWARD")


def test_samples_follow_the_polynomial_of_the_latest_segment(lab):
    # 1 + 2t + 4t² + 8t³, and from 0.5 s a line. An event at a sample's own time counts.
    source = script("0 0 1 2 4 8", "0.5 0 10 -4", "0.875 0 3 8")
    assert simulate(lab, source, sender(lab)) == doubles([1], [1.875], [10], [9], [4])


def test_each_element_of_a_vector_is_sampled_from_its_own_segment(lab):
    source = script("0.125 -1 0 8", "0.375 1 5 0 64", "0.625 2 -1")
    blocks = source, sender(lab, Signal="Vector", Type="f64x3")
    expected = doubles([0, 0, 0], [1, 1, 1], [3, 6, 3], [5, 14, -1])
    assert simulate(lab, *blocks, until=0.8) == expected


def test_whole_segments_cross_as_arrays(lab):
    blocks = script("0 0 1 2 4", "0.5 0 10 -4"), sender(lab, Send="Events", Type="f64x3")
    assert simulate(lab, *blocks) == doubles([1, 2, 4], [10, -4, 0])


@pytest.mark.parametrize(
    ("type_name", "signal", "expected"),
    [("f64", "Array", [[1], [2], [3]]), ("f64x2", "Vector", [[1, 2], [1, 3]])],
)
def test_a_released_model_sends_each_event_whatever_the_gateway_file_says(
    lab, type_name, signal, expected
):
    use_gateway_file(lab)
    parameters = [lab.env["TOOL"], lab.env["GATEWAY"], 2, type_name, signal, "Little", 0, 0]
    blocks = script("0 0 1 9", "0 1 2 9", "1 1 3 9"), atomic("Old", "devsgw/netsend.h", parameters)
    assert simulate(lab, *blocks) == doubles(*expected)


def test_the_library_s_netsend_takes_its_type_from_the_gateway_file(lab):
    use_gateway_file(lab)
    sent = simulate(lab, script("0 0 1"), block("NetSend"), until=0.01)
    assert sent == (0, [struct.pack("<ii", 2, 1)])


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"Type": "f64"}, "Type is f64, but OutMotor in gateway.yaml is i32"),
        (
            {"Port": "InIR"},
            "controller in gateway.yaml has no output `InIR`; it has OutMotor (id 2)",
        ),
        ({"Period": "0"}, "Period `0` is not a number of seconds"),
        ({"Pad": "x"}, "Pad `x` is not a whole number"),
    ],
)
def test_a_mistake_in_a_block_opens_the_log(lab, changes, said):
    use_gateway_file(lab)
    assert simulate(lab, block("NetSend", **changes)) == (255, [])
    assert f"NetSend: {said}" in log(lab)


def test_a_mistake_around_the_block_opens_the_log(lab):
    def assert_says(said, netsend):
        assert simulate(lab, netsend) == (255, [])
        assert said in log(lab)

    assert_says("Type is auto, and no devsgw.conf names a gateway file", block("NetSend"))
    assert_says("Listen is auto, and no devsgw.conf", block("NetSend", Type="i32"))
    assert_says("an Array of f64x3 cannot be sampled", sender(lab, Type="f64x3"))
    with bound(lab.env["TOOL"]):
        assert_says(f"cannot listen on {lab.env['TOOL']}: Address already in use", sender(lab))
    use_gateway_file(lab)
    file = lab.folder / "gateway.yaml"
    text = file.read_text()
    for old, new, said in [
        ("timeout:", "timeuot:", "timeuot"),
        ("type: i32", "type: i32, codec: { raw: { endian: big } }", "a byte order of its own"),
    ]:
        file.write_text(text.replace(old, new))
        assert_says(said, block("NetSend"))


def test_drops_reach_the_log_and_are_no_failure_to_a_gateway(lab):
    blocks = script("0 0 1.5", "1 0 2"), sender(lab, Send="Events", Type="i32")
    assert simulate(lab, *blocks) == (255, [struct.pack("<ii", 2, 2)])
    assert log(lab).splitlines() == [
        "devsgw: dropped message 1: NetSend: the value does not fit i32",
        "devsgw: 1 dropped in all",
    ]
    assert simulate(lab, *blocks, DEVSGW_GATEWAY=lab.env["GATEWAY"])[0] == 0


def test_datagrams_that_cannot_be_read_reach_the_log(lab):
    addresses = {"Listen": lab.env["TOOL"], "Gateway": lab.env["GATEWAY"]}
    lab.write("obstacle.pdm", block("NetReceive", Type="i32", **addresses) + sender(lab))
    with bound(lab.env["GATEWAY"]) as gateway:
        model = lab.spawn("./model", "-tf", 1e6)
        gateway.settimeout(30)
        _, address = gateway.recvfrom(99)
        for datagram in [b"x", struct.pack("<ii", 9, 0), struct.pack("<id", 1, 1.0)]:
            gateway.sendto(datagram, address)
        model.wait_log("dropped message 3")
    for said in ["shorter than 4", "no NetReceive has the id 9", "cannot read 8 bytes as i32"]:
        assert said in log(lab)


def test_lag_is_logged_each_time_it_doubles(lab):
    assert simulate(lab, sender(lab), clock=1)[0] == 0
    assert simulate(lab, sender(lab), clock=3, until=1.3)[0] == 255
    assert log(lab).splitlines() == [
        "devsgw: at t = 0.25 s the model is 0.5 s behind the wall clock",
        "devsgw: at t = 0.5 s the model is 1 s behind the wall clock",
        "devsgw: at t = 1 s the model is 2 s behind the wall clock",
        "devsgw: at worst 2.5 s behind the wall clock",
    ]


def test_a_retained_value_from_before_the_start_arrives(lab):
    use_gateway_file(lab)
    gateway = lab.gateway("""
components:
  user: { stdio: {}, inputs: { level: f64 }, outputs: { valve: f64 } }
  controller:
    udp: { listen: "${GATEWAY}", peer: "${TOOL}" }
    envelope: network-msg
    timeout: 500ms
    inputs: { valve: { id: 1, type: f64, retain: true } }
    outputs: { level: { id: 2, type: f64 } }
couplings: [user.valve -> controller.valve, controller.level -> user.level]
""")
    gateway.type_line("valve,2.5")
    lab.eventually(lambda: gateway.port("controller.valve")["taken"])
    lab.write("obstacle.pdm", block("NetReceive", Port="valve") + block("NetSend", Port="level"))
    lab.spawn("./model", "-tf", 1e6)
    gateway.wait_output("level,2.5")


@pytest.mark.parametrize(
    ("before", "libraries", "enabled"),
    [
        ("", "../library/first.pdl, ../library/second.pdl", "true, false"),
        ('Libraries=a.pdl, "b, c.pdl"\r\nlibraryEnabled=false', 'a.pdl, "b, c.pdl"', "false, true"),
        ("Libraries=a.pdl\nlibraries=devsgw.pdl\nlibraryEnabled=false, false", "a.pdl", "false"),
        ("Libraries=/old/devsgw.pdl, a.pdl\nlibraryEnabled=false, true", "a.pdl", "true"),
    ],
    ids=["a fresh clone", "too few flags", "after the editor's dialog", "added by hand"],
)
def test_the_installer_mends_the_settings_and_can_run_twice(lab, before, libraries, enabled):
    root = shutil.copytree(STAND_IN, lab.folder / "root")
    ini = lab.write("root/bin/powerdevs.ini", f"[General]\n{before}\nLibraryWidth=77\n")
    original = ini.read_bytes()
    lab.run("sh", "adapters/powerdevs/install.sh", root)
    once = ini.read_text()
    lab.run("sh", "adapters/powerdevs/install.sh", root)
    assert ini.read_text() == once and "\nLibraryWidth=77\n" in once
    assert re.findall("^(?:Libraries|libraryEnabled)=(.*)", once, re.M) == [
        f"{libraries}, {OURS}",
        f"{enabled}, true",
    ]
    assert ini.with_suffix(".ini.before-devsgw").read_bytes() == original
    icons = re.findall(r"Icon = %(\w+)%(.*)", (root / "bin" / OURS).read_text())
    assert len(icons) == 3 and all(root.joinpath("library", *it).exists() for it in icons)


def test_a_folder_that_is_not_powerdevs_is_left_alone(lab):
    for command in [["sh", "adapters/powerdevs/install.sh", "wrong"], ["make", "POWERDEVS=wrong"]]:
        process = lab.spawn(*command)
        assert process.wait() == 2 and re.search("wrong .*has no", process.log)
    assert not (lab.folder / "wrong").exists()
