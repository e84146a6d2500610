// Components as boxes, with inputs on the left and outputs on the right, and couplings between.

import { brief, byId, portKey, shorten, svg, tip } from "./draw.js";

const [WIDTH, HEAD, ROW, GAP_X, GAP_Y, MARGIN, LANE] = [184, 46, 20, 104, 22, 34, 16];
/** Long chains wrap into this many columns. */
const MAX_COLUMNS = 5;

/** Each component's distance from where messages start, ignoring couplings that close a loop. */
function depths(components, couplings) {
  const depth = new Map();
  const fed = new Set(couplings.map(({ to }) => to[0]));
  const names = components.map(({ name }) => name);
  for (const start of [...names.filter((name) => !fed.has(name)), ...names]) {
    if (depth.has(start)) continue;
    depth.set(start, 0);
    const queue = [start];
    for (const name of queue) {
      for (const { to } of couplings.filter(({ from }) => from[0] === name)) {
        if (!depth.has(to[0]) && queue.push(to[0])) depth.set(to[0], depth.get(name) + 1);
      }
    }
  }
  return depth;
}

function layOut(components, couplings) {
  const depth = depths(components, couplings);
  const bottoms = [];
  const boxes = components.map((component) => {
    const ports = (end) => [...new Set(couplings.filter((it) => it[end][0] === component.name).map((it) => it[end][1]))];
    const [inputs, outputs] = [ports("to"), ports("from")];
    const column = depth.get(component.name) % MAX_COLUMNS;
    const height = HEAD + ROW * Math.max(inputs.length, outputs.length) + 6;
    const y = bottoms[column] ?? 2;
    bottoms[column] = y + height + GAP_Y;
    return { component, inputs, outputs, height, x: MARGIN + column * (WIDTH + GAP_X), y };
  });
  return { boxes, width: 2 * MARGIN + bottoms.length * (WIDTH + GAP_X) - GAP_X, bottom: Math.max(...bottoms) };
}

const portY = (box, index) => box.y + HEAD + ROW * (index + 0.5);

function drawBox(box) {
  const { component, x, y } = box;
  const room = box.inputs.length && box.outputs.length ? 13 : 26;
  const label = (at, side) => (name, index) => svg("text", { x: at, y: portY(box, index) + 4, class: side }, shorten(name, room));
  const detail = component.down ? `down: ${component.down}` : component.place;
  return svg(
    "g",
    { class: component.down ? "component down" : "component", "data-name": component.name },
    svg("title", {}, `${component.name}: ${detail}`),
    svg("rect", { x, y, width: WIDTH, height: box.height, rx: 9 }),
    svg("circle", { cx: x + WIDTH - 14, cy: y + 16, r: 4.5 }),
    svg("text", { x: x + 10, y: y + 21, class: "name" }, shorten(component.name, 18)),
    svg("text", { x: x + 10, y: y + 37, class: "soft" }, shorten(detail, 28)),
    ...box.inputs.map(label(x + 10, "start")),
    ...box.outputs.map(label(x + WIDTH - 10, "end")),
  );
}

export function showDiagram(components, couplings, rates) {
  const { boxes, width, bottom } = layOut(components, couplings);
  const boxOf = new Map(boxes.map((box) => [box.component.name, box]));
  let lanes = 0;
  const wires = couplings.map(({ from, to, steps, on }) => {
    const [source, target] = [boxOf.get(from[0]), boxOf.get(to[0])];
    const [x1, y1] = [source.x + WIDTH, portY(source, source.outputs.indexOf(from[1]))];
    const [x2, y2] = [target.x, portY(target, target.inputs.indexOf(to[1]))];
    let [d, labelY] = [`M${x1} ${y1}C${x1 + 50} ${y1} ${x2 - 50} ${y2} ${x2 - 4} ${y2}`, (y1 + y2) / 2 - 6];
    if (x2 - x1 !== GAP_X) {
      // All but those to the next column go round below the boxes.
      const [y, out] = [bottom + LANE * lanes, 14 + (lanes++ % 5) * 4];
      d = `M${x1} ${y1}h${out - 6}q6 0 6 6V${y - 6}q0 6 ${x2 < x1 ? -6 : 6} 6H${x2 - out + (x2 < x1 ? 6 : -6)}`;
      d += `q${x2 < x1 ? -6 : 6} 0 ${x2 < x1 ? -6 : 6} -6V${y2 + 6}q0 -6 6 -6H${x2 - 4}`;
      labelY = y + 4;
    }
    const rate = on ? Math.min(rates.get(portKey(...from, false)) ?? 0, rates.get(portKey(...to, true)) ?? 0) : 0;
    const text = [...steps, on ? rate > 0 && `${brief(rate)}/s` : "off"].filter(Boolean).join(" · ");
    return svg(
      "g",
      { class: `coupling ${on ? "" : "off"} ${rate > 0 ? "busy" : ""}`, "data-rate": rate },
      svg("title", {}, `${from.join(".")} → ${to.join(".")}`),
      svg("path", { class: "wire", d }),
      tip(x2, y2, 1),
      svg("text", { class: "label middle", x: (x1 + x2) / 2, y: labelY }, text),
    );
  });
  const diagram = byId("diagram");
  byId("diagram-card").classList.toggle("large", width > 900 || bottom > 420);
  diagram.setAttribute("viewBox", `0 0 ${width} ${bottom + LANE * lanes}`);
  Object.assign(diagram.style, { maxWidth: `${width * 1.1}px`, minWidth: `${width * 0.6}px` });
  diagram.replaceChildren(...wires, ...boxes.map(drawBox));
}
