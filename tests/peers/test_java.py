"""`gen java`, and the xdevs.java adapter: on a stand-in, unless XDEVS names the source folder."""

import json
import os
import socket
import subprocess
from pathlib import Path

import pacing
import pytest
import test_generated as generated
from steering import assert_steers, init

HERE = Path(__file__).parent / "xdevs_java"
XDEVS = os.environ.get("XDEVS", HERE / "stand_in")
# Newer compilers warn of `--release 8` itself.
JAVAC = ["javac", "--release", "8", "-Xlint:all,-options", "-Werror", "-encoding", "ascii"]

# An echo alone would hide a mistake that reading and sending share.
READ_AS = {
    "bool": "v",
    "n1": "v == 255",
    "a_b_2": "v == 0xfffe",
    "a_b": "v == 0xfffffffdL",
    "x": 'v.toString().equals("18446744073709551614")',
    "say_hi": "v == -128",
    "a_o": "v == -32768",
    "script": "v == Integer.MIN_VALUE",
    "class": "v == InPutPorts.class_LEAST && v == Long.MIN_VALUE",
    "or_drop_2": "v == -1.5f",
    "n": "v == 0.1",
    "array": "v[1] == -2.5",
    "grid": "v[1][2] == 600",
    "text": r'v.equals("se\u00f1al \"1\"")',
    "blob": "v[1] == -1",
    "record": "v.flag && v.x == -0.1 && v.inner.a == 7 && v.inner.b == -8 && v.v[1] == -2",
    "odd": "v.class_2 == 0 && v.a_b == 3 && v.a_b_2 == 2 && v.X == 9 && v.x == 10",
}


def generate(lab, component, name, *flags):
    source = lab.run(lab.devsgw, "gen", "java", "gateway.yaml", component, *flags)
    assert f"Save this as {name}.java" in source
    return lab.write(f"{name}.java", source)


def start_main(lab, body, *sources):
    main = f"""
public class Main {{
    static <T> T copy(Object from, T to) {{
        try {{
            for (java.lang.reflect.Field field : to.getClass().getFields()) {{
                Object value = from.getClass().getField(field.getName()).get(from);
                field.set(to, field.getType().isMemberClass() ? copy(value, field.get(to)) : value);
            }}
            return to;
        }} catch (ReflectiveOperationException cause) {{
            throw new AssertionError(cause);
        }}
    }}
    static void refused(Runnable send) {{
        try {{
            send.run();
        }} catch (IllegalArgumentException cause) {{
            System.out.println(cause.getMessage());
        }}
    }}
    public static void main(String[] args) throws Exception {{ {body} }}
}}
"""
    lab.run(*JAVAC, "-d", ".", lab.write("Main.java", main), *sources, patience=120)
    return lab.spawn("java", "-ea", "-cp", ".", "Main")


@pytest.mark.parametrize("layout", generated.LAYOUTS)
def test_every_type_crosses_both_ways(lab, layout):
    gateway = generated.start(lab, layout)
    sources = [generate(lab, "in-put", "InPutPorts"), generate(lab, "out-put", "OutPutPorts")]
    echoes = ""
    for _, word, ty, *_ in generated.PORTS:
        value = f"copy(v, new OutPutPorts.Value_{word}())" if isinstance(ty, dict) else "v"
        echoes += f"in.on_{word}(v -> {{ assert {READ_AS[word]}; out.send_{word}({value}); }});\n"
    body = f"""
        assert InPutPorts.class_a_b == 2 && InPutPorts.class_a_b_2 == 1;
        InPutPorts in = new InPutPorts();
        OutPutPorts out = new OutPutPorts();
        {echoes}
        assert !in.receive(0) && !in.receive(0.01);
        System.out.println("open");
        while (in.receive(Double.POSITIVE_INFINITY)) {{}}
    """
    generated.assert_echoes(lab, gateway, start_main(lab, body, *sources), layout)


def write_component(lab, name="end", **keys):
    end = {"udp": {"listen": lab.free_address()}, "envelope": "network-msg"} | keys
    file = {"version": 1, "components": {name: end}}
    lab.write("gateway.yaml", json.dumps(file, ensure_ascii=False))


def numbered(types):
    return {name: {"id": n, "type": ty} for n, (name, ty) in enumerate(types.items())}


def test_names_stay_text_and_hide_nothing(lab):
    names = ["System", "Link", "link", "java", "Arrays", "BigInteger", "Object", "value", "bytes"]
    names += ["i0", "null", "this", "_", "Value", "x", "X", r"\u000a", r"\u0022", "%s", "😀ā"]
    record = {name: {"BigInteger": "u64x2", "Arrays": "u64"} for name in names}
    ports = numbered(dict.fromkeys(names, "u64") | {"r": record, "R": record})
    for name in names:
        ports[name]["names"] = {"*": 1, "r": 2**64 - 1}
    write_component(lab, r'a"\u000a ñ', outputs=ports)
    source = generate(lab, r'a"\u000a ñ', "AU000aPorts", "--package", "my.robot")
    body = """
        my.robot.AU000aPorts ports = new my.robot.AU000aPorts();
        assert my.robot.AU000aPorts.Value_r.class != null;
        ports.send_r(new my.robot.AU000aPorts.Value_r());
        refused(() -> ports.send_u000a(null));
    """
    main = start_main(lab, body, source)
    assert main.wait() == 0, main.log
    assert main.output.startswith(r"port `\u000a`: value is null")
    classes = [it.name.lower() for it in (lab.folder / "my/robot").iterdir()]
    assert len(classes) == len(set(classes))


def test_what_does_not_fit_is_refused_with_its_place(lab):
    types = {name: name for name in ("u8", "i8", "u16", "i16", "u32", "u64", "string", "bytes")}
    ports = numbered(types | {"r": {"grid": "u8x3x2"}})
    write_component(lab, outputs=ports, envelope={"network-msg": {"size": 16}})
    said = {
        "send_u8(256)": "port `u8`: value is 256, not from 0 to 255",
        "send_u8(-1)": "port `u8`: value is -1, not from 0 to 255",
        "send_i8(128)": "port `i8`: value is 128, not from -128 to 127",
        "send_u16(65536)": "port `u16`: value is 65536, not from 0 to 65535",
        "send_i16(-32769)": "port `i16`: value is -32769, not from -32768 to 32767",
        "send_u32(1L << 32)": "port `u32`: value is 4294967296, not from 0 to 4294967295",
        "send_u64(one.negate())": "port `u64`: value is -1, not from 0 to 2^64 - 1",
        "send_u64(one.shiftLeft(64))": f"port `u64`: value is {2**64}, not from 0 to 2^64 - 1",
        r'send_string("a\0")': "port `string`: a string cannot hold a NUL",
        r'send_string("\ud800")': "port `string`: the string holds half a surrogate pair",
        "send_bytes(new byte[13])": "port `bytes`: 13 bytes do not fit in 12",
        "send_r(big)": "port `r`: value.grid[1][2] is 300, not from 0 to 255",
        "send_r(ragged)": "port `r`: value.grid[1] has 4 elements, and needs 3",
    }
    body = """
        EndPorts ports = new EndPorts();
        java.math.BigInteger one = java.math.BigInteger.ONE;
        EndPorts.Value_r big = new EndPorts.Value_r(), ragged = new EndPorts.Value_r();
        big.grid[1][2] = 300;
        ragged.grid[1] = new int[4];
    """ + "".join(f"refused(() -> ports.{call});" for call in said)
    main = start_main(lab, body, generate(lab, "end", "EndPorts"))
    assert (main.wait(), main.lines) == (0, list(said.values()))


def test_bad_datagrams_are_counted_and_the_sender_of_a_good_one_is_answered(lab):
    address = lab.free_address()
    inputs = numbered({"flag": "bool", "text": "string"})
    outputs = {"count": {"id": 9, "type": "u8"}}
    write_component(lab, udp={"peer": address}, inputs=inputs, outputs=outputs)
    body = """
        try (EndPorts ports = new EndPorts()) {
            ports.on_flag(flag -> ports.send_count((int) ports.dropped()));
            ports.on_text(System.out::println);
            ports.send_count(0);
            System.out.println("open");
            ports.receive(Double.POSITIVE_INFINITY);
        }
    """
    main = start_main(lab, body, generate(lab, "end", "EndPorts"))
    main.wait_output("open")
    second = lab.spawn("java", "-cp", ".", "Main")
    assert second.wait() == 1
    assert f"cannot listen on {address}: Address already in use" in second.log
    said = {
        b"\0": "a datagram was shorter than 4 bytes",
        b"\7\0\0\0": "no input with a handler has the id 7",
        b"\0\0\0\0": "port `flag`: 0 bytes are not a value of 1",
        b"\0\0\0\0\1\0": "port `flag`: 2 bytes are not a value of 1",
        b"\0\0\0\0\2": "port `flag`: 2 is not a bool",
        b"\1\0\0\0\xff": "port `text`: the text is not UTF-8",
    }
    with socket.socket(type=socket.SOCK_DGRAM) as gateway:
        for datagram in [*said, b"\0\0\0\0\1"]:
            gateway.sendto(datagram, ("127.0.0.1", int(address.split(":")[1])))
        assert main.wait() == 0, main.log
        assert gateway.recv(99) == b"\x09\0\0\0\7"
    for cause in ["has not yet spoken", *said.values(), "7 dropped in all"]:
        assert cause in main.log


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["java", "layout"], "`gen java` writes no layouts"),
        (["java", "stream"], "give `stream` a `udp` link"),
        (["java", "varying"], "no array of varying length"),
        (["java", "stream", "--package", "a.class"], "Java identifiers"),
        (["java", "stream", "--package", "a;b"], "Java identifiers"),
        (["c", "stream", "--package", "a"], "`gen java` only"),
    ],
)
def test_what_cannot_be_generated_is_refused(lab, args, cause):
    yaml = """version: 1
components:
  layout: { udp: { listen: "127.0.0.1:1" }, outputs: { v: u8 }, sends: [fields: [v]] }
  stream:
    { tcp: { listen: "127.0.0.1:2" }, envelope: network-msg, outputs: { v: { id: 1, type: u8 } } }
  varying:
    udp: { listen: "127.0.0.1:3" }
    envelope: network-msg
    outputs: { v: { id: 1, type: u8x..4 } }
"""
    gen = lab.spawn(lab.devsgw, "gen", args[0], lab.write("gateway.yaml", yaml), *args[1:])
    assert (gen.wait(), gen.output) == (2, "")
    assert cause in gen.log


@pytest.fixture(scope="module")
def ticker(tmp_path_factory):
    folder, devsgw = tmp_path_factory.mktemp("ticker"), os.environ["DEVSGW"]

    def run(*args):
        env = os.environ | {"DEVSGW_GATEWAY": "127.0.0.1:1", "DEVSGW_LISTEN": "127.0.0.1:2"}
        return subprocess.check_output(args, cwd=folder, env=env)

    (folder / "gateway.yaml").write_text(f"version: 1\n{pacing.GATEWAY}")
    (folder / "ModelPorts.java").write_bytes(run(devsgw, "gen", "java", "gateway.yaml", "model"))
    run(devsgw, "adapters", "adapters")
    tool = f"{XDEVS}/src/xdevs/core/simulation/Coordinator.java"
    run("javac", "-encoding", "UTF-8", "-d", "classes", "-sourcepath", f"{XDEVS}/src", tool)
    sources = ["ModelPorts.java", "adapters/java/RealTime.java", HERE / "Ticker.java"]
    run(*JAVAC, "-d", "classes", "-cp", "classes", *sources)
    return ["java", "-cp", folder / "classes", "Ticker"]


@pytest.mark.parametrize("check", pacing.CHECKS)
def test_pacing(lab, ticker, check):
    check(lab, pacing.start_gateway(lab), ticker)


def test_a_port_of_an_inner_model_is_refused(lab, ticker):
    pacing.start_gateway(lab)
    model = lab.spawn(*ticker, 1, 0, 1, "inner")
    assert model.wait() == 1
    assert "ask` is not an input port of the top model `top`" in model.log


@pytest.mark.parametrize("form", ["source", "jar"])
def test_the_template_steers(lab, ticker, form):
    init(lab, "xdevs-java")
    make = lab.spawn("make", XDEVS="")
    assert make.wait() != 0
    assert "make XDEVS=/path/to/xdevs.java" in make.log
    if form == "jar":
        lab.run("jar", "cf", "x devs.jar", "-C", ticker[2], "xdevs")
    lab.run("make", f"XDEVS={XDEVS if form == 'source' else 'x devs.jar'}", patience=120)
    # The program follows the file's addresses without being built again.
    lab.env |= {"GATEWAY": lab.free_address(), "TOOL": lab.free_address()}
    assert_steers(lab)
