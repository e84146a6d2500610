"""Input and output handlers for xDEVS.py's `RealTimeManager`.

They follow its handler protocol without importing it, so this package depends on nothing.
"""

import contextlib
import threading
from collections.abc import Iterator
from queue import SimpleQueue
from typing import Any

from devsgw.client import Client

_FLUSH_SECONDS = 2.0


class _Handler:
    def __init__(self, client: Client) -> None:
        self.client = client
        self.started = threading.Event()
        self.finished = threading.Event()

    def initialize(self) -> None:
        self.started.set()

    def exit(self) -> None:
        self.finished.set()

    def join(self, timeout: float) -> bool:
        """Whether the handler's thread is done, or never began."""
        return not self.started.is_set() or self.finished.wait(timeout)


class InputHandler(_Handler):
    """Puts each event from the gateway on the top model's input port of the same name."""

    def __init__(self, client: Client, queue: SimpleQueue[tuple[str, Any]]) -> None:
        super().__init__(client)
        self.queue = queue
        self._stopping = threading.Event()

    def run(self) -> None:
        while not self._stopping.is_set():
            if event := self.client.receive(timeout=0.1):
                self.queue.put(event)
        self.exit()

    def stop(self) -> None:
        self._stopping.set()


class OutputHandler(_Handler):
    """Sends what leaves the top model to the gateway port of the same name."""

    def __init__(self, client: Client) -> None:
        super().__init__(client)
        self.queue: SimpleQueue[tuple[str, Any] | None] = SimpleQueue()

    def run(self) -> None:
        while event := self.queue.get():
            self.client.send_or_drop(*event)
        self.exit()

    def stop(self) -> None:
        """Ends the thread once everything before this call has been sent."""
        self.queue.put(None)


@contextlib.contextmanager
def attach(manager: Any, client: Client) -> Iterator[None]:
    """Adds both handlers to a `RealTimeManager`; call `simulate_rt` inside the block.

    xDEVS abandons its handlers' threads when a run ends. Leaving the block sends the
    outputs still queued, for up to two seconds, and closes the client.
    """
    inputs, outputs = InputHandler(client, manager.input_queue), OutputHandler(client)
    manager.input_handlers.append(inputs)
    manager.output_handlers.append(outputs)
    try:
        yield
    finally:
        inputs.stop()
        outputs.stop()
        outputs.join(_FLUSH_SECONDS)
        inputs.join(_FLUSH_SECONDS)
        client.close()
        # Whatever is left now fails at once, and is counted.
        outputs.join(_FLUSH_SECONDS)
