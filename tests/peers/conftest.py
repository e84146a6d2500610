"""Running the real binary and its peers. Tests wait for what they expect, not for a fixed time."""

import contextlib
import itertools
import json
import os
import signal
import socket
import subprocess
import tempfile
import threading
import time
from pathlib import Path

import pytest

REPO = Path(__file__).resolve().parents[2]
PATIENCE = int(os.environ.get("DEVSGW_PATIENCE", "30"))
_blocks = itertools.count(os.getpid() * 577)

# Under nohup, or in the background, children would inherit ignored signals. A handler they do not.
for ignored in (signal.SIGHUP, signal.SIGINT, signal.SIGQUIT):
    if signal.getsignal(ignored) == signal.SIG_IGN:
        signal.signal(ignored, lambda *_: None)


def eventually(check, what=lambda: "a condition", patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not (found := check()):
        assert time.monotonic() < deadline, f"timed out waiting for {what()}"
        time.sleep(0.01)
    return found


class Process:
    def __init__(self, args, lab, env):
        self.lab, self.lines, self.log_lines = lab, [], []
        pipe = subprocess.PIPE
        self.popen = subprocess.Popen(
            [str(arg) for arg in args],
            cwd=lab.folder,
            env=lab.env | {name: str(value) for name, value in env.items()},
            stdin=pipe,
            stdout=pipe,
            stderr=pipe,
            errors="replace",
            start_new_session=True,
        )
        streams = [(self.popen.stdout, self.lines), (self.popen.stderr, self.log_lines)]
        self.readers = [threading.Thread(target=self._collect, args=it) for it in streams]
        for reader in self.readers:
            reader.daemon = True
            reader.start()

    @staticmethod
    def _collect(stream, lines):
        for line in stream:
            lines.append(line.rstrip("\n"))

    @property
    def output(self):
        return "\n".join(self.lines)

    @property
    def log(self):
        return "\n".join(self.log_lines)

    def wait_log(self, part, times=1):
        eventually(lambda: self.log.count(part) >= times, lambda: f"`{part}` in:\n{self.log}")

    def wait_output(self, part, times=1):
        eventually(
            lambda: self.output.count(part) >= times,
            lambda: f"`{part}` in:\n{self.output}\n{self.log}",
        )

    def type_line(self, line):
        print(line, file=self.popen.stdin, flush=True)

    def status(self):
        """A gateway's figures as `top` gets them."""
        with socket.socket(socket.AF_UNIX) as control:
            control.connect(f"{self.lab.env['DEVSGW_RUNTIME_DIR']}/{self.popen.pid}.sock")
            control.sendall(b'"Status"\n')
            return json.load(control.makefile())["Status"]

    def components(self):
        return {component["name"]: component for component in self.status()["components"]}

    def port(self, name):
        component, _, port = name.partition(".")
        ports = self.components()[component]["ports"]
        unused = {"taken": 0, "sent": 0, "dropped": {}}
        return next((it for it in ports if it["name"] == port), unused)

    def wait_up(self, component, up=True):
        eventually(
            lambda: (self.components()[component]["down"] is None) == up,
            lambda: f"{component} to be up: {up}\n{self.log}",
        )

    def wait(self, patience=PATIENCE):
        status = self.popen.wait(patience)
        for reader in self.readers:
            reader.join(PATIENCE)
        return status

    def stop(self):
        self.popen.terminate()
        return self.wait()

    def kill(self):
        if self.popen.poll() is None:
            os.killpg(self.popen.pid, signal.SIGKILL)
        self.popen.wait()


class Lab:
    """A folder to run programs in. They are killed when the test ends."""

    repo = REPO
    eventually = staticmethod(eventually)

    def __init__(self, folder, sockets):
        self.folder, self.processes = folder, []
        self.devsgw = os.environ["DEVSGW"]
        self.env = os.environ | {"DEVSGW_RUNTIME_DIR": sockets, "PYTHONUNBUFFERED": "1"}

    @staticmethod
    def free_address():
        """Below the range that the system hands out by itself."""
        while True:
            port = 10_000 + next(_blocks) % 1300 * 16
            with socket.socket() as tcp, socket.socket(type=socket.SOCK_DGRAM) as udp:
                try:
                    tcp.bind(("127.0.0.1", port))
                    udp.bind(("127.0.0.1", port))
                except OSError:
                    continue
            return f"127.0.0.1:{port}"

    def write(self, name, text):
        (self.folder / name).write_text(text)
        return self.folder / name

    def spawn(self, *args, **env):
        self.processes.append(Process(args, self, env))
        return self.processes[-1]

    def run(self, *args, patience=PATIENCE, **env):
        """The output of a program that must succeed."""
        process = self.spawn(*args, **env)
        assert process.wait(patience) == 0, f"{process.output}\n{process.log}"
        return process.output

    def start(self, *args, **env):
        """Spawns devsgw, and waits until it is ready."""
        process = self.spawn(self.devsgw, *args, **env)
        process.wait_log("ready")
        return process

    def gateway(self, yaml, *args, name="gateway.yaml", **env):
        return self.start("run", self.write(name, f"version: 1\n{yaml}"), *args, **env)


@contextlib.contextmanager
def open_lab(folder):
    # A socket's path has room for about 100 bytes, which pytest's own folders can exceed.
    with tempfile.TemporaryDirectory() as sockets:
        lab = Lab(folder, sockets)
        try:
            yield lab
        finally:
            for process in lab.processes:
                process.kill()


@pytest.fixture(scope="session")
def lab_in():
    """For fixtures that outlive one test."""
    return open_lab


@pytest.fixture
def lab(tmp_path):
    with open_lab(tmp_path) as lab:
        yield lab
