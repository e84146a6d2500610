"""The live page in headless Chromium."""

import http.client
import json
import os
import re
import socket
import sys

import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
           --disable-component-update --disable-sync --window-size=1280,1400"""
HOSTILE = "<script>document.title='owned'</script><img src=x>"


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = "/usr/bin/chromium"
    # Chromium's sandbox refuses to run as root.
    for flag in FLAGS.split() + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, Service("/usr/bin/chromedriver")) as driver:
        yield driver


class Page:
    def __init__(self, lab, browser):
        self.lab, self.browser, self.address = lab, browser, lab.free_address()

    def open(self):
        self.browser.get("about:blank")
        for log in ("browser", "performance"):
            self.browser.get_log(log)
        self.browser.get(f"http://{self.address}/")
        self.wait("#connection", "live")

    def texts(self, selector):
        """In one call, since the page redraws between two."""
        script = "return [...document.querySelectorAll(arguments[0])].map(it => it.textContent)"
        return self.browser.execute_script(script, selector)

    def text(self, selector):
        return "\n".join(self.texts(selector))

    def wait(self, selector, part):
        self.lab.eventually(
            lambda: part in self.text(selector), lambda: f"`{part}` in `{self.text(selector)}`"
        )

    def wait_change(self, look):
        before = look()
        self.lab.eventually(lambda: look() != before)

    def assert_well_behaved(self):
        assert self.browser.get_log("browser") == []
        events = [
            json.loads(it["message"])["message"] for it in self.browser.get_log("performance")
        ]
        requests = [it for it in events if it["method"] == "Network.requestWillBeSent"]
        urls = {it["params"]["request"]["url"] for it in requests}
        assert f"http://{self.address}/state" in urls
        assert [it for it in urls if not it.startswith((f"http://{self.address}/", "data:"))] == []


@pytest.fixture
def page(lab, browser):
    yield Page(lab, browser)
    browser.get("about:blank")


def test_the_demo(lab, page):
    demo = lab.start("demo", "--ui", page.address)
    page.open()
    lab.eventually(lambda: re.match(r"(?!0\.0[0-2])\d+\.\d+ m", page.text("#odometer")))
    page.wait_change(lambda: page.browser.execute_script("return arena.toDataURL()"))
    lab.eventually(lambda: len(page.texts(".coupling.busy")) == 2)
    page.wait(".coupling .label", "/s")
    page.wait_change(lambda: page.texts("#ports .total"))
    lab.eventually(lambda: len(page.texts("#legend span")) == 8)
    page.wait("#sequence", "MOVE_FORWARD")

    page.browser.find_element("id", "pause").click()
    page.wait_change(lambda: page.text("#clock"))
    paused = page.texts(".message")
    page.wait_change(lambda: page.text("#clock"))
    assert page.texts(".message") == paused != []
    page.browser.find_element("id", "pause").click()
    lab.eventually(lambda: page.texts(".message") != paused)

    page.assert_well_behaved()
    demo.stop()
    page.wait("#connection", "gateway lost")


def test_names_stay_text_and_trouble_shows(lab, page):
    address, name = lab.free_address(), "<script>"
    gateway = lab.gateway(
        f"""
components:
  <b>tool:
    tcp: {{ listen: "{address}" }}
    envelope: text
    outputs: {{ {name}: string, count: u8 }}
  screen: {{ stdio: {{}}, inputs: {{ {name}: string, count: u8 }} }}
couplings: ["<b>tool.{name} -> screen.{name}", "<b>tool.count -> screen.count"]
""",
        "--ui",
        page.address,
    )
    page.open()
    host, port = address.split(":")
    with socket.create_connection((host, port)) as tool:
        gateway.wait_up("<b>tool")
        lab.eventually(lambda: len(page.texts(".component:not(.down)")) == 2)
        tool.sendall(f"{name},{HOSTILE}\ncount,<i>\n".encode())
        page.wait("#ports .value", HOSTILE)
        for view in ("#diagram", "#ports", "#sequence", "#plot-port"):
            page.wait(view, name)
        page.wait("#refusals code", b"count,<i>".hex(" "))
        page.wait("#refusals", "<b>tool")
    page.wait(".component.down .name", "<b>tool")
    assert page.texts("body script, body img, body i") == []
    assert "owned" not in page.browser.title
    page.assert_well_behaved()


def test_the_server_only_answers_reads_under_its_own_name(lab):
    address = lab.free_address()
    lab.start("demo", "--ui", address)

    def status(method, path, host=address):
        connection = http.client.HTTPConnection(address, timeout=30)
        connection.request(method, path, headers={"Host": host})
        return connection.getresponse().status

    for path in ("/", "/state", "/motion/0", "/metrics", "/healthz"):
        assert status("GET", path) == status("GET", path, "localhost:80") == 200
        assert status("POST", path) == 405
        for host in ("example.invalid", "127.0.0.1.example.invalid:80", ""):
            assert status("GET", path, host) == 403


def test_the_emergency_stop_and_the_failsafes_that_stand(lab, page):
    demo = lab.start("demo", "--ui", page.address)
    page.open()
    demo.wait_output("MOVE_FORWARD")
    page.browser.find_element("id", "hold").click()
    page.wait("#failsafes", "robot.command is at its failsafe: the emergency stop was pressed")
    assert demo.port("robot.command")["last"] == "STOP"
    release = page.browser.find_element("id", "release")
    lab.eventually(release.is_displayed)
    release.click()
    lab.eventually(lambda: page.texts("#failsafes li") == [] and not release.is_displayed())
    page.assert_well_behaved()


def test_one_node_shows_all_nodes(lab, page):
    file = f"""
        version: 1
        network: {{ transport: udp }}
        nodes:
          lab: {{ address: "{lab.free_address()}" }}
          desk: {{ address: "{lab.free_address()}" }}
        components:
          robot: {{ node: lab, device: epuck, simulated: {{}} }}
          log: {{ node: desk, stdio: {{}}, inputs: {{ distance: f64x8 }} }}
        couplings:
          - robot.distance -> log.distance
    """
    path = lab.write("system.yaml", file)
    lab.start("run", path, "--node", "lab", "--ui", page.address)
    page.open()
    page.wait("#nodes", "node desk down")
    page.wait("#diagram .component.down", "log")
    lab.start("run", path, "--node", "desk")
    page.wait("#nodes", "node desk up, round trip")
    assert page.texts("#diagram .name") == ["robot", "log"]
    assert page.texts("#diagram .coupling title") == ["robot.distance → log.distance"]
    page.assert_well_behaved()


ATTEMPTS = """
const [url, done] = arguments;
const form = Object.assign(document.createElement("form"), { method: "post", action: url });
const frame = Object.assign(document.createElement("iframe"), { name: url });
form.target = frame.name;
document.body.append(frame, form);
const submitted = new Promise((resolve) => (frame.onload = resolve));
form.submit();
const headers = { "X-Devsgw": "1" };
const ways = [{}, { headers }, { mode: "no-cors" }, { mode: "no-cors", headers }];
const posts = ways.map((way) => fetch(url, { method: "POST", ...way }));
Promise.allSettled([submitted, ...posts]).then(() => done());
"""


def test_no_other_site_can_press_or_release_the_emergency_stop(lab, page):
    demo, other = lab.start("demo", "--ui", page.address), lab.free_address()
    host, port = other.split(":")
    lab.spawn(sys.executable, "-m", "http.server", "--bind", host, port).wait_output("Serving")
    page.browser.get(f"http://{other}/")

    def post(action, **headers):
        connection = http.client.HTTPConnection(page.address, timeout=30)
        connection.request("POST", f"/{action}", headers=headers)
        return connection.getresponse().status

    own = {"X-Devsgw": "1"}
    assert post("release", **own) == 409
    for action, is_held in [("hold", False), ("release", True)]:
        page.browser.execute_async_script(ATTEMPTS, f"http://{page.address}/{action}")
        assert post(action) == post(action, Origin=f"http://{other}", **own) == 403
        assert post(action, Origin="null", **own) == post(action, Host="a.invalid", **own) == 403
        assert demo.status()["held"] == is_held
        assert post(action, **own) == 200
        assert demo.status()["held"] != is_held
