"""Runs a PythonPDEVS model in real time against a gateway.

PythonPDEVS's own interrupts are strings and overwrite each other, and its port listeners
fail on Python 3. So an atomic model stands for the gateway, and an interrupt only wakes it.
"""

import math
import time
from collections.abc import Callable, Iterable
from typing import Any

from pypdevs.DEVS import AtomicDEVS, CoupledDEVS  # type: ignore[import-not-found]
from pypdevs.simulator import Simulator  # type: ignore[import-not-found]

from devsgw.client import Client, Event

_STEP_SECONDS = 0.001


class _Gateway(AtomicDEVS):  # type: ignore[misc]
    """Its state is the events that it is about to emit."""

    def __init__(self, client: Client) -> None:
        super().__init__("gateway")
        self.client = client
        self.wake = self.addInPort("wake")
        self.to_model = {name: self.addOutPort(name) for name in client.inputs}
        self.from_model = {name: self.addInPort(name) for name in client.outputs}
        self.arrived: Event | None = None
        self.state: list[Event] = []

    def extTransition(self, inputs: dict[Any, list[Any]]) -> list[Event]:
        for name, port in self.from_model.items():
            for value in inputs.get(port, ()):
                self.client.send_or_drop(name, value)
        if self.wake in inputs and self.arrived:
            event, self.arrived = self.arrived, None
            return [*self.state, event]
        return self.state

    def timeAdvance(self) -> float:
        return 0 if self.state else math.inf

    def outputFnc(self) -> dict[Any, list[Any]]:
        return {self.to_model[self.state[0].port]: [self.state[0].value]}

    def intTransition(self) -> list[Event]:
        return self.state[1:]


def _port_named(name: str, ports: Iterable[Any], kind: str) -> Any:
    for port in ports:
        if port.getPortName() == name:
            return port
    raise ValueError(f"the model has no {kind} port named {name}")


def _couple(model: Any, gateway: _Gateway) -> Any:
    class Session(CoupledDEVS):  # type: ignore[misc]
        """CoupledDEVS refuses to be used without a subclass."""

    top = Session("session")
    top.addSubModel(model)
    top.addSubModel(gateway)
    for name, port in gateway.to_model.items():
        top.connectPorts(port, _port_named(name, model.IPorts, "input"))
    for name, port in gateway.from_model.items():
        top.connectPorts(_port_named(name, model.OPorts, "output"), port)
    return top


def run(
    model: Any,
    client: Client,
    seconds: float = math.inf,
    configure: Callable[[Any], object] | None = None,
) -> None:
    """Simulates `model` on the calling thread. Its ports are matched to the client's by name.

    `configure` is given the `Simulator` before the run, to set tracers and the like.
    """
    gateway = _Gateway(client)
    simulator = Simulator(_couple(model, gateway))
    simulator.setRealTimePorts({"wake": gateway.wake})
    simulator.setRealTimePlatformGameLoop()
    if configure:
        configure(simulator)
    simulator.simulate()

    end = time.monotonic() + seconds
    while time.monotonic() < end:
        gateway.arrived = gateway.arrived or client.receive(_STEP_SECONDS)
        if gateway.arrived:
            simulator.realtime_interrupt("wake now")
        simulator.realtime_loop_call()
