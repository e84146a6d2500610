"""Writes and reads the frames of layouts. `devsgw gen python` describes them with these classes."""

import functools
import json
import math
import operator
import re
import struct
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Literal, Protocol, TypeAlias

Order: TypeAlias = Literal["little", "big"]
Bag: TypeAlias = dict[str, Any]
"""The ports of one frame, by name."""

MAX_FRAME = 65_535


class Incomplete(Exception):
    """More bytes could still make a frame."""


@dataclass
class Cursor:
    """A place in one whole frame, or in the start of a stream."""

    data: bytes
    is_whole: bool
    at: int = 0

    def reach_end(self) -> None:
        if not self.is_whole:
            raise Incomplete

    def take(self, count: int) -> bytes:
        if self.at + count > len(self.data):
            self.reach_end()
            raise ValueError("the frame is too short")
        self.at += count
        return self.data[self.at - count : self.at]

    def sees(self, literal: bytes) -> bool:
        found = self.data[self.at : self.at + len(literal)]
        if found != literal and literal.startswith(found):
            self.reach_end()
        return found == literal

    def expect(self, literal: bytes) -> None:
        _require(self.sees(literal), f"{literal!r} is missing at byte {self.at}")
        self.at += len(literal)

    def match(self, pattern: bytes) -> bytes:
        """`pattern` must also match each start of what it stands for."""
        found = re.compile(pattern).match(self.data, self.at)
        word = self.take(len(found[0]) if found else 0)
        if self.at == len(self.data):
            self.reach_end()
        return word


def _require(holds: object, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)


def _fit(value: Any, bits: int, signed: bool) -> int:
    number = int(value) if isinstance(value, float) and value.is_integer() else value
    least = -(1 << bits - 1) if signed else 0
    _require(least <= operator.index(number) < least + (1 << bits), f"it needs over {bits} bit(s)")
    return int(number)


def _low(number: int, bits: int, signed: bool) -> int:
    number &= (1 << bits) - 1
    return number - (1 << bits) if signed and number >> bits - 1 else number


def _encoded(value: Any, most: int | None) -> bytes:
    _require(isinstance(value, str), "expected a str")
    data = str.encode(value)
    _require(most is None or len(data) <= most, f"it has over {most} bytes")
    return data


class Shape(Protocol):
    """How one value is written. `end` is where one of varying size ends, if the frame says."""

    def write(self, value: Any) -> bytes: ...

    def read(self, cursor: Cursor, end: int | None) -> Any: ...


@dataclass
class Binary:
    """A number. `kind` is the first letter of its type."""

    kind: str
    size: int
    order: Order

    def _format(self) -> str:
        return ("<" if self.order == "little" else ">") + ("f" if self.size == 4 else "d")

    def write(self, value: Any) -> bytes:
        if self.kind == "f":
            return struct.pack(self._format(), value)
        number = _fit(value, 1 if self.kind == "b" else 8 * self.size, self.kind == "i")
        return number.to_bytes(self.size, self.order, signed=self.kind == "i")

    def read(self, cursor: Cursor, end: int | None = None) -> Any:
        data = cursor.take(self.size)
        if self.kind == "f":
            return struct.unpack(self._format(), data)[0]
        number = int.from_bytes(data, self.order, signed=self.kind == "i")
        return bool(_fit(number, 1, False)) if self.kind == "b" else number


@dataclass
class Chars:
    """A string in a binary frame."""

    size: int | None

    def write(self, value: Any) -> bytes:
        data = _encoded(value, self.size)
        _require(0 not in data, "it holds NUL")
        return data.ljust(self.size or 0, b"\0")

    def read(self, cursor: Cursor, end: int | None) -> Any:
        return cursor.take(self.size or (end or 0) - cursor.at).partition(b"\0")[0].decode()


@dataclass
class Number:
    """A number in text. `is_fixed` says that the width is also the most."""

    kind: str
    bits: int
    notation: str = ""
    width: int = 0
    decimals: int | None = None
    has_plus: bool = False
    has_zeros: bool = False
    is_fixed: bool = False

    def _real(self, value: Any) -> float:
        code = "f" if self.bits == 32 else "d"
        return float(struct.unpack("<" + code, struct.pack("<" + code, value))[0])

    def _spell_real(self, real: float) -> str:
        if not math.isfinite(real):
            _require(self.notation != "json" or math.isnan(real), "JSON has no infinity")
            return "null" if self.notation == "json" else str(real)
        exact: float | Decimal = real
        if self.decimals is None:
            tries = (f"{real:.{count}g}" for count in range(1, 10) if self.bits == 32)
            fits = (it for it in tries if abs(float(it)) < 3.4028235677e38)
            shortest = next((it for it in fits if self._real(float(it)) == real), repr(real))
            if self.notation == "json":
                return repr(float(shortest))
            exact = Decimal(shortest).normalize()
        places = "" if self.decimals is None else f".{self.decimals}"
        if self.notation == "e":
            digits, _, exponent = format(exact, places + "e").partition("e")
            return f"{digits}e{int(exponent)}"
        digits = format(exact, places + "f")
        return digits if places or "." in digits else digits + ".0"

    def write(self, value: Any) -> bytes:
        if self.kind == "f":
            word = self._spell_real(self._real(value))
        elif self.notation in ("x", "X"):
            word = format(_fit(value, self.bits, self.kind == "i") % (1 << self.bits), self.notation)
        else:
            number = _fit(value, self.bits, self.kind == "i")
            is_word = self.kind == "b" and self.notation == "json"
            word = json.dumps(bool(number) if is_word else number)
        word = "+" + word if self.has_plus and word[0] != "-" else word
        has_zeros = self.has_zeros and not word.endswith(("nan", "inf"))
        _require(not self.is_fixed or len(word) <= self.width, f"it is wider than {self.width}")
        return (word.zfill(self.width) if has_zeros else word.rjust(self.width)).encode()

    def read(self, cursor: Cursor, end: int | None = None) -> Any:
        cell = Cursor(cursor.take(self.width), True) if self.is_fixed else cursor
        value = self._scan(cell)
        _require(not self.is_fixed or cell.at == self.width, "a cell holds more than a number")
        return value

    def _scan(self, cell: Cursor) -> Any:
        sign = cell.match(rb" *[-+]?").strip()
        words: dict[bytes, Any] = {b"nan": math.nan, b"inf": math.inf} if self.kind == "f" else {}
        if self.notation == "json":
            words = {b"null": math.nan} if self.kind == "f" else {}
            words |= {b"true": True, b"false": False} if self.kind == "b" else {}
        for word, value in words.items():
            if cell.sees(word):
                cell.expect(word)
                return -value if sign == b"-" else value
        if self.notation in ("x", "X"):
            number = _fit(int(sign + cell.match(rb"[0-9a-fA-F]*"), 16), self.bits, False)
            return _low(number, self.bits, self.kind == "i")
        if self.kind != "f":
            number = _fit(int(sign + cell.match(rb"\d*")), self.bits, self.kind == "i")
            return bool(number) if self.kind == "b" else number
        fraction = b"" if self.decimals == 0 else rb"(\.\d*)?"
        exponent = rb"(e[-+]?\d*)?" if self.notation in ("e", "json") else b""
        real = self._real(float(sign + cell.match(rb"\d+" + fraction + exponent)))
        _require(math.isfinite(real), "a real is too large")
        return real


@dataclass
class Text:
    """A string in text. It is read as far as `until`, and may not hold `stop` when written."""

    most: int | None
    width: int
    is_fixed: bool
    until: bytes
    is_last: bool
    stop: bytes

    def write(self, value: Any) -> bytes:
        data = _encoded(value, self.most)
        controls = rb"[\0-\x1f]" if self.stop.startswith(b" ") else rb"[\0-\x08\n-\x1f]"
        _require(not re.search(controls, data), "it holds a line end or another control character")
        is_cut = self.stop and (data + self.stop).find(self.stop) < len(data)
        _require(not is_cut, f"it holds {self.stop!r}, which ends it in this frame")
        _require(not self.is_fixed or len(value) <= self.width, f"it is wider than {self.width}")
        return data + b" " * (self.width - len(value))

    def _has_ended(self, cursor: Cursor) -> bool:
        is_early = self.is_last and cursor.at + len(self.until) < len(cursor.data)
        return self.is_fixed or (cursor.sees(self.until) and not (is_early and cursor.is_whole))

    def read(self, cursor: Cursor, end: int | None = None) -> Any:
        start, characters = cursor.at, 0
        while characters < self.width or not self._has_ended(cursor):
            byte = cursor.take(1)[0]
            _require(byte >= 32 or byte == 9, "a string holds a control character")
            cursor.take(sum(byte >= lead for lead in (0xC0, 0xE0, 0xF0)))
            characters += 1
        text = cursor.data[start : cursor.at].rstrip(b" " if self.width else b"").decode()
        return _encoded(text, self.most).decode()


@dataclass
class Named:
    """An integer that is written by its name, if it has one."""

    names: Mapping[str, int]
    text: Text
    number: Number

    def write(self, value: Any) -> bytes:
        # The gateway reads a name only as far as a space.
        names = (name for name, number in self.names.items() if number == value)
        name = next((name for name in names if not re.search("[ \t]", name)), None)
        return self.number.write(value) if name is None else self.text.write(name)

    def read(self, cursor: Cursor, end: int | None) -> Any:
        ahead = Cursor(cursor.data, cursor.is_whole, cursor.at)
        if (name := self.text.read(ahead)) not in self.names:
            return self.number.read(cursor)
        cursor.at = ahead.at
        return self.names[name]


@dataclass
class Quoted:
    """A string in JSON."""

    most: int | None

    def write(self, value: Any) -> bytes:
        return json.dumps(_encoded(value, self.most).decode(), ensure_ascii=False).encode()

    def read(self, cursor: Cursor, end: int | None) -> Any:
        cursor.expect(b'"')
        inside = cursor.match(rb'(?:[^"\\\0-\x1f]|\\.?)*')
        cursor.expect(b'"')
        return _encoded(json.loads(f'"{inside.decode()}"'), self.most).decode()


@dataclass
class Items:
    """An array of `least` to `most` items. If `most` is None, it is `bytes`."""

    item: Shape
    least: int
    most: int | None
    opener: bytes = b""
    separator: bytes = b""
    closer: bytes = b""

    def write(self, value: Any) -> bytes:
        is_sequence = not isinstance(value, Mapping | Set | str)
        fits = is_sequence and self.least <= len(value) <= (self.most or MAX_FRAME)
        _require(fits, f"expected a sequence of {self.least} to {self.most or MAX_FRAME} items")
        return self.opener + self.separator.join(map(self.item.write, value)) + self.closer

    def read(self, cursor: Cursor, end: int | None) -> Any:
        cursor.expect(self.opener)
        items: list[Any] = []
        while len(items) < (self.most or MAX_FRAME) and (self.least or cursor.at != end):
            mark = cursor.at
            try:
                cursor.expect(self.separator if items else b"")
                items.append(self.item.read(cursor, end))
            except ValueError:
                if self.least or end is not None:
                    raise
                cursor.at = mark
                break
        cursor.expect(self.closer)
        return items if self.most else bytes(items)


@dataclass
class Record:
    """Each member has the bytes before it, a name and a shape. In binary, those are padding."""

    members: Sequence[tuple[bytes, str, Shape]]
    closer: bytes

    def write(self, value: Any) -> bytes:
        names = [name for _, name, _ in self.members]
        fits = isinstance(value, Mapping) and value.keys() == set(names)
        _require(fits, f"expected a dict with the fields {', '.join(names)}")
        parts = (before + shape.write(value[name]) for before, name, shape in self.members)
        return b"".join(parts) + self.closer

    def read(self, cursor: Cursor, end: int | None) -> Any:
        def move_past(between: bytes) -> object:
            return cursor.expect(between) if any(between) else cursor.take(len(between))

        value = {}
        for before, name, shape in self.members:
            move_past(before)
            value[name] = shape.read(cursor, end)
        move_past(self.closer)
        return value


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
        _require(end in (None, cursor.at), f"port {self.port} does not fill its bytes")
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
                number = _fit(_fit(value, bits, kind == "i"), count, kind == "i" and count > 1)
            except (ValueError, TypeError) as error:
                raise ValueError(f"port {port}: {value!r:.80} does not fit: {error}") from None
            word |= _low(number, count, False) << start
        draft.out += self.word.write(word)

    def read(self, cursor: Cursor, draft: Draft, end: int | None) -> None:
        word = self.word.read(cursor)
        for port, kind, bits, start, count in self.flags:
            number = _fit(_low(word >> start, count, kind == "i" and count > 1), bits, kind == "i")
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
            _require(len(out) - self.uncounted < 256**size, "the length field is too narrow")
            out[at : at + size] = self.word.write(max(0, len(out) - self.uncounted))

        out += bytes(size)
        draft.last.insert(0, fill_in)

    def read(self, cursor: Cursor, draft: Draft, end: int | None) -> None:
        total = self.word.read(cursor) + self.uncounted
        _require(total <= self.most and draft.total in (None, total), "the length is wrong")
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
        _require(cursor.at <= end and (draft.total or end) >= end, "the length is wrong")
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
            _require(draft.counts[self.position] < 256**size, "the count field is too narrow")
            out[at : at + size] = self.word.write(draft.counts[self.position])

        out += bytes(size)
        draft.last.insert(0, fill_in)

    def read(self, cursor: Cursor, draft: Draft, end: int | None) -> None:
        draft.counts[self.position] = self.word.read(cursor)
        _require(draft.counts[self.position] <= self.most, "the count is too large")


@dataclass
class Rows(Part):
    """By its index, each row's ports and parts. A row is written if its ports have values."""

    index: Binary
    rows: Mapping[int, tuple[Sequence[str], Sequence[Part]]]

    def _filled(self, bag: Bag) -> list[int]:
        filled = []
        for index, (ports, _) in self.rows.items():
            given = [bag.get(port) is not None for port in ports]
            _require(all(given) or not any(given), f"give all of {list(ports)} or none")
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
            _require(index in self.rows, f"no row has the index {index}")
            for part in self.rows[index][1]:
                part.read(cursor, draft, None)
        _require(cursor.at == end, "a row is cut off")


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
            lambda: _require(found == self._of(cursor.data[: cursor.at], at), "a checksum is wrong")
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
        _require(len(draft.out) <= 65_507, f"{len(draft.out)} bytes are more than a frame holds")
        return bytes(draft.out)

    def read(self, cursor: Cursor) -> Bag:
        draft = Draft({}, total=len(cursor.data) if cursor.is_whole else None)
        try:
            for part in self.parts:
                part.read(cursor, draft, None)
        except OverflowError as error:
            raise ValueError(error) from None
        _require(draft.total in (None, cursor.at), "the frame is longer than its layout")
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
