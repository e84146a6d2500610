"""The `mqtt` link against mosquitto and its clients, and xDEVS's own MQTT handlers."""

import json
import signal
import socket
import urllib.request

import pytest
from broker import Broker, certify
from steering import assert_steers, init

SECRET = "sw0rd fish/$é"
LOGIN = "user: lab, password_env: MQTT_PASSWORD"


@pytest.fixture
def broker(lab):
    return Broker(lab).start()


def system(link="", speed="type: i32", level="type: i32", keys=""):
    """What is typed goes to sim/input/speed, and sim/output/level is printed."""
    return f"""
components:
  user: {{ stdio: {{}}, outputs: {{ speed: i32 }}, inputs: {{ level: i32 }} }}
  sim:
    mqtt: {{ broker: "${{BROKER}}", {link} }}
    inputs: {{ speed: {{ {speed} }} }}
    outputs: {{ level: {{ {level} }} }}
    {keys}
couplings: [user.speed -> sim.speed, sim.level -> user.level]
"""


def connected(lab, yaml, *args, **env):
    gateway = lab.gateway(yaml, *args, **env)
    gateway.wait_up("sim")
    return gateway


def assert_carries(gateway, broker, value, *options):
    watcher = broker.watch("sim/input/speed", *options)
    gateway.type_line(f"speed,{value}")
    watcher.wait_output(f"sim/input/speed {value}")
    broker.publish("sim/output/level", value, *options)
    gateway.wait_output(f"level,{value}")


def wait_dropped(lab, figures, reason, count=1):
    lab.eventually(lambda: figures()["dropped"].get(reason) == count, figures)


def test_stock_xdevs_steers_the_robot_also_after_a_restart_of_the_broker(lab, broker):
    init(lab, "xdevs-mqtt")
    lab.run("pip", "install", "--no-index", "-r", "requirements.txt")
    gateway = assert_steers(lab)

    broker.kill()
    gateway.wait_up("controller", False)
    lab.eventually(lambda: gateway.port("robot.command")["last"] == "STOP")
    gateway.wait_log("giving up: ConnectionRefusedError")
    broker.start()
    lab.eventually(lambda: gateway.port("robot.command")["last"] != "STOP", lambda: gateway.log)
    assert gateway.stop() == 0, gateway.log


def test_a_missing_broker_is_waited_for_and_no_old_command_follows_its_restart(lab):
    broker = Broker(lab)
    gateway = lab.gateway(system())
    gateway.wait_log(f"{broker.address}: no broker answers")
    for turn in (1, 2):
        gateway.type_line("speed,666")
        wait_dropped(lab, lambda: gateway.port("sim.speed"), "no_peer", turn)
        broker.start()
        gateway.wait_up("sim")
        assert_carries(gateway, broker, turn)
        assert broker.process.log.count("Received PUBLISH from devsgw") == 1
        broker.kill()
        gateway.wait_up("sim", False)


def test_a_failsafe_that_stands_is_sent_to_a_broker_that_has_restarted(lab, broker):
    gateway = connected(lab, system("retain: true", "type: i32, failsafe: 0"))
    assert_carries(gateway, broker, 300)
    broker.kill()
    gateway.wait_up("sim", False)
    gateway.popen.stdin.close()
    gateway.wait_up("user", False)
    assert broker.start().retained("sim/input/speed") == "0"


@pytest.mark.parametrize("end", [signal.SIGTERM, signal.SIGKILL], ids=["ended", "killed"])
@pytest.mark.parametrize("qos", [0, 2])
def test_the_failsafe_replaces_a_retained_command(lab, broker, end, qos):
    gateway = connected(lab, system(f"retain: true, qos: {qos}", "type: i32, failsafe: -1"))
    assert_carries(gateway, broker, 300)
    assert broker.retained("sim/input/speed") == "300"
    gateway.popen.send_signal(end)
    assert gateway.wait() == (0 if end == signal.SIGTERM else -end), gateway.log
    lab.eventually(lambda: broker.retained("sim/input/speed") == "-1")
    if end == signal.SIGTERM:
        broker.process.wait_log("Received DISCONNECT from devsgw")


def test_a_frozen_broker_holds_up_nothing_else_and_no_stop(lab, broker):
    yaml = system("keepalive: 600s", "type: i32, failsafe: 0, queue: 10")
    gateway = connected(lab, yaml.replace("couplings: [", "couplings: [user.speed -> user.level, "))
    assert_carries(gateway, broker, 1)
    broker.freeze()
    gateway.type_line("\n".join(f"speed,{n}" for n in range(5000)))
    gateway.wait_output("level,4999")
    assert gateway.port("sim.speed")["dropped"]["queue_full"] > 3000
    assert gateway.stop() == 1
    assert "the failsafe of sim.speed could not be delivered" in gateway.log


def test_a_frozen_broker_is_given_up_and_ends_with_the_failsafe_when_it_thaws(lab, broker):
    gateway = connected(lab, system("keepalive: 1s, retain: true", "type: i32, failsafe: 0"))
    broker.freeze()
    gateway.type_line("speed,300")
    gateway.wait_log("the broker has not answered for 1s")
    gateway.popen.stdin.close()
    gateway.wait_up("user", False)
    broker.thaw()
    gateway.wait_up("sim")
    lab.eventually(lambda: gateway.port("sim.speed").get("last") == "0")
    assert gateway.stop() == 0, gateway.log
    assert broker.retained("sim/input/speed") == "0"


@pytest.mark.parametrize("takes", [False, True])
def test_what_the_broker_has_kept_is_no_sign_of_life_and_is_taken_only_if_asked(lab, broker, takes):
    broker.publish("sim/output/level", 7, "-r")
    gateway = lab.gateway(system(f"take_retained: {takes}", keys="timeout: 1h"))
    if takes:
        gateway.wait_output("level,7")
    else:
        wait_dropped(lab, lambda: gateway.components()["sim"], "retained")
    assert gateway.components()["sim"]["down"]
    # One that is published now is news, retained or not.
    broker.publish("sim/output/level", 8, "-r")
    gateway.wait_output("level,8")
    gateway.wait_up("sim")
    assert gateway.lines == ["level,7"] * takes + ["level,8"]


def test_what_the_broker_has_kept_reaches_no_input_that_has_a_failsafe(lab, broker):
    broker.publish("sim/output/level", 7, "-r")
    guarded = "level: { type: i32, failsafe: 0 }"
    gateway = connected(lab, system("take_retained: true").replace("level: i32", guarded))
    wait_dropped(lab, lambda: gateway.port("user.level"), "failsafe")
    broker.publish("sim/output/level", 8)
    gateway.wait_output("level,8")
    assert gateway.lines == ["level,8"]


@pytest.mark.parametrize("qos", [0, 1, 2])
def test_a_burst_keeps_its_order_and_its_qos_both_ways(lab, broker, qos):
    own = f"type: i32, mqtt: {{ qos: {qos}, topic: "
    gateway = connected(lab, system("qos: 1", own + "a/to }", own + "a/from }"))
    watcher = broker.watch("a/to", "-q", 2, shown="%q %r %p")
    numbers = [str(n) for n in range(200)]
    gateway.type_line("\n".join(f"speed,{n}" for n in numbers))
    watcher.wait_output(" 199")
    assert watcher.lines == [f"{qos} 0 {n}" for n in numbers]

    publisher = lab.spawn("mosquitto_pub", *broker.target, "-q", 1, "-t", "a/from", "-l")
    publisher.type_line("\n".join(numbers))
    gateway.wait_output("level,199")
    assert gateway.lines == [f"level,{n}" for n in numbers]
    broker.publish("a/from", 200, "-q", 2)
    gateway.wait_output("level,200")
    answer = ["Sending PUBLISH to", "Received PUBACK from", "Received PUBCOMP from"][qos]
    broker.process.wait_log(f"{answer} devsgw")
    assert f"a/from (QoS {qos})" in broker.process.log
    assert gateway.stop() == 0 and "not sent" not in gateway.log


def test_bad_and_large_payloads_are_counted_and_cost_no_connection(lab, broker):
    gateway = connected(lab, system("qos: 1"))
    for payload in ("fast", "1" * 65_536, "1" * 3_000_000, 5):
        broker.publish("sim/output/level", payload)
    gateway.wait_output("level,5")
    assert gateway.port("sim.level")["dropped"] == {"undecodable": 3}
    gateway.wait_log("3000000 bytes")
    assert "sim is down" not in gateway.log


def test_a_board_s_json_is_read_and_its_frame_of_failsafes_is_the_will(lab, broker):
    gateway = lab.gateway("""
components:
  user: { stdio: {}, outputs: { fan: i32 }, inputs: { temp: f64 } }
  sim:
    mqtt: { broker: "${BROKER}" }
    outputs: { temp: f64 }
    inputs: { fan: { type: i32, failsafe: 0 } }
    sends: { json: { temp: Temp }, mqtt: { topic: lab/weather } }
    expects: { json: { fan: Fan }, mqtt: { topic: lab/fan } }
couplings: [user.fan -> sim.fan, sim.temp -> user.temp]
""")
    gateway.wait_up("sim")
    watcher = broker.watch("lab/fan", shown="%p")
    broker.publish("lab/weather", '{"Temp":21.50, "Hum":40.00}')
    gateway.wait_output("temp,21.5")
    gateway.type_line("fan,3")
    watcher.wait_output("3")
    gateway.kill()
    watcher.wait_output("0")
    assert [json.loads(line) for line in watcher.lines] == [{"Fan": 3}, {"Fan": 0}]


def test_a_reload_keeps_the_connection_unless_the_link_changes(lab, broker):
    yaml = system(speed="type: i32, failsafe: 0")
    gateway, watcher = connected(lab, yaml), broker.watch("+/input/speed")
    assert_carries(gateway, broker, 1)
    lab.write("gateway.yaml", "version: 1" + yaml.replace("level: i32", "level: i64"))
    gateway.popen.send_signal(signal.SIGHUP)
    gateway.wait_log("reloaded")
    assert_carries(gateway, broker, 2)
    assert broker.process.log.count("Sending CONNACK to devsgw") == 1

    lab.write("gateway.yaml", "version: 1" + system("prefix: new", "type: i32, failsafe: 0"))
    gateway.popen.send_signal(signal.SIGHUP)
    broker.process.wait_log("Sending SUBACK to devsgw", 2)
    broker.publish("new/output/level", 9)
    gateway.wait_output("level,9")
    lab.eventually(lambda: "sim/input/speed 0" in watcher.lines[2:], lambda: watcher.lines)


def test_a_refused_password_is_named_and_no_password_is_shown(lab):
    lab.run("mosquitto_passwd", "-c", "-b", "passwords", "lab", SECRET)
    broker = Broker(lab, "password_file passwords").start()
    lab.gateway(system()).wait_log("refused a login without a password")
    wrong = lab.gateway(system(LOGIN), MQTT_PASSWORD=f"{SECRET}!")
    wrong.wait_log("the broker refused the user or the password")
    assert "password" in wrong.components()["sim"]["down"]

    page = lab.free_address()
    options = ["--ui", page, "--record", "run.mcap"]
    gateway = connected(lab, system(LOGIN), *options, MQTT_PASSWORD=SECRET, RUST_LOG="trace")
    assert_carries(gateway, broker, 1, "-u", "lab", "-P", SECRET)
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    shown = opener.open(f"http://{page}/metrics").read().decode() + str(gateway.status())
    assert f"mqtt {broker.address}" in shown
    assert gateway.stop() == 0
    assert "sim.level" in lab.run(lab.devsgw, "export", "run.mcap").replace(",", ".")
    assert b"sw0rd" not in (lab.folder / "run.mcap").read_bytes()
    assert "sw0rd" not in shown + gateway.log + wrong.log


def test_a_refused_subscription_is_named(lab):
    lab.write("rights.json", json.dumps({"defaultACLAccess": {"subscribe": False}}))
    files = lab.run("dpkg", "-L", "mosquitto").split()
    [plugin] = [it for it in files if it.endswith("dynamic_security.so")]
    settings = ["allow_anonymous true", f"plugin {plugin}", "plugin_opt_config_file rights.json"]
    Broker(lab, *settings).start()
    gateway = lab.gateway(system())
    gateway.wait_log("the broker refused the subscription to `sim/output/level`")
    assert "sim is up" not in gateway.log


def test_tls_and_each_way_in_which_it_fails(lab):
    for name, authority in [("ca", None), ("other", None), ("broker", "ca"), ("own", "ca")]:
        certify(lab, name, authority)
    certify(lab, "stranger", "other")
    settings = [
        "allow_anonymous true",
        "cafile ca.pem",
        "certfile broker.pem",
        "keyfile broker.key",
    ]
    broker = Broker(lab, *settings).start()
    gateway = connected(lab, system("tls: { ca: ca.pem }"))
    assert_carries(gateway, broker, 1, "--cafile", "ca.pem")

    broker = Broker(lab, *settings, "require_certificate true").start()
    own = "tls: { ca: ca.pem, certificate: own.pem, key: own.key }"
    gateway = connected(lab, system(own))
    assert_carries(
        gateway, broker, 2, "--cafile", "ca.pem", "--cert", "own.pem", "--key", "own.key"
    )
    self_signed = Broker(lab, "allow_anonymous true", "certfile ca.pem", "keyfile ca.key").start()
    for link, address, said in [
        ("tls: { ca: ca.pem }", self_signed.address, "sign a second one with it"),
        ("", broker.address, "does it want `tls`?"),
        ("tls: { ca: other.pem }", broker.address, "the authority in `ca` has not signed it"),
        (own, f"localhost:{broker.port}", "its subjectAltName lacks the host"),
        ("tls: { ca: ca.pem }", broker.address, "a client certificate"),
        (own.replace("own", "stranger"), broker.address, "refused the gateway's certificate"),
        (own, Broker(lab).start().address, "is this the broker's port for TLS?"),
    ]:
        gateway = lab.gateway(system(link), BROKER=address)
        gateway.wait_log(said)
        assert gateway.stop() == 0 and "sim is up" not in gateway.log

    lab.write("bad.yaml", "version: 1" + system(own.replace("own.key", "broker.key")))
    check = lab.spawn(lab.devsgw, "check", "bad.yaml")
    assert check.wait() != 0 and "broker.key is not the key of own.pem" in check.log


def test_a_server_that_is_no_broker_is_named(lab):
    with socket.create_server(("127.0.0.1", 0)) as server:
        gateway = lab.gateway(system(), BROKER=f"127.0.0.1:{server.getsockname()[1]}")
        with server.accept()[0] as connection:
            connection.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n" * 10)
            gateway.wait_log("what it sends is not MQTT 3.1.1")


def test_only_the_node_that_has_the_link_needs_the_password(lab):
    lab.run("mosquitto_passwd", "-c", "-b", "passwords", "lab", SECRET)
    broker = Broker(lab, "password_file passwords").start()
    nodes = "nodes: " + json.dumps({name: {"address": lab.free_address()} for name in "ab"})
    yaml = nodes + system(LOGIN, keys="node: b").replace("stdio:", "node: a, stdio:")
    desk = lab.gateway(yaml, "--node", "a")
    far = lab.gateway(yaml, "--node", "b", MQTT_PASSWORD=SECRET)
    desk.wait_up("sim")
    far.wait_up("user")
    assert_carries(desk, broker, 4, "-u", "lab", "-P", SECRET)
