"""Runs the controller with the MQTT handlers that xDEVS comes with."""

import argparse
import contextlib
import os
import sys
import threading

from obstacle import build
from xdevs.rt import RealTimeCoordinator, RealTimeManager  # type: ignore[import-untyped]


def distances(text: str) -> list[float]:
    metres = [float(word) for word in text.split()]
    if len(metres) != 8:
        raise ValueError("expected 8 distances")
    return metres


def give_up(cause: object) -> None:
    """xDEVS's handlers do not recover from a lost broker, so the gateway starts this anew."""
    print(f"giving up: {cause}", file=sys.stderr, flush=True)
    os._exit(1)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("broker", help="host:port")
parser.add_argument("prefix", help="the start of the topics")
parser.add_argument("--seconds", type=float, default=365 * 24 * 3600)
args = parser.parse_args()

# Always pass both: without them, the handlers use a public broker on the internet.
host, _, port = args.broker.rpartition(":")
broker = {"host": host.strip("[]"), "port": int(port)}

# Each handler connects on a thread of its own, and the simulation would go on without it.
threading.excepthook = lambda failure: give_up(repr(failure.exc_value))

manager = RealTimeManager()
manager.add_input_handler(
    "mqtt", subscriptions={f"{args.prefix}/input/+": 0}, msg_parsers={"InIR": distances}, **broker
)
manager.input_handlers[0].client.on_disconnect = lambda *_: give_up("the broker is gone")
# This handler sends no pings, so the broker drops it after an idle time of about `keepalive`.
manager.add_output_handler("mqtt", topic=args.prefix, keepalive=65535, **broker)

# The handlers print a line for each message. Print your own to sys.stderr.
with open(os.devnull, "w") as nowhere, contextlib.redirect_stdout(nowhere):
    RealTimeCoordinator(build(), manager).simulate_rt(args.seconds)
