"""Links follow names, interfaces and addresses that change while the gateway runs."""

import json
import signal
import sys

import pytest
from hosts import Host, Switch, lan
from test_network_addresses import each_hears_only_the_other, reaches, talker


def with_names(host):
    """Gives the host's programs a hosts file that `name` writes, and no name server."""
    host.lab.write("nsswitch.conf", "hosts: files\n")
    name(host, None)
    mounts = "for it in hosts nsswitch.conf; do mount --bind $it /etc/$it; done"
    host.inside += ["unshare", "--mount", "sh", "-ec", f'{mounts}; exec "$@"', "sh"]
    return host


def name(host, address):
    host.lab.write("hosts", f"{address} robot.test\n" if address else "")


def wait_down(gateway, cause, component="net"):
    def down():
        return gateway.components()[component]["down"]

    gateway.lab.eventually(lambda: cause in (down() or ""), lambda: f"`{cause}` in `{down()}`")


# The link with the name, and that of whoever is at an address.
NAMED = {
    "udp peer": ("udp: { peer: robot.test:5000 }", "udp: { listen: AT:5000 }"),
    "udp listen": ("udp: { listen: robot.test:5000 }", "udp: { peer: AT:5000 }"),
    "tcp connect": ("tcp: { connect: robot.test:5000 }", "tcp: { listen: AT:5000 }"),
    "tcp listen": ("tcp: { listen: robot.test:5000 }", "tcp: { connect: AT:5000 }"),
    "zenoh listen": (
        "zenoh: { listen: tcp/robot.test:5000 }",
        "zenoh: { connect: tcp/AT:5000 }",
    ),
    "zenoh client": (
        "zenoh: { connect: tcp/robot.test:5000 }",
        "zenoh: { listen: tcp/AT:5000 }",
    ),
    "zenoh peer": (
        "zenoh: { connect: tcp/robot.test:5000, mode: peer }",
        "zenoh: { listen: tcp/AT:5000 }",
    ),
}


@pytest.mark.parametrize("kind", NAMED)
def test_a_name_that_comes_late_and_moves_is_followed(lab, kind):
    host = with_names(Host(lab))
    host.sh("ip address add 192.0.2.1/24 dev lo; ip address add 192.0.2.2/24 dev lo")
    named = talker(host, NAMED[kind][0])
    wait_down(named, "the name `robot.test` does not resolve")
    named.type_line("n,9")
    lab.eventually(lambda: dropped(named) == {"no_peer": 1})
    assert "net is up" not in named.log
    for number in 1, 2:
        other = talker(host, NAMED[kind][1].replace("AT", f"192.0.2.{number}"))
        name(host, f"192.0.2.{number}")
        pair = (other, named) if kind.endswith("listen") else (named, other)
        reaches(*pair, number)
        reaches(*reversed(pair), 10 + number)
        if kind in ("zenoh client", "zenoh peer"):
            other.kill()


def dropped(gateway):
    ports = gateway.components()["net"]["ports"]
    return next(it["dropped"] for it in ports if it["is_input"])


def test_the_failsafe_goes_to_each_new_address_and_a_name_that_is_gone_is_down(lab):
    host = with_names(Host(lab))
    robots = [talker(host, f"udp: {{ listen: 127.0.0.{it}:5000 }}") for it in (1, 2)]
    name(host, "127.0.0.1")
    gateway = host.gateway("""
components:
  net: { udp: { peer: robot.test:5000 }, envelope: text, inputs: { n: { type: i32, failsafe: 0 } } }
  pilot: { tcp: { listen: 127.0.0.1:5002 }, envelope: text, outputs: { n: i32 } }
couplings: [pilot.n -> net.n]
""")
    pilot = talker(host, "tcp: { connect: 127.0.0.1:5002 }")
    reaches(pilot, robots[0], 7)
    pilot.kill()
    lab.eventually(lambda: robots[0].lines[-1] == "n,0")
    name(host, "127.0.0.2")
    robots[1].wait_output("n,0")
    name(host, None)
    wait_down(gateway, "does not resolve")
    before = len(robots[1].lines)
    name(host, "127.0.0.2")
    robots[1].wait_output("n,0", before + 1)
    gateway.wait_up("net")


def test_a_name_server_that_is_away_stops_nothing(lab):
    host = with_names(Host(lab))
    lab.write("nsswitch.conf", "hosts: files dns\n")
    name(host, "127.0.0.1")
    robot = talker(host, "udp: { listen: 127.0.0.1:5000 }")
    gateway = talker(host, NAMED["udp peer"][0])
    reaches(gateway, robot, 1)
    name(host, None)
    gateway.wait_log("staying with 127.0.0.1")
    reaches(gateway, robot, 2)
    assert "net is down" not in gateway.log


def test_a_broker_s_name_is_followed(lab):
    host = with_names(Host(lab))
    gateway = host.gateway("""
components:
  net: { mqtt: { broker: robot.test:1883 }, outputs: { n: i32 } }
""")
    wait_down(gateway, "the name `robot.test` does not resolve")
    for address in "127.0.0.1", "127.0.0.2":
        config = lab.write("broker.conf", f"listener 1883 {address}\nallow_anonymous true\n")
        broker = lab.spawn(*host.inside, "/usr/sbin/mosquitto", "-c", config)
        name(host, address)
        gateway.wait_up("net")
        broker.kill()
        gateway.wait_up("net", False)


def test_a_node_s_name_is_followed(lab):
    host = with_names(Host(lab))
    file = lab.write(
        "nodes.yaml",
        """version: 1
nodes: { desk: { address: 127.0.0.1:5000 }, robot: { address: robot.test:5001 } }
network: { transport: udp }
components:
  pilot: { node: desk, stdio: {}, outputs: { n: i32 } }
  wheels: { node: robot, stdio: {}, inputs: { n: i32 } }
couplings: [pilot.n -> wheels.n]
""",
    )
    desk, robot = (
        lab.spawn(*host.inside, lab.devsgw, "run", file, "--node", it) for it in ("desk", "robot")
    )
    for node, other in (desk, "node robot"), (robot, "node desk"):
        node.wait_log("ready")
        wait_down(node, "does not resolve", other)
    for number in 2, 3:
        name(host, f"127.0.0.{number}")
        lab.eventually(lambda n=number: f"127.0.0.{n}:5001" in host.sh("ss -nlu"))
        reaches(desk, robot, number)


@pytest.mark.parametrize(
    ("group", "interface"),
    [("239.1.2.3", ", interface: eth0"), ("[ff02::123]", ", interface: eth0"), ("239.1.2.3", "")],
)
def test_a_group_is_joined_again_on_an_interface_that_is_made_again(lab, group, interface):
    switch, near, far = Switch(lab), Host(lab), Host(lab)

    def plug(host, number):
        switch.plug(host, "eth0", f"192.0.2.{number}/24")
        host.sh("ip route add default dev eth0")

    plug(near, 1)
    plug(far, 2)
    link = f'udp: {{ listen: "{group}:5000", peer: "{group}:5000"{interface} }}'
    one, other = talker(near, link), talker(far, link)
    each_hears_only_the_other(one, other)
    near.sh("ip link delete eth0")
    wait_down(one, "there is no interface `eth0`" if interface else "unreachable")
    plug(near, 3)
    each_hears_only_the_other(one, other)
    reaches(other, one, 3)
    reaches(one, other, 4)
    assert set(one.lines) == {"n,2", "n,3"}


def test_an_interface_that_returns_unseen_and_unchanged_is_joined_again(lab):
    near, far = Host(lab), Host(lab)
    make = f"ip link add eth0 index 7 up type veth peer name eth0 index 8 netns {far.pid}"

    def plug():
        near.sh(f"{make}; ip address add 192.0.2.1/24 dev eth0")
        far.sh("ip link set eth0 up; ip address add 192.0.2.2/24 dev eth0")

    plug()
    hearer = talker(near, "udp: { listen: 239.1.2.3:5000, interface: eth0 }")
    speaker = talker(far, "udp: { peer: 239.1.2.3:5000, interface: eth0 }")
    reaches(speaker, hearer, 1)
    hearer.popen.send_signal(signal.SIGSTOP)
    near.sh("ip link delete eth0")
    plug()
    hearer.popen.send_signal(signal.SIGCONT)
    reaches(speaker, hearer, 2)


@pytest.mark.parametrize(
    "link", ["udp: { listen: 192.0.2.1:5000 }", "udp: { peer: 192.0.2.2:5000 }"]
)
def test_a_link_without_its_address_or_route_is_down(lab, link):
    (host,) = lan(lab, 1)
    gateway = talker(host, link)
    gateway.wait_up("net")
    host.sh("ip address flush dev eth0")
    wait_down(gateway, "cannot open udp")
    host.sh("ip address add 192.0.2.1/24 dev eth0")
    gateway.wait_up("net")


@pytest.mark.parametrize(
    ("listen", "network"),
    [("0.0.0.0", "192.0.2.{}"), ("[::]", "192.0.2.{}"), ("[::]", "[2001:db8::{}]")],
)
def test_the_answer_comes_from_the_address_that_was_spoken_to(lab, listen, network):
    switch, near, far = Switch(lab), Host(lab), Host(lab)
    switch.plug(near, "eth0", "192.0.2.1/24", "192.0.2.3/24", "2001:db8::1/64", "2001:db8::3/64")
    switch.plug(far, "eth0", "192.0.2.2/24", "2001:db8::2/64")
    server = talker(near, f'udp: {{ listen: "{listen}:5000" }}')
    for number in 1, 3:
        client = talker(far, f'udp: {{ peer: "{network.format(number)}:5000" }}')
        reaches(client, server, number)
        # Several at once leave by another system call.
        server.type_line("\n".join(20 * ["n,7"]))
        client.wait_output("n,7", 20)
        assert not client.components()["net"]["dropped"]


# Reads nothing until it is told `read` or `reset`, and then prints how many lines had reached it.
READER = """
import socket, sys
with socket.socket() as server:
    server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    server.bind(("192.0.2.2", 5000))
    server.listen()
    print("ready", file=sys.stderr)
    connection, _ = server.accept()
if input() == "read":
    for count, _ in enumerate(connection.makefile(), 1):
        print(count)
else:
    print(connection.recv(1 << 20, socket.MSG_PEEK).count(b"\\n"))
"""
MESSAGES = 2000


class Stalled:
    """A gateway that has sent more than its TCP peer's buffers hold."""

    def __init__(self, lab):
        near, self.far = lan(lab, 2)
        self.reader = lab.spawn(*self.far.inside, sys.executable, "-c", READER)
        self.reader.wait_log("ready")
        self.gateway = near.gateway(f"""
components:
  me: {{ stdio: {{}}, outputs: {{ n: string }} }}
  net:
    tcp: {{ connect: 192.0.2.2:5000 }}
    codec: json
    inputs: {{ n: {{ type: string, queue: {{ depth: {MESSAGES} }} }} }}
couplings: [me.n -> net.n]
""")
        self.gateway.wait_up("net")
        self.gateway.type_line("\n".join(MESSAGES * [f"n,{json.dumps(200 * 'x')}"]))
        lab.eventually(lambda: self.gateway.port("net.n")["taken"] == MESSAGES)
        lab.eventually(lambda: "persist" in near.sh("ss --tcp --numeric --options"))

    def lost(self):
        figures = self.gateway.components()["net"]["figures"]
        return sum(dropped(self.gateway).values()) + figures.get("frames_not_sent", 0)


def test_a_reader_that_pauses_outlasts_one_that_has_vanished(lab):
    """The later one is the clock: its end shows that the first has paused for longer."""
    pausing, vanishing = Stalled(lab), Stalled(lab)
    vanishing.far.lose(100)
    vanishing.gateway.wait_log("net is down: the other side has not answered for 15s")
    vanishing.reader.type_line("reset")
    vanishing.reader.wait()
    lab.eventually(lambda: vanishing.lost() + int(vanishing.reader.output) == MESSAGES)
    pausing.reader.type_line("read")
    pausing.reader.wait_output(str(MESSAGES))
    assert pausing.lost() == 0
    assert "net is down" not in pausing.gateway.log


def test_what_lay_in_the_send_buffer_at_a_reset_is_counted(lab):
    stalled = Stalled(lab)
    stalled.reader.type_line("reset")
    stalled.reader.wait()
    arrived = int(stalled.reader.output)
    lab.eventually(
        lambda: stalled.lost() + arrived == MESSAGES, lambda: f"{stalled.lost()} + {arrived}"
    )
