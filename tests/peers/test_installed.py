"""The binary that `cargo install` gives, away from the checkout."""

import json
import os
import shutil
import socket
import struct
import subprocess
import tarfile
from pathlib import Path

import pytest
import zenoh

# A fixed place lets each run replace the last one's build products instead of adding to them.
SCRATCH = Path(os.environ["DEVSGW_CACHE"]) / "installed"
ROOT = SCRATCH / "root"
# An example turns on the tests' dependencies. Without them, features differ and Zenoh is rebuilt.
INSTALL = ["cargo", "install", "--debug", "--locked", f"--root={ROOT}", "--bins", "--example=ams"]


def run(*command, cwd=SCRATCH):
    # Dependencies come built from beside the binary under test, which itself stays as it is.
    folders = {
        "CARGO_BUILD_BUILD_DIR": str(Path(os.environ["DEVSGW"]).parents[1]),
        "CARGO_TARGET_DIR": str(SCRATCH / "target"),
    }
    done = subprocess.run(
        command, cwd=cwd, env=os.environ | folders, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def source(lab):
    """A repository that holds the checkout as it is now, committed or not."""
    shutil.rmtree(SCRATCH, ignore_errors=True)
    copy = SCRATCH / "source"
    for name in run("git", "ls-files", "-zco", "--exclude-standard", cwd=lab.repo).split("\0"):
        if (lab.repo / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(lab.repo / name, copy / name, follow_symlinks=False)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "Snapshot"]):
        run("git", *step, cwd=copy)
    return copy


def from_git(source):
    run(
        *INSTALL,
        "--git",
        source.as_uri(),
        "devsgw",
    )


def from_packages(source):
    run("cargo", "package", "--workspace", "--locked", "--no-verify", cwd=source)
    for crate in (SCRATCH / "target/package").glob("*.crate"):
        with tarfile.open(crate) as archive:
            assert f"{crate.stem}/LICENSE-MIT" in archive.getnames()
        run("tar", "--touch", "-xf", crate)
    (main,) = SCRATCH.glob("devsgw-[0-9]*")
    patches = [
        f"--config=patch.crates-io.{folder.name.rpartition('-')[0]}.path='{folder}'"
        for folder in SCRATCH.glob("devsgw-[a-z]*")
    ]
    assert len(patches) == 4
    run(*INSTALL, "--path", main, *patches)


def assert_bridges_udp_and_zenoh(lab):
    addresses = {name: lab.free_address() for name in ("GATEWAY", "TOOL", "ZENOH")}
    gateway, tool = (("127.0.0.1", int(addresses[it].split(":")[1])) for it in ("GATEWAY", "TOOL"))
    config = {
        "listen": {"endpoints": [f"tcp/{addresses['ZENOH']}"]},
        "scouting": {"multicast": {"enabled": False}, "gossip": {"enabled": False}},
    }
    with (
        zenoh.open(zenoh.Config.from_json5(json.dumps(config))) as session,
        socket.socket(type=socket.SOCK_DGRAM) as driver,
    ):
        driver.bind(tool)
        subscriber = session.declare_subscriber("lab/controller/InIR")
        lab.start("run", "gateway.yaml", **addresses)

        def sensed():
            driver.sendto(struct.pack("<i8d", 1, *range(8)), gateway)
            return subscriber.try_recv()

        assert json.loads(lab.eventually(sensed).payload.to_string()) == list(range(8))

        def commanded():
            session.put("lab/controller/OutMotor", "5")
            try:
                return driver.recv(99, socket.MSG_DONTWAIT) == struct.pack("<ii", 2, 5)
            except BlockingIOError:
                return False

        lab.eventually(commanded)


@pytest.mark.parametrize("install", [from_git, from_packages])
def test_it_does_its_job(lab, source, install):
    install(source)
    for folder in SCRATCH.iterdir():
        if folder != ROOT:
            shutil.rmtree(folder)
    lab.devsgw = ROOT / "bin/devsgw"

    demo = lab.start("demo", "--ui", lab.free_address())
    demo.wait_output("MOVE_FORWARD")
    assert demo.stop() == 0
    lab.run(lab.devsgw, "init", "zenoh")
    assert "driver_send_OutIR" in lab.run(lab.devsgw, "gen", "c", "gateway.yaml", "driver")
    assert "def send_OutIR" in lab.run(lab.devsgw, "gen", "python", "gateway.yaml", "driver")
    assert_bridges_udp_and_zenoh(lab)
