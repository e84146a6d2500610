"""The adevs adapter and template, on a stand-in for adevs unless ADEVS names its source folder."""

import os
import socket
import subprocess
from pathlib import Path

import pacing
import pytest
from steering import assert_steers, init
from test_steering import STRICT

HERE = Path(__file__).parent / "adevs"
ADEVS = os.environ.get("ADEVS", HERE / "stand_in")


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("adevs")
    subprocess.run([os.environ["DEVSGW"], "adapters", folder], check=True)
    includes = [f"-I{folder}/c", f"-I{folder}/adevs", "-isystem", f"{ADEVS}/include"]
    sources = [HERE / "models.cpp", f"{ADEVS}/src/adevs.cpp"]
    subprocess.run(["g++", "-std=c++17", *STRICT, *includes, *sources], cwd=folder, check=True)
    return folder / "a.out"


def test_the_template_steers(lab):
    init(lab, "adevs")
    make = lab.spawn("make", ADEVS="")
    assert make.wait() != 0
    assert "make ADEVS=/path/to/adevs" in make.log
    folder = Path(ADEVS).resolve()
    flags = f"CXXFLAGS={' '.join(STRICT)}"
    lab.run("make", f"ADEVS=~/{folder.name}", flags, patience=120, HOME=folder.parent)
    assert_steers(lab)


@pytest.mark.parametrize("check", pacing.CHECKS)
def test_pacing(lab, models, check):
    check(lab, pacing.start_gateway(lab), [models])


def echo(lab, models, ty, value, *, model_types=None, port_id=1):
    yaml = pacing.GATEWAY.replace("i32", ty).replace("id: 1", f"id: {port_id}")
    gateway = pacing.start_gateway(lab, yaml)
    model = lab.spawn(models, *(model_types or (ty, ty)))
    model.wait_output("open")
    gateway.type_line(f"ask,{value}")
    return gateway, model


@pytest.mark.parametrize(
    ("ty", "value"),
    [("u32", 2**32 - 1), ("i16x3", "1 -2 3"), ("string", "señal"), ("bytes", "00ff0a")],
)
def test_values_cross_both_ways(lab, models, ty, value):
    gateway, _ = echo(lab, models, ty, value)
    gateway.wait_output(f"answer,{value}")


@pytest.mark.parametrize(
    ("model_types", "port_id", "said"),
    [
        (("i32", "i32"), 7, "port 7: no input has this id"),
        (("i32", "i32"), 4, "port 4: its pin is connected to no model"),
        (("f64", "i32"), 1, "port 1: cannot read 4 bytes as f64"),
        (("u8", "i32"), 1, "port 1: cannot read 4 bytes as u8"),
        (("i32", "u8"), 1, "port 2: the value does not fit u8"),
        (("i32", "i32x2"), 1, "port 2: the value does not fit i32x2"),
        (("i32", "string"), 1, "port 2: string needs a std::string"),
    ],
)
def test_a_dropped_message_is_explained(lab, models, model_types, port_id, said):
    gateway, model = echo(lab, models, "i32", 300, model_types=model_types, port_id=port_id)
    model.wait_log(said)
    assert gateway.lines == []


@pytest.mark.parametrize(("types", "port"), [("f32, i32", 1), ("i32, u32", 2)])
def test_another_type_of_the_same_size_ends_the_program(lab, models, types, port):
    program = f"program: ['{models}', {types}]\n    envelope:"
    gateway = pacing.start_gateway(lab, pacing.GATEWAY.replace("envelope:", program))
    gateway.wait_log(f"port {port} is {types.split(', ')[port - 1]} here, but")
    gateway.wait_log("its program exited with status 1")


def test_an_unknown_type_or_an_address_in_use_ends_the_program(lab, models):
    pacing.start_gateway(lab)
    model = lab.spawn(models, "int", "i32")
    assert model.wait() == 1
    assert "`int` is not a type" in model.log
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", int(lab.env["DEVSGW_LISTEN"].split(":")[1])))
        model = lab.spawn(models, "i32", "i32")
        assert model.wait() == 1
    assert f"cannot listen on {lab.env['DEVSGW_LISTEN']}" in model.log
