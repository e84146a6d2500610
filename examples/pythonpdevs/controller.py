"""The obstacle controller in PythonPDEVS."""

import argparse
import math
from typing import Any

from pypdevs.DEVS import AtomicDEVS  # type: ignore[import-not-found]

import devsgw
from devsgw.pypdevs import run

STOP, MOVE_FORWARD, TURN_45_LEFT, TURN_90_LEFT, TURN_45_RIGHT, TURN_90_RIGHT, TURN_180 = range(7)
BLOCKED = 0.03  # metres


def decide(metres: list[float]) -> int:
    """Sensors 0, 1, 6 and 7 face forward; 6 and 5 look left, 1 and 2 right."""
    if min(metres[0], metres[1], metres[6], metres[7]) >= BLOCKED:
        return MOVE_FORWARD
    turns = {6: TURN_45_LEFT, 1: TURN_45_RIGHT, 5: TURN_90_LEFT, 2: TURN_90_RIGHT}
    return next((turn for sensor, turn in turns.items() if metres[sensor] >= BLOCKED), TURN_180)


class Controller(AtomicDEVS):  # type: ignore[misc]
    """Its state is the commands that are yet to leave."""

    def __init__(self) -> None:
        super().__init__("controller")
        self.in_ir, self.out_motor = self.addInPort("InIR"), self.addOutPort("OutMotor")
        self.state: list[int] = []

    def extTransition(self, inputs: dict[Any, list[list[float]]]) -> list[int]:
        return self.state + [decide(metres) for metres in inputs[self.in_ir]]

    def timeAdvance(self) -> float:
        return 0 if self.state else math.inf

    def outputFnc(self) -> dict[Any, list[int]]:
        return {self.out_motor: self.state}

    def intTransition(self) -> list[int]:
        return []


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--gateway", help="by default what `devsgw run` tells its program")
parser.add_argument("--listen", help="the same")
parser.add_argument("--seconds", type=float, default=math.inf)
args = parser.parse_args()

# PythonPDEVS has a `Port` too, so devsgw's names keep their prefix.
inputs, outputs = [devsgw.Port("InIR", 1, "f64x8")], [devsgw.Port("OutMotor", 2, "i32")]
with devsgw.UdpClient(args.gateway, args.listen, inputs=inputs, outputs=outputs) as client:
    run(Controller(), client, args.seconds)
