"""What the gateway writes, read by the programs that its formats belong to."""

import json
import time
import urllib.request
from xml.etree import ElementTree

import jsonschema
import pytest
from mcap.reader import NonSeekingReader, make_reader
from prometheus_client import parser
from prometheus_client.openmetrics import parser as openmetrics_parser

AWKWARD = '<b>"é\\n&amp;{|}'
VALUES = {
    AWKWARD: ("i64", -(2**63)),
    "ir": ("f64x2", [0.1, 1e-300]),
    "pose": ({"x": "f32", "ok": "bool"}, {"x": 1.5, "ok": True}),
    "note": ("string", 'señal "1"'),
    "blob": ("bytes", [0, 255]),
}


@pytest.fixture
def file(lab):
    """A terminal whose outputs come back to its inputs."""
    ports = {name: {"type": ty} for name, (ty, _) in VALUES.items()}
    terminal = {"stdio": {}, "envelope": "json", "inputs": ports, "outputs": ports}
    couplings = [{"from": f"{AWKWARD}.{name}", "to": f"{AWKWARD}.{name}"} for name in ports]
    content = {"version": 1, "components": {AWKWARD: terminal}, "couplings": couplings}
    return lab.write("gateway.yaml", json.dumps(content))


def send_values(gateway):
    for name, (_, value) in VALUES.items():
        gateway.type_line(json.dumps({"port": name, "value": value}))
    gateway.wait_output('"port"', len(VALUES))


def assert_recorded(messages):
    found = {}
    for schema, channel, message in messages:
        assert (schema.encoding, channel.message_encoding) == ("jsonschema", "json")
        jsonschema.validate(json.loads(message.data), json.loads(schema.data))
        assert abs(message.log_time / 1e9 - time.time()) < 600
        found[channel.topic] = json.loads(message.data)["value"]
    for name, (_, value) in VALUES.items():
        assert found[f"/{AWKWARD}/out/{name}"] == found[f"/{AWKWARD}/in/{name}"] == value


def test_mcap_reads_a_recording(lab, file):
    gateway = lab.start("run", file, "--record", "run.mcap")
    send_values(gateway)
    assert gateway.stop() == 0
    with (lab.folder / "run.mcap").open("rb") as stream:
        reader = make_reader(stream, validate_crcs=True)
        messages = list(reader.iter_messages())
        assert reader.get_summary().statistics.message_count == len(messages)
    assert_recorded(messages)


def test_mcap_reads_what_a_killed_gateway_had_recorded_a_second_before(lab, file):
    gateway = lab.start("run", file, "--record", "run.mcap")
    send_values(gateway)
    time.sleep(1)
    gateway.kill()
    with (lab.folder / "run.mcap").open("rb") as stream:
        messages = list(NonSeekingReader(stream).iter_messages(log_time_order=False))
    assert_recorded(messages)


@pytest.mark.parametrize("reader", [parser, openmetrics_parser])
def test_prometheus_parses_the_metrics(lab, file, reader):
    address = lab.free_address()
    gateway = lab.start("run", file, "--ui", address)
    gateway.type_line("nonsense")
    send_values(gateway)
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    text = direct.open(f"http://{address}/metrics").read().decode()
    samples = [
        it for family in reader.text_string_to_metric_families(text) for it in family.samples
    ]

    def values(name, **labels):
        labels["component"] = AWKWARD
        return [
            it.value for it in samples if it.name == name and labels.items() <= it.labels.items()
        ]

    assert values("devsgw_up") == [1]
    assert values("devsgw_messages_total", port=AWKWARD, direction="output") == [1]
    assert sum(values("devsgw_dropped_total")) == 1
    assert len(values("devsgw_transit_seconds", port="ir")) == 2


def test_graphviz_draws_awkward_names_as_they_are(lab, file):
    dot = lab.write("graph.dot", lab.run(lab.devsgw, "graph", "--format", "dot", file))
    drawing = ElementTree.fromstring(lab.run("dot", "-Tsvg", dot))
    texts = {it.text for it in drawing.iterfind(".//{*}text")}
    assert {AWKWARD, f"{AWKWARD} → {AWKWARD}", "ir → ir"} <= texts


def test_bash_completes_a_command(lab):
    lab.write("completions", lab.run(lab.devsgw, "completions", "bash"))
    script = """source ./completions; COMP_WORDS=(devsgw che); COMP_CWORD=1
                _devsgw devsgw che devsgw; echo "${COMPREPLY[@]}" """
    assert lab.run("bash", "-ec", script) == "check"
