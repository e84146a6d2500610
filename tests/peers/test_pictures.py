"""Pictures on their way through gateways, programs, the page and recordings."""

import base64
import csv
import json
import os
import random
import socket
import struct
import sys
import urllib.request

import jsonschema
import pytest
from foxglove_schemas_protobuf.RawImage_pb2 import RawImage
from google.protobuf.json_format import ParseDict
from mcap.reader import make_reader
from test_page import browser, page  # noqa: F401

WRITTEN_OUT = "{ width: u16, height: u16, encoding: string, data: bytes }"
COLOUR = (160, 120, "rgb8", random.Random(1).randbytes(57_600))
GREY = (3, 2, "mono8", bytes([0, 50, 100, 150, 200, 255]))
CUT_OFF = (4, 4, "rgb8", bytes(range(7)))
EMPTY = (0, 0, "", b"")
# From a copy, since Chromium warns of a canvas that is read often.
READ_CANVAS = """const shown = document.querySelectorAll('#pictures canvas')[arguments[0]];
if (!shown.width) return [];
const copy = new OffscreenCanvas(shown.width, shown.height).getContext('2d');
copy.drawImage(shown, 0, 0);
return [...copy.getImageData(0, 0, shown.width, shown.height).data];"""


def raw(picture):
    width, height, encoding, data = picture
    return struct.pack("<HH12s", width, height, encoding.encode()) + data


def as_json(picture):
    width, height, encoding, data = picture
    return {"width": width, "height": height, "encoding": encoding, "data": list(data)}


class Ends:
    """A camera and a screen, which are one UDP socket."""

    def __init__(self, lab, udp):
        self.udp, self.address = udp, lab.free_address()
        own = f"127.0.0.1:{udp.getsockname()[1]}"
        self.camera = f"udp: {{ listen: {self.address} }}, outputs: {{ view: picture }}"
        self.screen = f"udp: {{ peer: {own} }}, inputs: {{ view: picture }}"
        self.file = f"""components:
  camera: {{ {self.camera} }}
  screen: {{ {self.screen} }}
couplings: [camera.view -> screen.view]"""

    def send(self, picture):
        host, port = self.address.split(":")
        self.udp.sendto(raw(picture), (host, int(port)))

    def expect(self, picture):
        assert self.udp.recv(65_535) == raw(picture)

    def carry(self, *pictures):
        for picture in pictures:
            self.send(picture)
            self.expect(picture)


@pytest.fixture
def ends(lab):
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", 0))
        udp.settimeout(30)
        yield Ends(lab, udp)


def exported(lab, recording, pattern):
    csv.field_size_limit(1 << 20)
    text = lab.run(lab.devsgw, "export", recording, pattern)
    rows = list(csv.reader(text.splitlines()))[1:]
    return [(int(it[4]), int(it[5]), it[6], bytes.fromhex(it[7])) for it in rows]


@pytest.mark.parametrize("transport", ["udp", "zenoh"])
def test_it_crosses_nodes(lab, ends, transport):
    file = lab.write(
        "system.yaml",
        f"""version: 1
nodes: {{ a: {{ address: {lab.free_address()} }}, b: {{ address: {lab.free_address()} }} }}
network: {{ transport: {transport}, timeout: 1h }}
components:
  camera: {{ node: a, {ends.camera} }}
  screen: {{ node: b, {ends.screen} }}
couplings: [camera.view -> screen.view]""",
    )
    first, second = (lab.start("run", file, "--node", it) for it in "ab")
    first.wait_up("node b")
    second.wait_up("node a")
    ends.carry(COLOUR, GREY, CUT_OFF)


def test_the_first_release_takes_it_as_the_record_written_out(lab, ends):
    address, first_release = lab.free_address(), os.environ["DEVSGW_FIRST_RELEASE"]
    file = f"""version: 1
components:
  far: {{ tcp: {{ listen: {address} }}, envelope: native, outputs: {{ view: {WRITTEN_OUT} }} }}
  me: {{ stdio: {{}}, envelope: json, inputs: {{ view: {WRITTEN_OUT} }} }}
couplings: [far.view -> me.view]"""
    old = lab.spawn(first_release, "run", lab.write("old.yaml", file), "--record", "old.mcap")
    old.wait_log("ready")
    new = lab.gateway(
        f"""components:
  camera: {{ {ends.camera} }}
  far: {{ tcp: {{ connect: {address} }}, envelope: native, inputs: {{ view: picture }} }}
couplings: [camera.view -> far.view]""",
        "--record",
        "new.mcap",
    )
    new.wait_up("far")
    for picture in (COLOUR, GREY):
        ends.send(picture)
    old.wait_output('"mono8"')
    assert json.loads(old.lines[-1])["value"] == as_json(GREY)
    assert old.stop() == new.stop() == 0

    assert exported(lab, "old.mcap", "far.view") == [COLOUR, GREY]
    assert lab.run(lab.devsgw, "export", "old.mcap") == lab.run(first_release, "export", "old.mcap")
    refusal = lab.spawn(first_release, "export", "new.mcap")
    assert refusal.wait() == 2 and "a later devsgw made it" in refusal.log


def test_json_carries_a_small_one_and_says_why_not_a_large_one(lab, ends):
    gateway = lab.gateway(f"""components:
  camera: {{ {ends.camera} }}
  screen: {{ {ends.screen} }}
  me: {{ stdio: {{}}, envelope: json, inputs: {{ view: picture }}, outputs: {{ own: picture }} }}
couplings: [camera.view -> me.view, me.own -> screen.view]""")
    white = (80, 60, "rgb8", b"\xff" * 14_400)
    ends.send(COLOUR)
    ends.send(white)
    gateway.wait_output("view")
    assert [json.loads(it)["value"] for it in gateway.lines] == [as_json(white)]
    assert gateway.port("me.view")["dropped"] == {"unfit": 1}
    gateway.wait_log("use `raw` or `postcard`")
    gateway.type_line(json.dumps({"port": "own", "value": as_json(white)}, separators=",:"))
    ends.expect(white)


@pytest.mark.parametrize(
    "link", ["udp: {{ listen: {}, peer: {} }}", "tcp: {{ listen: {} }}, framing: length"]
)
def test_generated_python_gets_and_sends_pixels(lab, ends, link):
    gateway = lab.gateway(f"""components:
  camera: {{ {ends.camera} }}
  screen: {{ {ends.screen} }}
  eye:
    <<: {{ {link.format(lab.free_address(), lab.free_address())} }}
    envelope: {{ network-msg: {{ endian: big }} }}
    inputs: {{ seen: {{ id: 1, type: picture }} }}
    outputs: {{ negative: {{ id: 2, type: picture }} }}
couplings: [camera.view -> eye.seen, eye.negative -> screen.view]""")
    lab.write("ports.py", lab.run(lab.devsgw, "gen", "python", "gateway.yaml", "eye"))
    program = """from ports import Component, Picture
with Component() as eye:
    print("open")
    while event := eye.receive():
        it = event.value
        print(it, it.pixel(2, 1), eye.dropped)
        data = bytes(255 - byte for byte in it.data)
        eye.send_negative(Picture(it.width, it.height, it.encoding, data))
"""
    eye = lab.spawn(sys.executable, lab.write("eye.py", program))
    eye.wait_output("open")
    if link.startswith("tcp"):
        gateway.wait_up("eye")
    ends.send(CUT_OFF)
    for picture in (COLOUR, GREY):
        ends.send(picture)
        ends.expect((*picture[:3], bytes(255 - it for it in picture[3])))
    eye.wait_output("mono8")
    assert eye.lines[1:] == [
        f"<Picture 160x120 rgb8> {tuple(COLOUR[3][486:489])} 1",
        "<Picture 3x2 mono8> (255, 255, 255) 1",
    ]
    for language in ("c", "java"):
        refusal = lab.spawn(lab.devsgw, "gen", language, "gateway.yaml", "eye")
        assert refusal.wait() == 2 and "`seen` is a picture" in refusal.log


@pytest.mark.parametrize(
    ("keys", "ty", "cause"),
    [
        ("envelope: text", "picture", "cannot carry picture"),
        ("envelope: text", WRITTEN_OUT, "`text` has no form for pixels"),
        ("envelope: { network-msg: { size: 60000 } }", "picture", "would be pixels of `view`"),
        ("codec: raw", "picturex2", "cannot carry picturex2"),
        ("sends: [{ fields: [view] }]", "picture", "a picture cannot be a field"),
        ("sends: [{ text: '{view}' }]", "picture", "cannot carry picture"),
        ("codec: raw", "pictrue", "did you mean `picture`?"),
        ("codec: postcard", "{ width: u8 }", "cannot convert to picture for `screen.view`"),
    ],
)
def test_check_refuses_what_cannot_carry_it(lab, ends, keys, ty, cause):
    file = f"""version: 1
components:
  camera:
    udp: {{ listen: {ends.address} }}
    {keys}
    outputs: {{ view: {{ {"id: 1, " * ("network-msg" in keys)}type: {ty} }} }}
  screen: {{ {ends.screen} }}
couplings: [camera.view -> screen.view]"""
    check = lab.spawn(lab.devsgw, "check", lab.write("gateway.yaml", file))
    assert check.wait() == 2 and cause in check.log, check.log


def test_people_get_its_size_and_programs_its_bytes(lab, ends):
    gateway = lab.gateway(ends.file)
    plain, lines = (lab.spawn(lab.devsgw, "tap", "camera.view", *it) for it in ([], ["--json"]))
    for tap in (plain, lines):
        tap.wait_log("watching")
    ends.carry(CUT_OFF, COLOUR)
    for tap in (plain, lines):
        tap.wait_output("160x120 rgb8")
    assert [it.split(" -> ")[1] for it in plain.lines] == [
        "4x4 rgb8 in 7 bytes: no whole mono8 or rgb8",
        "160x120 rgb8",
    ]
    assert [json.loads(it)["value"] for it in lines.lines] == [as_json(CUT_OFF), as_json(COLOUR)]
    assert gateway.port("screen.view")["last"] == "160x120 rgb8"
    assert lab.run(lab.devsgw, "top", "--once").count(" 160x120 rgb8") == 2


def test_a_recording_has_foxgloves_images_and_gives_them_back(lab, ends):
    pictures = [CUT_OFF, GREY, EMPTY, COLOUR]
    gateway = lab.gateway(ends.file, "--record", "run.mcap")
    ends.carry(*pictures)
    assert gateway.stop() == 0

    with (lab.folder / "run.mcap").open("rb") as stream:
        reader = make_reader(stream, validate_crcs=True)
        messages = list(reader.iter_messages(topics=["/camera/out/view"]))
    images = []
    for schema, channel, message in messages:
        assert schema.name == RawImage.DESCRIPTOR.full_name
        assert (schema.encoding, channel.message_encoding) == ("jsonschema", "json")
        own, fields = json.loads(schema.data), json.loads(message.data)
        jsonschema.validate(fields, own)
        assert own["properties"]["data"]["contentEncoding"] == "base64"
        assert set(fields) == set(own["properties"]) == set(RawImage.DESCRIPTOR.fields_by_name)
        # Foxglove's JSON spells a time as these two numbers, and protobuf's as a text.
        time = fields.pop("timestamp")
        assert divmod(message.log_time, 10**9) == (time["sec"], time["nsec"])
        images.append(ParseDict(fields, RawImage()))
        assert images[-1].data == base64.b64decode(fields["data"], validate=True)
    assert [(it.width, it.height, it.encoding, it.data) for it in images] == pictures
    assert [(it.frame_id, it.step) for it in images[1::2]] == [("camera", 3), ("camera", 480)]

    assert exported(lab, "run.mcap", "screen.view") == pictures
    lab.run(lab.devsgw, "replay", "run.mcap", "gateway.yaml", "-c", "camera")
    for picture in pictures:
        ends.expect(picture)


def test_the_page_draws_the_latest_of_each_port(lab, ends, page):  # noqa: F811
    def drawn(index):
        rgba = page.browser.execute_script(READ_CANVAS, index)
        return bytes(it for at, it in enumerate(rgba) if at % 4 < 3)

    def wait(size):
        captions = [f"out camera.<b>/v? {size}", f"in screen.<b>/v? {size}"]
        lab.eventually(lambda: page.texts("figcaption") == captions, lambda: page.text("figure"))

    file = ends.file.replace("[camera.view -> screen.view]", '["camera.view -> screen.view"]')
    lab.gateway(file.replace("view", "<b>/v?"), "--ui", page.address)
    ends.carry(COLOUR)
    page.open()
    wait("160x120 rgb8")
    assert drawn(0) == drawn(1) == COLOUR[3]
    canvas = page.browser.find_element("css selector", "#pictures canvas")
    assert canvas.value_of_css_property("image-rendering") == "pixelated"
    assert canvas.is_displayed() and canvas.size["width"] > 160

    ends.carry(CUT_OFF)
    wait("4x4 rgb8 in 7 bytes: no whole mono8 or rgb8")
    assert drawn(0) == b""
    ends.carry(GREY)
    wait("3x2 mono8")
    assert drawn(1) == bytes(it for it in GREY[3] for _ in range(3))

    page.wait_change(lambda: page.text("#clock"))
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    motion = json.load(direct.open(f"http://{page.address}/motion/0"))
    assert [it for it in motion["samples"] if it["port"] != "$up"] == []
    assert motion["skipped"] == 0
    page.assert_well_behaved()
