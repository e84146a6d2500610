"""Runs the controller with devsgw's handlers, for gateway.yaml."""

import argparse

from obstacle import build
from xdevs.rt import RealTimeCoordinator, RealTimeManager  # type: ignore[import-untyped]

import devsgw
from devsgw.xdevs import attach

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--gateway", help="by default what `devsgw run` tells its program")
parser.add_argument("--seconds", type=float, default=365 * 24 * 3600)
args = parser.parse_args()

# xDEVS has a `Port` too, so devsgw's names keep their prefix.
inputs, outputs = [devsgw.Port("InIR", 1, "f64x8")], [devsgw.Port("OutMotor", 2, "i32")]
client = devsgw.TcpClient(args.gateway, inputs=inputs, outputs=outputs)
manager = RealTimeManager()
with attach(manager, client):
    RealTimeCoordinator(build(), manager).simulate_rt(args.seconds)
