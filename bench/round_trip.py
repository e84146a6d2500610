"""Two simulators in Python exchange eight doubles and a command: through gateways, or HELICS."""

import json
import socket
import statistics
import struct
import subprocess
import sys
import time
from collections.abc import Callable

from rig import Figures, compare, figures, gateway, in_turns, port

TRIPS = 1500
IR, COMMAND = struct.Struct("<i8d"), struct.Struct("<ii")


def timed(trip: Callable[[], object]) -> None:
    times = []
    for _ in range(TRIPS):
        start = time.perf_counter()
        trip()
        times.append(time.perf_counter() - start)
    print(json.dumps({"p50": statistics.median(times) * 1e6}))


def over_udp(role: str, own: str, gateway_port: str) -> None:
    link = socket.socket(type=socket.SOCK_DGRAM)
    link.bind(("127.0.0.1", int(own)))
    link.connect(("127.0.0.1", int(gateway_port)))
    if role == "robot":
        timed(lambda: (link.send(IR.pack(1, *[0.05] * 8)), COMMAND.unpack(link.recv(99))))
        return
    for _ in range(TRIPS):
        link.send(COMMAND.pack(2, int(IR.unpack(link.recv(99))[1] > 0.03)))


def over_helics(role: str, own: str, broker: str) -> None:
    import helics as h  # type: ignore[import-not-found,unused-ignore]

    info = h.helicsCreateFederateInfo()
    h.helicsFederateInfoSetCoreTypeFromString(info, "zmq")
    where = f"--broker_address=tcp://127.0.0.1:{broker} --local_interface=tcp://127.0.0.1:{own}"
    h.helicsFederateInfoSetCoreInitString(info, f"--federates=1 {where}")
    federate = h.helicsCreateMessageFederate(role, info)
    endpoint = h.helicsFederateRegisterGlobalEndpoint(federate, role, "")
    h.helicsFederateEnterExecutingMode(federate)

    def receive() -> bytes:
        while not h.helicsEndpointHasMessage(endpoint):
            h.helicsFederateRequestTime(federate, 1e6)
        return bytes(h.helicsMessageGetBytes(h.helicsEndpointGetMessage(endpoint)))

    def send(to: str, frame: bytes) -> None:
        h.helicsEndpointSendBytesTo(endpoint, frame, to)

    def trip() -> None:
        send("controller", IR.pack(1, *[0.05] * 8))
        COMMAND.unpack(receive())

    if role == "robot":
        timed(trip)
    else:
        for _ in range(TRIPS):
            send("robot", COMMAND.pack(2, int(IR.unpack(receive())[1] > 0.03)))
    h.helicsFederateDisconnect(federate)


def pair(way: str, robot: tuple[int, int], controller: tuple[int, int]) -> Figures:
    with subprocess.Popen([sys.executable, __file__, way, "controller", *map(str, controller)]):
        time.sleep(0.7)
        return figures(sys.executable, __file__, way, "robot", *robot)


def helics() -> None:
    def ours() -> Figures:
        robot, controller, between = ((port(), port()) for _ in range(3))

        def component(envelope: str, ports: tuple[int, ...], is_robot: bool) -> dict[str, object]:
            ir, command = {"ir": {"id": 1, "type": "f64x8"}}, {"go": {"id": 2, "type": "i32"}}
            udp = {"peer": f"127.0.0.1:{ports[0]}", "listen": f"127.0.0.1:{ports[1]}"}
            outputs, inputs = (ir, command) if is_robot else (command, ir)
            return {"udp": udp, "envelope": envelope, "outputs": outputs, "inputs": inputs}

        near = {
            "r": component("network-msg", robot, True),
            "c": component("native", between, False),
        }
        far = {
            "r": component("native", between[::-1], True),
            "c": component("network-msg", controller, False),
        }
        couplings = ["r.ir -> c.ir", "c.go -> r.go"]
        with gateway(near, couplings), gateway(far, couplings):
            return pair("udp", robot, controller)

    def theirs() -> Figures:
        # Each of its ports takes the next one too.
        broker, robot, controller = ((port(), port())[0] for _ in range(3))
        where = ["--local_interface=tcp://127.0.0.1", f"--port={broker}"]
        with subprocess.Popen(["helics_broker", "-f", "2", "--loglevel=error", *where]):
            return pair("helics", (robot, broker), (controller, broker))

    sides = in_turns(5, ours, theirs)
    compare("Round trip through two gateways, beside HELICS", "p50", "µs", sides, "10 faster")


if __name__ == "__main__":
    {"udp": over_udp, "helics": over_helics}[sys.argv[1]](*sys.argv[2:])
