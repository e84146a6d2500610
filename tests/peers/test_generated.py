"""Programs built on `devsgw gen` exchange every type with the gateway, under awkward names."""

import json
import sys

import pytest
from test_steering import LANGUAGES, STRICT

RECORD = {"flag": "bool", "x": "f64", "inner": {"a": "u32", "b": "i8"}, "c": "u8", "v": "i16x3"}
RECORD_VALUE = {"flag": True, "x": -0.1, "inner": {"a": 7, "b": -8}, "c": 9, "v": [1, -2, 3]}
FIELDS = ["class", "1", "a-b", "a_b", "*/", 'q"\\', "ñ", "<script>", "int8_t", "X", "x", "errno"]
NAMES = [*(name for name in FIELDS if name != "1"), "None", "NONE", "PASS", "real", "name"]

# The port's name, its identifier, its type, a C variable for it, and a value.
PORTS = [
    ("bool", "bool", "bool", "int v", True),
    ("1", "n1", "u8", "uint8_t v", 255),
    ("a-b", "a_b_2", "u16", "uint16_t v", 0xFFFE),
    ("a_b", "a_b", "u32", "uint32_t v", 0xFFFFFFFD),
    ("*/ x /*", "x", "u64", "uint64_t v", 2**64 - 2),
    ('say "hi" \\', "say_hi", "i8", "int8_t v", -128),
    ("año", "a_o", "i16", "int16_t v", -32768),
    ("<script>", "script", "i32", "int32_t v", -(2**31)),
    ("class", "class", "i64", "int64_t v", -(2**63)),
    ("or_drop", "or_drop_2", "f32", "float v", -1.5),
    ("??/", "n", "f64", "double v", 0.1),
    ("array", "array", "f64x3", "double v[3]", [1e-300, -2.5, 1e300]),
    ("grid", "grid", "u16x3x2", "uint16_t v[2][3]", [[1, 2, 3], [4, 5, 600]]),
    ("text", "text", "string", "const char *v", 'señal "1"'),
    ("blob", "blob", "bytes", "const unsigned char *v", [0, 255, 10]),
    ("record", "record", RECORD, None, RECORD_VALUE),
    ("odd", "odd", dict.fromkeys(FIELDS, "i8"), None, {f: n for n, f in enumerate(FIELDS)}),
]
LAYOUTS = {
    "plain": ({}, {}),
    "big-padded-fixed": ({"endian": "big", "pad": 4, "size": 96}, {}),
    "aligned": ({"pad": 4}, {"align": "c"}),
    "mixed-order": ({}, {"endian": "big", "align": "c"}),
    "boundary": ({}, {"align": 4}),
}


def start(lab, layout, link="udp"):
    """`in-put` and `out-put` are one program's two ends, and `user` feeds and shows them."""
    envelope, codec = LAYOUTS[layout]
    ports = {name: {"id": n - 3, "type": ty} for n, (name, _, ty, *_) in enumerate(PORTS)}
    ports["class"]["names"] = {name: n for n, name in enumerate(NAMES)} | {"LEAST": -(2**63)}
    plain = {name: {"type": port["type"]} for name, port in ports.items()}

    def end(direction, *keys):
        addresses = {key: lab.free_address() for key in (keys if link == "udp" else ["listen"])}
        formats = {"envelope": {"network-msg": envelope}, "codec": {"raw": codec}}
        return {link: addresses, direction: ports} | formats

    file = {
        "version": 1,
        "components": {
            "user": {"stdio": {}, "envelope": "json", "inputs": plain, "outputs": plain},
            "in-put": end("inputs", "listen", "peer"),
            "out-put": end("outputs", "listen"),
        },
        "couplings": [{"from": f"user.{name}", "to": f"in-put.{name}"} for name in ports]
        + [{"from": f"out-put.{name}", "to": f"user.{name}"} for name in ports],
    }
    return lab.start("run", lab.write("gateway.yaml", json.dumps(file, ensure_ascii=False)))


def generate(lab, language, suffix):
    for end in ("in", "out"):
        source = lab.run(lab.devsgw, "gen", language, "gateway.yaml", f"{end}-put")
        lab.write(f"{end}put.{suffix}", source + "\n")


def assert_echoes(lab, gateway, program, layout):
    program.wait_output("open")
    gateway.wait_up("in-put")
    events = [{"port": name, "value": value} for name, *_, value in PORTS]
    for event in events:
        gateway.type_line(json.dumps(event))
    lab.eventually(
        lambda: len(gateway.lines) == len(events),
        lambda: f"echoes:\n{gateway.output}\n{gateway.log}\n{program.log}",
    )
    if size := LAYOUTS[layout][0].get("size"):
        # Bytes take the rest of the frame.
        events[-3]["value"] = [0, 255, 10] + [0] * (size - 11)
    assert [json.loads(line) for line in gateway.lines] == events


def c_echo(word, ty, variable, value):
    read, send = f"in_put_read_{word}(&message", f"out_put_send_{word}(&out"
    if ty == "bytes":
        return f"{variable}; size_t n; if ({read}, &v, &n)) {send}, v, n);"
    if variable is None:
        check = "v.flag && v.x == -0.1 && v.inner.a == 7 && v.inner.b == -8 && v.v[1] == -2"
        check = check if word == "record" else "v.a_b == 3 && v.a_b_2 == 2 && v.x == 10"
        return (
            f"in_put_value_{word} v; out_put_value_{word} w;"
            f"if ({read}, &v)) {{ assert({check}); memcpy(&w, &v, sizeof w); {send}, &w); }}"
        )
    # An echo alone would hide a mistake that reading and sending share.
    check = {"f64x3": "v[1] == -2.5", "u16x3x2": "v[1][2] == 600", "string": "strlen(v) == 10"}
    check |= {"bool": "v", "i64": "v == IN_PUT_class_LEAST", "u64": "v == UINT64_MAX - 1"}
    place = "v" if "[" in variable else "&v"
    check = check.get(ty, f"v == {value}")
    return f"{variable}; if ({read}, {place})) {{ assert({check}); {send}, v); }}"


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("compiler", LANGUAGES, ids=["c99", "c++11"])
def test_c(lab, compiler, layout):
    gateway = start(lab, layout)
    generate(lab, "c", "h")
    echoes = "\n".join(f"{{ {c_echo(*port[1:])} }}" for port in PORTS)
    source = f"""
#include "input.h"
#include "output.h"
#include <assert.h>
int main(void) {{
    static devsgw_link in, out;
    static devsgw_message message;
    assert(IN_PUT_class_a_b == 2 && IN_PUT_class_a_b_2 == 1 && IN_PUT_ID_bool == -3);
    assert(!in_put_open(&in, NULL, NULL) && !out_put_open(&out, NULL, NULL));
    puts("open");
    fflush(stdout);
    while (devsgw_wait(&in, &message, -1) == DEVSGW_MESSAGE) {{ {echoes} }}
    return 1;
}}
"""
    lab.run(*compiler, *STRICT, lab.write("echo.c", source))
    if layout == "plain":
        program, *flags = compiler
        lab.run(f"x86_64-w64-mingw32-{program}", *flags, *STRICT, "-fsyntax-only", "echo.c")
    assert_echoes(lab, gateway, lab.spawn("./a.out"), layout)


@pytest.mark.parametrize(("layout", "link"), [*((it, "udp") for it in LAYOUTS), ("plain", "tcp")])
def test_python(lab, layout, link):
    gateway = start(lab, layout, link)
    generate(lab, "python", "py")
    expected = {name: (word, value) for name, word, *_, value in PORTS}
    source = f"""
import input, output
names = output.classValue
assert (names.a_b, names.a_b_2, names.class_2, names.NONE, names.PASS) == (2, 1, 0, 12, 13)
with input.Component() as source, output.Component() as sink:
    print("open")
    while event := source.receive():
        word, value = {expected!r}[event.port]
        assert (list(event.value[:3]) if word == "blob" else event.value) == value, event
        getattr(sink, "send_" + word)(event.value)
"""
    assert_echoes(lab, gateway, lab.spawn(sys.executable, "-S", "-c", source), layout)


def test_python_passes_mypy(lab):
    start(lab, "mixed-order")
    generate(lab, "python", "py")
    lab.run(sys.executable, "-m", "mypy", "--strict", "input.py", "output.py", patience=180)


@pytest.mark.parametrize("language", ["c", "python"])
@pytest.mark.parametrize(
    ("component", "cause"), [("drivr", "`driver`"), ("controller", "network-msg")]
)
def test_what_cannot_be_generated_is_refused(lab, language, component, cause):
    lab.run(lab.devsgw, "init", "zenoh")
    gen = lab.spawn(lab.devsgw, "gen", language, "gateway.yaml", component)
    assert (gen.wait(), gen.output) == (2, "")
    assert cause in gen.log


@pytest.mark.parametrize("language", ["c", "python"])
@pytest.mark.parametrize("ty", ["string4", "f32x..8"])
def test_types_that_network_msg_code_lacks_are_refused(lab, language, ty):
    port = f"{{ id: 1, type: {ty} }}"
    end = f"{{ udp: {{ listen: '127.0.0.1:1' }}, envelope: network-msg, outputs: {{ v: {port} }} }}"
    lab.write("gateway.yaml", f"version: 1\ncomponents:\n  end: {end}\n")
    gen = lab.spawn(lab.devsgw, "gen", language, "gateway.yaml", "end")
    assert (gen.wait(), gen.output) == (2, "")
    assert "a layout has" in gen.log


def test_python_answers_a_gateway_that_has_no_listen(lab):
    gateway = lab.gateway(f"""
components:
  user: {{ stdio: {{}}, inputs: {{ v: i32 }}, outputs: {{ v: i32 }} }}
  end:
    udp: {{ peer: "{lab.free_address()}" }}
    envelope: network-msg
    inputs: {{ a: {{ id: 1, type: i32 }} }}
    outputs: {{ b: {{ id: 2, type: i32 }} }}
couplings: [user.v -> end.a, end.b -> user.v]
""")
    lab.write("end.py", lab.run(lab.devsgw, "gen", "python", "gateway.yaml", "end"))
    source = "import end; it = end.Component(); print('open'); it.send_b(it.receive().value + 1)"
    lab.spawn(sys.executable, "-S", "-c", source).wait_output("open")
    gateway.type_line("v,41")
    gateway.wait_output("42")
