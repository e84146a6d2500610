"""The Zenoh link against the Python binding. Each test is named after the fault it rules out."""

import re
import signal
import socket
import time
from pathlib import Path

import pytest
import zenoh_peer
from zenoh_peer import payloads


@pytest.fixture
def endpoint(lab):
    return f"tcp/{lab.free_address()}"


def console(settings, to="to", back="back"):
    """Typed `n,1` is put to z/to, and z/back is printed as `m,1`."""
    return f"""
components:
  me: {{ stdio: {{}}, outputs: {{ n: i32 }}, inputs: {{ m: i32 }} }}
  z:
    zenoh: {{ {settings} }}
    codec: json
    inputs: {{ to: {{ type: i32, failsafe: -1, zenoh: {{ key: z/{to} }} }} }}
    outputs: {{ back: {{ type: i32, zenoh: {{ key: z/{back} }} }} }}
couplings: [me.n -> z.to, z.back -> me.m]
"""


def exchange(gateway, peer, number, to="to", back="back"):
    gateway.wait_up("z")
    gateway.type_line(f"n,{number}")
    peer.wait_output(f"z/{to} {number} ")
    peer.type_line(f"z/{back} {number}")
    gateway.wait_output(f"m,{number}")


def sockets(lab, process, *options):
    listed = lab.run("ss", "--no-header", "--numeric", "--processes", *options).splitlines()
    return [line for line in listed if f"pid={process.popen.pid}," in line]


@pytest.mark.parametrize(
    ("protocol", "mode"), [("tcp", ""), ("tcp", ", mode: client"), ("udp", "")]
)
def test_client_gives_up_on_a_late_or_restarted_router(lab, protocol, mode):
    endpoint = f"{protocol}/{lab.free_address()}"
    gateway = lab.gateway(console(f"connect: {endpoint}{mode}"))
    gateway.wait_log(f"z: no Zenoh router or peer answers at {endpoint}")
    for number in range(2):
        router = zenoh_peer.start(lab, "z/to", mode="router", listen=[endpoint])
        exchange(gateway, router, number)
        router.kill()
        gateway.wait_up("z", False)


def test_router_hides_a_python_peer(lab, endpoint):
    zenoh_peer.start(lab, mode="router", listen=[endpoint])
    peer = zenoh_peer.start(lab, "z/to", connect=[endpoint])
    exchange(lab.gateway(console(f"connect: {endpoint}")), peer, 1)


def test_only_the_first_of_two_endpoints_is_used(lab):
    endpoints = [f"tcp/{lab.free_address()}" for _ in range(2)]
    peers = [zenoh_peer.start(lab, "z/to", listen=[it]) for it in endpoints]
    gateway = lab.gateway(console(f"connect: [{', '.join(endpoints)}]"))
    lab.eventually(lambda: gateway.type_line("n,1") or all(peer.lines for peer in peers))


def test_priority_and_express_are_ignored(lab, endpoint):
    peer = zenoh_peer.start(lab, "z/*", listen=[endpoint])
    gateway = lab.gateway(f"""
components:
  me: {{ stdio: {{}}, outputs: {{ n: i32 }} }}
  z:
    zenoh: {{ connect: {endpoint} }}
    codec: json
    inputs: {{ plain: i32, urgent: {{ type: i32, priority: real_time, express: true }}, slow: i32 }}
couplings:
  - {{ from: me.n, to: [z.plain, z.urgent] }}
  - {{ from: me.n, to: z.slow, priority: background }}
""")
    gateway.wait_up("z")
    gateway.type_line("n,7")
    peer.wait_output("z/", 3)
    assert sorted(peer.lines) == [
        "z/plain 7 Priority.DATA False",
        "z/slow 7 Priority.BACKGROUND False",
        "z/urgent 7 Priority.REAL_TIME True",
    ]


def test_each_component_opens_a_session_and_hears_the_others(lab, endpoint):
    peer = zenoh_peer.start(lab, "z/x", listen=[endpoint])
    link = f"zenoh: {{ prefix: z, connect: {endpoint} }}, codec: json"
    gateway = lab.gateway(f"""
components:
  me: {{ stdio: {{}}, outputs: {{ n: i32 }}, inputs: {{ m: i32 }} }}
  z: {{ {link}, inputs: {{ x: i32 }} }}
  other: {{ {link}, outputs: {{ x: i32 }} }}
couplings: [me.n -> z.x, other.x -> me.m]
""")
    exchange_on_one_key(gateway, peer)
    assert len(sockets(lab, gateway, "--tcp")) == 1


def exchange_on_one_key(gateway, peer):
    gateway.wait_up("z")
    gateway.type_line("n,1")
    peer.wait_output("z/x 1 ")
    peer.lab.eventually(lambda: peer.type_line("z/x 2") or gateway.lines)
    assert set(gateway.lines) == {"m,2"}


@pytest.mark.parametrize("mode", ["peer", "router"])
def test_gateway_hears_its_own_puts(lab, endpoint, mode):
    peer = zenoh_peer.start(lab, "z/x", mode=mode, listen=[endpoint])
    exchange_on_one_key(lab.gateway(console(f"connect: {endpoint}", "x", "x")), peer)


@pytest.mark.parametrize("mode", ["", ", mode: peer", ", mode: router"])
def test_unnamed_listener_or_scouting(lab, endpoint, mode):
    peer = zenoh_peer.start(lab, "z/to", mode="router", listen=[endpoint])
    gateway = lab.gateway(console(f"connect: {endpoint}{mode}"))
    gateway.wait_up("z")
    assert sockets(lab, gateway, "--listening", "--tcp", "--udp") == []
    peer.kill()
    named = lab.free_address()
    gateway = lab.gateway(console(f"listen: tcp/{named}{mode}"))
    assert [it.split()[4] for it in sockets(lab, gateway, "-l", "--tcp", "--udp")] == [named]


def test_port_in_use_is_not_explained(lab, endpoint):
    with socket.create_server(("127.0.0.1", int(endpoint.split(":")[1]))):
        file = lab.write("gateway.yaml", "version: 1" + console(f"listen: {endpoint}"))
        gateway = lab.spawn(lab.devsgw, "run", file)
        assert gateway.wait() == 1
    assert f"z: the address {endpoint} is in use" in gateway.log


@pytest.mark.parametrize("routed", [False, True])
def test_first_message_overtakes_the_subscription(lab, endpoint, routed):
    """The far gateway has a token and a subscriber. Either may become known first."""
    if routed:
        zenoh_peer.start(lab, mode="router", listen=[endpoint])
    side = "connect" if routed else "listen"
    far = lab.gateway(console(f"{side}: {endpoint}", to="back", back="to"), name="far.yaml")
    for run in range(1, 11):
        lab.write("first.ev", f"00:00:00:000 n {run}\n")
        gateway = lab.gateway(f"""
components:
  script: {{ events: first.ev, wait: true }}
  z:
    zenoh: {{ connect: {endpoint} }}
    codec: json
    inputs: {{ to: i32 }}
    outputs: {{ back: i32 }}
couplings: [script.n -> z.to]
""")
        far.wait_output("m,", run)
        gateway.kill()
    assert far.lines == [f"m,{run}" for run in range(1, 11)]


def test_first_message_is_lost_on_a_late_subscriber(lab, endpoint):
    lab.write("first.ev", "00:00:00:000 n 1\n00:00:00:001 n 2\n")
    lab.gateway(f"""
components:
  script: {{ events: first.ev, wait: true }}
  z: {{ zenoh: {{ listen: {endpoint} }}, codec: json, inputs: {{ to: i32 }} }}
couplings: [script.n -> z.to]
""")
    peer = zenoh_peer.start(lab, "z/to", connect=[endpoint])
    peer.wait_output("z/to 2")
    assert payloads(peer, "z/to") == ["1", "2"]


def test_each_restart_adds_a_duplicate(lab, endpoint):
    peer = zenoh_peer.start(lab, "z/to", listen=[endpoint])
    for number in range(6):
        gateway = lab.gateway(console(f"connect: {endpoint}"))
        exchange(gateway, peer, number)
        exchange(gateway, peer, number + 100)
        assert gateway.lines == [f"m,{number}", f"m,{number + 100}"]
        gateway.kill()
    assert payloads(peer, "z/to") == [str(n) for it in range(6) for n in (it, it + 100)]


def test_failsafe_is_lost_at_the_exit(lab, endpoint):
    peer = zenoh_peer.start(lab, "z/to", listen=[endpoint])
    gateway = lab.gateway(console(f"connect: {endpoint}"))
    exchange(gateway, peer, 1)
    assert gateway.stop() == 0
    peer.wait_output("z/to -1 ")


def resident_megabytes(process):
    status = Path(f"/proc/{process.popen.pid}/status").read_text()
    return int(re.search(r"RssAnon:\s*(\d+)", status)[1]) / 1024


def flood(gateway, source, datagrams):
    """Sends 50 kB at a time to `source.bulk`, which listens on the address `source`."""
    goal = gateway.port("source.bulk")["taken"] + datagrams
    with socket.socket(type=socket.SOCK_DGRAM) as udp:

        def burst():
            for _ in range(20):
                udp.sendto(b"x" * 50_000, ("127.0.0.1", int(source.split(":")[1])))
            return gateway.port("source.bulk")["taken"] >= goal

        gateway.lab.eventually(burst, patience=120)


def fill_buffers(gateway, source):
    """Floods until nothing more leaves for `frozen`. How much that takes differs by kernel."""

    def is_stalled():
        sent = gateway.port("frozen.bulk")["sent"]
        flood(gateway, source, 300)
        return gateway.port("frozen.bulk")["sent"] == sent

    gateway.lab.eventually(is_stalled, patience=120)


def test_frozen_peer_stalls_the_others_the_memory_and_the_exit(lab, endpoint):
    # Zenoh would give the peer up after some seconds, and so hide a stall that lasts until then.
    patient = "{ congestion_control: { block: { wait_before_close: 600000000 } } }"
    lab.write("patient.json5", f"{{ transport: {{ link: {{ tx: {{ queue: {patient} }} }} }} }}")
    session, source = f"listen: {endpoint}, config: patient.json5", lab.free_address()
    gateway = lab.gateway(f"""
components:
  me: {{ stdio: {{}}, outputs: {{ n: i32 }}, inputs: {{ m: i32 }} }}
  z: {{ zenoh: {{ {session} }}, codec: json, inputs: {{ to: i32 }}, outputs: {{ back: i32 }} }}
  source: {{ udp: {{ listen: {source} }}, outputs: {{ bulk: bytes }} }}
  frozen: {{ zenoh: {{ {session} }}, inputs: {{ bulk: {{ type: bytes, queue: 16 }} }} }}
couplings: [me.n -> z.to, z.back -> me.m, source.bulk -> frozen.bulk]
""")
    lasting = {"link": {"tx": {"lease": 600_000}}}
    frozen = zenoh_peer.start(lab, "frozen/bulk", connect=[endpoint], transport=lasting)
    healthy = zenoh_peer.start(lab, "z/to", mode="client", connect=[endpoint])
    gateway.wait_up("frozen")
    frozen.popen.send_signal(signal.SIGSTOP)

    fill_buffers(gateway, source)
    memory = resident_megabytes(gateway)
    dropped = gateway.port("frozen.bulk")["dropped"]["queue_full"]
    for number in range(10):
        flood(gateway, source, 150)
        exchange(gateway, healthy, number)
    newcomer = zenoh_peer.start(lab, "z/to", mode="client", connect=[endpoint])
    lab.eventually(lambda: gateway.type_line("n,99") or newcomer.lines)
    assert resident_megabytes(gateway) < memory + 15, "75 MB were sent toward it"
    assert gateway.port("frozen.bulk")["dropped"]["queue_full"] > dropped
    gateway.wait_up("frozen")
    asked = time.monotonic()
    assert gateway.stop() == 0
    assert time.monotonic() - asked < 8, "Zenoh's own close takes ten seconds"


@pytest.mark.parametrize("change", ["", ", mode: router"], ids=["ports", "session"])
def test_reload_cannot_have_its_own_listen_port(lab, endpoint, change):
    gateway = lab.gateway(console(f"listen: {endpoint}"))
    peer = zenoh_peer.start(lab, "z/to", "z/to2", mode="client", connect=[endpoint])
    exchange(gateway, peer, 1)
    lab.write("gateway.yaml", "version: 1" + console(f"listen: {endpoint}{change}", "to2", "back2"))
    gateway.popen.send_signal(signal.SIGHUP)
    gateway.wait_log("reloaded")
    lab.eventually(lambda: gateway.type_line("n,2") or "2" in payloads(peer, "z/to2"))
    peer.type_line("z/back 9")
    exchange(gateway, peer, 3, "to2", "back2")
    assert gateway.lines == ["m,1", "m,3"]
    assert "2" not in payloads(peer, "z/to")
    assert "ERROR" not in gateway.log


def driver(link, inputs="a: i32"):
    """What the component `z` says on z/speed is printed as `m,1`, and its failsafe as `m,0`."""
    return f"""
components:
  me: {{ stdio: {{}}, inputs: {{ m: {{ type: i32, failsafe: 0 }} }} }}
  z: {{ zenoh: {{ {link} }}, codec: json, inputs: {{ {inputs} }}, outputs: {{ speed: i32 }} }}
couplings: [z.speed -> me.m]
"""


def test_logger_hides_the_death_of_a_gateway(lab, endpoint):
    zenoh_peer.start(lab, "**", mode="router", listen=[endpoint])
    near = lab.gateway(driver(f"connect: {endpoint}"))
    for life in (1, 2):
        far = lab.gateway(console(f"connect: {endpoint}", to="speed", back="a"), name="far.yaml")
        far.wait_up("z")
        far.type_line(f"n,{life}")
        near.wait_output(f"m,{life}")
        far.kill()
        near.wait_output("m,0", life)
        near.wait_up("z", False)
    program = zenoh_peer.start(lab, mode="client", connect=[endpoint])
    program.type_line("z/speed 3")
    near.wait_up("z")
    assert near.lines[:4] == ["m,1", "m,0", "m,2", "m,0"]


def test_program_that_takes_only_some_inputs_dies_unnoticed(lab, endpoint):
    gateway = lab.gateway(driver(f"listen: {endpoint}", "a: i32, b: i32"))
    for life in (1, 2):
        program = zenoh_peer.start(lab, "z/a", mode="client", connect=[endpoint])
        lab.eventually(
            lambda it=program, n=life: it.type_line(f"z/speed {n}") or f"m,{n}" in gateway.lines
        )
        program.kill()
        gateway.wait_output("m,0", life)
        gateway.wait_up("z", False)


def test_frozen_subscriber_behind_a_router_holds_up_another_component(lab, endpoint):
    # With Zenoh's own patience, the stall would end after some seconds and so go unnoticed.
    block = {"congestion_control": {"block": {"wait_before_close": 600_000_000}}}
    patient = {"link": {"tx": {"lease": 600_000, "queue": block}}}
    zenoh_peer.start(lab, mode="router", listen=[endpoint], transport=patient)
    client = {"mode": "client", "connect": [endpoint], "transport": patient}
    frozen = zenoh_peer.start(lab, "frozen/bulk", **client)
    healthy = zenoh_peer.start(lab, "z/to", **client)
    link, source = f"zenoh: {{ connect: {endpoint} }}", lab.free_address()
    gateway = lab.gateway(f"""
components:
  me: {{ stdio: {{}}, outputs: {{ n: i32 }}, inputs: {{ m: i32 }} }}
  source: {{ udp: {{ listen: {source} }}, outputs: {{ bulk: bytes }} }}
  frozen: {{ {link}, inputs: {{ bulk: {{ type: bytes, queue: 16 }} }} }}
  z:
    {link}
    codec: json
    inputs: {{ to: {{ type: i32, failsafe: -1 }} }}
    outputs: {{ back: i32 }}
couplings: [me.n -> z.to, z.back -> me.m, source.bulk -> frozen.bulk]
""")
    gateway.wait_up("frozen")
    frozen.popen.send_signal(signal.SIGSTOP)
    for number in range(10):
        fill_buffers(gateway, source)
        exchange(gateway, healthy, number)
    assert gateway.port("frozen.bulk")["dropped"]["queue_full"] > 0
    gateway.stop()
    healthy.wait_output("z/to -1 ")
    assert payloads(healthy, "z/to")[:11] == [*map(str, range(10)), "-1"]


def test_many_components_open_as_many_connections(lab, endpoint):
    router = zenoh_peer.start(lab, "*/to", mode="router", listen=[endpoint])
    link, names = f"zenoh: {{ connect: {endpoint} }}, codec: json", [f"z{n}" for n in range(20)]
    putting = [f"  {name}: {{ {link}, inputs: {{ to: i32 }} }}" for name in names]
    subscribing = [f"  s{name}: {{ {link}, outputs: {{ back: i32 }} }}" for name in names]
    lines = "\n".join(putting + subscribing)
    gateway = lab.gateway(f"""
components:
  me: {{ stdio: {{}}, outputs: {{ n: i32 }} }}
{lines}
couplings: [{", ".join(f"me.n -> {name}.to" for name in names)}]
""")
    for name in names:
        gateway.wait_up(name)
    gateway.type_line("n,1")
    router.wait_output("/to 1 ", 20)
    lab.eventually(lambda: len(sockets(lab, gateway, "--tcp")) == 16 + 1)


@pytest.mark.parametrize("by_reload", [False, True])
def test_component_on_the_keys_of_two_others_hears_their_puts(lab, endpoint, by_reload):
    router = zenoh_peer.start(lab, "z/*", mode="router", listen=[endpoint])
    link = f"zenoh: {{ prefix: z, connect: {endpoint} }}, codec: json"
    two = f"""
components:
  me: {{ stdio: {{}}, outputs: {{ n: i32 }}, inputs: {{ m: i32 }} }}
  a: {{ {link}, inputs: {{ x: i32 }} }}
  b: {{ {link}, inputs: {{ y: i32 }} }}
"""
    three = f"""{two}  both: {{ {link}, outputs: {{ x: i32, y: i32 }} }}
couplings: [me.n -> a.x, me.n -> b.y, both.x -> me.m, both.y -> me.m]
"""
    gateway = lab.gateway(two if by_reload else three)
    if by_reload:
        lab.eventually(lambda: len(sockets(lab, gateway, "--tcp")) == 2)
        lab.write("gateway.yaml", f"version: 1{three}")
        gateway.popen.send_signal(signal.SIGHUP)
        gateway.wait_log("reloaded")
    lab.eventually(lambda: len(sockets(lab, gateway, "--tcp")) == 1)
    for key in "xy":
        lab.eventually(lambda it=key: gateway.type_line("n,1") or payloads(router, f"z/{it}"))
    for key, number in [("x", 2), ("y", 3)]:
        lab.eventually(
            lambda it=key, n=number: router.type_line(f"z/{it} {n}") or f"m,{n}" in gateway.lines
        )
    assert "m,1" not in gateway.lines
