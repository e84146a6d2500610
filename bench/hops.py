"""The cost of a message's way through the gateway."""

import os
import select
import socket
import struct
import threading
import time
import urllib.request
from functools import partial
from json import load as read_json

from rig import FOLDER, Figures, Running, compare, figures, gateway, hop, in_turns, paper, port

ROUNDS, PACED, BURST = 9, 1500, 60_000


def paced(into: int, out: int) -> Figures:
    return figures("load", "paced", into, out, PACED)


def paced_and_burst(into: int, out: int) -> Figures:
    return paced(into, out) | figures("load", "window", into, out, BURST)


def wait_for_a_way(into: int, out: int) -> None:
    """Sends numbered frames until the latest comes out, so that none is still under way."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", out))
        for number in range(100):
            frame = struct.pack("<i8d", 1, *[number] * 8)
            probe.sendto(frame, ("127.0.0.1", into))
            while select.select([probe], [], [], 0.1)[0]:
                if probe.recv(len(frame)) == frame:
                    return
    raise RuntimeError(f"nothing that went into port {into} came out at {out}")


def udp() -> None:
    def measure(running: Running, into: int, out: int, apart: bool) -> Figures:
        if not apart:
            return paced_and_burst(into, out)
        for thread in running.proc.glob("task/*"):
            os.sched_setaffinity(int(thread.name), {1})
        return figures("taskset", "-c", 0, "load", "paced", into, out, PACED)

    def relay(apart: bool = False) -> Figures:
        into, out = port(), port()
        with Running("relay", into, out) as running:
            return measure(running, into, out, apart)

    def ours(apart: bool = False, busy_poll: bool = False) -> Figures:
        with hop(busy_poll=busy_poll) as (running, into, out):
            return measure(running, into, out, apart)

    plain, theirs, spinning = in_turns(2 * ROUNDS + 1, ours, relay, lambda: ours(busy_poll=True))
    compare("UDP hop, p50, beside a blocking C relay", "p50", "µs", [plain, theirs], "≤ 1.2")
    compare("its p99", "p99", "µs", [plain, theirs], "≤ 1.5")
    compare("its throughput", "rate", "/s", [plain, theirs], "≥ 1.25")
    compare("its p50 with `busy_poll`", "p50", "µs", [spinning, theirs], "≤ 0.8")
    sides = in_turns(ROUNDS, lambda: ours(apart=True, busy_poll=True), lambda: relay(apart=True))
    compare("the same, sender and relay each pinned to a core", "p50", "µs", sides, "≤ 0.8")


def layouts() -> None:
    def through_fields() -> Figures:
        into, out = port(), port()
        frames, ports = [{"fields": [{"const": 1, "type": "i32"}, "ir"]}], {"ir": "f64x8"}
        a = {"udp": {"listen": f"127.0.0.1:{into}"}, "outputs": ports, "sends": frames}
        b = {"udp": {"peer": f"127.0.0.1:{out}"}, "inputs": ports, "expects": frames}
        with gateway({"a": a, "b": b}, ["a.ir -> b.ir"]):
            return paced_and_burst(into, out)

    def through_envelope() -> Figures:
        with hop() as (_, into, out):
            return paced_and_burst(into, out)

    sides = in_turns(4 * ROUNDS + 1, through_fields, through_envelope)
    compare(
        "A hop through `fields` layouts, p50, beside `network-msg`", "p50", "µs", sides, "≤ 1.1"
    )
    compare("its throughput", "rate", "/s", sides, "≥ 0.9")


def zenoh() -> None:
    def ours() -> Figures:
        into, out, endpoint = port(), port(), f"tcp/127.0.0.1:{port()}"
        near = {"zenoh": {"prefix": "bench", "connect": endpoint}, "inputs": {"ir": "f64x8"}}
        far = {"zenoh": {"prefix": "bench", "listen": endpoint}, "outputs": {"ir": "f64x8"}}
        with (
            gateway({"a": far, "b": paper("inputs", peer=out)}, ["a.ir -> b.ir"]),
            gateway({"a": paper("outputs", listen=into), "b": near}, ["a.ir -> b.ir"]),
        ):
            time.sleep(0.5)
            return paced_and_burst(into, out)

    def direct() -> Figures:
        into, out, endpoint = port(), port(), f"tcp/127.0.0.1:{port()}"
        with (
            Running("zenoh_relay", "subscribe", out, endpoint),
            Running("zenoh_relay", "put", into, endpoint),
        ):
            time.sleep(0.5)
            return paced_and_burst(into, out)

    sides = in_turns(ROUNDS, ours, direct)
    compare("UDP, Zenoh, UDP, p50, beside the zenoh crate alone", "p50", "µs", sides, "≤ 1.15")
    compare("its throughput", "rate", "/s", sides, "≥ 0.9")


def nodes() -> None:
    def one_file(transport: str) -> Figures:
        into, out = port(), port()
        components = {
            "a": paper("outputs", listen=into) | {"node": "near"},
            "b": paper("inputs", peer=out) | {"node": "far"},
        }
        top = {
            "nodes": {name: {"address": f"127.0.0.1:{port()}"} for name in ("near", "far")},
            "network": {"transport": transport},
        }
        with (
            gateway(components, ["a.ir -> b.ir"], "--node", "far", **top),
            gateway(components, ["a.ir -> b.ir"], "--node", "near", **top),
        ):
            wait_for_a_way(into, out)
            return paced_and_burst(into, out)

    def by_hand(transport: str) -> Figures:
        into, out, here, there = port(), port(), f"127.0.0.1:{port()}", f"127.0.0.1:{port()}"
        links = {
            "udp": [{"listen": here, "peer": there}, {"listen": there, "peer": here}],
            "zenoh": [{"prefix": "bench", way: f"tcp/{there}"} for way in ("connect", "listen")],
        }
        near, far = (
            {transport: link, "envelope": "native", side: {"ir": "f64x8"}}
            for link, side in zip(links[transport], ("inputs", "outputs"), strict=True)
        )
        with (
            gateway({"a": far, "b": paper("inputs", peer=out)}, ["a.ir -> b.ir"]),
            gateway({"a": paper("outputs", listen=into), "b": near}, ["a.ir -> b.ir"]),
        ):
            wait_for_a_way(into, out)
            return paced_and_burst(into, out)

    for name in ("UDP", "Zenoh"):
        sides = in_turns(ROUNDS, partial(one_file, name.lower()), partial(by_hand, name.lower()))
        what = f"Two nodes over {name}, p50, beside two `native` gateways"
        compare(what, "p50", "µs", sides, "≤ 1.1")
        compare("its throughput", "rate", "/s", sides, "≥ 0.9")


def size() -> None:
    def cost(ports: int, couplings: int) -> Figures:
        into, out = port(), port()
        a, b = paper("outputs", listen=into), paper("inputs", peer=out)
        others = ports // 2 - 1
        for declared in (a["outputs"], b["inputs"]):
            declared |= {f"p{n}": {"id": n + 2, "type": "f64x8"} for n in range(others)}
        more = [f"a.p{n % others} -> b.p{(n + n // others) % others}" for n in range(couplings - 1)]
        with gateway({"a": a, "b": b}, ["a.ir -> b.ir", *more]) as running:
            before = running.cpu_seconds()
            figures("load", "window", into, out, BURST)
            return {"cost": (running.cpu_seconds() - before) / BURST * 1e9}

    sides = in_turns(ROUNDS, lambda: cost(1000, 10_000), lambda: cost(2, 1))
    compare(
        "CPU a message, 1,000 ports and 10,000 couplings, beside one", "cost", "ns", sides, "≤ 1.2"
    )


def priority() -> None:
    def urgent(flooded: bool) -> Figures:
        into, out, bulk_in, bulk_out = port(), port(), port(), port()
        components = {
            "a": paper("outputs", listen=into),
            "b": paper("inputs", peer=out),
            "c": paper("outputs", listen=bulk_in),
            "d": paper("inputs", peer=bulk_out),
        }
        with gateway(components, [{"from": "a.ir", "to": "b.ir", "priority": 1}, "c.ir -> d.ir"]):
            if not flooded:
                return paced(into, out)
            # A real flood comes from another machine, and takes no processor from the probe.
            with Running("chrt", "--idle", 0, "load", "flood", bulk_in, bulk_out, 100_000_000):
                return paced(into, out)

    sides = in_turns(ROUNDS, lambda: urgent(True), lambda: urgent(False))
    compare("A `real_time` port's p99 in a flood, beside alone", "p99", "µs", sides, "≤ 3")


def watching() -> None:
    def poll_like_the_page(address: str, done: threading.Event) -> None:
        cursor, turn = 0, 0
        while not done.wait(0.066):
            cursor = read_json(urllib.request.urlopen(f"http://{address}/motion/{cursor}"))[
                "cursor"
            ]
            if (turn := turn + 1) % 8 == 0:
                urllib.request.urlopen(f"http://{address}/state").read()

    def watched() -> Figures:
        address, done = f"127.0.0.1:{port()}", threading.Event()
        with hop("--ui", address, "--record", f"{FOLDER.name}/run.mcap", "--force") as (
            _,
            into,
            out,
        ):
            page = threading.Thread(target=poll_like_the_page, args=(address, done))
            page.start()
            try:
                return paced(into, out)
            finally:
                done.set()
                page.join()

    def unwatched() -> Figures:
        with hop() as (_, into, out):
            return paced(into, out)

    sides = in_turns(ROUNDS, watched, unwatched)
    compare(
        "p50 while recording and serving the page, beside neither", "p50", "µs", sides, "≤ 1.15"
    )
