"""What an adapter that paces its tool must do.

Its model takes PERIOD WORK SECONDS. It counts on `tick` each PERIOD, which takes it WORK, and
echoes `ask` on `answer`. At the end it prints how long it ran and its worst lag.
"""

from pathlib import Path

GATEWAY = """
components:
  user: { stdio: {}, inputs: { answer: i32, tick: i32 }, outputs: { ask: i32 } }
  model:
    udp: { listen: "${DEVSGW_GATEWAY}", peer: "${DEVSGW_LISTEN}" }
    envelope: network-msg
    inputs: { ask: { id: 1, type: i32 } }
    outputs: { answer: { id: 2, type: i32 }, tick: { id: 3, type: i32 } }
couplings: [user.ask -> model.ask, model.answer -> user.answer, model.tick -> user.tick]
"""


def start_gateway(lab, yaml=GATEWAY):
    addresses = {"DEVSGW_GATEWAY": lab.free_address(), "DEVSGW_LISTEN": lab.free_address()}
    lab.env |= addresses | {"DEVSGW_COMPONENT": "model"}
    return lab.gateway(yaml)


def values(gateway, port):
    return [int(it.split(",")[1]) for it in gateway.lines if it.startswith(port)]


def assert_echoes_a_burst(gateway, model):
    model.wait_output("open")
    gateway.type_line("\n".join(f"ask,{n}" for n in range(200)))
    gateway.wait_output("answer,199")
    assert values(gateway, "answer") == list(range(200))


def waits_for_the_wall_clock(lab, gateway, command):
    took, _ = lab.run(*command, 0.05, 0, 0.52).splitlines()[-1].split()
    assert float(took) >= 0.52
    gateway.wait_output("tick,10")
    assert values(gateway, "tick") == list(range(1, 11))


def adds_up_lag_and_reports_it(lab, gateway, command):
    model = lab.spawn(*command, 0.01, 0.11, 0.045)
    assert model.wait() == 0, model.log
    # The fourth tick is due at 0.04 s, and follows three spells of work.
    assert float(model.lines[-1].split()[1]) > 0.28
    assert "s behind the wall clock" in model.log


def takes_inputs_long_before_its_next_event(lab, gateway, command):
    assert_echoes_a_burst(gateway, lab.spawn(*command, 3600, 0, "Infinity"))
    assert values(gateway, "tick") == []


def takes_inputs_while_late_and_loses_no_event(lab, gateway, command):
    model = lab.spawn(*command, 0.001, 0.01, "Infinity")
    model.wait_log("behind the wall clock")
    assert_echoes_a_burst(gateway, model)
    gateway.wait_output("tick,", len(values(gateway, "tick")) + 2)
    ticks = values(gateway, "tick")
    assert ticks == list(range(1, len(ticks) + 1))


def sleeps_while_it_waits(lab, gateway, command):
    model = lab.spawn(*command, 3600, 0, "Infinity")
    assert_echoes_a_burst(gateway, model)

    def all_sleep():
        threads = Path(f"/proc/{model.popen.pid}/task").glob("*/stat")
        try:
            return all(it.read_text().rpartition(")")[2].split()[0] == "S" for it in threads)
        except OSError:  # A thread has just ended.
            return False

    lab.eventually(all_sleep)


CHECKS = [
    waits_for_the_wall_clock,
    adds_up_lag_and_reports_it,
    takes_inputs_long_before_its_next_event,
    takes_inputs_while_late_and_loses_no_event,
    sleeps_while_it_waits,
]
