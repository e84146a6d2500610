"""What a Zenoh sample says of itself, samples that are too large, and keys that never meet."""

import json
import queue

import pytest
import zenoh


@pytest.fixture
def endpoint(lab):
    return f"tcp/{lab.free_address()}"


@pytest.fixture
def session(endpoint):
    config = {
        "listen": {"endpoints": [endpoint]},
        "scouting": {"multicast": {"enabled": False}, "gossip": {"enabled": False}, "delay": 0},
    }
    with zenoh.open(zenoh.Config.from_json5(json.dumps(config))) as session:
        yield session


FORMS = {
    "json": ("codec: json", "application/json"),
    "text": ("codec: text", "text/plain"),
    "raw": ("codec: raw", "zenoh/bytes"),
    "json_envelope": ("envelope: json", "application/json"),
    "text_envelope": ("envelope: text", "text/plain"),
    "json_layout": ("expects: { json: { n: level } }", "application/json"),
    "text_layout": ('expects: { text: "N={n}" }', "text/plain"),
}


@pytest.mark.parametrize(("more", "attached"), [("", True), (", attachment: false", False)])
def test_samples_carry_their_encoding_and_the_attachment_if_wanted(
    lab, endpoint, session, more, attached
):
    samples = queue.Queue()
    session.declare_subscriber("**", samples.put)
    link = f"zenoh: {{ connect: {endpoint}{more} }}"
    lines = [f"  {it}: {{ {link}, {FORMS[it][0]}, inputs: {{ n: i32 }} }}" for it in FORMS]
    lines.append(f"couplings: [{{ from: me.n, to: [{', '.join(f'{it}.n' for it in FORMS)}] }}]")
    me = "  me: { stdio: {}, outputs: { n: i32 } }"
    gateway = lab.gateway("\n".join(["components:", me, *lines]))
    for component in FORMS:
        gateway.wait_up(component)
    gateway.type_line("n,7")
    got = [samples.get(timeout=30) for _ in FORMS]
    encodings = {str(it.key_expr).split("/")[0]: str(it.encoding) for it in got}
    assert encodings == {name: encoding for name, (_, encoding) in FORMS.items()}
    assert {it.attachment is not None for it in got} == {attached}


def test_a_put_of_any_size_is_delivered_or_counted(lab, endpoint, session):
    gateway = lab.gateway(f"""
components:
  z: {{ zenoh: {{ connect: {endpoint} }}, codec: json, outputs: {{ other: i32, n: i32 }} }}
  me: {{ stdio: {{}}, inputs: {{ n: i32 }} }}
couplings: [z.n -> me.n]
""")
    publisher = session.declare_publisher("z/n", congestion_control=zenoh.CongestionControl.BLOCK)
    lab.eventually(lambda: publisher.matching_status.matching)
    for size in 40 << 20, 2 << 20, 65_536, 1 << 20, 31 << 20, 65_535:
        publisher.put(b"5".ljust(size))
    gateway.wait_output("n,5")
    assert gateway.lines == ["n,5"]
    assert gateway.port("z.n")["dropped"] == {"undecodable": 4}
    lab.eventually(lambda: gateway.components()["z"]["dropped"] == {"undecodable": 1})
    gateway.wait_log("2097152 bytes")
    gateway.wait_log("max_message_size")


def pair(lab, endpoint, first, second):
    """Each is a component's name, more keys of its link, and its ports."""
    return [
        lab.gateway(
            f"components:\n  {name}: {{ zenoh: {{ {side}: {endpoint}{more} }}, {ports} }}",
            name=f"{side}.yaml",
        )
        for side, (name, more, ports) in [("listen", first), ("connect", second)]
    ]


PUTS, HEARS, LAB = "inputs: { speed: i32 }", "outputs: { speed: i32 }", ", prefix: lab"


@pytest.mark.parametrize(
    ("first", "second", "cure"),
    [
        (("robot", "", PUTS), ("desk", "", HEARS), "the same `prefix`, which by default"),
        (("robot", LAB, PUTS), ("desk", LAB, "outputs: { sped: i32 }"), "ports the same name"),
        (("robot", LAB, PUTS), ("desk", LAB, PUTS), "an input in one file"),
    ],
)
def test_gateways_whose_keys_never_meet_are_both_warned(lab, endpoint, first, second, cure):
    for gateway in pair(lab, endpoint, first, second):
        gateway.wait_log(cure)


def test_keys_that_meet_get_no_warning(lab, endpoint):
    """The warning of a later key shows that the earlier one has been judged."""
    first = ("robot", LAB, "inputs: { speed: i32, light: i32 }")
    second = ("desk", LAB, "outputs: { speed: i32, lihgt: i32 }")
    for gateway in pair(lab, endpoint, first, second):
        gateway.wait_log("`lab/lihgt`")
        assert "lab/speed" not in gateway.log


def test_a_gateway_that_would_have_to_hear_itself_is_warned(lab, endpoint):
    link = f"zenoh: {{ listen: {endpoint}{LAB} }}"
    gateway = lab.gateway(f"components:\n  a: {{ {link}, {PUTS} }}\n  b: {{ {link}, {HEARS} }}")
    gateway.wait_log("never hears its own puts")


@pytest.mark.parametrize("missing", ["quic/127.0.0.1:7447", "ws/127.0.0.1:7447", "unixpipe/x"])
def test_a_transport_that_is_not_built_in_is_named_with_the_way_round(lab, missing):
    text = f"version: 1\ncomponents:\n  z: {{ zenoh: {{ connect: {missing} }}, {PUTS} }}"
    check = lab.spawn(lab.devsgw, "check", lab.write("gateway.yaml", text))
    assert check.wait() != 0
    assert f"`{missing.split('/')[0]}/` is not built into devsgw" in check.log
    assert "zenohd" in check.log
