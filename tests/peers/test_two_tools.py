"""examples/two-tools: xDEVS on one node and a CD++ model on another."""

import os
import re
import shutil
import signal
import sys
from pathlib import Path

from hosts import Host


def numbers(word, log):
    return [int(it) for it in re.findall(rf"(?m)^desk \|.* customer: {word} (\d+)$", log)]


def test_the_command_in_the_readme_brings_squares_back_to_xdevs(lab):
    shutil.copytree(lab.repo / "examples/two-tools", lab.folder, dirs_exist_ok=True)
    assert len((lab.folder / "system.yaml").read_text().splitlines()) <= 30
    [arguments] = re.findall(r"(?m)^devsgw (.*)$", (lab.folder / "README.md").read_text())
    for address in ("DESK", "LAB", "TOOL"):
        lab.env.pop(address, None)
    deploy = lab.spawn(
        *Host(lab).inside,
        lab.devsgw,
        *arguments.split(),
        PATH=f"{Path(sys.executable).parent}:{os.environ['PATH']}",
        PYTHONPATH=lab.repo / "adapters/simulators/python",
    )
    deploy.wait_log("customer: result", 4)
    deploy.popen.send_signal(signal.SIGINT)
    assert deploy.wait() == 0, deploy.log

    # A job is lost if the nodes have not met yet, or if the processor is busy.
    results = numbers("result", deploy.log)
    squares = [job * job for job in numbers("job", deploy.log)]
    assert len(results) >= 4, deploy.log
    assert results == [it for it in squares if it in results], deploy.log
    assert re.search(r"(?m)^lab +\| processor\.job +- +[1-9]", deploy.log), deploy.log
