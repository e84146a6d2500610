// The last half minute of one port. An array or a record is one line for each number.

import { brief, byId, colour, html, palette, portKey, prepare, stroke } from "./draw.js";

/** @import { Component, Sample } from "./main.js" */

const SPAN_SECONDS = 30;
const MAX_LINES = 16;

/** @type {Map<string, {time: number, numbers: [string, number][]}[]>} */
const series = new Map();
let listed = "";
let chosenByUser = false;
byId("plot-port").addEventListener("change", () => (chosenByUser = true));

/**
 * Each number in a value, with its index or field.
 * @param {unknown} value
 * @param {string} label
 * @returns {[string, number][]}
 */
function numbersOf(value, label = "") {
  if (typeof value !== "object") return [[label, typeof value === "string" ? NaN : Number(value)]];
  return Object.entries(value ?? {}).flatMap(([key, item]) =>
    numbersOf(item, label ? `${label}.${key}` : key),
  );
}

/** @param {Sample[]} samples @param {number} now */
export function addToPlot(samples, now) {
  for (const { time, component, port, kind, value } of samples) {
    const key = portKey(component, port, kind === "input");
    if (!series.has(key)) series.set(key, []);
    series.get(key).push({ time, numbers: numbersOf(value).slice(0, MAX_LINES) });
  }
  for (const [key, points] of series) {
    if (points.at(-1).time > now + 1) series.delete(key);
    // One point from before the window stays, since its value holds until the next.
    while (points.length > 1 && points[1].time < now - SPAN_SECONDS) points.shift();
  }
}

/** @param {Component[]} components */
export function listPorts(components) {
  const keys = components.flatMap(({ name, ports }) =>
    ports.map((port) => portKey(name, port.name, port.is_input)),
  );
  const select = byId("plot-port");
  const chosen = select.value;
  if (listed !== keys.join("\n")) {
    listed = keys.join("\n");
    select.replaceChildren(...keys.map((key) => html("option", { value: key }, key)));
  }
  /** @param {string} key */
  const lines = (key) => series.get(key)?.at(-1).numbers.length ?? 0;
  const richest = keys.filter((key) => !key.endsWith("$up")).sort((a, b) => lines(b) - lines(a))[0];
  select.value = chosenByUser && keys.includes(chosen) ? chosen : richest;
}

/**
 * Round bounds and a step between grid lines that take in all of `numbers`.
 * @param {number[]} numbers
 * @returns {{ low: number, high: number, step: number }}
 */
function axis(numbers) {
  let [low, high] = numbers.reduce(
    ([low, high], it) => [Math.min(low, it), Math.max(high, it)],
    [Infinity, -Infinity],
  );
  if (!(high - low > 1e-9 * Math.abs(high)))
    [low, high] = numbers.length
      ? [low - 1 - Math.abs(low) / 10, high + 1 + Math.abs(high) / 10]
      : [0, 1];
  const unit = 10 ** Math.floor(Math.log10((high - low) / 4));
  const step = unit * [1, 2, 5, 10].find((factor) => factor * unit * 5 >= high - low);
  return { low: Math.floor(low / step) * step, high: Math.ceil(high / step) * step, step };
}

/** @param {number} now */
export function showPlot(now) {
  const points = series.get(byId("plot-port").value) ?? [];
  const { pen, width, height } = prepare(byId("plot"));
  const { low, high, step } = axis(
    points.flatMap(({ numbers }) => numbers.map(([, it]) => it)).filter(Number.isFinite),
  );
  const [left, top, bottom] = [46, 8, height - 20];
  /** @param {number} time */
  const x = (time) =>
    Math.max(left, width - 2 - ((now - time) / SPAN_SECONDS) * (width - 2 - left));
  /** @param {number} value */
  const y = (value) => bottom - ((value - low) / (high - low)) * (bottom - top);

  [pen.fillStyle, pen.textAlign] = [colour("soft"), "right"];
  for (let index = 0; index <= Math.round((high - low) / step); index++) {
    const value = Number((low + index * step).toPrecision(10));
    stroke(
      pen,
      [
        [left, y(value)],
        [width, y(value)],
      ],
      colour("line"),
      1,
    );
    pen.fillText(Math.abs(value) < step / 2 ? "0" : String(value), left - 6, y(value) + 4);
  }
  for (let ago = 0; ago < SPAN_SECONDS; ago += 10)
    pen.fillText(ago ? `−${ago} s` : "now", x(now - ago), height - 4);

  const tint = palette();
  const legend = (points.at(-1)?.numbers ?? []).map(([label, latest], line) => {
    // A value holds until the next event, so the line goes in steps.
    const steps = points.flatMap(({ time, numbers }, index) => {
      const level = y(numbers[line]?.[1]);
      return [
        [x(time), level],
        [x(points[index + 1]?.time ?? now), level],
      ];
    });
    stroke(pen, steps, tint(line), 1.6);
    const entry = html("span", {}, `${label ? `${label}: ` : ""}${brief(latest)}`);
    entry.style.color = tint(line);
    return entry;
  });
  byId("legend").replaceChildren(...legend);
}
