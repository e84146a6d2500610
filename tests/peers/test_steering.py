"""Each template, started as `init` says in an empty folder, steers the simulated e-puck."""

import socket
import sys
from pathlib import Path

import pytest
from steering import assert_steers, init

STRICT = ["-Wall", "-Wextra", "-Werror", "-pedantic"]
LANGUAGES = [["gcc", "-std=c99", "-xc"], ["g++", "-std=c++11", "-xc++"]]


@pytest.mark.parametrize("template", ["xdevs", "xdevs-stock"])
def test_xdevs(lab, template):
    init(lab, template)
    lab.run("pip", "install", "--no-index", "-r", "requirements.txt")
    assert_steers(lab)


@pytest.mark.parametrize("compiler", LANGUAGES, ids=["c99", "c++11"])
def test_a_controller_on_the_generated_header(lab, compiler):
    init(lab, "c")
    lab.run("make", f"CC={compiler[0]}", f"CFLAGS={' '.join(compiler[1:] + STRICT)}")
    # The program follows the file's addresses without being built again.
    lab.env |= {"GATEWAY": lab.free_address(), "TOOL": lab.free_address()}
    assert_steers(lab)


@pytest.mark.parametrize("compiler", LANGUAGES, ids=["c99", "c++11"])
def test_that_controller_builds_for_windows(lab, compiler):
    init(lab, "c")
    flags = " ".join(compiler[1:] + STRICT)
    lab.run("make", f"CC=x86_64-w64-mingw32-{compiler[0]}", f"CFLAGS={flags}", "LDLIBS=-lws2_32")
    assert (lab.folder / "controller.exe").read_bytes().startswith(b"MZ")


def test_the_ecdpp_drivers(lab):
    init(lab, "ecdpp")
    lab.run("make", f"CXXFLAGS={' '.join(STRICT)}", patience=120)
    assert_steers(lab)


def test_cadmium_s_makefile_asks_for_cadmium(lab):
    init(lab, "cadmium")
    make = lab.spawn("make")
    assert make.wait() != 0
    assert "make CADMIUM=/path/to/cadmium_v2" in make.log


@pytest.mark.parametrize(
    ("template", "unknown", "unfit"),
    [
        ("c", "no input takes 64 bytes with the id 7", "no input takes 72 bytes with the id 1"),
        ("ecdpp", "port 7: no input has this id", "`InIR` in the gateway file is f64x9"),
        ("xdevs", "no input has the id 7", "id 1 in the gateway file is f64x9"),
    ],
)
def test_a_wrong_id_or_a_longer_type_is_said_in_the_log(lab, template, unknown, unfit):
    init(lab, template)
    if template != "xdevs":
        lab.run("make", patience=120)
    file = (lab.folder / "gateway.yaml").read_text()
    longer = (
        "{ from: robot.distance, to: controller.InIR, steps: [pick: [0, 1, 2, 3, 4, 5, 6, 7, 0]] }"
    )
    for changed, said in [
        (file.replace("id: 1", "id: 7"), unknown),
        (
            file.replace("f64x8", "f64x9").replace("robot.distance -> controller.InIR", longer),
            unfit,
        ),
    ]:
        lab.write("changed.yaml", changed)
        gateway = lab.start("run", "changed.yaml")
        gateway.wait_log(said)
        assert gateway.port("controller.OutMotor")["taken"] == 0
        gateway.stop()


def test_an_address_in_use_is_said_in_the_log(lab):
    init(lab, "c")
    lab.run("make")
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", int(lab.env["TOOL"].split(":")[1])))
        lab.start("run", "gateway.yaml").wait_log(f"controller: cannot listen on {lab.env['TOOL']}")


def test_adapters_writes_every_file_of_the_adapters(lab):
    lab.run(lab.devsgw, "adapters", "out")

    def files(folder):
        paths = [it.relative_to(folder) for it in folder.rglob("*") if it.is_file()]
        skipped = {"tests", "__pycache__", ".gitignore"}
        return {it: (folder / it).read_bytes() for it in paths if not skipped & set(it.parts)}

    assert files(lab.folder / "out") == files(lab.repo / "adapters/simulators")
    assert Path("c/devsgw.h") in files(lab.folder / "out")


def test_a_burst_crosses_the_gateway_and_xdevs_whole_and_in_order(lab):
    init(lab, "xdevs")
    gateway = lab.gateway("""
components:
  user: { stdio: {}, inputs: { OutMotor: i32 }, outputs: { InIR: f64x8 } }
  model:
    tcp: { listen: "${GATEWAY}" }
    envelope: network-msg
    inputs: { InIR: { id: 1, type: f64x8 } }
    outputs: { OutMotor: { id: 2, type: i32 } }
couplings: [user.InIR -> model.InIR, model.OutMotor -> user.OutMotor]
""")
    echo = """
import runpy, obstacle
obstacle.decide = lambda metres: int(metres[7])
runpy.run_module("run")
"""
    lab.spawn(sys.executable, "-c", echo, "--gateway", lab.env["GATEWAY"])
    gateway.wait_up("model")
    gateway.type_line("\n".join(f"InIR,0 0 0 0 0 0 0 {n}" for n in range(500)))
    gateway.wait_output("OutMotor,499")
    assert gateway.lines == [f"OutMotor,{n}" for n in range(500)]


def test_the_python_package_installs_from_its_folder(lab):
    lab.run(lab.devsgw, "adapters", "adapters")
    pip = [sys.executable, "-m", "pip", "install", "--target", "site", "./adapters/python"]
    lab.run(*pip, patience=300)
    script = "import devsgw.xdevs; print(devsgw.Port('p', 1, 'u8').encode(7).hex())"
    assert lab.run(sys.executable, "-S", "-c", script, PYTHONPATH="site") == "0100000007"
    assert (lab.folder / "site/devsgw/py.typed").exists()
