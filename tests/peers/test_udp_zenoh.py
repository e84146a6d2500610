"""examples/udp-zenoh: a C program on UDP and a Python program on Zenoh."""

import json
import sys

import pytest
import zenoh_peer

SENT = [[(front + sensor) / 150 for sensor in range(8)] for front in range(1, 11)]


@pytest.fixture
def example(lab):
    return lab.repo / "examples/udp-zenoh"


def start_driver(lab, example, zenoh):
    """The driver, and the example's gateway beside it."""
    tool, gateway = lab.free_address(), lab.free_address()
    lab.run("gcc", "-std=c11", "-Wall", "-Wextra", "-Werror", example / "driver.c", "-o", "driver")
    lab.start("run", example / "gateway.yaml", TOOL=tool, GATEWAY=gateway, ZENOH=zenoh)
    return lab.spawn("./driver", tool.split(":")[1], gateway.split(":")[1])


def converse(lab, example, driver, *options):
    """Exact values both ways, the failsafe when the controller dies, and all that once more."""
    for _ in range(2):
        driver.lines.clear()
        controller = lab.spawn(sys.executable, example / "controller.py", *options)
        controller.wait_output("InIR", 12)
        driver.wait_output("InMotor 1")
        driver.wait_output("InMotor 3")
        controller.kill()
        heard = [json.loads(line.removeprefix("InIR ")) for line in controller.lines[:12]]
        assert all(distances in SENT for distances in heard), heard
        lab.eventually(lambda: driver.lines[-1] == "InMotor 0", lambda: driver.output)
        assert set(driver.lines) == {"InMotor 0", "InMotor 1", "InMotor 3"}


def test_one_gateway_straight_to_a_python_peer(lab, example):
    zenoh = lab.free_address()
    converse(lab, example, start_driver(lab, example, zenoh), "--listen", f"tcp/{zenoh}")


def test_two_gateways_that_only_connect_to_a_router(lab, example):
    router, far = lab.free_address(), f"tcp/{lab.free_address()}"
    zenoh_peer.start(lab, mode="router", listen=[f"tcp/{router}"])
    lab.gateway(f"""
components:
  driver:
    zenoh: {{ prefix: lab/controller, connect: tcp/{router} }}
    codec: json
    outputs: {{ InIR: f64x8 }}
    inputs: {{ OutMotor: i32 }}
  controller:
    zenoh: {{ prefix: lab/controller, connect: {far} }}
    codec: json
    inputs: {{ InIR: f64x8 }}
    outputs: {{ OutMotor: i32 }}
couplings:
  - driver.InIR -> controller.InIR
  - controller.OutMotor -> driver.OutMotor
""")
    converse(lab, example, start_driver(lab, example, router), "--listen", far)


def test_controller_as_a_client_of_a_router(lab, example):
    router = lab.free_address()
    zenoh_peer.start(lab, mode="router", listen=[f"tcp/{router}"])
    converse(lab, example, start_driver(lab, example, router), "--connect", f"tcp/{router}")
