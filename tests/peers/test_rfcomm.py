"""Bluetooth Classic through Linux's real stack. One boot serves all of bluetooth/guest.py."""

import os
import re
import sys
from pathlib import Path

import pytest
from bluetooth import machine

GUEST = Path(__file__).with_name("bluetooth") / "guest.py"


@pytest.fixture(scope="module")
def console(tmp_path_factory):
    settings = {
        "DEVSGW": Path(os.environ["DEVSGW"]).resolve(),
        "PATH": "/usr/sbin:/usr/bin:/sbin:/bin",
        "TMPDIR": "/run",
        "DEVSGW_PATIENCE": 90,
        "PYTHONPATH": GUEST.parents[1],
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": 1,
    }
    command = ["/usr/bin/env", *(f"{name}={value}" for name, value in settings.items())]
    command += [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "--color=no", "-rA"]
    command += ["--tb=short", "--durations=0", "-v", "--confcutdir", GUEST.parents[1], GUEST]
    return machine.run(tmp_path_factory.mktemp("machine"), command, patience=900)


@pytest.mark.parametrize("case", re.findall(r"^def test_(\w+)", GUEST.read_text(), re.MULTILINE))
def test_rfcomm(console, case):
    assert re.search(rf"^PASSED .*::test_{case}$", console, re.MULTILINE), console
