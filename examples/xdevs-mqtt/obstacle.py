"""The obstacle controller as an xDEVS model. It knows nothing of the gateway."""

from xdevs.models import Atomic, Coupled, Port  # type: ignore[import-untyped]

STOP, MOVE_FORWARD, TURN_45_LEFT, TURN_90_LEFT, TURN_45_RIGHT, TURN_90_RIGHT, TURN_180 = range(7)
BLOCKED = 0.03  # metres


def decide(metres: list[float]) -> int:
    """Sensors 0, 1, 6 and 7 face forward; 6 and 5 look left, 1 and 2 right."""
    if min(metres[0], metres[1], metres[6], metres[7]) >= BLOCKED:
        return MOVE_FORWARD
    turns = {6: TURN_45_LEFT, 1: TURN_45_RIGHT, 5: TURN_90_LEFT, 2: TURN_90_RIGHT}
    return next((turn for sensor, turn in turns.items() if metres[sensor] >= BLOCKED), TURN_180)


class Controller(Atomic):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("controller")
        self.in_ir, self.out_motor = Port(list, "InIR"), Port(int, "OutMotor")
        self.add_in_port(self.in_ir)
        self.add_out_port(self.out_motor)
        self.commands: list[int] = []

    def initialize(self) -> None:
        self.passivate()

    def deltext(self, e: float) -> None:
        self.commands += [decide(metres) for metres in self.in_ir.values]
        self.activate()

    def lambdaf(self) -> None:
        self.out_motor.extend(self.commands)

    def deltint(self) -> None:
        self.commands = []
        self.passivate()

    def exit(self) -> None:
        pass


def build() -> Coupled:
    top, controller = Coupled("top"), Controller()
    in_ir, out_motor = Port(list, "InIR"), Port(int, "OutMotor")
    top.add_in_port(in_ir)
    top.add_out_port(out_motor)
    top.add_component(controller)
    top.add_coupling(in_ir, controller.in_ir)
    top.add_coupling(controller.out_motor, out_motor)
    return top
