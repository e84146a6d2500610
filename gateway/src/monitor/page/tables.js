// The nodes, each port's figures, and the latest refusals.

import { brief, byId, html, portKey } from "./draw.js";

/** @import { Component, Port, Rates, Refusal, Status } from "./main.js" */

/** @param {number} seconds @returns {string} */
const duration = (seconds) =>
  seconds < 1e-3 ? `${brief(seconds * 1e6)} µs` : `${brief(seconds * 1e3)} ms`;

/** @param {Component} component @param {Port} port @param {Rates} rates @returns {Element} */
function portRow(component, port, rates) {
  const rate = rates.get(portKey(component.name, port.name, port.is_input));
  const dropped = Object.entries(port.dropped).map(([reason, count]) => `${reason} ${count}`);
  return html(
    "tr",
    { class: "port" },
    html("td", {}, html("span", { class: "aside" }, port.is_input ? "in " : "out "), port.name),
    html("td", { class: "number" }, `${brief(rate)}/s`),
    html("td", { class: "number total" }, String(port.is_input ? port.sent : port.taken)),
    html("td", { class: "value", title: port.last ?? "" }, port.last ?? ""),
    html("td", { class: "number" }, port.transit ? duration(port.transit[0]) : ""),
    html("td", {}, dropped.join(", ")),
  );
}

/** @param {Component[]} components @param {string[][]} notes @param {Rates} rates */
export function showPorts(components, notes, rates) {
  /** @param {string} kind @param {...(Node | string)} children */
  const wide = (kind, ...children) =>
    html("tr", { class: kind }, html("td", { colspan: 6 }, ...children));
  const rows = components.flatMap((component, index) => {
    const state = html(
      "span",
      { class: component.down ? "down" : "up" },
      component.down ? ` down: ${component.down}` : " up",
    );
    return [
      wide("owner", html("b", {}, component.name), state),
      ...component.ports
        .filter(({ name }) => !name.startsWith("$"))
        .map((port) => portRow(component, port, rates)),
      ...notes[index].map((note) => wide("note", note)),
    ];
  });
  byId("ports").replaceChildren(...rows);
}

/** @param {Status} status */
export function showNodes({ node, components }) {
  /** @param {string} name @param {string} kind @param {string} state @param {string[]} warnings */
  const item = (name, kind, state, warnings) =>
    html(
      "li",
      {},
      html("b", {}, name),
      html("span", { class: kind }, ` ${state}`),
      ...warnings.map((warning) => html("p", {}, warning)),
    );
  const others = components
    .filter(({ is_node }) => is_node)
    .map(({ name, down, figures: { round_trip_seconds: trip }, warnings }) =>
      down
        ? item(name, "down", `down: ${down}`, warnings)
        : item(name, "up", trip === undefined ? "up" : `up, round trip ${duration(trip)}`, warnings),
    );
  const own = node === null ? [] : [item(`node ${node}`, "aside", "this one", [])];
  byId("nodes").replaceChildren(...own, ...others);
}

/** @param {Refusal[]} refusals */
export function showRefusals(refusals) {
  const items = refusals
    .toReversed()
    .map(({ time, component, port, reason, cause, origin, bytes }) =>
      html(
        "li",
        {},
        html("span", { class: "aside" }, `${time.toFixed(3)} `),
        html("b", {}, reason),
        ` ${port === null ? component : `${component}.${port}`}`,
        `${origin ? ` from ${origin}` : ""}: ${cause}`,
        html("code", {}, bytes),
      ),
    );
  byId("refusals").replaceChildren(...items);
}
