"""Runs the controller with the TCP handlers that xDEVS comes with, for `profile: xdevs`."""

import argparse
import os

from obstacle import build
from xdevs.rt import RealTimeCoordinator, RealTimeManager  # type: ignore[import-untyped]


def address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    return host, int(port)


def distances(text: str) -> list[float]:
    metres = [float(word) for word in text.split()]
    if len(metres) != 8:
        raise ValueError("expected 8 distances")
    return metres


parser = argparse.ArgumentParser(description=__doc__)
# `devsgw run` tells its program the addresses.
for option, variable in [("--gateway", "DEVSGW_GATEWAY"), ("--listen", "DEVSGW_LISTEN")]:
    told = os.environ.get(variable)
    parser.add_argument(option, type=address, default=told, required=not told)
parser.add_argument("--seconds", type=float, default=365 * 24 * 3600)
args = parser.parse_args()

manager = RealTimeManager()
manager.add_input_handler("tcp", address=args.listen, msg_parsers={"InIR": distances})
manager.add_output_handler("tcp", address=args.gateway, t_wait=0.5)
RealTimeCoordinator(build(), manager).simulate_rt(args.seconds)
