"""Recordings and metrics at their edges, held to validators that we did not write."""

import csv
import json
import os
import re
import socket
import urllib.request
from pathlib import Path

import jsonschema
import pytest
from mcap.reader import make_reader
from prometheus_client.openmetrics.parser import text_string_to_metric_families

POINT = {"x": "f32", "tags": "string4x2", "grid": "i8x1x2"}
PICTURE = {"width": 2, "height": 1, "encoding": "mono8", "data": [0, 255]}
# Each port's type, and its values in the json codec.
PORTS = {
    "flag": ("bool", [True]),
    "least": ("i64", [-(2**63)]),
    "most": ("u64", [2**64 - 1]),
    "single": ("f32", [0.1, "nan", "-inf"]),
    "double": ("f64", [-0.0, 1e-300, "nan", "-nan", "nan(0x1)", "inf", "-inf"]),
    "text": ("string", ["nan", 'señal "1"']),
    "short": ("string4", ["ab"]),
    "blob": ("bytes", [[], [0, 255]]),
    "blobs": ("bytesx2", [[[1], []]]),
    "row": ("f64x2", [[1.0, 2.0], [1.0, "inf"]]),
    "some": ("f32x..3", [[], ["nan"]]),
    "grid": ("f64x2x2", [[[1.0, 2.0], [3.0, 4.0]], [[1.0, 2.0], ["nan", 4.0]]]),
    "cube": ("u8x..2x1x2", [[[[1, 2]], [[]]]]),
    "point": (POINT, [{"x": x, "tags": ["a", "b"], "grid": [[1], [2]]} for x in (1.5, "nan")]),
    "nested": ({"value": {"exact": "f64"}}, [{"value": {"exact": "inf"}}]),
    "view": ("picture", [PICTURE]),
}
LINES = [{"port": name, "value": it} for name, (_, values) in PORTS.items() for it in values]


def assert_foxglove_takes(schema):
    """Its reader gives a field one type, and knows no array of arrays."""
    assert schema["type"] in ("boolean", "string", "number", "integer", "object", "array")
    assert "oneOf" not in schema
    if schema["type"] == "array":
        assert schema["items"]["type"] != "array" and "contentEncoding" not in schema["items"]
        assert_foxglove_takes(schema["items"])
    elif schema["type"] == "object":
        for field in schema["properties"].values():
            assert_foxglove_takes(field)


def validated(path):
    """The messages of each topic."""
    found, times = {}, []
    with path.open("rb") as stream:
        reader = make_reader(stream, validate_crcs=True)
        for schema, channel, message in reader.iter_messages(log_time_order=False):
            own = json.loads(schema.data)
            fields = json.loads(message.data, parse_constant=pytest.fail)
            jsonschema.validate(fields, own)
            assert fields.keys() <= own["properties"].keys()
            assert_foxglove_takes(own)
            found.setdefault(channel.topic, []).append(fields)
            times.append(message.log_time)
        assert reader.get_summary().statistics.message_count == len(times)
    assert times == sorted(times)
    return found


def exported(lab, *args, program=None):
    return list(csv.reader(lab.run(program or lab.devsgw, "export", *args).splitlines()))


def record(lab, program, ports, name):
    """Sends each port's values from `source` to a terminal, and gives what that printed."""
    address = lab.free_address()
    types = {port: {"type": PORTS[port][0]} for port in ports}
    components = {
        "source": {"tcp": {"listen": address}, "envelope": "json", "framing": "line"},
        "screen": {"stdio": {}, "envelope": "json", "inputs": types},
    }
    components["source"]["outputs"] = types
    couplings = [f"source.{port} -> screen.{port}" for port in ports]
    lab.write(
        "g.yaml", json.dumps({"version": 1, "components": components, "couplings": couplings})
    )
    gateway = lab.spawn(program, "run", "g.yaml", "--record", name)
    gateway.wait_log("ready")
    lines = [it for it in LINES if it["port"] in ports]
    host, port = address.split(":")
    with socket.create_connection((host, int(port))) as source:
        source.sendall("".join(json.dumps(it) + "\n" for it in lines).encode())
        gateway.wait_output('"port"', len(lines))
        assert gateway.stop() == 0
    assert [json.loads(it) for it in gateway.lines] == lines
    return gateway.lines


def assert_replays(lab, name, printed):
    assert lab.run(lab.devsgw, "replay", name, "g.yaml", "-c", "source").split("\n") == printed


def test_every_type_is_true_to_its_schema_and_comes_back(lab):
    printed = record(lab, lab.devsgw, PORTS, "run.mcap")
    found = validated(lab.folder / "run.mcap")
    for name, (_, values) in PORTS.items():
        assert len(found[f"/source/out/{name}"]) == len(found[f"/screen/in/{name}"]) == len(values)
    assert found["/source/out/row"] == [{"value": [1, 2]}, {"exact": '[1.0,"inf"]'}]
    assert found["/source/out/grid"][0] == {"value": [{"items": [1, 2]}, {"items": [3, 4]}]}
    assert found["/source/out/point"][1]["value"].keys() == {"tags", "grid"}

    assert [it[4] for it in exported(lab, "run.mcap", "screen.single")] == [
        "value",
        "0.1",
        "NaN",
        "-inf",
    ]
    assert exported(lab, "run.mcap", "screen.grid")[2][4:] == ["1", "2", "NaN", "4"]
    assert_replays(lab, "run.mcap", printed)


def test_the_first_releases_recording_gives_its_own_export(lab):
    first = os.environ["DEVSGW_FIRST_RELEASE"]
    ports = ["flag", "least", "most", "single", "double", "text", "blob", "row", "grid", "nested"]
    printed = record(lab, first, ports, "old.mcap")
    expected = exported(lab, "old.mcap", program=first)
    assert exported(lab, "old.mcap") == expected
    assert len(exported(lab, "old.mcap", "--incidents")) == 1
    assert_replays(lab, "old.mcap", printed)

    record(lab, lab.devsgw, ports, "new.mcap")
    new, old = (
        [it[1:] for it in rows if it[2] != "$up"] for rows in (exported(lab, "new.mcap"), expected)
    )
    assert new == old


def test_values_without_a_type_are_true_to_their_schemas(lab):
    values = ["?", "1", "[1, ?]", "[[1, 2], [3, 4]]", "[1, [2, inf]]", "-inf"]
    events = [f"00:00:0{at}:000 x {it}" for at, it in enumerate(values)]
    lab.write("in.ev", "\n".join(events))
    lab.write("g.yaml", "version: 1\ncomponents: { a: { events: in.ev } }")
    lab.run(lab.devsgw, "simulate", "g.yaml", "--record", "run.mcap")
    assert len(validated(lab.folder / "run.mcap")["/a/out/x"]) == len(values)
    back = lab.run(lab.devsgw, "export", "run.mcap", "a.x", "--format", "ev")
    assert back.replace(", ", ",").split("\n") == [it.replace(", ", ",") for it in events]


BUSY = """
components:
  "a-b":
    stdio: {}
    outputs: { x: i32, "p-q": i32, p_q: i32 }
    inputs: { y: { type: i32, failsafe: 0 } }
    deadline:
      - { from: y, to: p_q, within: 1ms }
      - { from: y, to: p_q, within: 1ms }
      - { from: y, to: p_q, within: 1h }
  a_b: { model: Generator, parameters: { period: 20ms } }
  robot: { device: epuck, simulated: {} }
  far: { udp: { listen: FAR }, envelope: native, inputs: { n: i32 } }
couplings:
  - a-b.x -> a-b.y
  - { from: a-b.x, to: far.n, steps: [{ scale: 2 }] }
  - { from: a-b.x, to: far.n, steps: [{ scale: 3 }] }
"""


def busy_gateway(lab, *args, **env):
    gateway = lab.gateway(BUSY.replace("FAR", lab.free_address()), *args, **env)
    gateway.type_line("x,1")
    lab.eventually(lambda: gateway.components()["a-b"]["deadlines"][1]["missed"] == 1)
    gateway.wait_up("robot")
    lab.eventually(lambda: gateway.port("a_b.out")["taken"] > 2)
    return gateway


def test_incidents_are_true_to_their_schema_and_tell_each_step_of_the_clock(lab):
    (library,) = Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1")
    offset = lab.write("offset", "+0")
    gateway = busy_gateway(
        lab,
        *("--record", "run.mcap"),
        LD_PRELOAD=library,
        FAKETIME_TIMESTAMP_FILE=offset,
        FAKETIME_NO_CACHE=1,
        FAKETIME_DONT_FAKE_MONOTONIC=1,
    )

    def steps():
        rows = exported(lab, "run.mcap", "--incidents")
        return [round(float(it[4])) for it in rows if it[1] == "clock_step"]

    for seconds, expected in [("+3600", [3600]), ("-60", [3600, -3660])]:
        lab.write("next", seconds).replace(offset)
        lab.eventually(lambda expected=expected: steps() == expected, steps)
    assert gateway.stop() == 0
    found = validated(lab.folder / "run.mcap")
    assert len(found["/devsgw/clock_step"]) == 2
    assert {it["component"] for it in found["/devsgw/lag"]} == {"a_b"}
    assert [it["value"] for it in found["/devsgw/missed_deadline"]] == [0.001, 0.001]
    assert ("a-b", "y", 1) in [tuple(it.values())[:3] for it in found["/devsgw/failsafe"]]


@pytest.fixture
def metrics(lab):
    address = lab.free_address()
    busy_gateway(lab, "--ui", address)
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    return direct.open(f"http://{address}/metrics").read().decode()


def test_no_series_stands_twice_and_counts_are_counters_from_zero(metrics):
    families = list(text_string_to_metric_families(metrics))
    samples = [(family.type, it) for family in families for it in family.samples]
    assert len({(it.name, *sorted(it.labels.items())) for _, it in samples}) == len(samples)

    def values(name, kind="counter", **labels):
        chosen = [it for own, it in samples if (own, it.name) == (kind, f"devsgw_{name}")]
        return [it.value for it in chosen if labels.items() <= it.labels.items()]

    assert values("deadlines_total", within_seconds="0.001", outcome="missed") == [1]
    assert values("deadlines_total", within_seconds="3600", outcome="missed") == [0]
    assert values("dropped_total", component="a-b", port="p-q", reason="undecodable") == [0]
    assert values("messages_total", component="robot", port="speed") == [0]
    for count in ("restarts", "resent", "missing_frames", "overruns", "frames_not_sent"):
        assert values(f"component_{count}_total", component="far") == [0]
        assert values(count, "gauge", component="far") == [0]
    assert values("component_collisions_total") == [0]
    (late,) = values("component_late_steps_total")
    assert values("late_steps", "gauge") == [late]
    assert values("component_worst_lag_seconds_total") == []


def test_promtool_stores_every_series_and_finds_no_flaw(lab, metrics):
    promtool = Path(os.environ["DEVSGW_CACHE"]) / "promtool"
    # It stores only samples that have a time.
    stamped, count = re.subn(r"(?m)^devsgw_.*$", r"\g<0> 1700000000", metrics)
    lab.write("page", stamped)
    table = lab.run(promtool, "tsdb", "create-blocks-from", "openmetrics", "page", "blocks")
    (block,) = (lab.folder / "blocks").glob("*/meta.json")
    assert json.loads(block.read_text())["stats"]["numSeries"] == count > 100, table

    check = lab.spawn(promtool, "check", "metrics")
    check.popen.stdin.write(metrics)
    check.popen.stdin.close()
    # The older format would have a counter's help under its name with `_total`.
    assert check.wait() in (0, 3)
    assert [it for it in check.log_lines if not it.endswith("_total no help text")] == []
