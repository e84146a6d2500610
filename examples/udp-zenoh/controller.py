"""Answers each set of distances with a command, over Zenoh. It knows nothing of UDP."""

import argparse
import contextlib
import json

import zenoh

MOVE_FORWARD, TURN_90_LEFT = 1, 3
TOO_NEAR = 0.03  # metres


def configure() -> zenoh.Config:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--listen", default="tcp/127.0.0.1:7447", metavar="ENDPOINT")
    parser.add_argument("--connect", metavar="ENDPOINT", help="be a client of this router instead")
    args = parser.parse_args()
    config = zenoh.Config()
    config.insert_json5("scouting/multicast/enabled", "false")
    if args.connect:
        config.insert_json5("mode", '"client"')
        config.insert_json5("connect/endpoints", json.dumps([args.connect]))
    else:
        config.insert_json5("listen/endpoints", json.dumps([args.listen]))
    return config


def main() -> None:
    with zenoh.open(configure()) as session:
        subscriber = session.declare_subscriber("lab/controller/InIR")
        for sample in subscriber:
            distances: list[float] = json.loads(sample.payload.to_string())
            command = TURN_90_LEFT if min(distances[0], distances[7]) < TOO_NEAR else MOVE_FORWARD
            print("InIR", distances, flush=True)
            session.put("lab/controller/OutMotor", json.dumps(command))


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        main()
