"""Runs the controller with devsgw's handlers, for gateway.yaml."""

import argparse

from obstacle import build
from xdevs.rt import RealTimeCoordinator, RealTimeManager  # type: ignore[import-untyped]

from devsgw import Port, TcpClient
from devsgw.xdevs import attach

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--gateway", default="127.0.0.1:5000")
parser.add_argument("--seconds", type=float, default=60)
args = parser.parse_args()

client = TcpClient(
    args.gateway, inputs=[Port("InIR", 1, "f64x8")], outputs=[Port("OutMotor", 2, "i32")]
)
manager = RealTimeManager()
with attach(manager, client):
    RealTimeCoordinator(build(), manager).simulate_rt(args.seconds)
