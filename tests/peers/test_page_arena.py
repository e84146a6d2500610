"""The arena's floor, lamps and colours on the live page, by the pixels that Chromium draws."""

import math

import pytest
import test_page

browser, page = test_page.browser, test_page.page

GATEWAY = """
arena:
  size: [1.0, 0.5]
  boxes: [{ at: [0.9, 0.4], size: [0.1, 0.1], colour: red }]
  circles: [{ at: [0.9, 0.1], radius: 0.05, colour: "#123456" }]
  lines:
    - { at: [0.25, 0.25], radius: 0.2 }
    - { points: [[0.55, 0.05], [0.55, 0.45], [0.8, 0.45]], round: 0.1, colour: blue }
  patches:
    - { at: [0.05, 0.25], size: [0.08, 0.2], darkness: 0.6 }
    - { at: [0.25, 0.25], radius: 0.05, colour: green }
  lamps: [{ at: [0.75, 0.05], brightness: 0.1 }]
components:
  robot: { device: epuck, simulated: { at: [0.7, 0.25], heading: 0 } }
"""
PIXELS = """
const pixels = (places) => {
  const { clientWidth: width, clientHeight: height } = arena;
  const scale = Math.min(width - 8, (height - 8) / 0.5);
  const pen = new OffscreenCanvas(width, height).getContext("2d", { willReadFrequently: true });
  pen.drawImage(arena, 0, 0, width, height);
  return places.map(([x, y]) => {
    const at = [width / 2 + (x - 0.5) * scale, height / 2 - (y - 0.25) * scale];
    const [r, g, b] = pen.getImageData(...at, 1, 1).data;
    return `#${((r << 16) | (g << 8) | b).toString(16).padStart(6, "0")}`;
  });
};
"""


def open_arena(lab, page):
    lab.gateway(GATEWAY, "--ui", page.address)
    page.open()
    page.wait("#odometer", "travelled")


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_paint_lamps_and_colours_are_where_the_file_puts_them(lab, page, theme):
    features = [{"name": "prefers-color-scheme", "value": theme}]
    page.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})
    open_arena(lab, page)
    expected = {
        (0.9, 0.4): "#ff0000",
        (0.9, 0.1): "#123456",
        (0.25, 0.25): "#00ff00",
        (0.75, 0.05): "#ffd60a",
        # A patch, and the ring on top of it.
        (0.025, 0.25): "#666666",
        (0.05, 0.25): "#000000",
        (0.391, 0.391): "#000000",
        (0.35, 0.35): "#ffffff",
        # A straight, a bend, the corner that it cuts, and the rest of its circle.
        (0.55, 0.15): "#0000ff",
        (0.579, 0.421): "#0000ff",
        (0.55, 0.45): "#ffffff",
        (0.75, 0.35): "#ffffff",
    }
    seen = page.browser.execute_script(PIXELS + "return pixels(arguments[0])", list(expected))
    assert dict(zip(expected, seen, strict=True)) == expected
    page.assert_well_behaved()


def test_the_odd_leds_have_their_colours(lab, page):
    open_arena(lab, page)
    script = """
        const [places, leds, done] = arguments;
        const motion = fetch("/motion/0").then((reply) => reply.json());
        Promise.all([motion, import("/arena.js")]).then(([motion, { showArena }]) => {
          motion.arena.robots[0].leds = leds;
          showArena(motion.arena);
          done(pixels(places));
        });
    """
    bearings = map(math.radians, [0, -49, -143, 143, 49])
    places = [(0.7 + 0.0307 * math.cos(it), 0.25 + 0.0307 * math.sin(it)) for it in bearings]

    def lights(**leds):
        return page.browser.execute_async_script(PIXELS + script, places, leds)

    colours = [[0, 100, 0], [0, 0, 100], [50, 50, 0], [100, 0, 100]]
    red = "#ff3b30"
    assert lights(ring=255, colours=colours) == [red, "#00ff00", "#0000ff", "#ffff00", "#ff00ff"]
    assert lights(ring=255) == [red] * 5
