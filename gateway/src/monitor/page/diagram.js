// Components as boxes, with inputs on the left and outputs on the right, and couplings between.

import { brief, byId, portKey, shorten, svg, tip } from "./draw.js";
import { WIDTH, layOut, portY } from "./layout.js";

/** @import { Box, Wire } from "./layout.js" */
/** @import { Component, Coupling, Rates } from "./main.js" */

const CORNER = 6;

/** @param {Box} box @returns {Element} */
function drawBox(box) {
  const { component, x, y } = box;
  /** @param {string[]} names @param {string[]} facing @param {number} at @param {string} side */
  const labels = (names, facing, at, side) =>
    names.map((name, index) => {
      const room = 26 - Math.min(13, facing[index]?.length ?? 0);
      return svg("text", { x: at, y: portY(box, index) + 4, class: side }, shorten(name, room));
    });
  const detail = component.down ? `down: ${component.down}` : component.place;
  return svg(
    "g",
    { class: component.down ? "component down" : "component" },
    svg("title", {}, `${component.name}: ${detail}`),
    svg("rect", { x, y, width: WIDTH, height: box.height, rx: 9 }),
    svg("circle", { cx: x + WIDTH - 14, cy: y + 16, r: 4.5 }),
    svg("text", { x: x + 10, y: y + 21, class: "name" }, shorten(component.name, 18)),
    svg(
      "text",
      { x: x + 10, y: y + 37, class: "soft" },
      shorten(detail.replaceAll("127.0.0.1:", ":"), 29),
    ),
    ...labels(box.inputs, box.outputs, x + 10, "start"),
    ...labels(box.outputs, box.inputs, x + WIDTH - 10, "end"),
  );
}

/**
 * A curve between two points, or round corners through more.
 * @param {number[][]} points
 * @returns {string}
 */
function path(points) {
  const [[x1, y1], [x2, y2]] = [points[0], points.at(-1)];
  if (points.length === 2) return `M${x1} ${y1}C${x1 + 50} ${y1} ${x2 - 50} ${y2} ${x2 - 4} ${y2}`;
  const corners = points.slice(1, -1).map((corner, index) => {
    const [before, after] = [points[index], points[index + 2]].map((neighbour) =>
      corner.map((at, axis) => at + CORNER * Math.sign(neighbour[axis] - at)),
    );
    return `L${before}Q${corner} ${after}`;
  });
  return `M${x1} ${y1}${corners.join("")}H${x2 - 4}`;
}

/** @param {Wire} wire @param {Rates} rates @returns {Element} */
function drawWire({ coupling: { from, to, steps, on }, points }, rates) {
  const ends = [portKey(...from, false), portKey(...to, true)];
  const rate = on ? Math.min(...ends.map((key) => rates.get(key) ?? 0)) : 0;
  const isDirect = points.length === 2;
  const [[x1, y1], [x2, y2]] = isDirect ? points : points.slice(2);
  const state = on ? rate > 0 && `${brief(rate)}/s` : "off";
  const room = Math.abs(x2 - x1) / 7 - (state && !isDirect ? state.length + 3 : 1);
  const does = shorten(steps.join(", "), room);
  /** @param {number} drop @param {(string | false)[]} parts */
  const label = (drop, parts) =>
    svg(
      "text",
      { class: "label middle", x: (x1 + x2) / 2, y: (y1 + y2) / 2 + drop },
      parts.filter(Boolean).join(" · "),
    );
  return svg(
    "g",
    { class: `coupling ${on ? "" : "off"} ${rate > 0 ? "busy" : ""}` },
    svg("title", {}, [`${from.join(".")} → ${to.join(".")}`, ...steps].join("\n")),
    svg("path", { class: "wire", d: path(points) }),
    tip(...points.at(-1), 1),
    ...(isDirect ? [label(-6, [state]), label(13, [does])] : [label(4, [does, state])]),
  );
}

/** @param {Component[]} components @param {Coupling[]} couplings @param {Rates} rates */
export function showDiagram(components, couplings, rates) {
  const { boxes, wires, width, height } = layOut(
    components,
    couplings,
    document.querySelector("main").clientWidth,
  );
  const diagram = byId("diagram");
  byId("diagram-card").classList.toggle("large", width > 700 || height > 420);
  diagram.setAttribute("viewBox", `0 0 ${width} ${height}`);
  Object.assign(diagram.style, { maxWidth: `${width * 1.1}px`, minWidth: `${width * 0.6}px` });
  diagram.replaceChildren(...wires.map((wire) => drawWire(wire, rates)), ...boxes.map(drawBox));
}
