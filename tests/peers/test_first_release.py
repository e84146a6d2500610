"""This gateway and one of the first release, which `tests/interop` builds from the history."""

import os

import pytest


@pytest.fixture(params=["udp", "tcp", "zenoh"])
def ends(lab, request):
    """The listening and the calling end of a link."""
    address = lab.free_address()
    return {
        "udp": (f"udp: {{ listen: {address} }}", f"udp: {{ peer: {address} }}"),
        "tcp": (f"tcp: {{ listen: {address} }}", f"tcp: {{ connect: {address} }}"),
        "zenoh": [f"zenoh: {{ {it}: tcp/{address} }}" for it in ("listen", "connect")],
    }[request.param]


def start(lab, program, link, sends, takes):
    file = f"""version: 1
components:
  me:
    stdio: {{}}
    outputs: {{ say: i32 }}
    inputs: {{ heard: {{ type: i32, failsafe: -1 }} }}
  other: {{ {link}, envelope: native, inputs: {{ {sends}: i32 }}, outputs: {{ {takes}: i32 }} }}
couplings: [me.say -> other.{sends}, other.{takes} -> me.heard]
"""
    gateway = lab.spawn(program, "run", lab.write(f"{sends}.yaml", file))
    gateway.wait_log("ready")
    return gateway


def uptime(gateway):
    return gateway.status()["time"]


@pytest.mark.parametrize("old_listens", [False, True])
def test_messages_go_both_ways_without_a_warning(lab, ends, old_listens):
    programs = [lab.devsgw, os.environ["DEVSGW_FIRST_RELEASE"]][:: -1 if old_listens else 1]
    first = start(lab, programs[0], ends[0], "a", "b")
    second = start(lab, programs[1], ends[1], "b", "a")
    for number in (1, 2):
        for speaker, listener in [(second, first), (first, second)]:
            speaker.wait_up("other")
            speaker.type_line(f"say,{number}")
            listener.wait_output(f"heard,{number}")
        # Idle for longer than the timeout, which must not make either give the other up.
        until = uptime(first) + 1.5
        lab.eventually(lambda until=until: uptime(first) > until)
    for gateway in (first, second):
        assert gateway.lines == ["heard,1", "heard,2"]
        assert "WARN" not in gateway.log and "warning" not in gateway.log, gateway.log
        assert gateway.components()["other"]["dropped"] == {}

    old, new = (first, second) if old_listens else (second, first)
    old.kill()
    new.wait_output("heard,-1")


def test_a_hold_sends_it_nothing_more_and_says_that_it_cannot_be_told(lab, ends):
    old = start(lab, os.environ["DEVSGW_FIRST_RELEASE"], ends[0], "a", "b")
    new = start(lab, lab.devsgw, ends[1], "b", "a")
    new.wait_up("other")
    new.type_line("say,1")
    old.wait_output("heard,1")

    def is_refused():
        hold = lab.spawn(lab.devsgw, "hold", "--gateway", "b.yaml")
        return hold.wait() == 1 and "other.b is too old to be told" in hold.log

    lab.eventually(is_refused)
    new.type_line("say,2")
    lab.eventually(lambda: new.port("other.b")["dropped"] == {"held": 1})
