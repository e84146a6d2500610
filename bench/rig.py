"""Starting what is measured, and comparing two things in turns."""

import contextlib
import itertools
import json
import os
import socket
import statistics
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

Figures = dict[str, float]
FOLDER = tempfile.TemporaryDirectory()
os.environ["DEVSGW_RUNTIME_DIR"] = FOLDER.name
os.environ["DEVSGW_LOG"] = "error"
_numbers = itertools.count(31_000)


def port() -> int:
    return next(_numbers)


class Running:
    """A program that has said `ready`."""

    def __init__(self, *args: object) -> None:
        self.process = subprocess.Popen(list(map(str, args)), stderr=subprocess.PIPE, text=True)
        self.proc = Path(f"/proc/{self.process.pid}")
        said = []
        for line in self.process.stderr or []:
            if line.startswith("ready"):
                return
            said.append(line)
        raise RuntimeError(f"{args[0]} did not start:\n{''.join(said)}")

    def __enter__(self) -> "Running":
        return self

    def __exit__(self, *_: object) -> None:
        self.process.terminate()
        self.process.communicate()

    def cpu_seconds(self) -> float:
        threads = self.proc.glob("task/*/schedstat")
        return sum(int(it.read_text().split()[0]) for it in threads) / 1e9

    def wake_ups(self) -> int:
        return sum(int(it.read_text().split()[2]) for it in self.proc.glob("task/*/schedstat"))

    def resident_mb(self) -> float:
        return int((self.proc / "statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6

    def descriptors(self) -> int:
        return len(list((self.proc / "fd").iterdir()))

    def components(self) -> dict[str, Any]:
        """A gateway's figures as `top` gets them."""
        with socket.socket(socket.AF_UNIX) as control:
            control.connect(f"{FOLDER.name}/{self.process.pid}.sock")
            control.sendall(b'"Status"\n')
            status = json.load(control.makefile())["Status"]
        return {component["name"]: component for component in status["components"]}


def gateway(components: dict[str, Any], couplings: list[Any], *args: object, **top: Any) -> Running:
    """Runs the real binary. JSON is YAML too."""
    file = Path(FOLDER.name) / f"{port()}.yaml"
    file.write_text(
        json.dumps({"version": 1, "components": components, "couplings": couplings} | top)
    )
    return Running("devsgw", "run", file, *args)


def paper(side: str, **udp: object) -> dict[str, Any]:
    """A component with the paper's frame on `ir`, as one of its `inputs` or `outputs`."""
    for key in udp.keys() & {"listen", "peer"}:
        udp[key] = f"127.0.0.1:{udp[key]}"
    return {"udp": udp, "envelope": "network-msg", side: {"ir": {"id": 1, "type": "f64x8"}}}


def figures(*args: object) -> Figures:
    """What a program prints as JSON."""
    printed: Figures = json.loads(subprocess.check_output(list(map(str, args))))
    return printed


@contextlib.contextmanager
def hop(*args: object, **udp: object) -> Iterator[tuple[Running, int, int]]:
    """A gateway that decodes and encodes the paper's frame, and the ports into and out of it."""
    into, out = port(), port()
    components = {"a": paper("outputs", listen=into, **udp), "b": paper("inputs", peer=out)}
    with gateway(components, ["a.ir -> b.ir"], *args) as running:
        yield running, into, out


def in_turns(rounds: int, *sides: Callable[[], Figures]) -> list[list[Figures]]:
    """Each side's figures, round by round. Who goes first alternates."""
    results: list[list[Figures]] = [[] for _ in sides]
    for turn in range(rounds):
        for side, measured in list(zip(sides, results, strict=True))[:: -1 if turn % 2 else 1]:
            measured.append(side())
    return results


def row(what: str, ours: str, theirs: str, result: str, target: str, met: bool) -> None:
    print(
        f"| {what} | {ours} | {theirs} | {result} | {target}{'' if met else ', missed'} |",
        flush=True,
    )


def compare(what: str, key: str, unit: str, sides: list[list[Figures]], target: str) -> None:
    """One row. A target of `≤ 1.2` or `≥ 1.25` is for ours over theirs; `5 faster` the inverse."""
    ours, theirs = ([it[key] for it in side] for side in sides)
    faster = target.endswith("faster")
    ratios = [b / a if faster else a / b for a, b in zip(ours, theirs, strict=True)]
    ratio, bound = statistics.median(ratios), float(target.split()[0 if faster else 1])
    spread = f"{ratio:.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
    shown = [
        f"{statistics.median(it):,.{0 if min(it) > 100 else 1}f} {unit}" for it in (ours, theirs)
    ]
    met = ratio <= bound if target.startswith("≤") else ratio >= bound
    row(what, shown[0], shown[1], spread, f"≥ {bound:g} times faster" if faster else target, met)
