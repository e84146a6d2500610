"""The CD++ adapter, on a stand-in for the kernel, or on the real one if CDPP names its folder."""

import os
import shutil
import socket
import subprocess
import time
from pathlib import Path

import pytest
from steering import assert_steers, init

FIXTURES = Path(__file__).resolve().parents[2] / "adapters/simulators/cdpp/tests"
HEADERS = "atomic message parsimu pmodeladm proot register stdaload"
KERNEL_REGISTER = """#include "register.h"
void ParallelMainSimulator::registerNewAtomics() {
    register_atomics_on(SingleParallelModelAdm::Instance());
}
"""
PROBE = """[top]
components : probe@Probe
in : Echo delay stall loop loose
out : Out at
link : Echo echo@probe
link : delay delay@probe
link : stall stall@probe
link : loop loop@probe
link : out@probe Out
link : at@probe at
"""


@pytest.fixture(scope="module")
def cdpp(tmp_path_factory):
    if "CDPP" in os.environ:
        return os.environ["CDPP"]
    root = tmp_path_factory.mktemp("cdpp")
    for folder in ["bin", "cd++/proc", "cd++/sim", "cd++/warped"]:
        (root / "src" / folder).mkdir(parents=True)
    for name in HEADERS.split():
        (root / f"src/cd++/proc/{name}.h").write_text(f'#include "{FIXTURES}/kernel.h"\n')
    (root / "src/cd++/sim/register.cpp").write_text(KERNEL_REGISTER)
    subprocess.run(["g++", "-std=c++11", "-c", FIXTURES / "kernel.cpp"], cwd=root, check=True)
    subprocess.run(["ar", "crs", "src/bin/libsimu.a", "kernel.o"], cwd=root, check=True)
    return root


@pytest.fixture(scope="module")
def probe(tmp_path_factory, cdpp):
    folder = tmp_path_factory.mktemp("probe")
    shutil.copy(FIXTURES / "probe.cpp", folder)
    (folder / "probe.ma").write_text(PROBE)
    subprocess.run([os.environ["DEVSGW"], "adapters", "adapters"], cwd=folder, check=True)
    subprocess.run(["make", "-f", "adapters/cdpp/cdpp.mk", f"CDPP={cdpp}"], cwd=folder, check=True)
    return [str(folder / "cdpp-rt"), f"-m{folder}/probe.ma"]


def start(lab, program, ports, timeout=""):
    """A gateway that couples standard input and output to these ports of the program."""
    inputs, outputs = ports
    couplings = [f"user.{it} -> model.{it}" for it in inputs]
    couplings += [f"model.{it} -> user.{it}" for it in outputs]
    alive = {"alive": {"type": "bool", "optional": True}} if "--alive" in program else {}
    gateway = lab.gateway(f"""
components:
  user: {{ stdio: {{}}, inputs: {outputs}, outputs: {inputs} }}
  model:
    program: {program}
    udp: {{ listen: "{lab.free_address()}", peer: "{lab.free_address()}" }}
    envelope: text
    {timeout}
    inputs: {inputs}
    outputs: {outputs | alive}
couplings: {couplings}
""")
    gateway.wait_log("in real time")
    gateway.wait_up("model")
    return gateway


def ports(kind="f64", **inputs):
    return inputs or {"echo": kind}, {"out": kind, "at": "f64"}


def said(gateway, port):
    return [it.partition(",")[2] for it in gateway.lines if it.startswith(f"{port},")]


def alone(lab, probe, *flags):
    addresses = {"DEVSGW_GATEWAY": lab.free_address(), "DEVSGW_LISTEN": lab.free_address()}
    return lab.spawn(*probe, *flags, **addresses)


def test_the_template_steers(lab, cdpp):
    init(lab, "cdpp")
    lab.run("make", f"CDPP={cdpp}", "CXXFLAGS=-Wall -Wextra -Werror", patience=120)
    assert assert_steers(lab).port("controller.command")["dropped"] == {}


@pytest.mark.parametrize(
    ("path", "said"),
    [("~/nowhere", "`/x/nowhere`. Set it to the folder of CD++"), ("cd pp", "path with a space")],
)
def test_the_makefile_asks_for_cdpp(lab, path, said):
    init(lab, "cdpp")
    make = lab.spawn("make", f"CDPP={path}", HOME="/x")
    assert make.wait() != 0
    assert said in make.log


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        ("f64", ["0.1", "-1.7976931348623157e308", "5e-324", "nan"]),
        ("i32", [str(n) for n in range(-2147483648, -2147483348)]),
        ("bool", ["1", "0"]),
        ("f64x..3", ["0.1 nan -3.0", "[]", "1.0 2.0"]),
    ],
)
def test_values_cross_exactly_and_in_order(lab, probe, kind, values):
    gateway = start(lab, probe, ports(kind, ECHO=kind))
    gateway.type_line("\n".join(f"ECHO,{it}" for it in values))
    gateway.wait_output("out,", len(values))
    assert said(gateway, "out") == values


def test_an_infinity_keeps_its_sign(lab, probe):
    gateway = start(lab, probe, ports())
    gateway.type_line("echo,-inf")
    gateway.wait_output("out,-1.7976931348623157e308")


def test_simulated_time_is_the_wall_clock_s(lab, probe):
    before = time.monotonic()
    gateway = start(lab, probe, ports(echo="f64", delay="f64"))

    def ask(line):
        count, sent = len(said(gateway, "at")), time.monotonic()
        gateway.type_line(line)
        gateway.wait_output("at,", count + 1)
        return sent, float(said(gateway, "at")[count]) / 1000, time.monotonic()

    _, first, answered = ask("echo,1")
    sent, delayed, now = ask("delay,300")
    assert now - sent >= 0.299
    assert first + 0.3 <= delayed <= now - before
    # An event an hour away does not hold up an input, which has the time of its arrival.
    gateway.type_line("delay,3600000")
    time.sleep(0.2)
    sent, last, now = ask("echo,2")
    assert sent - answered - 0.001 <= last - first <= now - before


def test_a_waiting_model_sleeps_and_sigterm_ends_it(lab, probe):
    model = alone(lab, probe)
    model.wait_log("in real time; in: echo delay stall loop loose; out: out at")
    status = Path(f"/proc/{model.popen.pid}/status")

    def is_asleep():
        before = status.read_text()
        time.sleep(0.05)
        return "sleeping" in before and status.read_text() == before

    lab.eventually(is_asleep)
    assert model.stop() == 0
    assert "0 in, 0 out, 0 dropped" in model.log


def test_an_event_file_and_a_stop_time_keep_to_the_clock(lab, probe):
    lab.write("probe.ev", "00:00:00:100 echo 7\n00:00:00:200 delay 50\n01:00:00:000 echo 9\n")
    before = time.monotonic()
    gateway = start(lab, [*probe, "-eprobe.ev", "-t00:00:01:500"], ports())
    gateway.wait_log("0 in, 4 out, 0 dropped")
    assert time.monotonic() - before >= 1.5
    gateway.wait_output("out,50")
    assert gateway.lines == ["at,100.0", "out,7.0", "at,250.0", "out,50.0"]


def test_lag_is_reported(lab, probe):
    gateway = start(lab, probe, ports(stall="f64"))
    gateway.type_line("stall,150")
    gateway.wait_log("ms behind the wall clock")


@pytest.mark.parametrize("freeze", ["stall,600000", "loop,1"])
def test_alive_tells_a_quiet_model_from_a_frozen_one(lab, probe, freeze):
    gateway = start(lab, [*probe, "--alive"], ports(stall="f64", loop="f64"), "timeout: 500ms")
    lab.eventually(lambda: gateway.port("model.alive")["taken"] >= 7)
    gateway.wait_up("model")
    gateway.type_line(freeze)
    gateway.wait_up("model", up=False)
    gateway.stop()


def test_what_cdpp_cannot_take_is_said_and_counted(lab, probe):
    inputs = ports(echo="f64", ecko="f64", loose="f64", delay="string")
    gateway = start(lab, probe, inputs)
    gateway.type_line("ecko,1\necko,2\nloose,1\ndelay,12 o'clock\necho,5")
    gateway.wait_output("out,5")
    gateway.stop()
    assert gateway.log.count("[top] has no input `ecko`; it has echo delay stall loop loose") == 1
    assert "the input `loose` of [top] is linked to nothing" in gateway.log
    assert "port `delay` got `12 o'clock`, but CD++ takes only a number" in gateway.log
    assert "1 in, 2 out, 4 dropped" in gateway.log


def test_a_tuple_for_a_class_that_reads_a_real_is_named(lab, probe):
    gateway = start(lab, probe, ports(delay="f64x2"))
    gateway.type_line("delay,1 2")
    gateway.wait_log("the model crashed. Its last input was a tuple of 2 on `delay`")
    gateway.wait_up("model", up=False)


def test_a_failed_start_says_why_and_has_status_1(lab, probe):
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", 0))
        taken = f"127.0.0.1:{other.getsockname()[1]}"
        in_use = lab.spawn(*probe, DEVSGW_GATEWAY=lab.free_address(), DEVSGW_LISTEN=taken)
        in_use.wait()
    lab.write("other.ma", "[top]\ncomponents : door@door\n")
    for model, cause in [
        (in_use, f"cannot listen on {taken}: Address already in use"),
        (lab.spawn(*probe), "DEVSGW_GATEWAY is not set"),
        (alone(lab, [probe[0], "-mother.ma"]), "door is an unregistered type"),
    ]:
        assert model.wait() == 1
        assert cause in model.log


CLASSIC = {
    "twice.h": """#include <iostream.h>
#include "atomic.h"
class Twice : public Atomic {
public:
    Twice(const string &name) : Atomic(name), in(addInputPort("in")), out(addOutputPort("out")) {}
protected:
    Model &initFunction() { return *this; }
    Model &externalFunction(const ExternalMessage &msg) {
        if (state() != passive || msg.port() != in) return *this;
        job = msg.value();
        return holdIn(active, Time(0.01f));
    }
    Model &outputFunction(const InternalMessage &msg) {
        return job < 0 ? sendOutput(msg.time(), out, 0) : sendOutput(msg.time(), out, 2 * job);
    }
    Model &internalFunction(const InternalMessage &) { return passivate(); }
private:
    const Port &in;
    Port &out;
    Value job;
};
""",
    "register.cpp": """#include "modeladm.h"
#include "mainsimu.h"
#include "trafico.h"
#include "Twice.h"
void MainSimulator::registerNewAtomics() {
    SingleModelAdm::Instance().registerAtomic(NewAtomicFunction<Twice>(), "Twice");
    SingleModelAdm::Instance().registerAtomic(NewAtomicFunction<Trafico>(), "Trafico");
}
""",
    "model.ma": "[top]\ncomponents : a@Twice\nin : job pair\nout : done\n"
    "link : job in@a\nlink : pair in@a\nlink : out@a done\n",
}


def test_classes_for_the_original_cdpp_join_unchanged(lab, cdpp):
    for name, text in CLASSIC.items():
        lab.write(name, text)
    lab.run(lab.devsgw, "adapters", "adapters")
    lab.run("make", "-f", "adapters/cdpp/cdpp.mk", f"CDPP={cdpp}", patience=120)
    both = {"job": "f64", "pair": "f64x2"}, {"done": "f64"}
    gateway = start(lab, ["./cdpp-rt", "-mmodel.ma"], both)
    gateway.type_line("job,21")
    gateway.wait_output("done,42")
    gateway.type_line("pair,1 2")
    gateway.wait_log("port `in` got a tuple, but takes only a real")
