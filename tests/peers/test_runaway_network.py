"""Two hosts, and a network that fails between a robot and its controller."""

import sys

import pytest
from hosts import lan

PERIOD_MS, TIMEOUT_MS = 50, 500
# The longest timeout and two heartbeats, in readings of the robot: a clock that load can only slow.
BOUND = (TIMEOUT_MS + 2 * TIMEOUT_MS // 4) // PERIOD_MS
NATIVE = f"envelope: native, timeout: {TIMEOUT_MS}ms"
NEAR = f"""
components:
  far: {{ udp: {{ listen: 192.0.2.1:5000 }}, {NATIVE}, outputs: {{ speed: i16x2 }} }}
  robot: {{ device: epuck, simulated: {{}}, period: {PERIOD_MS}ms }}
  me: {{ stdio: {{}}, inputs: {{ steps: i64x2 }} }}
couplings: [far.speed -> robot.speed, robot.steps -> me.steps]
"""
FAR = f"""
components:
  controller:
    udp: {{ listen: 127.0.0.1:5001 }}
    codec: text
    timeout: {TIMEOUT_MS}ms
    outputs: {{ speed: i16x2 }}
  near: {{ udp: {{ peer: 192.0.2.1:5000 }}, {NATIVE}, inputs: {{ speed: i16x2 }} }}
couplings: [{{ from: controller.speed, to: near.speed, steps: [on_change] }}]
"""
CONTROLLER = """
import socket, time
udp = socket.socket(type=socket.SOCK_DGRAM)
while True:
    udp.sendto(b"200 -200", ("127.0.0.1", 5001))
    time.sleep(0.05)
"""


@pytest.mark.parametrize("victim", ["controller", "gateway"])
def test_the_robot_stops_within_the_bound_in_twenty_runs_at_30_percent_loss(lab, victim):
    here, there = lan(lab, 2)
    near = here.gateway(NEAR)
    here.lose(30)
    starts = {
        "gateway": lambda: there.gateway(FAR),
        "controller": lambda: lab.spawn(*there.inside, sys.executable, "-c", CONTROLLER),
    }
    running = {name: start() for name, start in starts.items()}
    readings = []
    for _ in range(20):
        since = len(near.lines)
        lab.eventually(lambda since=since: len(set(near.lines[since:][-4:])) == 4, lambda: near.log)
        running[victim].kill()
        since = near.port("robot.steps")["taken"]
        lab.eventually(lambda since=since: len(near.lines) > since + BOUND + 3)
        readings.append(len(set(near.lines[since:])))
        running[victim] = starts[victim]()
    print("readings with the wheels turning:", readings)
    assert max(readings) <= BOUND, readings


def test_a_failsafe_that_the_network_refuses_is_sent_when_it_returns(lab):
    here, there = lan(lab, 2)
    motor = there.gateway("""
components:
  pilot: { udp: { listen: 192.0.2.2:5000 }, codec: text, outputs: { x: i32 } }
  me: { stdio: {}, inputs: { y: i32 } }
couplings: [pilot.x -> me.y]
""")
    file = """
components:
  pilot: { stdio: {}, outputs: { x: i32 } }
  motor: { udp: { peer: 192.0.2.2:5000 }, codec: text, inputs: { y: { type: i32, failsafe: 0 } } }
couplings: [pilot.x -> motor.y]
"""
    gateway = here.gateway(file)
    gateway.type_line("x,5")
    motor.wait_output("y,5")
    here.sh("ip link set eth0 down")
    gateway.popen.stdin.close()
    gateway.wait_log("Network is unreachable")
    assert "not delivered yet" in gateway.port("motor.y")["failsafe"]
    here.sh("ip link set eth0 up")
    motor.wait_output("y,0")

    gateway.kill()
    gateway = here.gateway(file)
    gateway.type_line("x,6")
    motor.wait_output("y,6")
    here.sh("ip link set eth0 down")
    assert gateway.stop() == 1
    assert "the failsafe of motor.y could not be delivered" in gateway.log
