// Where the diagram's boxes and wires go. Boxes stand in columns, which wrap into bands like text.
// Wires keep to the gutters between columns and the channels between bands, so none crosses a box.

/** @import { Component, Coupling } from "./main.js" */
/**
 * @typedef {{ component: Component, inputs: string[], outputs: string[], band: number,
 *   column: number, x: number, y: number, height: number }} Box
 * @typedef {{ coupling: Coupling, points: number[][] }} Wire
 */

export const WIDTH = 196;
const [HEAD, ROW, GUTTER, GAP, MARGIN, LANE, TRACK, TRACKS] = [46, 20, 104, 20, 44, 17, 6, 6];

/**
 * Each component's distance from where messages start, ignoring couplings that close a loop.
 * @param {Component[]} components @param {Coupling[]} couplings @returns {Map<string, number>}
 */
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

/** Parallel lanes, each shared by stretches that do not overlap or that have the same owner. */
class Lanes {
  /** @type {Map<string | number, { low: number, high: number, owner: string }[][]>} */
  #roads = new Map();

  /**
   * @param {string | number} road @param {number[]} ends @param {string} owner
   * @returns {number} the first lane that is free between the ends
   */
  take(road, ends, owner) {
    const [low, high] = [Math.min(...ends), Math.max(...ends)];
    const lanes = this.#roads.get(road) ?? [];
    this.#roads.set(road, lanes);
    let lane = lanes.findIndex((taken) =>
      taken.every((it) => it.owner === owner || it.high < low || it.low > high),
    );
    if (lane < 0) lane = lanes.push([]) - 1;
    lanes[lane].push({ low, high, owner });
    return lane;
  }

  /** @param {string | number} road @returns {number} */
  count(road) {
    return this.#roads.get(road)?.length ?? 0;
  }
}

/** @param {Box} box @param {number} index @returns {number} */
export const portY = (box, index) => box.y + HEAD + ROW * (index + 0.5);

/**
 * @param {Component[]} components @param {Coupling[]} couplings
 * @param {number} room the width that the diagram should keep to
 * @returns {{ boxes: Box[], wires: Wire[], width: number, height: number }}
 */
export function layOut(components, couplings, room) {
  const depth = depths(components, couplings);
  const deepest = Math.max(0, ...depth.values());
  const columns = Math.min(deepest + 1, Math.max(2, Math.round(room / (WIDTH + GUTTER))));
  const boxes = components.map((component) => {
    const [inputs, outputs] = ["to", "from"].map((end) => [
      ...new Set(couplings.filter((it) => it[end][0] === component.name).map((it) => it[end][1])),
    ]);
    const [band, column] = [
      Math.floor(depth.get(component.name) / columns),
      depth.get(component.name) % columns,
    ];
    const height = HEAD + ROW * Math.max(inputs.length, outputs.length) + 6;
    return {
      component,
      inputs,
      outputs,
      band,
      column,
      height,
      x: MARGIN + column * (WIDTH + GUTTER),
      y: 0,
    };
  });

  const boxOf = new Map(boxes.map((box) => [box.component.name, box]));
  const lanes = new Lanes();
  const routes = couplings.map((coupling, index) => {
    const [source, target] = [boxOf.get(coupling.from[0]), boxOf.get(coupling.to[0])];
    const isDirect = source.band === target.band && target.column === source.column + 1;
    const channel = Math.min(source.band, target.band);
    const ends = [source.x + WIDTH + GUTTER / 3, target.x - GUTTER / 3];
    return {
      coupling,
      source,
      target,
      channel,
      lane: isDirect ? null : lanes.take(channel, ends, String(index)),
    };
  });

  const channelTops = [];
  let height = 2;
  for (let band = 0; band * columns <= deepest; band++) {
    const bottoms = Array(columns).fill(height);
    for (const box of boxes.filter((it) => it.band === band)) {
      box.y = bottoms[box.column];
      bottoms[box.column] += box.height + GAP;
    }
    channelTops.push(Math.max(...bottoms));
    height = channelTops[band] + LANE * lanes.count(band);
  }

  const wires = routes.map(({ coupling, source, target, channel, lane }) => {
    const [x1, y1] = [source.x + WIDTH, portY(source, source.outputs.indexOf(coupling.from[1]))];
    const [x2, y2] = [target.x, portY(target, target.inputs.indexOf(coupling.to[1]))];
    if (lane === null)
      return {
        coupling,
        points: [
          [x1, y1],
          [x2, y2],
        ],
      };
    const y = channelTops[channel] + LANE * lane;
    const out =
      x1 + 10 + TRACK * (lanes.take(`after ${x1}`, [y1, y], coupling.from.join(".")) % TRACKS);
    const into =
      x2 - 14 - TRACK * (lanes.take(`before ${x2}`, [y, y2], coupling.to.join(".")) % (TRACKS - 1));
    return {
      coupling,
      points: [
        [x1, y1],
        [out, y1],
        [out, y],
        [into, y],
        [into, y2],
        [x2, y2],
      ],
    };
  });
  return { boxes, wires, width: 2 * MARGIN + columns * (WIDTH + GUTTER) - GUTTER, height };
}
