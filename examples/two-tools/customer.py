"""An xDEVS model that sends a job twice a second, and prints each result."""

import sys

from xdevs.models import Atomic, Coupled, Port  # type: ignore[import-untyped]
from xdevs.rt import RealTimeCoordinator, RealTimeManager  # type: ignore[import-untyped]

import devsgw
from devsgw.xdevs import attach

PERIOD = 0.5  # seconds


class Customer(Atomic):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("customer")
        self.result, self.job = Port(int, "result"), Port(int, "job")
        self.add_in_port(self.result)
        self.add_out_port(self.job)
        self.number = 1

    def initialize(self) -> None:
        self.hold_in("waiting", PERIOD)

    def lambdaf(self) -> None:
        self.job.add(self.number)

    def deltint(self) -> None:
        print("job", self.number)
        self.number += 1
        self.hold_in("waiting", PERIOD)

    def deltext(self, e: float) -> None:
        for square in self.result.values:
            print("result", square)
        self.continuef(e)

    def exit(self) -> None:
        pass


top, customer = Coupled("top"), Customer()
result, job = Port(int, "result"), Port(int, "job")
top.add_in_port(result)
top.add_out_port(job)
top.add_component(customer)
top.add_coupling(result, customer.result)
top.add_coupling(customer.job, job)

client = devsgw.TcpClient(
    sys.argv[1], inputs=[devsgw.Port("result", 1, "i32")], outputs=[devsgw.Port("job", 2, "i32")]
)
manager = RealTimeManager()
with attach(manager, client):
    RealTimeCoordinator(top, manager).simulate_rt()
