"""How `check` and the start of `simulate` grow with the file."""

import os
import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path

from rig import FOLDER, Figures, compare, in_turns

MODEL = "model: Processor"
# The text after `components:`, for a count of components.
Shape = Callable[[int], list[str]]


def linked(n: int, more: str = "", into: str = "f64") -> str:
    link = f"udp: {{listen: 127.0.0.1:{1024 + n}, peer: 127.0.0.1:9}}"
    return f"  c{n}: {{{link}, inputs: {{in: {into}}}, outputs: {{out: f64}}{more}}}"


def model(n: int, more: str = "") -> str:
    return f"  c{n}: {{{MODEL}{more}}}"


def couplings(pairs: list[tuple[int, int]], name: str = "c") -> list[str]:
    return ["couplings:", *(f"  - {name}{a}.out -> {name}{b}.in" for a, b in pairs)]


def chain(count: int, name: str = "c") -> list[str]:
    return couplings([(n - 1, n) for n in range(1, count)], name)


def guarded(n: int) -> str:
    needs = f", needs: c{n - 1}" if n else ""
    return linked(n, f", timeout: 1s{needs}", "{type: f64, failsafe: 0}")


def on_nodes(count: int) -> list[str]:
    nodes = [f"  n{n}: {{address: 10.0.0.{n + 1}:740}}" for n in range(64)]
    components = [linked(n, f", node: n{n % 64}") for n in range(count)]
    return [*components, *chain(count), "nodes:", *nodes]


def robots(count: int) -> list[str]:
    components = [f"  r{n}: {{device: epuck, simulated: true}}" for n in range(count)]
    driven = [f"  - c{n}.out -> r{n}.command" for n in range(count)]
    return [*components, *map(model, range(count)), "couplings:", *driven, "arena: {size: [9, 9]}"]


LINKED: dict[str, Shape] = {
    "uncoupled": lambda count: [*map(linked, range(count))],
    "a chain": lambda count: [*map(linked, range(count)), *chain(count)],
    "failsafes and needs": lambda count: [*map(guarded, range(count)), *chain(count)],
    "64 nodes": on_nodes,
    "a wrong key in each": lambda count: [linked(n, ", timeuot: 1s") for n in range(count)],
    "wrong names": lambda count: [*map(linked, range(count)), *chain(count, "d")],
    "wrong needs": lambda count: [linked(n, f", needs: d{n}") for n in range(count)],
}
HOSTED: dict[str, Shape] = {
    "models": lambda count: [*map(model, range(count)), *chain(count)],
    "fan-in": lambda count: [*map(model, range(count)), *couplings([(n, 0) for n in range(count)])],
    "fan-out": lambda count: [
        *map(model, range(count)),
        *couplings([(0, n) for n in range(count)]),
    ],
    "robots": lambda count: robots(count // 20),
}


def write(shape: Shape, count: int) -> Path:
    path = Path(FOLDER.name) / f"{count}.yaml"
    path.write_text("\n".join(["version: 1", "components:", *shape(count), ""]))
    return path


def processor_time(status: int, *args: str | Path) -> Figures:
    process = subprocess.Popen(
        ["devsgw", *args], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, ended, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(ended)
    if process.returncode != status:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return {"time": 1e3 * (usage.ru_utime + usage.ru_stime)}


def check() -> None:
    for command, shapes in [(["check"], LINKED | HOSTED), (["simulate", "--until", "0s"], HOSTED)]:
        for name, shape in shapes.items():
            run = partial(processor_time, 2 if "wrong" in name else 0, *command)
            sides = in_turns(9, *(partial(run, write(shape, count)) for count in (20_000, 2_000)))
            compare(
                f"`{command[0]}`, ten times the components: {name}", "time", "ms", sides, "≤ 12"
            )
