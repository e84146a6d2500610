"""Exchanges (port, value) events with a devsgw gateway, as `network-msg` over UDP or TCP."""

import contextlib
import logging
import os
import queue
import re
import select
import socket
import struct
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias, TypeVar

PortType: TypeAlias = "str | Mapping[str, PortType]"
"""A type as a gateway file spells it: "i32", "f64x8", "picture", or a record's fields in order."""

_MAX_FRAME = 65_535
_OR_PROGRAM = "or let `devsgw run` start this as its `program`"
_SCALARS = {"bool": "B", "f32": "f", "f64": "d"}
_SCALARS |= {"u8": "B", "u16": "H", "u32": "I", "u64": "Q"}
_SCALARS |= {"i8": "b", "i16": "h", "i32": "i", "i64": "q"}
_PIXEL_SIZES = {"mono8": 1, "rgb8": 3}
# What stands before the bytes that take the rest of a frame.
_HEADS = {"string": "", "bytes": "", "picture": "HH12s"}
_log = logging.getLogger("devsgw")
_ClientT = TypeVar("_ClientT", bound="Client")


def _alignment(kind: PortType) -> int:
    if not isinstance(kind, str):
        return max(map(_alignment, kind.values()), default=1)
    return struct.calcsize("<" + _SCALARS[kind.partition("x")[0]])


def _struct_codes(kind: PortType, align: str | int) -> str:
    def padded(codes: str, before: PortType) -> str:
        multiple = align if isinstance(align, int) else _alignment(before) if align == "c" else 1
        return codes + "x" * (-struct.calcsize("<" + codes) % multiple)

    if not isinstance(kind, str):
        codes = ""
        for field in kind.values():
            own = _struct_codes(field, align)
            codes = padded(codes, field) + own
        return padded(codes, kind)
    scalar, *lengths = kind.split("x")
    if scalar in _HEADS:
        raise ValueError(f"`{scalar}` cannot be part of an array or a record")
    if re.fullmatch("string[0-9]+", scalar) or "x.." in kind:
        raise ValueError(f"this client lacks `{kind}`: use `string`, a fixed array, or a layout")
    if scalar not in _SCALARS or not all(re.fullmatch("0*[1-9][0-9]*", n) for n in lengths):
        raise ValueError(f"unknown type `{kind}`")
    count = 1
    for length in lengths:
        count *= int(length)
    if count > _MAX_FRAME:
        raise ValueError(f"`{kind}` does not fit in {_MAX_FRAME} bytes")
    return f"{count}{_SCALARS[scalar]}"


def _flatten(kind: PortType, value: Any) -> Iterator[Any]:
    if not isinstance(kind, str):
        if not isinstance(value, Mapping) or value.keys() != kind.keys():
            raise ValueError(f"expected a dict with the fields {', '.join(kind)}")
        for name, field in kind.items():
            yield from _flatten(field, value[name])
    elif "x" in kind:
        element, _, length = kind.rpartition("x")
        if isinstance(value, Mapping | Set) or len(value) != int(length):
            raise ValueError(f"expected a sequence of {length} elements")
        for item in value:
            yield from _flatten(element, item)
    elif kind == "bool" and value not in (0, 1):
        raise ValueError("expected True or False")
    elif kind[0] in "iu" and isinstance(value, float) and value.is_integer():
        yield int(value)
    else:
        yield value


def _nest(kind: PortType, scalars: Iterator[Any]) -> Any:
    if not isinstance(kind, str):
        return {name: _nest(field, scalars) for name, field in kind.items()}
    element, is_array, length = kind.rpartition("x")
    if is_array:
        return [_nest(element, scalars) for _ in range(int(length))]
    value = next(scalars)
    if kind == "bool" and value > 1:
        raise ValueError("a bool is 0 or 1")
    return bool(value) if kind == "bool" else value


@dataclass(frozen=True)
class Layout:
    """Mirrors `envelope: { network-msg: { endian, pad, size } }`."""

    endian: Literal["little", "big"] = "little"
    pad: int = 0
    size: int | None = None

    def __post_init__(self) -> None:
        if self.endian not in ("little", "big"):
            raise ValueError(f"endian is `little` or `big`, not {self.endian!r}")
        if not 4 <= 4 + self.pad <= (self.size or _MAX_FRAME) <= _MAX_FRAME:
            raise ValueError(f"the id and `pad` must fit in `size`, and that in {_MAX_FRAME} bytes")


_PACKED = Layout()


@dataclass(frozen=True, repr=False)
class Picture:
    """`data` has the rows from the top: a byte for each pixel in "mono8", and three in "rgb8"."""

    width: int
    height: int
    encoding: str
    data: bytes

    def __post_init__(self) -> None:
        if self.encoding not in _PIXEL_SIZES:
            raise ValueError(f"the encoding is `mono8` or `rgb8`, not {self.encoding!r}")
        size = self.width * self.height * _PIXEL_SIZES[self.encoding]
        if (actual := memoryview(self.data).nbytes) != size:
            raise ValueError(f"{self!r} has {size} bytes, not {actual}")

    def __repr__(self) -> str:
        return f"<Picture {self.width}x{self.height} {self.encoding}>"

    def pixel(self, x: int, y: int) -> tuple[int, int, int]:
        """Red, green and blue, from 0 to 255, and all alike for grey. The top left is 0, 0."""
        if not (0 <= x < self.width and 0 <= y < self.height):
            raise IndexError(f"{self!r} has no pixel {x}, {y}")
        at = y * self.width + x
        if self.encoding == "mono8":
            return self.data[at], self.data[at], self.data[at]
        return self.data[3 * at], self.data[3 * at + 1], self.data[3 * at + 2]


class Port:
    """A port of the gateway file. Arrays are lists, records dicts, and a picture a `Picture`.

    `align` and `endian` mirror `codec: { raw: { align, endian } }`.
    """

    def __init__(
        self,
        name: str,
        id: int,
        type: PortType,
        *,
        align: Literal["packed", "c"] | int = "packed",
        endian: Literal["little", "big"] | None = None,
    ) -> None:
        self.name, self.id, self.type, self._endian = name, id, type, endian
        try:
            if align not in ("packed", "c", *range(1, 65)) or endian not in ("little", "big", None):
                raise ValueError("align is `packed`, `c` or 1 to 64, and endian `little` or `big`")
            if not -(2**31) <= id < 2**31:
                raise ValueError(f"the id {id} is not an i32")
            head = _HEADS.get(type) if isinstance(type, str) else None
            self._codes = _struct_codes(type, align) if head is None else head
        except ValueError as error:
            raise ValueError(f"port {name}: {error}") from None

    def __repr__(self) -> str:
        return f"Port({self.name!r}, {self.id}, {self.type!r})"

    def encode(self, value: Any, layout: Layout = _PACKED) -> bytes:
        """The whole frame. Raises ValueError if the port's type cannot hold the value."""
        try:
            body = self._pack(value, layout)
        except (ValueError, TypeError, OverflowError, struct.error) as error:
            raise ValueError(f"port {self.name}: {value!r:.80} does not fit: {error}") from None
        frame = self.id.to_bytes(4, layout.endian, signed=True) + bytes(layout.pad) + body
        if len(frame) > (limit := layout.size or _MAX_FRAME):
            raise ValueError(f"port {self.name}: {len(frame)} bytes do not fit in {limit}")
        return frame.ljust(layout.size or 0, b"\0")

    def decode(self, frame: bytes, layout: Layout = _PACKED) -> Any:
        """The value in a whole frame. Raises ValueError if it holds none of this type."""
        body = frame[4 + layout.pad :]
        try:
            if self.type == "bytes":
                return body
            if self.type == "string":
                return body.partition(b"\0")[0].decode()
            if self.type == "picture":
                head = struct.Struct(self._format(layout))
                width, height, name = head.unpack_from(body)
                return Picture(width, height, name.partition(b"\0")[0].decode(), body[head.size :])
            # The gateway fills frames up with zeros only, so anything else is a longer type's.
            if any(body[struct.calcsize(self._format(layout)) :]):
                raise ValueError
            return _nest(self.type, iter(struct.unpack_from(self._format(layout), body)))
        except (ValueError, struct.error):
            raise ValueError(f"port {self.name}: {len(body)} bytes are no {self.type}") from None

    def _format(self, layout: Layout) -> str:
        return ("<" if (self._endian or layout.endian) == "little" else ">") + self._codes

    def _pack(self, value: Any, layout: Layout) -> bytes:
        if self.type == "bytes":
            return bytes(memoryview(value))
        if self.type == "string":
            if not isinstance(value, str) or "\0" in value:
                raise ValueError("expected a str without NUL")
            return value.encode()
        if self.type == "picture":
            if not isinstance(value, Picture):
                raise ValueError("expected a Picture")
            head = value.width, value.height, value.encoding.encode()
            return struct.pack(self._format(layout), *head) + bytes(value.data)
        return struct.pack(self._format(layout), *_flatten(self.type, value))


class Event(NamedTuple):
    """A value that arrived, and the name of its port."""

    port: str
    value: Any


def _split_address(address: str) -> tuple[str, int]:
    match = re.fullmatch(r"(?:\[(.+)\]|([^:]+)):([0-9]{1,5})", address)
    if not match or int(match[3]) > 65_535:
        raise ValueError(f"`{address}` is not HOST:PORT or [IPV6]:PORT")
    return match[1] or match[2], int(match[3])


def _resolve(address: str, family: int = socket.AF_UNSPEC) -> tuple[int, Any]:
    """A name that has both kinds gives its IPv4 address, as in the C header."""
    try:
        found = socket.getaddrinfo(*_split_address(address), family, socket.SOCK_DGRAM)
    except OSError as error:
        raise OSError(f"cannot resolve {address}: {error}") from None
    best = min(found, key=lambda each: each[0] != socket.AF_INET)
    return best[0], best[4]


class Client(ABC):
    """One component's end of a link. One thread may receive while another sends.

    `inputs` and `outputs` are the component's own, as in the gateway file.
    `dropped` counts the events that could not be read or sent; they are also logged.
    """

    def __init__(self, inputs: Iterable[Port], outputs: Iterable[Port], layout: Layout) -> None:
        self.layout = layout
        self.dropped = 0
        self.inputs = {port.name: port for port in inputs}
        self.outputs = {port.name: port for port in outputs}
        self._by_id = {port.id: port for port in self.inputs.values()}
        if len(self._by_id) < len(self.inputs):
            raise ValueError("two inputs have the same id")
        self._counting = threading.Lock()

    def send(self, port: Port | str, value: Any) -> None:
        """Raises ValueError for an unknown port or an unfit value, OSError if it cannot send."""
        if isinstance(port, str):
            if port not in self.outputs:
                raise ValueError(f"no output is named {port}; there are {list(self.outputs)}")
            port = self.outputs[port]
        self._send_frame(port.encode(value, self.layout))

    def send_or_drop(self, port: Port | str, value: Any) -> None:
        """Like `send`, but counts and logs a failure: for callers that must keep running."""
        try:
            self.send(port, value)
        except (ValueError, OSError) as error:
            self._drop(error)

    def receive(self, timeout: float | None = None) -> Event | None:
        """The next event, or None after `timeout` seconds. 0 polls; None waits for ever."""
        deadline = None if timeout is None else time.monotonic() + timeout
        while True:
            left = None if deadline is None else max(deadline - time.monotonic(), 0)
            if (frame := self._receive_frame(left)) is None:
                return None
            try:
                return self._decode(frame)
            except ValueError as error:
                self._drop(error)

    @abstractmethod
    def close(self) -> None:
        """Frees the socket."""

    def __enter__(self: _ClientT) -> _ClientT:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _expect_types_of_gateway(self) -> None:
        """The bytes alone would not show a wrong type: an f32 is as long as an i32."""
        rows = [line.split("\t") for line in os.environ.get("DEVSGW_TABLE", "").splitlines()]
        declared = {(row[0], row[2]): row[3] for row in rows if len(row) > 3}
        for direction, ports in (("input", self.inputs), ("output", self.outputs)):
            for port in ports.values():
                theirs = declared.get((direction, str(port.id)), "{")
                # A model may take a record or a matrix as a flat array.
                is_flat = theirs[0] != "{" and theirs.count("x") < 2
                if is_flat and isinstance(port.type, str) and port.type != theirs:
                    raise ValueError(
                        f"port {port.name} is {port.type} here, "
                        f"but id {port.id} in the gateway file is {theirs}"
                    )

    def _decode(self, frame: bytes) -> Event:
        if len(frame) < 4 + self.layout.pad:
            raise ValueError(f"a frame of {len(frame)} bytes is shorter than its header")
        port_id = int.from_bytes(frame[:4], self.layout.endian, signed=True)
        if (port := self._by_id.get(port_id)) is None:
            raise ValueError(f"no input has the id {port_id}")
        return Event(port.name, port.decode(frame, self.layout))

    def _drop(self, why: object) -> None:
        with self._counting:
            self.dropped += 1
            # Ever more rarely, so that a flood cannot stall the model.
            if self.dropped <= 10 or self.dropped.bit_count() == 1:
                _log.warning("devsgw: dropped event %d: %s", self.dropped, why)

    @abstractmethod
    def _send_frame(self, frame: bytes) -> None: ...

    @abstractmethod
    def _receive_frame(self, timeout: float | None) -> bytes | None: ...


class UdpClient(Client):
    """For `udp: { listen: <gateway>, peer: <listen> }`. With no `listen` it takes a free port.

    With no `gateway` it sends to whoever sent the latest datagram. With neither, it takes the
    addresses that the gateway has given its `program`.
    """

    def __init__(
        self,
        gateway: str | None = None,
        listen: str | None = None,
        *,
        inputs: Iterable[Port] = (),
        outputs: Iterable[Port] = (),
        layout: Layout = _PACKED,
    ) -> None:
        super().__init__(inputs, outputs, layout)
        if not gateway and not listen:
            gateway, listen = os.environ.get("DEVSGW_GATEWAY"), os.environ.get("DEVSGW_LISTEN")
            self._expect_types_of_gateway()
        if not gateway and not listen:
            raise ValueError(f"give `gateway`, `listen` or both, {_OR_PROGRAM}")
        family, local = _resolve(listen) if listen else (socket.AF_UNSPEC, ("", 0))
        self._gateway: Any
        family, self._gateway = _resolve(gateway, family) if gateway else (family, None)
        self._answers = not gateway
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        # Room for a burst to wait for a busy model. The system may grant less, or refuse.
        with contextlib.suppress(OSError):
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
        try:
            self._socket.bind(local)
        except OSError as error:
            self._socket.close()
            raise OSError(error.errno, f"cannot listen on {listen}: {error.strerror}") from None

    def close(self) -> None:
        self._socket.close()

    def _send_frame(self, frame: bytes) -> None:
        if self._gateway is None:
            raise ConnectionError("the gateway has no `listen`, and has sent nothing yet")
        self._socket.sendto(frame, self._gateway)

    def _receive_frame(self, timeout: float | None) -> bytes | None:
        while select.select([self._socket], [], [], timeout)[0]:
            # Windows reports here that an earlier datagram found no gateway.
            with contextlib.suppress(ConnectionError):
                frame, sender = self._socket.recvfrom(_MAX_FRAME)
                if self._answers:
                    self._gateway = sender
                return frame
        return None


class TcpClient(Client):
    """For `tcp: { listen: <gateway> }` with `framing: length`. It connects and reconnects.

    `send` waits up to `patience` seconds for a connection, or for ever if that is None.
    Only what is in flight when a connection breaks can be lost. With no `gateway`, it takes the
    address that the gateway has given its `program`.
    """

    def __init__(
        self,
        gateway: str | None = None,
        *,
        inputs: Iterable[Port] = (),
        outputs: Iterable[Port] = (),
        layout: Layout = _PACKED,
        patience: float | None = None,
    ) -> None:
        super().__init__(inputs, outputs, layout)
        if not gateway:
            self._expect_types_of_gateway()
        if not (gateway := gateway or os.environ.get("DEVSGW_GATEWAY")):
            raise ValueError(f"give `gateway`, {_OR_PROGRAM}")
        self._gateway, self._patience = _split_address(gateway), patience
        # When this is full the reader waits, and TCP holds the gateway back.
        self._frames: queue.Queue[bytes] = queue.Queue(65_536)
        self._socket: socket.socket | None = None
        self._changed = threading.Condition()
        self._sending = threading.Lock()
        self._closed = threading.Event()
        self._reader = threading.Thread(target=self._stay_connected, name="devsgw", daemon=True)
        self._reader.start()

    def close(self) -> None:
        self._closed.set()
        with self._changed:
            connection = self._socket
            self._changed.notify_all()
        # Closing with input unread would reset the connection and discard the last outputs.
        for how in (socket.SHUT_WR, socket.SHUT_RDWR):
            if connection:
                with contextlib.suppress(OSError):
                    connection.shutdown(how)
                self._reader.join(0.5)

    def _send_frame(self, frame: bytes) -> None:
        with self._sending:
            broken = None
            while True:
                connection = self._connection(other_than=broken)
                try:
                    return connection.sendall(len(frame).to_bytes(4, "little") + frame)
                except OSError:
                    broken = connection

    def _connection(self, other_than: socket.socket | None) -> socket.socket:
        with self._changed:
            found = self._changed.wait_for(
                lambda: self._closed.is_set() or self._socket not in (None, other_than),
                self._patience,
            )
            if not found or self._closed.is_set() or self._socket is None:
                raise ConnectionError(
                    "no connection to the gateway at {}:{}".format(*self._gateway)
                )
            return self._socket

    def _receive_frame(self, timeout: float | None) -> bytes | None:
        try:
            return self._frames.get(timeout=timeout)
        except queue.Empty:
            return None

    def _stay_connected(self) -> None:
        delay, warned = 0.0, False
        while not self._closed.wait(delay):
            try:
                with socket.create_connection(self._gateway, timeout=2) as connection:
                    delay, warned = 0.0, False
                    self._serve(connection)
            except OSError as error:
                if not warned and not self._closed.is_set():
                    _log.warning("devsgw: gateway %s:%d: %s; retrying", *self._gateway, error)
                warned = True
            delay = min(2 * delay + 0.02, 0.5)

    def _serve(self, connection: socket.socket) -> None:
        connection.settimeout(None)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        with self._changed:
            if self._closed.is_set():
                return
            self._socket = connection
            self._changed.notify_all()
        try:
            self._read_frames(connection)
        finally:
            with self._changed:
                self._socket = None

    def _read_frames(self, connection: socket.socket) -> None:
        with connection.makefile("rb") as stream:
            while prefix := stream.read(4):
                length = int.from_bytes(prefix, "little")
                if length > _MAX_FRAME:
                    return self._drop(f"a frame claims {length} bytes; is `framing: length` set?")
                frame = stream.read(length)
                if len(prefix) + len(frame) < 4 + length:
                    return self._drop("the connection ended inside a frame")
                while not self._closed.is_set():
                    with contextlib.suppress(queue.Full):
                        self._frames.put(frame, timeout=0.1)
                        break
        raise ConnectionError("the connection was closed")
