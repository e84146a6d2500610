"""Each example's controller, started as its manual page says, steers the simulated e-puck."""

import shutil
import sys

import pytest

STRICT = ["-Wall", "-Wextra", "-Werror", "-pedantic"]
LANGUAGES = [["gcc", "-std=c99", "-xc"], ["g++", "-std=c++11", "-xc++"]]
# The wall is 7 cm from the robot's front, so a robot that goes 12 cm has turned away from it.
NEAR_A_WALL = "simulated: { at: [0.893, 0.5], heading: 0 }"


@pytest.fixture
def lab(lab):
    lab.env |= {
        "GATEWAY": lab.free_address(),
        "TOOL": lab.free_address(),
        "PYTHONPATH": str(lab.repo / "adapters/simulators/python"),
    }
    return lab


def init(lab, template):
    lab.run(lab.devsgw, "init", template)
    file = lab.folder / "gateway.yaml"
    assert "simulated: {}" in file.read_text()
    file.write_text(file.read_text().replace("simulated: {}", NEAR_A_WALL))


def assert_steers(lab, *command):
    gateway = lab.start("run", "gateway.yaml")
    controller = lab.spawn(*command)
    commands = set()

    def has_driven_on():
        assert controller.popen.poll() is None, controller.log
        commands.add(gateway.port("robot.command").get("last"))
        return gateway.components()["robot"]["figures"].get("travelled_metres", 0) > 0.12

    lab.eventually(has_driven_on, lambda: f"the robot: {gateway.components()}\n{controller.log}")
    assert gateway.components()["robot"]["figures"]["collisions"] == 0
    assert "MOVE_FORWARD" in commands
    assert any("TURN" in command for command in commands if command), commands
    assert gateway.components()["controller"]["dropped"] == {}
    assert gateway.port("controller.OutMotor")["dropped"] == {}


def test_xdevs_with_our_handlers(lab):
    init(lab, "xdevs")
    assert_steers(lab, sys.executable, "run.py", "--gateway", lab.env["GATEWAY"])


def test_xdevs_with_its_own_handlers(lab):
    init(lab, "xdevs-stock")
    addresses = ["--gateway", lab.env["GATEWAY"], "--listen", lab.env["TOOL"]]
    assert_steers(lab, sys.executable, "run_stock.py", *addresses)


def init_c(lab):
    init(lab, "c")
    lab.write("ports.h", lab.run(lab.devsgw, "gen", "c", "gateway.yaml", "controller") + "\n")


@pytest.mark.parametrize("compiler", LANGUAGES, ids=["c99", "c++11"])
def test_a_controller_on_the_generated_header(lab, compiler):
    init_c(lab)
    lab.run(*compiler, *STRICT, "controller.c", "-o", "controller")
    assert_steers(lab, "./controller")


@pytest.mark.parametrize("compiler", LANGUAGES, ids=["c99", "c++11"])
def test_that_controller_builds_for_windows(lab, compiler):
    init_c(lab)
    program, *flags = compiler
    lab.run(f"x86_64-w64-mingw32-{program}", *flags, *STRICT, "controller.c", "-lws2_32")
    assert (lab.folder / "a.exe").read_bytes().startswith(b"MZ")


def test_the_ecdpp_drivers(lab):
    init(lab, "ecdpp")
    includes = [f"-I{lab.repo}/adapters/simulators/{folder}" for folder in ("c", "ecdpp")]
    lab.run(*LANGUAGES[1], *STRICT, "-pthread", *includes, "controller.cpp", patience=120)
    assert_steers(lab, "./a.out", lab.env["GATEWAY"], lab.env["TOOL"])


def test_a_burst_crosses_the_gateway_and_xdevs_whole_and_in_order(lab):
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
    lab.run(lab.devsgw, "init", "xdevs", "-o", "unused.yaml")
    lab.spawn(sys.executable, "-c", echo, "--gateway", lab.env["GATEWAY"])
    gateway.wait_up("model")
    gateway.type_line("\n".join(f"InIR,0 0 0 0 0 0 0 {n}" for n in range(500)))
    gateway.wait_output("OutMotor,499")
    assert gateway.lines == [f"OutMotor,{n}" for n in range(500)]


def test_the_python_package_installs_from_its_folder(lab):
    # A copy, since a build leaves files beside its source.
    shutil.copytree(lab.env.pop("PYTHONPATH"), lab.folder / "source")
    pip = [sys.executable, "-m", "pip", "install", "--target", "site", "./source"]
    lab.run(*pip, patience=300)
    script = "import devsgw.xdevs; print(devsgw.Port('p', 1, 'u8').encode(7).hex())"
    assert lab.run(sys.executable, "-S", "-c", script, PYTHONPATH="site") == "0100000007"
    assert (lab.folder / "site/devsgw/py.typed").exists()
