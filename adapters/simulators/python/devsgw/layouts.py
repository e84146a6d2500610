"""Writes and reads the frames of layouts. `devsgw gen python` describes them with these classes."""

import functools
import operator
import struct
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from .layout_values import Binary, Cursor, Order, Shape, fitted, low_bits, require

Bag: TypeAlias = dict[str, Any]
"""The ports of one frame, by name."""


@dataclass
class Draft:
    """A frame on its way in or out. `last` is what waits until all its bytes are known."""

    bag: Bag
    earlier: int = 0
    out: bytearray = field(default_factory=bytearray)
    total: int | None = None
    counts: dict[int, int] = field(default_factory=dict)
    last: list[Callable[[], None]] = field(default_factory=list)


class Part:
    """One part of a frame. `end` is where it ends, if its size varies and the frame says."""

    def write(self, draft: Draft) -> None:
        raise NotImplementedError

    def read(self, cursor: Cursor, draft: Draft, end: int | None) -> None:
        raise NotImplementedError

    def count(self, bag: Bag) -> int:
        return 0


@dataclass
class Const(Part):
    """If `is_optional`, a whole frame may end before it."""

    data: bytes
    is_optional: bool = False

    def write(self, draft: Draft) -> None:
        draft.out += self.data

    def read(self, cursor: Cursor, draft: Draft, end: int | None) -> None:
        if not (self.is_optional and cursor.is_whole and cursor.at == len(cursor.data)):
            cursor.expect(self.data)


@dataclass
class Skip(Part):
    size: int

    def write(self, draft: Draft) -> None:
        draft.out += bytes(self.size)

    def read(self, cursor: Cursor, draft: Draft, end: int | None) -> None:
        cursor.take(self.size if end is None else end - cursor.at)


@dataclass
class Counter(Part):
    word: Binary

    def write(self, draft: Draft) -> None:
        draft.out += self.word.write(draft.earlier % 256**self.word.size)

    def read(self, cursor: Cursor, draft: Draft, end: int | None) -> None:
        self.word.read(cursor)


@dataclass
class Cell(Part):
    """A port. A padded array takes `room` bytes however many items it has."""

    port: str
    shape: Shape
    room: int = 0

    def write(self, draft: Draft) -> None:
        value = draft.bag[self.port]
        try:
            draft.out += self.shape.write(value).ljust(self.room, b"\0")
        except (ValueError, TypeError, OverflowError, struct.error) as error:
            raise ValueError(f"port {self.port}: {value!r:.80} does not fit: {error}") from None

    def read(self, cursor: Cursor, draft: Draft, end: int | None) -> None:
        start = cursor.at
        draft.bag[self.port] = self.shape.read(cursor, end)
        require(end in (None, cursor.at), f"port {self.port} does not fill its bytes")
        cursor.take(max(0, start + self.room - cursor.at))

    def count(self, bag: Bag) -> int:
        value = bag[self.port]
        return len(value.encode() if isinstance(value, str) else value)


@dataclass
class Bits(Part):
    """Each flag is a port, the kind and the bits of its type, its lowest bit, and how many."""

    word: Binary
    flags: Sequence[tuple[str, str, int, int, int]]

    def write(self, draft: Draft) -> None:
        word = 0
        for port, kind, bits, start, count in self.flags:
            value = draft.bag[port]
            try:
                number = fitted(fitted(value, bits, kind == "i"), count, kind == "i" and count > 1)
            except (ValueError, TypeError) as error:
                raise ValueError(f"port {port}: {value!r:.80} does not fit: {error}") from None
            word |= low_bits(number, count, False) << start
        draft.out += self.word.write(word)

    def read(self, cursor: Cursor, draft: Draft, end: int | None) -> None:
        word = self.word.read(cursor)
        for port, kind, bits, start, count in self.flags:
            number = fitted(
                low_bits(word >> start, count, kind == "i" and count > 1), bits, kind == "i"
            )
            draft.bag[port] = bool(number) if kind == "b" else number


@dataclass
class Total(Part):
    """The frame's size, which is at most `most`, less `uncounted` bytes."""

    word: Binary
    uncounted: int
    most: int

    def write(self, draft: Draft) -> None:
        at, size, out = len(draft.out), self.word.size, draft.out

        def fill_in() -> None:
            require(len(out) - self.uncounted < 256**size, "the length field is too narrow")
            out[at : at + size] = self.word.write(max(0, len(out) - self.uncounted))

        out += bytes(size)
        draft.last.insert(0, fill_in)

    def read(self, cursor: Cursor, draft: Draft, end: int | None) -> None:
        total = self.word.read(cursor) + self.uncounted
        require(total <= self.most and draft.total in (None, total), "the length is wrong")
        draft.total = total


@dataclass
class Varying(Part):
    """A part of as many items of `size` as the count at `counted` says; without one, a part that
    ends `size` bytes before the frame does."""

    part: Part
    size: int
    counted: int | None

    def write(self, draft: Draft) -> None:
        if self.counted is not None:
            draft.counts[self.counted] = self.part.count(draft.bag)
        self.part.write(draft)

    def read(self, cursor: Cursor, draft: Draft, end: int | None) -> None:
        if self.counted is None:
            end = (draft.total or 0) - self.size
        else:
            end = cursor.at + self.size * draft.counts[self.counted]
        require(cursor.at <= end and (draft.total or end) >= end, "the length is wrong")
        if end > len(cursor.data):
            cursor.reach_end()
        self.part.read(cursor, draft, end)


@dataclass
class Count(Part):
    word: Binary
    position: int
    most: int

    def write(self, draft: Draft) -> None:
        at, size, out = len(draft.out), self.word.size, draft.out

        def fill_in() -> None:
            require(draft.counts[self.position] < 256**size, "the count field is too narrow")
            out[at : at + size] = self.word.write(draft.counts[self.position])

        out += bytes(size)
        draft.last.insert(0, fill_in)

    def read(self, cursor: Cursor, draft: Draft, end: int | None) -> None:
        draft.counts[self.position] = self.word.read(cursor)
        require(draft.counts[self.position] <= self.most, "the count is too large")


@dataclass
class Rows(Part):
    """By its index, each row's ports and parts. A row is written if its ports have values."""

    index: Binary
    rows: Mapping[int, tuple[Sequence[str], Sequence[Part]]]

    def _filled(self, bag: Bag) -> list[int]:
        filled = []
        for index, (ports, _) in self.rows.items():
            given = [bag.get(port) is not None for port in ports]
            require(all(given) or not any(given), f"give all of {list(ports)} or none")
            filled += [index] if any(given) else []
        return filled

    def count(self, bag: Bag) -> int:
        return len(self._filled(bag))

    def write(self, draft: Draft) -> None:
        for index in self._filled(draft.bag):
            draft.out += self.index.write(index)
            for part in self.rows[index][1]:
                part.write(draft)

    def read(self, cursor: Cursor, draft: Draft, end: int | None) -> None:
        while cursor.at < (end or 0):
            index = self.index.read(cursor)
            require(index in self.rows, f"no row has the index {index}")
            for part in self.rows[index][1]:
                part.read(cursor, draft, None)
        require(cursor.at == end, "a row is cut off")


def sum_of(data: bytes, size: int, order: Order, is_xor: bool) -> int:
    words = (data[at : at + size].ljust(size, b"\0") for at in range(0, len(data), size))
    numbers = (int.from_bytes(word, order) for word in words)
    return functools.reduce(operator.xor, numbers, 0) if is_xor else sum(numbers)


def fletcher_of(data: bytes, order: Order) -> int:
    weighted = sum(byte * (len(data) - at) for at, byte in enumerate(data))
    return int.from_bytes(bytes([sum(data) % 256, weighted % 256]), order)


def crc_of(data: bytes, width: int, poly: int, crc: int, reflects: bool) -> int:
    for byte in data:
        for bit in range(8) if reflects else range(7, -1, -1):
            crc = crc << 1 ^ (poly if (crc >> width - 1 ^ byte >> bit) & 1 else 0)
        crc %= 1 << width
    return int(f"{crc:0{width}b}"[::-1], 2) if reflects else crc


@dataclass
class Checksum(Part):
    """Of the bytes from `first` to `final`, which count from the end if they are negative."""

    word: Binary
    compute: Callable[[bytes], int]
    first: int
    final: int | None

    def _of(self, frame: bytes, at: int) -> bytes:
        start = self.first + (len(frame) if self.first < 0 else 0)
        end = at if self.final is None else self.final + 1 + (len(frame) if self.final < 0 else 0)
        covered = frame[start:end] if 0 <= start <= end <= len(frame) else b""
        return self.word.write(self.compute(covered) % 256**self.word.size)

    def write(self, draft: Draft) -> None:
        at, out = len(draft.out), draft.out

        def fill_in() -> None:
            out[at : at + self.word.size] = self._of(bytes(out), at)

        out += bytes(self.word.size)
        draft.last.append(fill_in)

    def read(self, cursor: Cursor, draft: Draft, end: int | None) -> None:
        at, found = cursor.at, cursor.take(self.word.size)
        draft.last.append(
            lambda: require(found == self._of(cursor.data[: cursor.at], at), "a checksum is wrong")
        )


@dataclass
class Nmea(Part):
    """The checksum of a sentence that starts at `start`."""

    start: int

    def _of(self, before: bytes) -> bytes:
        return b"%02X" % sum_of(before[self.start + 1 : -1], 1, "little", True)

    def write(self, draft: Draft) -> None:
        draft.out += self._of(bytes(draft.out))

    def read(self, cursor: Cursor, draft: Draft, end: int | None) -> None:
        cursor.expect(self._of(cursor.data[: cursor.at]))


@dataclass
class Layout:
    """If it starts with a value, then after noise it may start only after a byte of `follows`."""

    parts: Sequence[Part]
    follows: bytes = b""

    def write(self, bag: Bag, earlier: int) -> bytes:
        draft = Draft(bag, earlier)
        for part in self.parts:
            part.write(draft)
        for fill_in in draft.last:
            fill_in()
        require(len(draft.out) <= 65_507, f"{len(draft.out)} bytes are more than a frame holds")
        return bytes(draft.out)

    def read(self, cursor: Cursor) -> Bag:
        draft = Draft({}, total=len(cursor.data) if cursor.is_whole else None)
        try:
            for part in self.parts:
                part.read(cursor, draft, None)
        except OverflowError as error:
            raise ValueError(error) from None
        require(draft.total in (None, cursor.at), "the frame is longer than its layout")
        for verify in draft.last:
            verify()
        return draft.bag


def read_frame(layouts: Iterable[Layout], frame: bytes) -> Bag:
    """Raises ValueError, with the cause for the nearest layout, if it fits none."""
    nearest = (-1, "the component expects no frames")
    for layout in layouts:
        cursor = Cursor(bytes(frame), True)
        try:
            return layout.read(cursor)
        except ValueError as error:
            nearest = max(nearest, (cursor.at, str(error)))
    raise ValueError(f"{frame!r:.80} fits no layout: {nearest[1]}")
