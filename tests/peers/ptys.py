"""Pseudo-terminals that stand in for serial devices. Each has a name that outlasts unplugging."""

import os
import select
import threading
import tty
from contextlib import suppress


class Port:
    """`path` is the gateway's end, and `far` the board's."""

    def __init__(self, path):
        self.path = path
        self.far, self.near = os.openpty()
        tty.setraw(self.near)
        path.symlink_to(os.ttyname(self.near))

    def unplug(self):
        self.path.unlink()
        os.close(self.far)
        os.close(self.near)


class Cable:
    """Two ports, each of which reads what the other writes."""

    def __init__(self, *paths):
        self.ports, self.is_cut = [Port(path) for path in paths], False
        self.thread = threading.Thread(target=self._carry, daemon=True)
        self.thread.start()

    def _carry(self):
        one, other = (port.far for port in self.ports)
        for end in one, other:
            os.set_blocking(end, False)
        while not self.is_cut:
            for end in select.select([one, other], [], [], 0.05)[0]:
                with suppress(BlockingIOError):
                    os.write(other if end == one else one, os.read(end, 4096))

    def unplug(self):
        self.is_cut = True
        self.thread.join()
        for port in self.ports:
            port.unplug()
