"""Compiles and runs the self-checking programs beside the C and C++ headers."""

import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
STRICT = ["-Wall", "-Wextra", "-Werror", "-pedantic", f"-I{ROOT / 'c'}", f"-I{ROOT / 'ecdpp'}"]
C, CPP = ["-std=c99", "-xc"], ["-std=c++11", "-xc++"]


def build_and_run(folder, *command):
    subprocess.run([*command, *STRICT, "-o", folder / "check"], check=True)
    subprocess.run([folder / "check"], check=True, timeout=60)


@pytest.mark.parametrize("before", [[], ["-include", "stdio.h", "-include", "netdb.h"]])
@pytest.mark.parametrize(("compiler", "language"), [("gcc", C), ("g++", CPP)])
def test_link(tmp_path, compiler, language, before):
    build_and_run(tmp_path, compiler, *language, *before, ROOT / "c/tests/link.c")


def test_drivers(tmp_path):
    build_and_run(tmp_path, "g++", *CPP, "-pthread", ROOT / "ecdpp/tests/drivers.cpp")


@pytest.mark.parametrize("before", [[], ["-include", "windows.h"]])
@pytest.mark.parametrize(("compiler", "language"), [("gcc", C), ("g++", CPP)])
def test_link_builds_for_windows(tmp_path, compiler, language, before):
    command = [f"x86_64-w64-mingw32-{compiler}", *language, *before, *STRICT]
    source = ROOT / "c/tests/link.c"
    subprocess.run([*command, source, "-lws2_32", "-o", tmp_path / "check.exe"], check=True)
