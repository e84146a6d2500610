// The latest deliveries as a sequence diagram, newest at the bottom.

import { brief, byId, shorten, svg, tip } from "./draw.js";

/** @import { Component, Sample } from "./main.js" */

const [ROWS, ROW, HEAD, TIMES, LEAST_GAP, LETTER] = [12, 25, 26, 62, 58, 6.7];
/** With more components than this, only those in the latest messages have a lifeline. */
const ALWAYS_SHOWN = 10;
/** Where failsafes and injected values come from. No component can have this name. */
const GATEWAY = "$gateway";

/** @type {Sample[]} */
let latest = [];
let paused = false;

byId("pause").addEventListener("click", ({ target }) => {
  paused = !paused;
  target.textContent = paused ? "Resume" : "Pause";
  target.setAttribute("aria-pressed", paused);
});

/** What is forwarded to another node is delivered there. @param {Sample} sample @returns {boolean} */
const isDelivery = ({ kind, component }) => kind === "input" && !component.startsWith("node ");

/** @param {Sample[]} samples */
export function addToSequence(samples) {
  if (!paused) latest = [...latest, ...samples.filter(isDelivery)].slice(-ROWS);
}

/** @param {Sample} sample @returns {string} */
const sender = ({ from }) => from?.split(".")[0] ?? GATEWAY;

/** @param {Sample} sample @returns {string} */
function summary({ value, text }) {
  return Array.isArray(value) && value.every(Number.isFinite)
    ? `[${value.map(brief).join(" ")}]`
    : text;
}

/** @param {Component[]} components */
export function showSequence(components) {
  const diagram = byId("sequence");
  byId("sequence-card").classList.toggle("large", components.length > 4);
  const involved = new Set(latest.flatMap((message) => [sender(message), message.component]));
  const names = [GATEWAY, ...components.map(({ name }) => name)].filter(
    (name) => involved.has(name) || (name !== GATEWAY && components.length <= ALWAYS_SHOWN),
  );
  const edges = TIMES + 2 * 40;
  const gap = Math.max(
    LEAST_GAP,
    (diagram.parentElement.clientWidth - edges) / Math.max(1, names.length - 1),
  );
  /** @param {string} name */
  const x = (name) => TIMES + 40 + gap * names.indexOf(name);
  const height = HEAD + ROW * (ROWS + 0.5);

  const lifelines = names.flatMap((name) => [
    svg(
      "text",
      { x: x(name), y: 14, class: "name middle" },
      shorten(name === GATEWAY ? "gateway" : name, Math.min(11, Math.ceil(gap / 9))),
    ),
    svg("line", { x1: x(name), x2: x(name), y1: HEAD - 4, y2: height, class: "lifeline" }),
  ]);
  const arrows = latest.map((message, row) => {
    const [to, y] = [x(message.component), HEAD + ROW * (row + 1)];
    const from = sender(message) === message.component ? to - 36 : x(sender(message));
    const direction = Math.sign(to - from);
    const label = `${message.port} ${summary(message)}`;
    return svg(
      "g",
      { class: `message ${direction > 0 ? "forth" : "back"}` },
      svg("title", {}, `${message.port} ${message.text}`),
      svg("text", { x: TIMES - 4, y: y + 4, class: "soft end" }, message.time.toFixed(3)),
      svg("path", { class: "wire", d: `M${from} ${y}H${to - 4 * direction}` }),
      tip(to, y, direction),
      svg(
        "text",
        { x: (from + to) / 2, y: y - 6, class: "label middle" },
        shorten(label, Math.max(gap, Math.abs(to - from)) / LETTER - 2),
      ),
    );
  });
  diagram.setAttribute("width", edges + gap * Math.max(1, names.length - 1));
  diagram.setAttribute("height", height);
  diagram.replaceChildren(...lifelines, ...arrows);
}
