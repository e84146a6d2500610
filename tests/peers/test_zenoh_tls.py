"""examples/zenoh-tls, and secrets in Zenoh's configuration."""

import base64
import json
import shutil

import pytest
import zenoh_peer


@pytest.fixture
def address(lab):
    """A free address, with the example and its certificates in the lab's folder."""
    unmade = shutil.ignore_patterns("certificates")
    for copy in (lab.folder, lab.folder / "foreign"):
        shutil.copytree(lab.repo / "examples/zenoh-tls", copy, ignore=unmade, dirs_exist_ok=True)
        lab.run(copy / "make-certificates")
    return lab.free_address()


def python_operator(lab, address, certificates):
    tls = {"root_ca_certificate": "certificates/authority.pem"}
    if certificates:
        tls["enable_mtls"] = True
        tls["connect_certificate"] = f"{certificates}/operator.pem"
        tls["connect_private_key"] = f"{certificates}/operator.key"
    transport = {"link": {"tls": tls}}
    return zenoh_peer.start(lab, "epuck/pose", connect=[f"tls/{address}"], transport=transport)


def test_the_example_moves_the_robot_from_any_folder(lab, address):
    assert "warning" not in lab.start("run", "foreign/robot.yaml", ZENOH=address).log
    operator = lab.start("run", "foreign/operator.yaml", ZENOH=address)
    operator.wait_output("pose,")
    operator.type_line("speed,300 300")
    lab.eventually(lambda: operator.lines[-1] != operator.lines[0])


def test_only_a_peer_with_a_certificate_gets_anything_in_or_out(lab, address):
    robot = lab.start("run", "robot.yaml", ZENOH=address)
    strangers = [python_operator(lab, address, it) for it in (None, "foreign/certificates")]
    strangers.append(zenoh_peer.start(lab, "epuck/pose", connect=[f"tcp/{address}"]))
    operator = python_operator(lab, address, "certificates")

    def strangers_try():
        for stranger in strangers:
            stranger.type_line("epuck/speed [9,9]")
        return len(operator.lines) >= 6

    lab.eventually(strangers_try)
    assert robot.port("operator.speed")["taken"] == 0
    operator.type_line("epuck/speed [300,300]")
    lab.eventually(lambda: robot.port("robot.speed")["sent"] == 1)
    assert [stranger.lines for stranger in strangers] == [[], [], []]


@pytest.mark.parametrize("side", ["listen", "connect"])
@pytest.mark.parametrize(
    "fault", ["none", "syntax", "type", "unknown", "key", "certificate", "password", "taken"]
)
def test_no_secret_reaches_the_log(lab, address, side, fault):
    def inline(name):
        return base64.b64encode((lab.folder / "certificates" / name).read_bytes()).decode()

    key, password = inline("robot.key"), "correct-horse-battery"
    tls = {
        "enable_mtls": True,
        "root_ca_certificate_base64": inline("authority.pem"),
        f"{side}_certificate_base64": "AAAA" if fault == "certificate" else inline("robot.pem"),
        f"{side}_private_key_base64": key[:-50] + "!" if fault == "key" else key,
    }
    transport = {"link": {"tls": tls}}
    tls |= {"type": {"enable_mtls": key}, "unknown": {"private": key}}.get(fault, {})
    if fault == "password":
        transport["auth"] = {"usrpwd": {"user": "me", "password": password}}
    text = json.dumps({"transport": transport})
    lab.write("secret.json5", text[:-1] + "]" if fault == "syntax" else text)
    if fault == "taken":
        zenoh_peer.start(lab, listen=[f"tcp/{address}"])
    elif side == "connect":
        lab.start("run", "robot.yaml", ZENOH=address)
    link = f"zenoh: {{ {side}: tls/{address}, config: secret.json5 }}"
    lab.write("g.yaml", f"version: 1\ncomponents:\n  z: {{ {link}, outputs: {{ x: i32 }} }}")
    gateway = lab.spawn(lab.devsgw, "run", "g.yaml", "--for", "300ms", DEVSGW_LOG="trace")
    status, shown = gateway.wait(), gateway.log + gateway.output
    if fault in ("syntax", "type", "unknown", "password"):
        assert status == 2 and "secret.json5" in shown, shown
    else:
        assert status == (1 if side == "listen" and fault != "none" else 0), shown
    pem = (lab.folder / "certificates/robot.key").read_text().splitlines()
    for secret in (key[60:100], pem[2][:40], password):
        assert secret not in shown
