"""Code from `devsgw gen` reads what the gateway writes, and writes what it reads."""

import importlib.util
import json
import math
import os
import random
import re
import socket
import struct
import sys
import tty

import pytest
from test_steering import LANGUAGES, STRICT

PATIENCE = int(os.environ.get("DEVSGW_PATIENCE", "30"))
SUMS = ["xor8", "xor16", "xor32", "sum8", "sum16", "sum32", "sum16-bytes", "sum32-bytes"]
CRCS = {
    "crc8": ["", "-maxim", "-dvb-s2", "-sae-j1850", "-autosar", "-nrsc5"],
    "crc16-": ["modbus", "ccitt-false", "xmodem", "kermit", "arc", "x25", "mcrf4xx", "buypass"],
    "crc16": ["-maxim", "-usb", "-dnp"],
    "crc32": ["", "c", "-mpeg2", "-bzip2"],
}
RECORD = {"on": "bool", "x": "f64", "tag": "string3", "v": "i16x2"}
RECORD_VALUE = {"on": True, "x": -0.1, "tag": "ab", "v": [1, -2]}
MODES = {"IDLE": 0, "RUN": 2, "RUN_FAST": -3}
NOISE = b'\xcd\xab\xaa\x55\x01{"a":$GP,\xff7\n'


def case(ports, *layouts, **keys):
    """`ports` has each one's type and value. Its name in lower case is its member in C."""
    return {"ports": ports, "layouts": list(layouts), "keys": keys}


def checksums(names, endian):
    fields = [{"const": [0xCD, 0xAB]}, "v", *({"checksum": name} for name in names)]
    return case({"v": ("u8x5", [200, 1, 255, 0, 77])}, {"fields": fields, "endian": endian})


def marked(mark, *fields, **keys):
    return {"fields": [{"const": [0xAA, mark]}, *fields], **keys}


CASES = {
    "numbers": case(
        {"a": ("u64", 2**64 - 2), "b": ("i64", -(2**63)), "c": ("f32", -1.5), "d": ("f64", 0.1)}
        | {"e": ("i32x2", [-70000, 8388607]), "f": ("f64x3", [0.0, -1e30, 3e-30])},
        marked(1, {"counter": "u16"}, {"skip": 3}, "a", "b", "c", {"port": "d", "endian": "big"}),
        marked(2, {"length": "u8"}, {"port": "e", "size": 3}, "f", endian="big"),
    ),
    "bits-and-padding": case(
        {"on": ("bool", True), "m": ("i8", -3), "n": ("u16", 300), "one": ("i8", 1)}
        | {"r": (RECORD, RECORD_VALUE), "s": (RECORD, RECORD_VALUE), "t": ("string4", "full")},
        marked(1, {"bits": "u16", "ports": {"on": 0, "m": "1..3", "n": "4..13", "one": 15}}),
        marked(2, "r", {"const": 7, "type": "u16"}, align="c"),
        marked(3, "t", "s", align=4),
    ),
    "counts": case(
        {"s": ("string", "señal"), "v": ("i16x..4", [-1, 2]), "p": ("f32x..3", [2.5])}
        | {"b": ("bytes", [0, 255, 10]), "none": ("u8x..2", []), "x": ("u8", 9)},
        marked(1, {"count": "u8"}, {"count": "u16", "of": "v"}, "s", "v", {"checksum": "crc8"}),
        marked(2, {"count": "u8"}, {"port": "p", "padded": True}, {"count": "u8"}, "none"),
        marked(
            3, {"length": "u16"}, "b", {"checksum": "sum8", "from": 2, "to": -3}, {"const": "!"}
        ),
        marked(4, {"length": "u8", "from": 0, "to": -1}, "x", {"skip": "rest"}),
    ),
    "rows": case(
        {"a": ("f32x2", [1.5, 2.0]), "b": ("i16", -2), "c": ("u8", 3), "d": ("u8", 4)},
        marked(1, {"count": "u8"}, {"rows": "i32", "size": 8, "ports": {3: "a", -7: ["b", "c"]}}),
        marked(2, {"length": "u8"}, {"rows": "u8", "ports": {1: [{"const": "k"}, "d"], 2: []}}),
    ),
    "sums": checksums([*SUMS, "fletcher-ubx"], "little"),
    "sums-inverted": checksums([*(f"{it}-inverted" for it in SUMS), "fletcher-ubx"], "big"),
    "sums-negated": checksums([f"{it}-negated" for it in SUMS], "big"),
    "crcs": checksums([base + it for base, ends in CRCS.items() for it in ends], "big"),
    "text-numbers": case(
        {"a": ("f64", -0.000125), "b": ("f32", 0.1), "c": ("f64", 12.5), "d": ("f64", 1250.0)}
        | {"e": ("i16", -7), "f": ("u8", 5), "g": ("i16", -2), "h": ("i64", -(2**63))}
        | {"on": ("bool", True), "k": ("f64", 3.0)},
        {"text": "{a},{b} {c:+08.2}e{d:.3e}\r"},
        {"text": "$GP,{e:04}{f:3}{g:X},{h}-{on},{k:.0}*{$nmea}\r\n"},
    ),
    "text-lists": case(
        {"v": ("i8x2x2", [[1, -2], [3, 4]]), "w": ("f32x..4", [0.5, -1.5]), "z": ("u8x..2", [])}
        | {"r": ({"x": "u8", "y": "f32"}, {"x": 1, "y": 2.5}), "b": ("bytes", [0, 171])},
        {"text": "<{v:4} [{w:.1;}] [{z}] {r:,} {b}>"},
    ),
    "text-words": case(
        {"s": ("string", "año 1"), "t": ("string4", "é"), "u": ("string", "x")}
        | {"m": ("i8", -3, MODES), "n": ("i8", 9, MODES), "class": ("u8", 1), "*/": ("u8", 2)},
        {"text": "say {s};{t:3}{u:4} {m:s},{n:s}\n"},
        {"text": '*/ "%s%n" ??/ \\ {{ñ}} \'\'\' """ {class}\t{*/}\n'},
    ),
    "json": case(
        {"t": ("f64", 1e-7), "v": ("f32x..3", [1.0, 2.5e20]), "s": ("string", 'q"\\\n\x01ñ@')}
        | {"r": (RECORD, RECORD_VALUE), "b": ("bytes", [0, 255]), "off": ("bool", False)},
        {"json": {"t": "air.1.t", "v": ["a.b", "@"], "s": "s"}, "const": {"type": '@@"*/'}},
        {"json": {"r": "r", "b": "b", "off": "off"}},
    ),
    "line": case(
        {"s": ("string", "a b"), "n": ("u8", 1)},
        {"text": "s={s}"},
        {"json": {"n": "n"}},
        framing="line",
    ),
    "length": case(
        {"v": ("u16x..9", [1, 0, 3]), "s": ("string", "end.")},
        marked(1, "v"),
        {"text": "s {s}."},
        framing="length",
    ),
    "cobs": case({"v": ("u8x..300", [0, *[7] * 254, 0, 0])}, marked(1, "v"), framing="cobs"),
}
MEMBERS = {"class": "class_2", "*/": "n_2"}


def values(case):
    return {name: value for name, (_, value, *_) in case["ports"].items()}


def write_file(lab, case, link):
    ports = {
        name: {"type": ty} | ({"names": names[0]} if names else {})
        for name, (ty, _, *names) in case["ports"].items()
    }
    plain = {name: {"type": port["type"]} for name, port in ports.items()}
    board = {
        "inputs": ports,
        "outputs": ports,
        "sends": case["layouts"],
        "expects": case["layouts"],
    }
    file = {
        "version": 1,
        "components": {
            "user": {"stdio": {}, "envelope": "json", "inputs": plain, "outputs": plain},
            "board": board | link | case["keys"],
        },
        "couplings": [
            {"from": f"{source}.{name}", "to": f"{sink}.{name}"}
            for name in ports
            for source, sink in [("user", "board"), ("board", "user")]
        ],
    }
    return lab.write("gateway.yaml", json.dumps(file, ensure_ascii=False))


def generate(lab, language, name):
    return lab.write(name, lab.run(lab.devsgw, "gen", language, "gateway.yaml", "board") + "\n")


def python_module(lab):
    spec = importlib.util.spec_from_file_location("board", generate(lab, "python", "board.py"))
    sys.modules["board"] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def plain(value):
    """As JSON would give it back, with an `f32` as it was typed."""
    if isinstance(value, dict):
        return {name: plain(it) for name, it in value.items()}
    if isinstance(value, list | bytes):
        return [plain(it) for it in value]
    return float(f"{value:.7g}") if isinstance(value, float) else value


def feed(gateway, case):
    for name, value in values(case).items():
        gateway.type_line(json.dumps({"port": name, "value": value}))


def assert_shown(lab, gateway, case, since, compare=lambda it: it):
    count = since + len(case["ports"])
    lab.eventually(lambda: len(gateway.lines) >= count, lambda: f"{gateway.output}\n{gateway.log}")
    shown = {it["port"]: it["value"] for it in map(json.loads, gateway.lines[since:])}
    assert compare(shown) == values(case)


def call_each(target, verb, case):
    """Calls the method of each frame with the values of its ports."""
    results = []
    for name in filter(lambda it: it.startswith(verb), vars(type(target))):
        method = getattr(target, name)
        given = {MEMBERS.get(port, port): value for port, value in values(case).items()}
        given |= {"n": given["n_2"]} if "class_2" in method.__annotations__ else {}
        results.append(method(**{it: given[it] for it in method.__annotations__ if it in given}))
    return results


def c_leaves(place, ty, value):
    """Each single value's place, and its literal."""
    if isinstance(ty, dict):
        return [it for key in ty for it in c_leaves(f"{place}.{key}", ty[key], value[key])]
    if isinstance(value, str):
        return [(place, '"' + "".join(f"\\{byte:03o}" for byte in value.encode()) + '"')]
    if isinstance(value, list):
        element, _, length = ("u8x..9" if ty == "bytes" else ty).rpartition("x")
        items = f"{place}.items" if ".." in length else place
        count = [(f"{place}.count", f"{len(value)}u")] if ".." in length else []
        each = (c_leaves(f"{items}[{at}]", element, it) for at, it in enumerate(value))
        return count + [leaf for leaves in each for leaf in leaves]
    if isinstance(value, float):
        return [(place, f"{value}{'f' if ty == 'f32' else ''}")]
    return [
        (
            place,
            f"({value + 1}LL - 1)"
            if value < 0
            else f"{int(value)}u"
            if value > 2**31
            else f"{int(value)}",
        )
    ]


C_PROGRAM = """
#include "board.h"
#ifdef __AVR__
#include <avr/interrupt.h>
#include <avr/pgmspace.h>
#include <avr/sleep.h>
static void say(char c) { UCSR0B = 1 << TXEN0; while (!(UCSR0A & 1 << UDRE0)) {} UDR0 = c; }
static void end(void) { cli(); sleep_enable(); sleep_cpu(); }
#else
#include <stdio.h>
#define PROGMEM
#define pgm_read_byte(at) (*(at))
static void say(char c) { putchar(c); }
static void end(void) {}
#endif
static const uint8_t stream[] PROGMEM = {STREAM};
static board_receiver receiver;
static union { board_inputs in; board_outputs out; } u;
static uint8_t buffer[300];
static void show(const uint8_t *bytes, size_t size) {
    for (size_t i = 0; i < size; i++) {
        say('<');
        say("0123456789abcdef"[bytes[i] >> 4]);
        say("0123456789abcdef"[bytes[i] & 15]);
        say('\\n');
    }
}
int main(void) {
    for (size_t i = 0; i < sizeof stream; i++) {
        board_push(&receiver, pgm_read_byte(stream + i));
        if (i + 1 == NOISE_SIZE) board_pause(&receiver);
        while (board_next(&receiver, &u.in)) {}
    }
    buffer[0] = (uint8_t)receiver.stream.skipped;
    CHECKS
    show(buffer, 1 + PORT_COUNT);
    memset(&u, 0, sizeof u);
    WRITES
    end();
    return 0;
}
"""


def c_program(case, header, noise, stream):
    """It shows how many bytes it skipped, whether each port is right, and then its own frames."""
    checks, writes = [], []
    for at, (name, (ty, value, *_)) in enumerate(case["ports"].items(), 1):
        member = MEMBERS.get(name, name)
        leaves = c_leaves(member, ty, value)
        same = (f"!strcmp(u.in.{p}, {v})" if v[0] == '"' else f"u.in.{p} == {v}" for p, v in leaves)
        checks.append(f"buffer[{at}] = {' && '.join(same)};")
        writes += (
            f"strcpy(u.out.{p}, {v});" if v[0] == '"' else f"u.out.{p} = {v};" for p, v in leaves
        )
        writes += [f"u.out.has.{member} = true;"] if "A row is written" in header else []
    for function in re.findall(r"board_write_\w+", header):
        writes.append(f"show(buffer, {function}(&u.out, buffer, sizeof buffer));")
    parts = {"STREAM": ",".join(map(str, noise + stream)), "NOISE_SIZE": str(len(noise))}
    parts |= {
        "CHECKS": "\n".join(checks),
        "WRITES": "\n".join(writes),
        "PORT_COUNT": str(len(checks)),
    }
    return re.sub("|".join(parts), lambda found: parts[found[0]], C_PROGRAM)


def run_on_uno(lab, source):
    lab.run(
        "avr-g++", "-std=gnu++11", "-xc++", "-mmcu=atmega328p", *STRICT, "-fsyntax-only", source
    )
    lab.run("avr-gcc", "-std=gnu99", "-mmcu=atmega328p", "-Os", *STRICT, source, "-lm", "-o", "uno")
    uno = lab.spawn("simavr", "-m", "atmega328p", "-f", "16000000", "uno")
    assert uno.wait() == 0, uno.log
    return uno.output + uno.log


def shown_bytes(output):
    return bytes.fromhex("".join(re.findall("<([0-9a-f]{2})", output)))


@pytest.mark.parametrize("name", CASES)
def test_both_ways_on_a_stream(lab, name):
    case, address = CASES[name], lab.free_address()
    gateway = lab.start("run", write_file(lab, case, {"tcp": {"listen": address}}))
    module, header = python_module(lab), generate(lab, "c", "board.h").read_text()
    host, port = address.split(":")
    with socket.create_connection((host, port), PATIENCE) as link:
        gateway.wait_up("board")
        feed(gateway, case)
        receiver, stream, seen = module.Receiver(), b"", {}
        assert receiver.push(NOISE) + receiver.pause() == []
        while len(seen) < len(case["ports"]):
            stream += link.recv(1)
            for bag in receiver.push(stream[-1:]):
                seen |= bag
            assert receiver.skipped == len(NOISE), stream
        assert plain(seen) == values(case)

        link.sendall(b"".join(call_each(module.Writer(), "write_", case)))
        assert_shown(lab, gateway, case, 0)

        source = lab.write("program.c", c_program(case, header, NOISE, stream))
        for compiler in [*LANGUAGES, None]:
            if compiler:
                lab.run(
                    *compiler,
                    *STRICT,
                    "-fsanitize=address,undefined",
                    "-fno-sanitize-recover",
                    source,
                )
            shown = shown_bytes(lab.run("./a.out") if compiler else run_on_uno(lab, source))
            verdict, since = bytes([len(NOISE)] + [1] * len(case["ports"])), len(gateway.lines)
            assert shown[: len(verdict)] == verdict, (compiler, stream)
            link.sendall(shown[len(verdict) :])
            # An Uno's double has 32 bits.
            assert_shown(lab, gateway, case, since, (lambda it: it) if compiler else plain)
    assert "dropped" not in gateway.log


@pytest.mark.parametrize("link", ["udp", "udp-peer", "tcp", "tcp-client", "terminal"])
def test_the_python_component_opens_its_link(lab, link):
    case, (first, second) = (
        CASES["json" if link == "udp" else "counts"],
        (lab.free_address(), lab.free_address()),
    )
    near, far = os.openpty()
    tty.setraw(far)
    links = {
        "udp": {"udp": {"listen": first, "peer": second}},
        "udp-peer": {"udp": {"peer": second}},
        "tcp": {"tcp": {"listen": first}},
        "tcp-client": {"tcp": {"connect": first}},
        "terminal": {"serial": {"path": os.ttyname(far)}},
    }
    gateway = lab.start("run", write_file(lab, case, links[link]))
    with (
        open(near, "r+b", buffering=0) as terminal,
        open(far, "rb"),
        python_module(lab).Component(*[terminal] * (link == "terminal")) as board,
    ):
        assert board.receive(0) is None
        gateway.wait_up("board")
        feed(gateway, case)
        seen = {}
        for _ in case["layouts"]:
            seen |= board.receive(PATIENCE)
        assert (plain(seen), board.skipped) == (values(case), 0)
        call_each(board, "send_", case)
        assert_shown(lab, gateway, case, 0)


def test_the_python_component_takes_stdio(lab):
    link = {"serial": {"path": "/dev/null"}}
    write_file(lab, case({"n": ("i16", 0)}, {"text": "n={n}\n"}), link)
    generate(lab, "python", "board.py")
    source = "import board, sys; it = board.Component(sys.stdin, sys.stdout)\n"
    program = lab.spawn(sys.executable, "-c", source + "it.send_n(it.receive()['n'] + 1)")
    program.type_line("n=41")
    assert (program.wait(), program.output, program.log) == (0, "n=42", "")


def test_python_passes_mypy(lab):
    for number, case in enumerate(CASES.values()):
        link = {"serial": {"path": "/dev/null"}} if number % 2 else {"tcp": {"connect": "[::1]:1"}}
        write_file(lab, case, link)
        generate(lab, "python", f"board{number}.py")
    lab.run(sys.executable, "-m", "mypy", "--strict", ".", patience=180)


def offline(lab, ports, *layouts, **keys):
    """The Python module, and a function that runs the body of a C program."""
    write_file(
        lab,
        case({it: (ty, None) for it, ty in ports.items()}, *layouts, **keys),
        {"tcp": {"listen": "127.0.0.1:1"}},
    )
    generate(lab, "c", "board.h")

    def run_c(body):
        head = '#include "board.h"\n#include <assert.h>\n#include <stdio.h>\n'
        state = "board_receiver r; board_inputs in; board_outputs out; uint8_t b[2000];"
        source = lab.write("program.c", f"{head}{state}\nint main(void) {{ {body} }}\n")
        lab.run(*LANGUAGES[0], *STRICT, "-O2", source)
        return lab.run("./a.out")

    return python_module(lab), run_c


@pytest.mark.parametrize(
    ("layout", "stream", "found"),
    [
        # The tail of a damaged or too large number is no frame.
        ({"text": "{n};\n"}, b"1;\n2x3;\n70000;\n4;\n", [1, 4]),
        ({"text": "<{n}>"}, b"<1<2>x<>><-3>", [2, -3]),
        ({"json": {"n": "n"}}, b'{"n":1{"n":2}\n{"n":1.5}\n{"n":3}\n', [2, 3]),
        (
            marked(1, "n", {"checksum": "sum8"}),
            bytes.fromhex("aa0105 aa010600b1 aa010700b3 aa010800b3"),
            [6, 8],
        ),
    ],
)
def test_frames_are_found_again_without_a_pause(lab, layout, stream, found):
    module, run_c = offline(lab, {"n": "i16"}, layout)
    assert [bag["n"] for bag in module.Receiver().push(stream)] == found
    shown = run_c(f"""
        const uint8_t stream[] = {{{",".join(map(str, stream))}}};
        for (size_t i = 0; i < sizeof stream; i++)
            for (board_push(&r, stream[i]); board_next(&r, &in);) printf("%d ", in.n);""")
    assert list(map(int, shown.split())) == found


def test_what_does_not_fit_is_neither_written_nor_stored(lab):
    ports = {"s": "string", "n": "u8", "m": "i8", "wide": "u32"}
    bits = {"bits": "u8", "ports": {"m": "0..2"}}
    binary = marked(1, {"counter": "u8"}, bits, {"port": "wide", "size": 3})
    module, run_c = offline(lab, ports, {"text": "s {s}, {n:02}1\n"}, binary)
    writer = module.Writer()
    for s, n in [("a,b", 1), ("a\n", 1), ("a", 100)]:
        with pytest.raises(ValueError, match="does not fit"):
            writer.write_s(s, n)
    for m, wide in [(4, 0), (0, 2**24)]:
        with pytest.raises(ValueError, match="does not fit"):
            writer.write_m(m, wide)
    assert [writer.write_m(-4, 1)[2] for _ in range(2)] == [0, 1]
    with pytest.raises(ValueError, match="fits no layout"):
        module.read(b"s a, 0x1\n")
    run_c(r"""
        strcpy(out.s, "a,b"); assert(!board_write_s(&out, b, 99));
        strcpy(out.s, "a\n"); assert(!board_write_s(&out, b, 99));
        strcpy(out.s, "a"); assert(board_write_s(&out, b, 9) == 9 && !board_write_s(&out, b, 8));
        out.n = 100; assert(!board_write_s(&out, b, 99));
        out.m = 4; assert(!board_write_m(&out, b, 99));
        out.m = -4, out.wide = 1 << 24; assert(!board_write_m(&out, b, 99));
        out.wide = 1;
        for (int i = 0; i < 2; i++) assert(board_write_m(&out, b, 99) && b[2] == i);
        assert(board_read(&in, "s a, 071\n", 9) == BOARD_FRAME_s && in.has.n && !in.has.m);
        assert(!board_read(&in, "s b, 0x1\n", 9) && in.s[0] == 'a' && in.n == 7);""")


def test_reals_keep_every_bit_in_text(lab):
    ports = {"a": "f64", "b": "f64", "c": "f64", "d": "f32"}
    module, run_c = offline(lab, ports, {"text": "{a} {b:.3} {c:.4e} {d:e}\n"})
    draw = random.Random(1)
    reals = [0.0, -0.0, 0.0625, 0.9995, 5e-324, 2.2250738585072014e-308, sys.float_info.max, 1e23]
    reals += filter(math.isfinite, struct.unpack("40d", draw.randbytes(320)))
    reals += (draw.uniform(-1000, 1000) for _ in range(100))
    singles = [it for it in struct.unpack("200f", draw.randbytes(800)) if math.isfinite(it)]
    pairs = list(zip(reals, [2.0**-149, (2 - 2.0**-23) * 2.0**127, *singles], strict=False))
    shown = run_c(f"""
        const double all[][2] = {{{",".join(f"{{{a.hex()}, {d.hex()}}}" for a, d in pairs)}}};
        for (size_t i = 0; i < sizeof all / sizeof *all; i++) {{
            out.a = out.b = out.c = all[i][0], out.d = (float)all[i][1];
            size_t size = board_write_a(&out, b, sizeof b);
            fwrite(b, 1, size, stdout);
            if (fabs(out.a) < 1e308)
                assert(board_read(&in, b, size) && in.a == out.a && in.d == out.d);
        }}""")
    for line, (real, single) in zip(shown.splitlines(), pairs, strict=True):
        a, b, c, d = line.split()
        assert (float(a), b, float(c)) == (real, f"{real:.3f}", float(f"{real:.4e}"))
        assert struct.pack("f", float(d)) == struct.pack("f", single)
        written = module.Writer().write_a(real, real, real, single).decode().split()
        assert (float(written[0]), *written[1:3]) == (real, b, c)
        assert struct.pack("f", float(written[3])) == struct.pack("f", single)


@pytest.mark.parametrize("language", ["c", "python"])
@pytest.mark.parametrize(
    ("expects", "cause"),
    [
        ("[{ text: '{a},{b}' }]", "where frame 1 of `expects` ends"),
        ("[{ fields: [a] }, { fields: [b] }]", "frames 1 and 2 of `expects` cannot be told apart"),
    ],
)
def test_frames_that_could_be_misread_are_refused(lab, language, expects, cause):
    board = (
        f"{{ tcp: {{ listen: '127.0.0.1:1' }}, inputs: {{ a: u8, b: u8 }}, expects: {expects} }}"
    )
    lab.write("gateway.yaml", f"version: 1\ncomponents:\n  board: {board}\n")
    gen = lab.spawn(lab.devsgw, "gen", language, "gateway.yaml", "board")
    assert (gen.wait(), gen.output) == (2, "")
    assert cause in gen.log
