"""Three gateways and a router, on four hosts, through loss, partitions and `kill -9`.

robot --- UDP, native --- relay --- Zenoh --- router --- Zenoh --- control
"""

import contextlib
import itertools
import threading

import pytest
import zenoh_peer
from hosts import lan

ROUTER = "tcp/192.0.2.3:7447"
# The timeout, in periods of the robot. Its readings are a clock that load can only slow.
TIMEOUT = 10
PERIOD_MS = 50
UPSTREAM = "outputs: { speed: i16x2, out: u32 }, inputs: { back: u32 }"
DOWNSTREAM = (
    "inputs: { speed: { type: i16x2, failsafe: [0, 0] }, out: u32 }, outputs: { back: u32 }"
)
WATCHED = f"timeout: {TIMEOUT * PERIOD_MS}ms"
ZENOH = f"zenoh: {{ prefix: lab, connect: {ROUTER} }}"


def udp(own, peer):
    return f"udp: {{ listen: 192.0.2.{own}:5000, peer: 192.0.2.{peer}:5000 }}, envelope: native"


# Each gateway's components, and its couplings. Numbers count up along `out` and along `back`.
GATEWAYS = {
    "robot": (
        {
            "relay": f"{udp(1, 2)}, {WATCHED}, {UPSTREAM}",
            "robot": f"device: epuck, simulated: {{}}, period: {PERIOD_MS}ms",
            "me": "stdio: {}, inputs: { out: u32, steps: i64x2 }, outputs: { back: u32 }",
        },
        [
            ("relay.speed", "robot.speed"),
            ("relay.out", "me.out"),
            ("me.back", "relay.back"),
            ("robot.steps", "me.steps"),
        ],
    ),
    "relay": (
        {"robot": f"{udp(2, 1)}, {DOWNSTREAM}", "control": f"{ZENOH}, {WATCHED}, {UPSTREAM}"},
        [
            ("control.speed", "robot.speed"),
            ("control.out", "robot.out"),
            ("robot.back", "control.back"),
        ],
    ),
    "control": (
        {"relay": f"{ZENOH}, {DOWNSTREAM}", "me": f"stdio: {{}}, {UPSTREAM}"},
        [("me.speed", "relay.speed"), ("me.out", "relay.out"), ("relay.back", "me.back")],
    ),
}


class Chain:
    def __init__(self, lab):
        self.lab, self.running, self.runs = lab, {}, {name: [] for name in GATEWAYS}
        self.hosts = dict(zip(["robot", "relay", "router", "control"], lan(lab, 4), strict=True))
        for name in self.hosts:
            self.start(name)
        self.count, self.done = 0, threading.Event()

    def start(self, name):
        host = self.hosts[name]
        if name == "router":
            self.running[name] = zenoh_peer.start(
                self.lab, mode="router", listen=[ROUTER], inside=host.inside
            )
            return
        components, couplings = GATEWAYS[name]
        lines = ["components:", *(f"  {it}: {{ {keys} }}" for it, keys in components.items())]
        lines += ["couplings:", *(f"  - {source} -> {to}" for source, to in couplings)]
        self.running[name] = host.gateway("\n".join(lines))
        self.runs[name].append(self.running[name])

    def feed(self):
        while not self.done.wait(0.02):
            self.count += 1
            for name, line in [("control", "speed,200 -200\nout,{}"), ("robot", "back,{}")]:
                with contextlib.suppress(BrokenPipeError):
                    self.running[name].type_line(line.format(self.count))

    def numbers(self, name, port):
        lines = [line for run in self.runs[name] for line in run.lines]
        return [int(line.split(",")[1]) for line in lines if line.startswith(f"{port},")]

    def steps(self):
        return [line for line in self.running["robot"].lines if line.startswith("steps,")]

    def wait(self, check, what):
        def logs():
            return "\n".join([what, *(f"{name}:\n{it.log}" for name, it in self.running.items())])

        self.lab.eventually(check, logs, patience=60)

    def wait_flowing(self, messages=10):
        since = self.count
        for way in [("robot", "out"), ("control", "back")]:
            self.wait(lambda way=way: sum(n > since for n in self.numbers(*way)) > messages, way[1])
        self.wait(lambda: len(set(self.steps()[-3:])) == 3, "the robot to move")

    def expect_stop(self, cut_off):
        """Called once the fault is there, so the last message came no later than now."""
        since = self.running["robot"].port("robot.steps")["taken"]
        self.wait(lambda: len(self.steps()) > since + TIMEOUT, "readings")
        self.wait(lambda: len(set(self.steps()[-5:])) == 1, "the robot to rest")
        moving = len(set(self.steps()[since:]))
        # Beyond the relay it is the relay's timeout, and another process may be held up. The
        # allowance for that is still less than Zenoh's lease.
        assert moving <= TIMEOUT + (3 if cut_off in ("robot", "relay") else 30)

    def books_balance(self, name):
        gateway = self.running[name]
        ports = {
            f"{component}.{port['name']}": port | {"dropped": sum(port["dropped"].values())}
            for component, figures in gateway.components().items()
            for port in figures["ports"]
        }
        for source, to in GATEWAYS[name][1]:
            source, to = ports[source], ports[to]
            failsafes = to["taken"] - (source["taken"] - source["dropped"])
            # A fall anywhere on the way brings a failsafe, which a return may bring once more.
            falls = sum(run.log.count(" is down") for runs in self.runs.values() for run in runs)
            most = 2 * falls if to["name"] == "speed" else 0
            if not (0 <= failsafes <= most and to["taken"] == to["sent"] + to["dropped"] > 0):
                return False
        return True

    def audit(self):
        # A message that waits in a queue is in neither column yet.
        for name in GATEWAYS:
            self.wait(lambda name=name: self.books_balance(name), f"{name}'s books to balance")
        for way in [("robot", "out"), ("control", "back")]:
            assert all(a < b for a, b in itertools.pairwise(self.numbers(*way))), way


@pytest.fixture
def chain(lab):
    chain = Chain(lab)
    feeder = threading.Thread(target=chain.feed)
    feeder.start()
    try:
        chain.wait_flowing()
        yield chain
    finally:
        chain.done.set()
        feeder.join()


def test_loss(chain):
    for name, percent in [("robot", 25), ("router", 5)]:
        chain.hosts[name].lose(percent)
    chain.wait_flowing(100)
    assert chain.running["robot"].components()["relay"]["figures"]["missing_frames"] > 0
    chain.audit()


def test_partition_of_each(chain):
    for name, host in chain.hosts.items():
        host.lose(100)
        chain.expect_stop(name)
        if name == "router":
            chain.running["control"].wait_up("relay", False)
        host.lose(0)
        chain.wait_flowing()
        chain.audit()


def test_kill_and_restart_of_each(chain):
    for name in chain.hosts:
        chain.running[name].kill()
        if name == "robot":
            chain.running["relay"].wait_up("robot", False)
        else:
            chain.expect_stop(name)
        chain.start(name)
        chain.wait_flowing()
        chain.audit()
