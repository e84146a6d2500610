"""The engine: its speed, its punctuality, and many robots at once."""

import re
import socket
import statistics
import subprocess
import time
from functools import partial
from pathlib import Path

from rig import Figures, Running, compare, figures, gateway, in_turns, port, row

REPO = Path(__file__).resolve().parents[1]


def devstone() -> None:
    def ours(*model: str) -> Figures:
        printed = subprocess.check_output(["devstone", *model], text=True)
        build, run = (1e3 * float(it) for it in re.findall(r"\d+\.\d+", printed)[:2])
        return {"build": build, "run": run}

    def theirs(*model: str) -> Figures:
        printed = subprocess.check_output(["xdevs-devstone", *model], text=True)
        units = {"ns": 1e-6, "µs": 1e-3, "ms": 1.0, "s": 1e3}
        times = [
            float(it) * units[unit] for it, unit in re.findall(r"([\d.]+)(\w+)$", printed, re.M)
        ]
        return {"build": times[0] + times[1], "run": times[2]}

    for kind, size, target in [
        ("HI", "100", 5),
        ("HI", "200", 5),
        ("HO", "100", 5),
        ("HO", "200", 5),
        ("LI", "200", 3),
        ("HOmod", "20", 3),
    ]:
        sides = in_turns(5, partial(ours, kind, size, size), partial(theirs, kind, size, size))
        compare(
            f"DEVStone {kind} {size} by {size}, beside xdevs",
            "run",
            "ms",
            sides,
            f"{target} faster",
        )
        compare("building it", "build", "ms", sides, "3 faster")


def ticking(to: int, spin: str) -> Running:
    model = {"model": "Generator", "parameters": {"period": "1ms"}, "spin": spin}
    sink = {"udp": {"peer": f"127.0.0.1:{to}"}, "inputs": {"tick": "f64"}}
    return gateway({"model": model, "sink": sink}, ["model.out -> sink.tick"])


def lateness() -> None:
    def hosted(spin: str) -> Figures:
        with ticking(port(), spin) as running:
            before = running.cpu_seconds()
            time.sleep(3)
            lag = running.components()["model"]["figures"]["median_lag_seconds"]
            return {"p50": lag * 1e6, "cpu": (running.cpu_seconds() - before) / 3}

    ours, theirs, spinning = in_turns(
        5, lambda: hosted("0us"), lambda: figures("sleeper", 3000), lambda: hosted("150us")
    )
    compare(
        "Lateness at a period of 1 ms, p50, beside a plain sleep",
        "p50",
        "µs",
        [ours, theirs],
        "≤ 1",
    )
    p50, cpu = (statistics.median(it[key] for it in spinning) for key in ("p50", "cpu"))
    target = "≤ 10 µs on < 25% of a core"
    row(
        "with `spin: 150us`",
        f"{p50:.1f} µs",
        "",
        f"{cpu:.0%} of a core",
        target,
        p50 <= 10 and cpu < 0.25,
    )

    with socket.socket(type=socket.SOCK_DGRAM) as sink:
        sink.bind(("127.0.0.1", 0))
        with ticking(sink.getsockname()[1], "0us"):
            offsets = []
            for _ in range(60_000):
                tick = memoryview(sink.recv(8)).cast("d")[0]
                offsets.append(time.monotonic() - tick / 1e3)
    drift = 1e6 * (statistics.median(offsets[-1000:]) - statistics.median(offsets[:1000]))
    row(
        "its drift in 60 s, seen by another process",
        f"{drift:.0f} µs",
        "",
        "",
        "none",
        abs(drift) < 100,
    )


def robots() -> None:
    components: dict[str, object] = {}
    couplings = []
    for n in range(100):
        components[f"r{n}"] = {"device": "epuck", "simulated": {}}
        components[f"c{n}"] = {"model": str(REPO / "examples/epuck/controller.cdd")}
        couplings += [f"r{n}.distance -> c{n}.InIR", f"c{n}.OutMotor -> r{n}.command"]
    with gateway(components, couplings, arena={"size": [4, 4]}) as running:
        before = running.cpu_seconds()
        time.sleep(20)
        cpu, status = (running.cpu_seconds() - before) / 20, running.components().values()
    missed = sum(it["figures"].get("missed_periods", 0) for it in status)
    commands = sum(
        port["sent"] for it in status for port in it["ports"] if port["name"] == "command"
    )
    what = "100 simulated e-pucks at 20 Hz with their controllers, 20 s"
    met = missed == 0 and cpu < 1 and commands >= 39_000
    row(what, f"{missed:.0f} missed periods", "", f"{cpu:.0%} of a core", "0, on < 1 core", met)
