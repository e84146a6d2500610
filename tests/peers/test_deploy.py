"""`devsgw deploy`, against a real sshd in a network namespace."""

import json
import os
import shutil
import signal
import sys

import pytest
from broker import certify
from ssh_hosts import Site

NODES = """version: 1
nodes:
  desk: { address: 192.0.2.1:7400 }
  lab: { address: 192.0.2.2:7400, ssh: target }
"""
ROBOT = """
components:
  pilot: { node: desk, stdio: {}, outputs: { speed: i16x2 } }
  robot: { node: lab, device: epuck, simulated: {}, period: 50ms }
  eyes: { node: lab, stdio: {}, inputs: { steps: i64x2 } }
couplings: [pilot.speed -> robot.speed, robot.steps -> eyes.steps]
"""
MOTOR = "codec: text, inputs: { y: { type: i32, failsafe: 0 } }"
# Each motor has a source on its own node, so only that node's end can bring its failsafe.
MOTORS = f"""
components:
  pilot: {{ node: desk, stdio: {{}}, outputs: {{ x: i32 }} }}
  near: {{ node: desk, udp: {{ peer: 127.0.0.1:5001 }}, {MOTOR} }}
  lever: {{ node: lab, udp: {{ listen: 127.0.0.1:5000 }}, codec: text, outputs: {{ x: i32 }} }}
  far: {{ node: lab, udp: {{ peer: 127.0.0.1:5002 }}, {MOTOR} }}
couplings: [pilot.x -> near.y, lever.x -> far.y]
"""
LISTENER = """
import socket, sys
udp = socket.socket(type=socket.SOCK_DGRAM)
udp.bind(("127.0.0.1", int(sys.argv[1])))
print("listening")
while True:
    print(udp.recv(100).decode().strip())
"""
LEVER = "import socket; socket.socket(type=socket.SOCK_DGRAM).sendto(b'5', ('127.0.0.1', 5000))"
# Runs a command on a terminal, and passes on what is typed and shown.
TERMINAL = [sys.executable, "-c", "import pty, sys; pty.spawn(sys.argv[1:])"]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """One for all tests, since the binary is large."""
    folder = tmp_path_factory.mktemp("the target's $home")
    yield folder
    shutil.rmtree(folder)


@pytest.fixture
def site(lab, home):
    lab.write("system.yaml", NODES + MOTORS)
    return Site(lab, home)


def with_component(entry):
    return NODES + MOTORS.replace("components:", f"components:\n  {entry}")


def ready(deploy):
    deploy.wait_log("| ready", times=2)
    return deploy


def drive(site):
    """A deployment, and its two motors, which turn."""
    motors = [
        site.lab.spawn(*host.inside, sys.executable, "-c", LISTENER, port)
        for host, port in [(site.desk, 5001), (site.target, 5002)]
    ]
    for motor in motors:
        motor.wait_output("listening")
    deploy = ready(site.deploy("system.yaml"))
    deploy.type_line("x,5")
    site.lab.run(*site.target.inside, sys.executable, "-c", LEVER)
    wait_for(site, motors, "5")
    return deploy, motors


def wait_for(site, motors, value):
    site.lab.eventually(
        lambda: all(motor.lines[-1] == value for motor in motors),
        lambda: f"{value} in {[motor.lines for motor in motors]}",
    )


def copied(site):
    """The files in the folder in which the target's node runs."""
    folder = (site.node(site.target) / "cwd").readlink()
    return {str(it.relative_to(folder)): it for it in folder.rglob("*") if it.is_file()}


def assert_refused(site, deploy, *words, status=1):
    assert deploy.wait() == status, deploy.log
    [error] = [line for line in deploy.log_lines if line.startswith("error:")]
    assert all(word in error for word in words), deploy.log
    site.wait_until_nothing_runs()


@pytest.mark.parametrize("transport", ["zenoh", "udp"])
def test_the_robot_stops_when_the_link_is_cut_and_resumes_when_it_is_mended(lab, site, transport):
    lab.write("system.yaml", f"{NODES}network: {{ transport: {transport} }}{ROBOT}")
    deploy = ready(site.serve().deploy("system.yaml"))

    def drive_until(different_readings):
        since = len(deploy.lines)

        def is_reached():
            deploy.type_line("speed,200 -200")
            latest = deploy.lines[since:][-4:]
            return len(latest) == 4 and len(set(latest)) == different_readings

        lab.eventually(is_reached, lambda: f"{deploy.lines[-4:]}\n{deploy.log}")

    drive_until(4)
    site.cut(7400)
    drive_until(1)
    site.mend()
    drive_until(4)
    assert deploy.stop() == 0, deploy.log
    assert site.logins() == 1


@pytest.mark.parametrize(
    ("name", "status"), [("INT", 0), ("TERM", 0), ("QUIT", 0), ("TSTP", 0), ("HUP", 1)]
)
def test_a_signal_to_the_whole_job_stops_each_node_and_shows_its_last_lines(site, name, status):
    deploy, motors = drive(site.serve())
    os.killpg(deploy.popen.pid, signal.Signals[f"SIG{name}"])
    assert deploy.wait() == status, deploy.log
    wait_for(site, motors, "0")
    last = deploy.log.partition("stopping every node")[2].splitlines()
    for label, port in [("desk | ", "near"), ("lab  | ", "far")]:
        assert any(line.startswith(label + port) for line in last), deploy.log
    assert "\x06" not in deploy.log
    site.wait_until_nothing_runs()


def test_ctrl_c_spares_a_shared_connection_too(lab, site):
    site.config.write_text(
        site.config.read_text() + f"ControlPath {lab.env['DEVSGW_RUNTIME_DIR']}/shared\n"
    )
    site.serve()
    lab.spawn(*site.desk.inside, site.folder / "bin/ssh", "-M", "target", "echo in; cat")
    lab.processes[-1].wait_output("in")
    deploy, motors = drive(site)
    os.killpg(deploy.popen.pid, signal.SIGINT)
    assert deploy.wait() == 0, deploy.log
    wait_for(site, motors, "0")
    assert site.logins() == 1


@pytest.mark.parametrize("kill", [os.kill, os.killpg])
def test_kill_9_of_deploy_stops_each_node_with_its_failsafes(site, kill):
    deploy, motors = drive(site.serve())
    kill(deploy.popen.pid, signal.SIGKILL)
    wait_for(site, motors, "0")
    site.wait_until_nothing_runs()


def test_a_cut_ssh_connection_stops_both_ends(site):
    deploy, motors = drive(site.serve())
    site.cut(22)
    wait_for(site, motors, "0")
    assert_refused(site, deploy, "`lab`", "the connection to target is lost")


def test_an_ssh_that_dies_stops_both_ends(site):
    deploy, motors = drive(site.serve())
    [ssh] = [pid for pid, args in site.processes(site.desk).items() if args[-1:] == ["exec sh"]]
    os.kill(ssh, signal.SIGKILL)
    wait_for(site, motors, "0")
    assert_refused(site, deploy, "`lab`", "the connection to target is lost")


def test_a_node_that_ends_ends_the_deployment(site):
    deploy, motors = drive(site.serve())
    os.kill(int(site.node(site.target).name), signal.SIGTERM)
    assert deploy.wait() == 0, deploy.log
    assert "lab  | has ended" in deploy.log
    wait_for(site, motors, "0")


def test_a_prompt_works_and_a_closed_terminal_stops_every_node(site):
    site.make_key("user", passphrase="open sesame")
    terminal = site.serve().deploy("system.yaml", before=TERMINAL)
    answer_prompt(site, terminal, "open sesame")
    terminal.wait_output("| ready", times=2)
    assert terminal.output.count("passphrase") == 1
    terminal.kill()
    site.wait_until_nothing_runs()


def test_ctrl_c_at_a_prompt_leaves_the_terminal_as_it_was(site):
    site.make_key("user", passphrase="open sesame")
    shell = ["sh", "-c", 'trap : INT; "$@"; stty -a', "sh"]
    terminal = site.serve().deploy("system.yaml", before=TERMINAL + shell)
    answer_prompt(site, terminal, "\x03")
    terminal.wait_output("echok")
    assert "stopped before any node had started" in terminal.output
    assert "echo" in terminal.output.split()
    site.wait_until_nothing_runs()


def answer_prompt(site, terminal, answer):
    """A prompt ends no line, so it is known by `ssh` reading the terminal."""

    def is_asking():
        for pid, args in site.processes(site.desk).items():
            if args[-1:] == ["exec sh"]:
                try:
                    with open(f"/proc/{pid}/syscall") as call:
                        descriptor = int(call.read().split()[1], 16)
                    return os.readlink(f"/proc/{pid}/fd/{descriptor}") == "/dev/tty"
                except (OSError, IndexError):
                    return False
        return False

    site.lab.eventually(is_asking, lambda: f"a prompt after:\n{terminal.output}")
    terminal.type_line(answer)


def test_odd_names_stay_text_and_only_the_variables_that_are_read_go_along(lab, site):
    odd = "a b'c\"d $(touch hit) `touch hit` $HOME *;\\!\né"
    node = odd.replace("\n", "").replace("\\", "")
    for folder in (f"up/{odd}", "up/-shared"):
        (lab.folder / folder).mkdir(parents=True)
    lab.write(f"up/-shared/{odd}.ev", "00:00:00:100 x 7\n").chmod(0o755)
    file = lab.write(
        f"up/{odd}/{odd}.yaml",
        f"""version: 1
nodes:
  desk: {{ address: 192.0.2.1:7400 }}
  {json.dumps(node)}: {{ address: 192.0.2.2:7400, ssh: target }}
components:
  script: {{ node: {json.dumps(node)}, events: "../-shared/${{ODD}}.ev" }}
  screen: {{ node: {json.dumps(node)}, stdio: {{}}, inputs: {{ y: "${{UNSET:-i32}}" }} }}
  idle: {{ node: desk, device: epuck, simulated: {{}} }} # ${{PRIVATE}}
couplings: [script.x -> screen.y]
""",
    )
    site.serve(UNSET="nonsense")
    deploy = ready(site.deploy(file, before=["env", "-C", file.parent], ODD=odd, PRIVATE="1"))
    deploy.wait_output("y,7")
    assert f"\n{node} | ready" in deploy.log
    there = site.node(site.target)
    environment = dict(it.split("=", 1) for it in (there / "environ").read_text().split("\0")[:-1])
    assert environment["ODD"] == odd and not {"PRIVATE", "UNSET"} & set(environment)
    folder = (there / "cwd").readlink()
    assert folder.name == odd and folder.is_relative_to(site.home / ".cache/devsgw")
    assert os.access(folder / f"../-shared/{odd}.ev", os.X_OK)
    assert not os.access(folder / file.name, os.X_OK)
    assert deploy.stop() == 0, deploy.log
    assert not [*site.home.rglob("hit"), *lab.folder.rglob("hit")]


def test_the_binary_is_copied_again_only_if_it_is_damaged(site):
    def run():
        deploy = site.deploy("system.yaml", "--for", "100ms")
        assert deploy.wait() == 0, deploy.log
        [binary] = (site.home / ".cache/devsgw/deploy/bin").iterdir()
        return binary, binary.stat().st_ino, "copying devsgw" in deploy.log

    site.serve()
    binary, inode, _ = run()
    assert run() == (binary, inode, False)
    os.truncate(binary, 1000)
    assert run()[2] and binary.stat().st_size == os.path.getsize(site.lab.devsgw)


def test_the_page_and_the_seed_go_where_they_belong(site):
    deploy = ready(site.serve().deploy("system.yaml", "--ui", "127.0.0.1:7700", "--seed", "9"))
    assert deploy.log.count("the page is at") == deploy.log.count("desk | the page is at") == 1
    for host in (site.desk, site.target):
        assert "--seed=9" in (site.node(host) / "cmdline").read_text()
    assert deploy.stop() == 0


def test_a_node_gets_only_its_own_key_and_only_while_it_runs(lab, site):
    lab.write("system.yaml", f"{NODES}network: {{ tls: keys }}{MOTORS}")
    site.serve()
    assert_refused(site, site.deploy("system.yaml"), "`devsgw keys system.yaml`")
    assert "Connection" not in site.sshd.log and site.logins() == 0

    lab.run(lab.devsgw, "keys", "system.yaml")
    # What a loss of power would leave.
    stale = site.home / ".cache/devsgw/deploy/runs" / os.uname().nodename / "99999/keys"
    stale.mkdir(parents=True)
    shutil.copy(lab.folder / "keys/desk.key", stale)
    deploy = ready(site.deploy("system.yaml"))
    files = copied(site)
    assert set(files) == {"system.yaml", "keys/authority.pem", "keys/lab.pem", "keys/lab.key"}
    assert list(site.home.rglob("*.key")) == [files["keys/lab.key"]]
    assert files["keys/lab.key"].stat().st_mode & 0o777 == 0o600
    assert deploy.stop() == 0, deploy.log
    assert not list(site.home.rglob("*.key"))


@pytest.mark.parametrize("owner", ["lab", "desk"])
def test_a_zenoh_configuration_goes_only_to_the_node_that_has_the_link(lab, site, owner):
    (lab.folder / "zenoh").mkdir()
    lab.write("zenoh/ca.pem", "")
    tls = {"transport": {"link": {"tls": {"root_ca_certificate": "ca.pem"}}}}
    lab.write("zenoh/z.json5", json.dumps(tls))
    link = "zenoh: { listen: tcp/127.0.0.1:7447, config: zenoh/z.json5 }"
    lab.write(
        "system.yaml", with_component(f"z: {{ node: {owner}, {link}, outputs: {{ x: i32 }} }}")
    )
    deploy = ready(site.serve().deploy("system.yaml"))
    extra = {"zenoh/z.json5", "zenoh/ca.pem"} if owner == "lab" else set()
    assert set(copied(site)) == {"system.yaml"} | extra
    assert deploy.stop() == 0, deploy.log


@pytest.mark.parametrize("owner", ["lab", "desk"])
def test_an_mqtt_password_and_key_go_only_to_the_node_that_has_the_link(lab, site, owner):
    certify(lab, "ca")
    certify(lab, "own", "ca")
    tls = "tls: { ca: ca.pem, certificate: own.pem, key: own.key }"
    link = f"mqtt: {{ broker: 127.0.0.1:1883, user: a, password_env: WORD, {tls} }}"
    entry = f"tool: {{ node: {owner}, {link}, outputs: {{ x: i32 }} }}"
    lab.write("system.yaml", with_component(entry))
    deploy = ready(site.serve().deploy("system.yaml", WORD="sw0rd"))
    files = {"ca.pem", "own.pem", "own.key"} if owner == "lab" else set()
    assert set(copied(site)) == {"system.yaml"} | files
    environment = (site.node(site.target) / "environ").read_bytes()
    assert (b"WORD=sw0rd" in environment) == (owner == "lab")
    assert deploy.stop() == 0 and "sw0rd" not in deploy.log
    assert not list(site.home.rglob("own.key"))


def test_a_script_goes_along_but_no_absolute_path_and_no_key_that_it_names(lab, site):
    lab.write("run.sh", '#!/bin/sh\ncat "$1" >&2\nexec sleep 600\n').chmod(0o755)
    lab.write("greeting", "hello from afar\n")
    words = ["./run.sh", "greeting", "keys/desk.key", "keys/authority.key", str(site.config)]
    link = "stdio: {}, outputs: { x: i32 }"
    system = with_component(f"tool: {{ node: lab, program: {json.dumps(words)}, {link} }}")
    lab.write("system.yaml", system + "network: { tls: keys }")
    lab.run(lab.devsgw, "keys", "system.yaml")
    deploy = ready(site.serve().deploy("system.yaml"))
    deploy.wait_log("hello from afar")
    keys = {"keys/authority.pem", "keys/lab.pem", "keys/lab.key"}
    assert set(copied(site)) == {"system.yaml", "run.sh", "greeting"} | keys
    assert deploy.stop() == 0, deploy.log


def test_a_missing_program(lab, site):
    link = "stdio: {}, outputs: { x: i32 }"
    lab.write("system.yaml", with_component(f"tool: {{ node: lab, program: [absent], {link} }}"))
    deploy = site.serve().deploy("system.yaml")
    assert_refused(site, deploy, "`lab` failed")
    assert any(it.startswith("lab  | error:") and "absent" in it for it in deploy.log_lines)


def test_a_node_on_another_machine_reads_no_keep_alives_for_input(lab, site):
    lab.write("system.yaml", with_component("me: { node: lab, stdio: {}, outputs: { x: i32 } }"))
    deploy = site.serve().deploy("system.yaml")
    deploy.wait_log("the node `lab` gets no standard input")
    deploy.wait_log("standard input ended")
    assert ready(deploy).stop() == 0, deploy.log


def test_a_refused_login(site):
    site.make_key("other")
    (site.folder / "other").replace(site.folder / "user")
    deploy = site.serve().deploy("system.yaml")
    assert_refused(site, deploy, "`lab`", "cannot log in to target", "Permission denied")
    assert "desk |" not in deploy.log


def test_an_unreachable_host(site):
    site.desk.sh("ip route flush dev eth0")
    assert_refused(site, site.deploy("system.yaml"), "`lab`", "Network is unreachable")


def test_a_missing_ssh(site):
    deploy = site.deploy("system.yaml", before=["env", f"PATH={tools(site, 'uname')}"])
    assert_refused(site, deploy, "`lab`", "there is no `ssh`")


def tools(site, *names, program=None):
    """A folder with only these programs."""
    folder = site.lab.folder / "tools"
    folder.mkdir()
    for name in names:
        (folder / name).symlink_to(shutil.which(program or name))
    return folder


def test_busybox_is_enough_on_the_target(site):
    names = ["sh", "uname", "mkdir", "rm", "touch", "find", "wc", "chmod", "mv", "head", "tr"]
    site.serve(mount="size=500m", PATH=tools(site, *names, program="busybox"))
    deploy, motors = drive(site)
    assert deploy.stop() == 0 and "not found" not in deploy.log, deploy.log
    wait_for(site, motors, "0")


def test_a_target_of_another_processor(lab, site):
    folder = tools(site)
    lab.write("tools/uname", "#!/bin/sh\necho Linux m68k\n").chmod(0o755)
    deploy = site.serve(PATH=f"{folder}:/usr/bin:/bin").deploy("system.yaml")
    assert_refused(site, deploy, "`lab`", "Linux m68k", os.uname().machine)
    assert "copying" not in deploy.log


@pytest.mark.parametrize(
    ("mount", "cause"), [("noexec", "does not run there"), ("size=1m", "No space left")]
)
def test_a_target_that_cannot_take_the_binary(site, mount, cause):
    deploy = site.serve(mount=mount).deploy("system.yaml")
    assert_refused(site, deploy, "`lab`", cause)
    assert "desk |" not in deploy.log


def test_a_node_that_fails_at_its_start(lab, site):
    lab.spawn(*site.target.inside, sys.executable, "-c", LISTENER, 5000).wait_output("listening")
    deploy = site.serve().deploy("system.yaml")
    assert_refused(site, deploy, "`lab` failed")
    assert any(it.startswith("lab  | error:") and "in use" in it for it in deploy.log_lines)


def test_a_file_without_nodes(lab, site):
    lab.write("one.yaml", "version: 1\ncomponents: { robot: { device: epuck, simulated: {} } }")
    assert_refused(site, site.deploy("one.yaml"), "`devsgw run one.yaml`", status=2)


def test_a_page_without_a_node_that_runs_here(lab, site):
    lab.write("system.yaml", NODES.replace(":7400 }", ":7400, ssh: target }") + ROBOT)
    assert_refused(site, site.deploy("system.yaml", "--ui", "7700"), "--ui needs", status=2)
