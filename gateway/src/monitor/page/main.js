// Polls the gateway, and hands what comes to the views.

import { showArena } from "./arena.js";
import { showDiagram } from "./diagram.js";
import { byId, portKey } from "./draw.js";
import { showPictures } from "./pictures.js";
import { addToPlot, listPorts, showPlot } from "./plot.js";
import { showSafety } from "./safety.js";
import { addToSequence, showSequence } from "./sequence.js";
import { showNodes, showPorts, showRefusals } from "./tables.js";

/**
 * @typedef {{ name: string, is_input: boolean, taken: number, sent: number, last: string | null,
 *   dropped: Record<string, number>, transit: number[] | null, failsafe: string | null }} Port
 * @typedef {{ name: string, place: string, is_node: boolean, down: string | null,
 *   figures: Record<string, number>, warnings: string[], ports: Port[] }} Component
 * @typedef {{ time: number, node: string | null, held: boolean, components: Component[] }} Status
 * @typedef {{ from: [string, string], to: [string, string], steps: string[],
 *   on: boolean }} Coupling
 * @typedef {{ time: number, kind: "input" | "output", component: string, port: string,
 *   value: unknown, text: string, from?: string }} Sample
 * @typedef {{ time: number, component: string, port: string | null, reason: string, cause: string,
 *   origin: string | null, bytes: string }} Refusal
 * @typedef {{ title: string, status: Status, notes: string[][], couplings: Coupling[],
 *   refusals: Refusal[] }} State
 * @typedef {{ time: number, cursor: number, skipped: number, samples: Sample[],
 *   arena: import("./arena.js").Snapshot | null,
 *   pictures: import("./pictures.js").Listed[] }} Motion
 * @typedef {Map<string, number>} Rates
 */

const STATE_PERIOD_MS = 500;
const MOTION_PERIOD_MS = 66;
const RATE_WINDOW = 4;

let cursor = 0;
/** @type {Component[]} */
let components = [];
/** @type {{time: number, counts: Map<string, number>}[]} */
let totals = [];

/**
 * Each port's messages a second over the last few polls.
 * @param {Status} status
 * @returns {Rates}
 */
function rates(status) {
  const counts = new Map();
  for (const { name, ports } of status.components) {
    for (const port of ports)
      counts.set(portKey(name, port.name, port.is_input), port.is_input ? port.sent : port.taken);
  }
  totals = [
    ...totals.filter(({ time }) => time < status.time).slice(-RATE_WINDOW),
    { time: status.time, counts },
  ];
  const [first] = totals;
  /** @param {string} key @param {number} count */
  const rate = (key, count) =>
    (count - (first.counts.get(key) ?? 0)) / (status.time - first.time) || 0;
  return new Map([...counts].map(([key, count]) => [key, Math.max(0, rate(key, count))]));
}

/** @param {State} state */
function onState({ title, status, notes, couplings, refusals }) {
  const perSecond = rates(status);
  components = status.components.filter(({ is_node }) => !is_node);
  document.title = `${title} · devsgw`;
  byId("title").textContent = title;
  showSafety(status);
  showDiagram(components, couplings, perSecond);
  showNodes(status);
  showPorts(status.components, notes, perSecond);
  showRefusals(refusals);
  listPorts(components);
}

/** @param {Motion} motion */
function onMotion(motion) {
  cursor = motion.cursor;
  const seconds = Math.floor(motion.time);
  byId("clock").textContent =
    `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
  byId("skipped").textContent = motion.skipped ? `${motion.skipped} not shown` : "";
  addToPlot(motion.samples, motion.time);
  addToSequence(motion.samples);
  showArena(motion.arena);
  showPictures(motion.pictures);
  showPlot(motion.time);
  showSequence(components);
}

/** @param {() => string} path @param {number} period @param {(body: any) => void} show */
async function poll(path, period, show) {
  const answer = fetch(path(), { signal: AbortSignal.timeout(3000) });
  const body = await answer
    .then((response) => (response.ok ? response.json() : null))
    .catch(() => null);
  document.body.classList.toggle("lost", !body);
  byId("connection").textContent = body ? "live" : "gateway lost";
  setTimeout(poll, body && !document.hidden ? period : 1000, path, period, show);
  if (body) show(body);
}

poll(() => "state", STATE_PERIOD_MS, onState);
poll(() => `motion/${cursor}`, MOTION_PERIOD_MS, onMotion);
