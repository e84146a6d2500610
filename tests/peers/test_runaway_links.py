"""Links that must not stand between a robot and its stop. Each test is named after the fault."""

import signal
import sys
from pathlib import Path

import pytest
from hosts import Host, lan

HERE = Path(__file__).parent
# The ports are in a network namespace of the test's own.
NAMED_LINKS = {
    "udp listen": "udp: { listen: robot.test:5000, peer: 127.0.0.1:5001 }",
    "udp peer": "udp: { peer: robot.test:5000 }",
    "tcp listen": "tcp: { listen: robot.test:5000 }",
    "tcp connect": "tcp: { connect: robot.test:5000 }",
    "zenoh listen": "zenoh: { listen: tcp/robot.test:5000 }",
    "zenoh client": "zenoh: { connect: tcp/robot.test:5000 }",
    "zenoh peer": "zenoh: { connect: tcp/robot.test:5000, mode: peer }",
}
LISTENING = [kind for kind in NAMED_LINKS if kind.endswith("listen")]


class NamedHost(Host):
    """A host with a name server of its own, which is silent until told to answer."""

    def __init__(self, lab):
        super().__init__(lab)
        self.name_server = lab.spawn(*self.inside, sys.executable, HERE / "name_server.py")
        self.name_server.wait_log("ready")
        lab.write("resolv.conf", "nameserver 127.0.0.1\noptions timeout:30 attempts:5\n")
        lab.write("nsswitch.conf", "hosts: dns\n")
        mounts = "for it in resolv.conf nsswitch.conf; do mount --bind $it /etc/$it; done"
        self.inside += ["unshare", "--mount", "sh", "-ec", f'{mounts}; exec "$@"', "sh"]

    def answer(self):
        self.name_server.type_line("answer")
        self.name_server.wait_output("answering")

    def run(self, link=None):
        return self.lab.spawn(*self.inside, self.lab.devsgw, "run", self.write(link))

    def write(self, link):
        """Typed `n,1` is printed as `m,1`, and goes to the link if there is one."""
        far = f"  far: {{ {link}, codec: json, inputs: {{ to: i32 }} }}" if link else ""
        text = f"""version: 1
components:
  me: {{ stdio: {{}}, outputs: {{ n: i32 }}, inputs: {{ m: {{ type: i32, failsafe: 0 }} }} }}
{far}
couplings: [me.n -> me.m{", me.n -> far.to" if link else ""}]
"""
        return self.lab.write("gateway.yaml", text)

    def listens(self):
        return "127.0.0.1:5000" in self.sh("ss --numeric --listening --tcp --udp")


@pytest.mark.parametrize("kind", NAMED_LINKS)
def test_silent_name_server_holds_up_a_reload_and_the_exit(lab, kind):
    host = NamedHost(lab)
    gateway = host.run()
    gateway.wait_log("ready")
    host.write(NAMED_LINKS[kind])
    gateway.popen.send_signal(signal.SIGHUP)
    host.name_server.wait_output("asked")
    gateway.type_line("n,1")
    gateway.wait_output("m,1")
    gateway.wait_log("reloaded")
    gateway.popen.send_signal(signal.SIGINT)
    gateway.wait()
    assert gateway.lines == ["m,1", "m,0"]


@pytest.mark.parametrize("kind", LISTENING)
def test_late_answer_of_the_name_server_is_not_used(lab, kind):
    host = NamedHost(lab)
    host.run(NAMED_LINKS[kind]).wait_log("ready")
    assert not host.listens()
    host.answer()
    lab.eventually(host.listens)


@pytest.mark.parametrize("kind", LISTENING)
def test_address_in_use_goes_unnoticed_behind_a_name(lab, kind):
    host = NamedHost(lab)
    host.answer()
    host.run(NAMED_LINKS[kind]).wait_log("ready")
    assert host.listens()
    second = host.run(NAMED_LINKS[kind])
    assert second.wait() == 1
    assert "robot.test:5000 is in use" in second.log


@pytest.mark.parametrize("is_late", [False, True])
def test_messages_for_a_named_peer_are_lost(lab, is_late):
    host = NamedHost(lab)
    peer = host.gateway("""
components:
  far: { udp: { listen: 127.0.0.1:5000 }, codec: json, outputs: { n: i32 } }
  me: { stdio: {}, inputs: { m: i32 } }
couplings: [far.n -> me.m]
""")
    if not is_late:
        host.answer()
    gateway = host.run(NAMED_LINKS["udp peer"])
    gateway.type_line("n,1")
    if is_late:
        gateway.wait_log("the name server has not answered for robot.test")
        host.answer()
        lab.eventually(lambda: gateway.type_line("n,1") or peer.lines)
    peer.wait_output("m,1")


def test_stop_into_a_pulled_cable_counts_as_sent(lab):
    near, far = lan(lab, 2)
    robot = far.gateway("""
components:
  pilot: { tcp: { listen: 192.0.2.2:5000 }, codec: json, outputs: { n: i32 } }
  me: { stdio: {}, inputs: { m: i32 } }
couplings: [pilot.n -> me.m]
""")
    gateway = near.gateway("""
components:
  me: { stdio: {}, outputs: { n: i32 } }
  robot:
    tcp: { connect: 192.0.2.2:5000 }
    codec: json
    inputs: { n: { type: i32, failsafe: 0 } }
couplings: [me.n -> robot.n]
""")
    gateway.wait_up("robot")
    gateway.type_line("n,1")
    robot.wait_output("m,1")
    far.lose(100)
    gateway.stop()
    assert "robot: 1 frame(s) not sent: the other side did not acknowledge" in gateway.log


def test_background_job_loses_its_terminal_for_good(lab):
    lab.write(
        "gateway.yaml",
        """version: 1
components:
  me: { stdio: {}, outputs: { n: i32 }, inputs: { m: i32 } }
couplings: [me.n -> me.m]
""",
    )
    job = lab.spawn(sys.executable, HERE / "job_control.py", lab.devsgw, "run", "gateway.yaml")
    for turn in (1, 2):
        job.wait_log("me is down: the gateway is in the background", turn)
        job.type_line("fg")
        job.wait_log("me is up", turn + 1)
        job.type_line(f"n,{turn}")
        job.wait_output(f"m,{turn}")
        # A read that has begun goes on, so it takes a line to end it.
        job.type_line("bg\nn,9")
