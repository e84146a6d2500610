"""How one value is written in the frame of a layout, and how it is read."""

import json
import math
import operator
import re
import struct
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal, Protocol, TypeAlias

Order: TypeAlias = Literal["little", "big"]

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
        require(self.sees(literal), f"{literal!r} is missing at byte {self.at}")
        self.at += len(literal)

    def match(self, pattern: bytes) -> bytes:
        """`pattern` must also match each start of what it stands for."""
        found = re.compile(pattern).match(self.data, self.at)
        word = self.take(len(found[0]) if found else 0)
        if self.at == len(self.data):
            self.reach_end()
        return word


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)


def fitted(value: Any, bits: int, signed: bool) -> int:
    number = int(value) if isinstance(value, float) and value.is_integer() else value
    least = -(1 << bits - 1) if signed else 0
    require(least <= operator.index(number) < least + (1 << bits), f"it needs over {bits} bit(s)")
    return int(number)


def low_bits(number: int, bits: int, signed: bool) -> int:
    number &= (1 << bits) - 1
    return number - (1 << bits) if signed and number >> bits - 1 else number


def _encoded(value: Any, most: int | None) -> bytes:
    require(isinstance(value, str), "expected a str")
    data = str.encode(value)
    require(most is None or len(data) <= most, f"it has over {most} bytes")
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
        number = fitted(value, 1 if self.kind == "b" else 8 * self.size, self.kind == "i")
        return number.to_bytes(self.size, self.order, signed=self.kind == "i")

    def read(self, cursor: Cursor, end: int | None = None) -> Any:
        data = cursor.take(self.size)
        if self.kind == "f":
            return struct.unpack(self._format(), data)[0]
        number = int.from_bytes(data, self.order, signed=self.kind == "i")
        return bool(fitted(number, 1, False)) if self.kind == "b" else number


@dataclass
class Chars:
    """A string in a binary frame."""

    size: int | None

    def write(self, value: Any) -> bytes:
        data = _encoded(value, self.size)
        require(0 not in data, "it holds NUL")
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
            require(self.notation != "json" or math.isnan(real), "JSON has no infinity")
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
            word = format(
                fitted(value, self.bits, self.kind == "i") % (1 << self.bits), self.notation
            )
        else:
            number = fitted(value, self.bits, self.kind == "i")
            is_word = self.kind == "b" and self.notation == "json"
            word = json.dumps(bool(number) if is_word else number)
        word = "+" + word if self.has_plus and word[0] != "-" else word
        has_zeros = self.has_zeros and not word.endswith(("nan", "inf"))
        require(not self.is_fixed or len(word) <= self.width, f"it is wider than {self.width}")
        return (word.zfill(self.width) if has_zeros else word.rjust(self.width)).encode()

    def read(self, cursor: Cursor, end: int | None = None) -> Any:
        if self.is_fixed and not cursor.is_whole and cursor.at + self.width > len(cursor.data):
            # What has come may already show that no number is here.
            self._scan(Cursor(cursor.data, False, cursor.at))
        cell = Cursor(cursor.take(self.width), True) if self.is_fixed else cursor
        value = self._scan(cell)
        require(not self.is_fixed or cell.at == self.width, "a cell holds more than a number")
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
            number = fitted(int(sign + cell.match(rb"[0-9a-fA-F]*"), 16), self.bits, False)
            return low_bits(number, self.bits, self.kind == "i")
        if self.kind != "f":
            number = fitted(int(sign + cell.match(rb"\d*")), self.bits, self.kind == "i")
            return bool(number) if self.kind == "b" else number
        fraction = b"" if self.decimals == 0 else rb"(\.\d*)?"
        exponent = rb"(e[-+]?\d*)?" if self.notation in ("e", "json") else b""
        real = self._real(float(sign + cell.match(rb"\d+" + fraction + exponent)))
        require(math.isfinite(real), "a real is too large")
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
        require(not re.search(controls, data), "it holds a line end or another control character")
        is_cut = self.stop and (data + self.stop).find(self.stop) < len(data)
        require(not is_cut, f"it holds {self.stop!r}, which ends it in this frame")
        require(not self.is_fixed or len(value) <= self.width, f"it is wider than {self.width}")
        return data + b" " * (self.width - len(value))

    def _has_ended(self, cursor: Cursor) -> bool:
        is_early = self.is_last and cursor.at + len(self.until) < len(cursor.data)
        return self.is_fixed or (cursor.sees(self.until) and not (is_early and cursor.is_whole))

    def read(self, cursor: Cursor, end: int | None = None) -> Any:
        start, characters = cursor.at, 0
        while characters < self.width or not self._has_ended(cursor):
            byte = cursor.take(1)[0]
            require(byte >= 32 or byte == 9, "a string holds a control character")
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
        require(fits, f"expected a sequence of {self.least} to {self.most or MAX_FRAME} items")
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
        require(fits, f"expected a dict with the fields {', '.join(names)}")
        parts = (before + shape.write(value[name]) for before, name, shape in self.members)
        return b"".join(parts) + self.closer

    def read(self, cursor: Cursor, end: int | None) -> Any:
        def move_past(between: bytes) -> None:
            if any(between):
                cursor.expect(between)
            else:
                cursor.take(len(between))

        value = {}
        for before, name, shape in self.members:
            move_past(before)
            value[name] = shape.read(cursor, end)
        move_past(self.closer)
        return value
