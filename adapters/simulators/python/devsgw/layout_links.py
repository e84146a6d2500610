"""Moves the frames of layouts over a byte stream or UDP."""

import contextlib
import logging
import queue
import select
import socket
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar

from .layout_values import MAX_FRAME, Binary, Cursor, Incomplete
from .layouts import Bag, Layout, read_frame

Framing: TypeAlias = "Binary | str"
"""The length before each frame, or "cobs", or "layouts"; or "packets" where no stream is cut."""
Address: TypeAlias = tuple[str, int]

_log = logging.getLogger("devsgw")
_LinkT = TypeVar("_LinkT", bound="Link")


def add_framing(framing: Framing, frame: bytes) -> bytes:
    if isinstance(framing, Binary):
        return framing.write(len(frame)) + frame
    if framing != "cobs":
        return frame
    runs = (run[at : at + 254] for run in frame.split(b"\0") for at in range(0, len(run) + 1, 254))
    return b"".join(bytes([len(run) + 1]) + run for run in runs) + b"\0"


def _remove_cobs(stuffed: bytes) -> bytes:
    cursor, frame = Cursor(stuffed, True), b""
    while cursor.at < len(stuffed):
        code = cursor.take(1)[0]
        frame += cursor.take(code - 1) + bytes(code < 255 and cursor.at < len(stuffed))
    return frame


class Finder:
    """Finds frames in bytes as they come, also after noise. `skipped` counts the other bytes."""

    def __init__(self, layouts: Sequence[Layout], framing: Framing) -> None:
        self.skipped = 0
        self._layouts, self._framing = layouts, framing
        self._held = self._before = b""

    def push(self, data: bytes) -> list[Bag]:
        """The frames that end in `data`."""
        self._held += data
        return self._drain(waits=True)

    def pause(self) -> list[Bag]:
        """Says that the stream is silent, so that what is held will not be continued."""
        bags, self._before = self._drain(waits=False), b""
        return bags

    def _drain(self, waits: bool) -> list[Bag]:
        bags = []
        with contextlib.suppress(Incomplete):
            while self._held:
                size, bag = self._next(waits and len(self._held) <= MAX_FRAME + 512)
                if bag is None:
                    self._skip(size)
                else:
                    bags.append(bag)
                self._before = self._held[size - 1 : size] if bag is None else b""
                self._held = self._held[size:]
        return bags

    def _skip(self, size: int) -> None:
        # Ever more rarely, so that noise cannot stall the program.
        if (self.skipped + size).bit_length() > self.skipped.bit_length():
            _log.warning(
                "devsgw: %d bytes fit no layout, now %.80r", self.skipped + size, self._held
            )
        self.skipped += size

    def _next(self, waits: bool) -> tuple[int, Bag | None]:
        if self._framing == "layouts":
            return self._hunt(waits)
        cursor = Cursor(self._held, not waits)
        try:
            if isinstance(self._framing, Binary):
                frame = cursor.take(self._framing.read(cursor))
            elif self._framing == "cobs":
                frame = _remove_cobs((cursor.match(rb"[^\0]*") + cursor.take(1))[:-1])
            else:
                frame = cursor.take(len(self._held))
            return cursor.at, read_frame(self._layouts, frame)
        except ValueError:
            return cursor.at or len(self._held), None

    def _hunt(self, waits: bool) -> tuple[int, Bag | None]:
        size, longest = 0, None
        for layout in self._layouts:
            if layout.follows and self._before not in layout.follows:
                continue
            cursor = Cursor(self._held, False)
            with contextlib.suppress(ValueError, *([] if waits else [Incomplete])):
                bag = layout.read(cursor)
                if cursor.at > size:
                    size, longest = cursor.at, bag
        return size or 1, longest


class Link:
    """One end of a link. One thread may receive while another sends."""

    def __init__(self, finder: Finder, pause: float | None) -> None:
        self._finder, self._pause = finder, pause
        self._bags: deque[Bag] = deque()
        # When this is full the reader waits, and the stream holds the gateway back.
        self._chunks: queue.Queue[bytes | None] = queue.Queue(1024)
        self._socket: socket.socket | None = None
        self._peer: Any = None
        self._writer: Any = None
        self._answers = self._has_ended = False
        self._heard = 0.0
        self._sending = threading.Lock()

    @property
    def skipped(self) -> int:
        """How many bytes were in no frame. The logger `devsgw` shows them."""
        return self._finder.skipped

    def _open_udp(self, gateway: Address | None, listen: Address | None) -> None:
        def resolve(address: Address, family: int) -> tuple[int, Any]:
            found = socket.getaddrinfo(*address, family, socket.SOCK_DGRAM)
            best = min(found, key=lambda each: each[0] != socket.AF_INET)
            return best[0], best[4]

        family, local = resolve(listen, 0) if listen else (0, ("", 0))
        family, self._peer = resolve(gateway, family) if gateway else (family, None)
        self._answers = gateway is None
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._socket.bind(local)

    def _open_tcp(self, gateway: Address | None, listen: Address | None) -> None:
        if listen:
            family = socket.AF_INET6 if ":" in listen[0] else socket.AF_INET
            with socket.create_server(listen, family=family) as server:
                connection = server.accept()[0]
        else:
            connection = socket.create_connection(gateway or ("", 0))
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket = connection
        self._listen(lambda: connection.recv(MAX_FRAME))

    def _open_stream(self, reader: Any, writer: Any) -> None:
        writer = reader if writer is None else writer
        # A text file, such as `sys.stdin`, has its bytes in `buffer`.
        reader, self._writer = (getattr(it, "buffer", it) for it in (reader, writer))
        # A buffered file would wait until it has all that was asked for.
        raw = getattr(reader, "raw", reader)
        if hasattr(raw, "in_waiting"):
            self._listen(lambda: raw.read(raw.in_waiting or 1) or None)
        elif raw is not None:
            self._listen(lambda: getattr(raw, "read1", raw.read)(MAX_FRAME))

    def _listen(self, read: Callable[[], bytes | None]) -> None:
        """`read` gives None if nothing has come yet, and no bytes at the end."""

        def pass_on() -> None:
            try:
                while not self._has_ended and (chunk := read()) != b"":
                    if chunk:
                        self._chunks.put(chunk)
                    else:
                        time.sleep(0.001)
            # What a file raises when another thread closes it is its own affair.
            except Exception as error:
                if not self._has_ended:
                    _log.warning("devsgw: cannot read: %s", error)
            self._chunks.put(None)

        threading.Thread(target=pass_on, name="devsgw", daemon=True).start()

    def _send(self, data: bytes) -> None:
        with self._sending:
            if self._socket is None:
                while data:
                    count = self._writer.write(data)
                    data = b"" if count is None else data[count:]
                getattr(self._writer, "flush", lambda: None)()
            elif self._socket.type == socket.SOCK_STREAM:
                self._socket.sendall(data)
            elif self._peer is None:
                raise ConnectionError("the gateway has no `listen`, and has sent nothing yet")
            else:
                self._socket.sendto(data, self._peer)

    def receive(self, timeout: float | None = None) -> Bag | None:
        """The ports of the next frame, or None after `timeout` seconds or at the stream's end."""
        deadline = None if timeout is None else time.monotonic() + timeout
        while not self._bags and not self._has_ended:
            left = None if deadline is None else max(deadline - time.monotonic(), 0)
            if self._socket is not None and self._socket.type == socket.SOCK_DGRAM:
                self._receive_datagram(self._socket, left)
            else:
                self._receive_chunk(left)
            if left == 0 and self._chunks.empty():
                break
        return self._bags.popleft() if self._bags else None

    def _receive_datagram(self, own: socket.socket, timeout: float | None) -> None:
        # Windows reports here that an earlier datagram found no gateway.
        with contextlib.suppress(ConnectionError):
            if select.select([own], [], [], timeout)[0]:
                frame, sender = own.recvfrom(MAX_FRAME)
                self._bags += self._finder.push(frame)
                if self._bags and self._answers:
                    self._peer = sender

    def _receive_chunk(self, timeout: float | None) -> None:
        waits = [it for it in (timeout, self._pause) if it is not None]
        try:
            chunk = self._chunks.get(timeout=min(waits, default=None))
        except queue.Empty:
            if self._pause is not None and time.monotonic() - self._heard >= self._pause:
                self._bags += self._finder.pause()
            return
        self._heard = time.monotonic()
        self._has_ended |= chunk is None
        self._bags += self._finder.pause() if chunk is None else self._finder.push(chunk)

    def close(self) -> None:
        """Frees the socket. A file that was given stays open."""
        self._has_ended = True
        if self._socket is not None:
            with contextlib.suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)
            self._socket.close()

    def __enter__(self: _LinkT) -> _LinkT:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
