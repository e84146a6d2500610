"""The JSON Schemas agree with `check`, by a validator that we did not write."""

import copy
import json
import re
import subprocess

import jsonschema
import pytest
import yaml

EVERYTHING = yaml.safe_load("""
version: 1
seed: 3
arena:
  size: [1.5, 1.0]
  walls: [{ from: [0.1, 0.1], to: [0.1, 0.3] }]
  boxes: [{ at: [1.3, 0.8], size: [0.1, 0.1] }]
  lines: [{ points: [[0.2, 0.2], [0.9, 0.2]], width: 0.02, darkness: 0.9 }]
  patches: [{ at: [0.7, 0.4], radius: 0.06 }]
  lamps: [{ at: [1.1, 0.1], brightness: 2 }]
components:
  a:
    udp: { listen: "127.0.0.1:5000", recv_buffer: 4096 }
    envelope: { network-msg: { pad: 4, endian: big } }
    timeout: 500ms
    deadline: { from: y, to: x, within: 1s }
    outputs: { x: { id: 1, type: f64 } }
    inputs: { y: { id: 2, type: i32, priority: 3, queue: { depth: 4 }, retain: true } }
  b:
    serial: { path: tty, baud: 9600, stop_bits: 2, parity: even }
    framing: { length: { bytes: 2 } }
    inputs: { r: { x: f64, v: [u8, 4] } }
  robot:
    device: epuck
    simulated: { at: [0.5, 0.5], ir_noise: 0.1 }
    cruise_speed: 300
    camera: { size: [8, 8], mode: grey }
couplings:
  - { from: a.x, to: a.y, max_age: 1s, steps: [{ loss: 0.1 }, { delay: { time: 5ms } }, round] }
  - robot.done -> robot.body_led
""")
GONE = object()
SLIPS = [GONE, -7, 1e12, "flaot", {}]


def validator(lab, *kind):
    schema = json.loads(lab.run(lab.devsgw, "schema", *kind))
    jsonschema.Draft7Validator.check_schema(schema)
    return jsonschema.Draft7Validator(schema)


def errors(validator, text):
    # A key in YAML may be a number, which in JSON it cannot.
    content = json.loads(json.dumps(yaml.safe_load(text)))
    return [it.message for it in validator.iter_errors(content)]


def test_the_schemas_accept_every_file_of_the_examples_and_the_docs(lab):
    gateway, arena = validator(lab), validator(lab, "arena")
    texts = {path: path.read_text() for path in (lab.repo / "examples").rglob("*.yaml")}
    for page in [lab.repo / "README.md", *(lab.repo / "docs").rglob("*.md")]:
        blocks = re.findall(r"(?ms)^```yaml\n(version: 1\n.*?)^```", page.read_text())
        texts |= {f"{page} {number}": block for number, block in enumerate(blocks)}
    arenas = {path for path, text in texts.items() if re.search("(?m)^size:", text)}
    assert len(texts) > 50 and len(arenas) > 3
    for path, text in texts.items():
        assert errors(arena if path in arenas else gateway, text) == [], path


@pytest.mark.parametrize(
    "wrong",
    [
        "version: 2",
        "component: {}",
        "components: { a: { upd: {} } }",
        "components: { a: { udp: {} } }",
        "components: { a: { udp: { listen: 'udp://127.0.0.1:1' } } }",
        "components: { a: { udp: { peer: 'h:1' }, tcp: { connect: 'h:1' } } }",
        "components: { a: { model: m.cdd, period: 1s } }",
        "components: { a: { inputs: { x: flaot } } }",
        "components: { a: { inputs: { x: { type: flaot } } } }",
        "components: { a: { inputs: { x: { type: i32, priority: 9 } } } }",
        "components: { a: { outputs: { x: { type: i32, failsafe: 0 } } } }",
        "{ version: 1, components: {}, couplings: [{ from: a.x }] }",
        "{ version: 1, components: {}, couplings: [a.x b.y] }",
        "{ components: {}, couplings: [a.x -> b.y] }",
    ],
)
def test_the_schema_refuses(lab, wrong):
    assert errors(validator(lab), wrong)


@pytest.mark.parametrize("wrong", ["size: [1]", "wals: []", "boxes: [{ at: [1, 1] }]"])
def test_the_schema_of_arenas_refuses(lab, wrong):
    assert errors(validator(lab, "arena"), wrong)


def places(tree, path=()):
    items = tree.items() if isinstance(tree, dict) else enumerate(tree)
    for key, value in items:
        yield (*path, key)
        if isinstance(value, dict | list):
            yield from places(value, (*path, key))


def changed(path, value):
    file = parent = copy.deepcopy(EVERYTHING)
    for key in path[:-1]:
        parent = parent[key]
    if value is GONE:
        del parent[path[-1]]
    else:
        parent[path[-1]] = value
    return file


def test_the_schema_refuses_most_of_what_check_refuses_and_nothing_else(lab):
    schema = validator(lab)

    def passes(file):
        lab.write("g.yaml", json.dumps(file))
        check = subprocess.run([lab.devsgw, "check", "g.yaml"], cwd=lab.folder, capture_output=True)
        return check.returncode == 0

    assert passes(EVERYTHING) and schema.is_valid(EVERYTHING)
    cases = [(path, slip) for path in places(EVERYTHING) for slip in SLIPS]
    verdicts = [(case, passes(changed(*case)), schema.is_valid(changed(*case))) for case in cases]
    assert [case for case, passed, is_valid in verdicts if passed and not is_valid] == []
    refused = [(case, is_valid) for case, passed, is_valid in verdicts if not passed]
    # The rest needs names from elsewhere in the file.
    missed = [case for case, is_valid in refused if is_valid]
    assert len(missed) < len(refused) * 0.1, missed
