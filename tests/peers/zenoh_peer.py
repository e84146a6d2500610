"""A Zenoh program of the tests' own: zenoh_peer.py CONFIG [KEY...] subscribes to the keys.

It prints `key payload priority express` for each sample, and puts each `key payload` it reads.
"""

import json
import sys
from pathlib import Path

import zenoh


def start(lab, *keys, mode="peer", listen=(), connect=(), inside=(), **more):
    """Runs this file. `inside` is a command to run it under."""
    config = {
        "mode": mode,
        "listen": {"endpoints": list(listen)},
        "connect": {"endpoints": list(connect)},
        "scouting": {"multicast": {"enabled": False}, "delay": 0},
    }
    peer = lab.spawn(*inside, sys.executable, Path(__file__), json.dumps(config | more), *keys)
    peer.wait_log("ready")
    return peer


def payloads(peer, key):
    return [line.split()[1] for line in peer.lines if line.startswith(f"{key} ")]


def show(sample):
    payload = sample.payload.to_string()[:80]
    sys.stdout.write(f"{sample.key_expr} {payload} {sample.priority} {sample.express}\n")


if __name__ == "__main__":
    with zenoh.open(zenoh.Config.from_json5(sys.argv[1])) as session:
        for key in sys.argv[2:]:
            session.declare_subscriber(key, show)
        print("ready", file=sys.stderr)
        for line in sys.stdin:
            session.put(*line.split(), congestion_control=zenoh.CongestionControl.BLOCK)
