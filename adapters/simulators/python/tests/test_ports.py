import pytest

from devsgw import Layout, Port


@pytest.mark.parametrize(
    ("kind", "value", "body"),
    [
        ("bool", True, "01"),
        ("i8", -2, "fe"),
        ("u16", 258, "0201"),
        ("i32", -2, "feffffff"),
        ("u64", 2**64 - 1, "ff" * 8),
        ("f32", 1.5, "0000c03f"),
        ("f64x2", [1.5, -2.0], "000000000000f83f 00000000000000c0"),
        ("u8x3x2", [[1, 2, 3], [4, 5, 6]], "010203 040506"),
        ({"on": "bool", "at": {"x": "i16x2"}}, {"on": False, "at": {"x": [1, -1]}}, "00 0100 ffff"),
        ("string", "é x", "c3a92078"),
        ("bytes", b"\0\1", "0001"),
    ],
)
def test_values_are_packed_without_padding(kind, value, body):
    port, frame = Port("p", 7, kind), bytes.fromhex("07000000" + body)
    assert port.encode(value) == frame
    assert port.decode(frame) == value


def test_layout_sets_order_gap_and_length():
    port, layout = Port("p", -2, "u16"), Layout(endian="big", pad=4, size=12)
    frame = bytes.fromhex("fffffffe 00000000 0102 0000")
    assert port.encode(258, layout) == frame
    assert port.decode(frame, layout) == 258


def test_a_string_ends_at_the_first_nul():
    assert Port("p", 1, "string").decode(b"\1\0\0\0hi\0\xff") == "hi"


def test_a_whole_float_is_an_integer():
    assert Port("p", 1, "u8").encode(3.0) == b"\1\0\0\0\3"


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        ("u8", 256),
        ("i32", 1.5),
        ("i32", "1"),
        ("bool", "no"),
        ("f32", 1e300),
        ("f64x2", [1.0]),
        ("f64x2", 1.0),
        ("f64x2", {0: 1.0, 1: 2.0}),
        ({"x": "u8"}, {"x": 1, "y": 2}),
        ("string", "a\0b"),
        ("bytes", 3),
        ("bytes", bytearray(65_532)),
    ],
)
def test_a_value_that_does_not_fit_is_refused(kind, value):
    with pytest.raises(ValueError, match="port speed"):
        Port("speed", 1, kind).encode(value)


@pytest.mark.parametrize(("kind", "body"), [("i32", b"\1"), ("string", b"\xff"), ("bool", b"\2")])
def test_bytes_that_hold_no_value_are_refused(kind, body):
    with pytest.raises(ValueError, match="port speed"):
        Port("speed", 1, kind).decode(b"\1\0\0\0" + body)


@pytest.mark.parametrize("kind", ["f16", "f64x0", "f64x", "u8x99999", "stringx2", {"s": "string"}])
def test_an_unusable_type_is_refused(kind):
    with pytest.raises(ValueError, match="port speed"):
        Port("speed", 1, kind)


@pytest.mark.parametrize("options", [{"endian": "BIG"}, {"pad": -1}, {"pad": 4, "size": 7}])
def test_an_impossible_layout_is_refused(options):
    with pytest.raises(ValueError, match=r"endian|pad"):
        Layout(**options)
