// The latest picture of each port. Its pixels are fetched only when there is a new one.

import { byId, html } from "./draw.js";

/**
 * @typedef {{ key: string, name: string, is_input: boolean, count: number, text: string }} Listed
 * @typedef {{ figure: Element, canvas: HTMLCanvasElement, size: Element, count: number | null,
 *   isLoading: boolean }} View
 */

/** @type {Map<string, View>} */
let views = new Map();

/** @param {Listed} port @returns {View} */
function newView({ name, is_input }) {
  const canvas = html("canvas", { role: "img", "aria-label": name });
  const size = html("span", { class: "aside" });
  const way = html("span", { class: "aside" }, is_input ? "in " : "out ");
  const figure = html("figure", {}, canvas, html("figcaption", {}, way, name, " ", size));
  return { figure, canvas, size, count: null, isLoading: false };
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {number} width
 * @param {number} height
 * @param {Uint8Array} data One byte for each pixel, or three.
 */
function paint(canvas, width, height, data) {
  [canvas.width, canvas.height] = [width, height];
  if (!data.length) return;
  const image = new ImageData(width, height);
  const stride = data.length / (width * height);
  for (let pixel = 0; pixel < width * height; pixel++) {
    for (let part = 0; part < 3; part++)
      image.data[4 * pixel + part] = data[stride * pixel + (part % stride)];
    image.data[4 * pixel + 3] = 255;
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
}

/** @param {View} view @param {Listed} port */
async function load(view, { key, count, text }) {
  view.isLoading = true;
  try {
    const signal = AbortSignal.timeout(3000);
    const response = await fetch(`picture/${encodeURIComponent(key)}`, { signal });
    if (!response.ok) return;
    const data = new Uint8Array(await response.arrayBuffer());
    const [width, height] = ["x-width", "x-height"].map((it) => Number(response.headers.get(it)));
    paint(view.canvas, width, height, data);
    [view.size.textContent, view.count] = [text, count];
  } catch {
    // The header says when the gateway is lost, and the next poll tries again.
  } finally {
    view.isLoading = false;
  }
}

/** @param {Listed[]} ports */
export function showPictures(ports) {
  byId("pictures-card").hidden = !ports.length;
  if (ports.length !== views.size || ports.some(({ key }) => !views.has(key))) {
    views = new Map(ports.map((port) => [port.key, views.get(port.key) ?? newView(port)]));
    byId("pictures").replaceChildren(...[...views.values()].map(({ figure }) => figure));
  }
  for (const port of ports) {
    const view = views.get(port.key);
    if (view.count !== port.count && !view.isLoading) load(view, port);
  }
}
