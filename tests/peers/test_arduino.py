"""Sketches on the real Arduino core, run by simavr with their UART on a pseudo-terminal."""

import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).parent / "arduino"
ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
CORE = ARDUINO / "cores/arduino"
CORE_FILES = (
    "main.cpp HardwareSerial.cpp HardwareSerial0.cpp Print.cpp Stream.cpp abi.cpp "
    "hooks.c wiring.c wiring_analog.c wiring_digital.c"
)
UNO = [
    *("-mmcu=atmega328p", "-DF_CPU=16000000L", "-DARDUINO=10807", "-Os"),
    *("-ffunction-sections", "-fdata-sections", f"-I{CORE}", f"-I{ARDUINO}/variants/standard"),
]
CPP = ["-std=gnu++11", "-fno-exceptions", "-fno-threadsafe-statics"]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """A folder with the runner and the core's object files."""
    folder = tmp_path_factory.mktemp("arduino")
    subprocess.run(["gcc", HERE / "uno.c", "-o", folder / "uno", "-lsimavr"], check=True)
    for name in CORE_FILES.split():
        language = CPP if name.endswith(".cpp") else []
        subprocess.run(["avr-gcc", *UNO, *language, "-c", CORE / name], cwd=folder, check=True)
    return folder


class Board:
    def __init__(self, lab, built, sketch):
        source = ["-include", "Arduino.h", "-x", "c++", sketch, "-x", "none"]
        linking = [*built.glob("*.o"), "-Wl,--gc-sections", "-lm", "-o", "sketch.elf"]
        lab.run("avr-gcc", *UNO, *CPP, "-Wall", "-Werror", *source, *linking)
        self.lab, self.uno = lab, lab.spawn(built / "uno", "sketch.elf")
        self.wait_pins(0, 0)
        self.port = next(it for it in self.uno.lines if it.startswith("port ")).split()[1]

    def wait_pins(self, pin_9, pin_10):
        self.lab.eventually(
            lambda: self.uno.lines[-1:] == [f"pins {pin_9} {pin_10}"],
            lambda: f"pins {pin_9} {pin_10} in:\n{self.uno.output}\n{self.uno.log}",
        )


def values(gateway, port):
    return [it.removeprefix(f"{port},") for it in gateway.lines if it.startswith(f"{port},")]


def drive_the_template(lab, board):
    gateway = lab.start("run", "gateway.yaml", BOARD=board.port)
    gateway.wait_output("pwm,0 0")
    gateway.type_line("left,120")
    board.wait_pins(120, 0)
    gateway.type_line("right,80")
    board.wait_pins(120, 80)
    gateway.wait_output("pwm,120 80")
    return gateway


@pytest.fixture
def template(lab, built):
    lab.run(lab.devsgw, "init", "arduino")
    return Board(lab, built, "board/board.ino")


def test_the_template_talks_both_ways_and_its_sketch_stops_without_a_gateway(lab, template):
    gateway = drive_the_template(lab, template)
    assert float(values(gateway, "volts")[0]) == pytest.approx(2.5, abs=0.011)
    gateway.kill()
    template.wait_pins(0, 0)


def test_the_failsafe_reaches_the_templates_sketch(lab, template):
    # The sketch goes to 0 by itself, so only another value shows that the gateway sent it.
    text = (lab.folder / "gateway.yaml").read_text()
    lab.write("gateway.yaml", text.replace("failsafe: 0", "failsafe: 7"))
    gateway = drive_the_template(lab, template)
    gateway.popen.stdin.close()
    template.wait_pins(7, 7)


def test_structs_with_a_crc_cross_both_ways_and_damaged_ones_do_not(lab, built):
    board = Board(lab, built, HERE / "binary.ino")
    gateway = lab.gateway(f"""
components:
  board:
    serial: {{ path: {board.port} }}
    outputs: {{ volts: f32, speed: i16 }}
    inputs: {{ target: {{ type: i16, failsafe: 0 }} }}
    sends:
      - fields: [const: [0xAA, 0x55], counter: u8, volts, speed, checksum: crc16-modbus]
    expects:
      - fields: [const: [0xAA, 0x55], target, checksum: crc16-modbus]
  me: {{ stdio: {{}}, outputs: {{ target: i16 }}, inputs: {{ volts: f32, speed: i16 }} }}
couplings: [board.volts -> me.volts, board.speed -> me.speed, me.target -> board.target]
""")
    gateway.wait_output("speed,0")
    # A line feed, a negative number, and the start word itself.
    for target, pins in [(10, (10, 0)), (-200, (0, 200)), (0x55AA, (255, 0))]:
        gateway.type_line(f"target,{target}")
        board.wait_pins(*pins)
        gateway.wait_output(f"speed,{target}", times=6)
    assert set(values(gateway, "speed")) == {"0", "10", "-200", str(0x55AA)}
    assert all(float(it) == pytest.approx(2.5, abs=0.011) for it in values(gateway, "volts"))
    assert gateway.components()["board"]["figures"]["missing_frames"] > 0

    assert gateway.stop() == 0, gateway.log
    board.wait_pins(0, 0)
