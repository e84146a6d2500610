// The simulated robots from above: the floor, walls, lamps, trails, infrared rays and LEDs.

import { byId, colour, palette, prepare, stroke } from "./draw.js";

/**
 * @typedef {{ name: string, pose: { x: number, y: number, heading: number }, radius: number,
 *   rays: number[][][], distances: number[], travelled: number, collisions: number,
 *   leds: { ring: number, body: boolean, front: boolean, colours?: number[][] } }} Robot
 * @typedef {{ size: number[], walls: { from: number[], to: number[] }[],
 *   boxes: { at: number[], size: number[], colour: string | null }[],
 *   circles: { at: number[], radius: number, colour: string | null }[],
 *   lines: { width: number, colour: string }[],
 *   patches: { at: number[], size?: number[], radius?: number, colour: string }[],
 *   lamps: { at: number[], brightness: number }[] }} Arena
 * @typedef {{ from: number[], to: number[], around: number[] | null }} Stretch
 * @typedef {{ arena: Arena, paths: Stretch[][], robots: Robot[] }} Snapshot
 */

const TRAIL_POINTS = 4000;
const TRAIL_STEP = 0.004;
const IR_RANGE = 0.07;
const LED_BEARINGS = [0, -49, -90, -143, 180, 143, 90, 49].map(
  (degrees) => (degrees * Math.PI) / 180,
);
// A painted floor is white in the dark theme too, or black lines would not show.
const PAPER = { inset: "#ffffff", line: "#dde1e9", ink: "#1b2130" };
/** In metres, at a brightness of 1. */
const LAMP_GLOW = 0.15;

/** @type {Map<string, number[][]>} */
const trails = new Map();
/** @type {Map<string, number>} */
const odometers = new Map();

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {number[]} centre
 * @param {number} radius
 * @param {string | CanvasGradient} style
 */
function disc(pen, [x, y], radius, style) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fillStyle = style;
  pen.fill();
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Stretch[]} path
 * @param {string} style
 * @param {number} width
 * @param {(metres: number[]) => number[]} at
 */
function drawLine(pen, path, style, width, at) {
  pen.beginPath();
  for (const { from, to, around } of path) {
    pen.moveTo(...at(from));
    if (around) {
      const centre = at(around);
      const [start, end] = [from, to].map(at).map(([x, y]) => [y - centre[1], x - centre[0]]);
      pen.arc(...centre, Math.hypot(...start), Math.atan2(...start), Math.atan2(...end), true);
    } else pen.lineTo(...at(to));
  }
  [pen.strokeStyle, pen.lineWidth] = [style, Math.max(1, width)];
  pen.stroke();
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {number[]} centre
 * @param {number} reach
 */
function drawLamp(pen, centre, reach) {
  const glow = pen.createRadialGradient(...centre, 0, ...centre, reach);
  glow.addColorStop(0, "#ffd60a99");
  glow.addColorStop(1, "#ffd60a00");
  disc(pen, centre, reach, glow);
  disc(pen, centre, 7, "#a88400");
  disc(pen, centre, 5.5, "#ffd60a");
}

/**
 * The colour and size of a lit LED. A dim one is drawn smaller, since darker would look unlit.
 * @param {Robot["leds"]} leds
 * @param {number} index
 * @returns {{ style: string, size: number } | null}
 */
function ringLight({ ring, colours }, index) {
  const parts = (index % 2 === 1 && colours?.[index >> 1]) || [0];
  const strongest = Math.max(...parts);
  if (strongest === 0) return (ring >> index) & 1 ? { style: "#ff3b30", size: 0.17 } : null;
  const style = `rgb(${parts.map((part) => Math.round((255 * part) / strongest))})`;
  return { style, size: 0.12 + (0.05 * strongest) / 100 };
}

/** @param {Robot} robot @returns {number[][]} */
function extendTrail({ name, pose: { x, y }, travelled }) {
  // An odometer that went back belongs to a new run.
  if (travelled < odometers.get(name)) trails.delete(name);
  odometers.set(name, travelled);
  const trail = trails.get(name) ?? [[x, y]];
  const [lastX, lastY] = trail.at(-1);
  if (Math.hypot(x - lastX, y - lastY) > TRAIL_STEP) trail.push([x, y]);
  trails.set(name, trail.slice(-TRAIL_POINTS));
  return trail;
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Robot} robot
 * @param {string} tint
 * @param {(metres: number[]) => number[]} at
 * @param {number} scale
 */
function drawRobot(pen, robot, tint, at, scale) {
  const { pose, radius, leds } = robot;
  /** @param {number} bearing @param {number} share */
  const around = (bearing, share) =>
    at([
      pose.x + share * radius * Math.cos(pose.heading + bearing),
      pose.y + share * radius * Math.sin(pose.heading + bearing),
    ]);
  robot.rays.forEach((ray, index) => {
    const sees = robot.distances[index] < IR_RANGE - 1e-4;
    stroke(pen, ray.map(at), colour(sees ? "bad" : "solid"), sees ? 2 : 1);
  });
  disc(pen, around(0, 0), radius * scale, tint);
  disc(pen, around(0, 0), radius * scale * 0.64, colour(leds.body ? "good" : "card"));
  stroke(
    pen,
    [around(1.7, 0.3), around(0, 0.42), around(-1.7, 0.3)],
    tint,
    Math.max(1.5, radius * scale * 0.12),
  );
  LED_BEARINGS.forEach((bearing, index) => {
    const light = ringLight(leds, index);
    disc(
      pen,
      around(bearing, 0.83),
      radius * scale * (light?.size ?? 0.06),
      light?.style ?? colour("card"),
    );
  });
  if (leds.front) disc(pen, around(-0.38, 1), radius * scale * 0.16, "#ffd60a");
}

/** @param {Snapshot | null} snapshot */
export function showArena(snapshot) {
  byId("arena-card").hidden = !snapshot;
  if (!snapshot) return;
  const { arena, paths, robots } = snapshot;
  const { pen, width, height } = prepare(byId("arena"));
  const [across, up] = arena.size;
  const scale = Math.min((width - 8) / across, (height - 8) / up);
  /** @param {number[]} metres */
  const at = ([x, y]) => [
    (width - across * scale) / 2 + x * scale,
    (height + up * scale) / 2 - y * scale,
  ];
  /** @param {number[]} centre @param {number[]} size @param {string} style */
  const fill = ([x, y], [w, h], style) => {
    pen.fillStyle = style;
    pen.fillRect(...at([x - w / 2, y + h / 2]), w * scale, h * scale);
  };
  const [solid, tint] = [colour("solid"), palette()];
  const isPainted = arena.lines.length + arena.patches.length > 0;
  /** @param {keyof PAPER} name */
  const onFloor = (name) => (isPainted ? PAPER[name] : colour(name));

  fill([across / 2, up / 2], arena.size, onFloor("inset"));
  const grid = across > 4 ? 1 : 0.1;
  for (let x = grid; x < across; x += grid)
    stroke(pen, [at([x, 0]), at([x, up])], onFloor("line"), 0.6);
  for (let y = grid; y < up; y += grid)
    stroke(pen, [at([0, y]), at([across, y])], onFloor("line"), 0.6);

  pen.save();
  pen.beginPath();
  pen.rect(...at([0, up]), across * scale, up * scale);
  pen.clip();
  for (const patch of arena.patches) {
    if (patch.size) fill(patch.at, patch.size, patch.colour);
    else disc(pen, at(patch.at), patch.radius * scale, patch.colour);
  }
  arena.lines.forEach((line, index) =>
    drawLine(pen, paths[index], line.colour, line.width * scale, at),
  );
  for (const lamp of arena.lamps)
    drawLamp(pen, at(lamp.at), LAMP_GLOW * Math.sqrt(lamp.brightness) * scale);
  pen.restore();

  stroke(
    pen,
    [
      [0, 0],
      [across, 0],
      [across, up],
      [0, up],
      [0, 0],
    ].map(at),
    solid,
    4,
  );
  for (const wall of arena.walls) stroke(pen, [at(wall.from), at(wall.to)], solid, 4);
  for (const box of arena.boxes) fill(box.at, box.size, box.colour ?? solid);
  for (const circle of arena.circles)
    disc(pen, at(circle.at), circle.radius * scale, circle.colour ?? solid);

  pen.globalAlpha = 0.45;
  robots.forEach((robot, index) => stroke(pen, extendTrail(robot).map(at), tint(index), 2));
  pen.globalAlpha = 1;
  robots.forEach((robot, index) => drawRobot(pen, robot, tint(index), at, scale));
  if (robots.length > 1 && robots[0].radius * scale > 12) {
    [pen.fillStyle, pen.textAlign] = [onFloor("ink"), "center"];
    for (const { name, pose, radius } of robots)
      pen.fillText(name, ...at([pose.x, pose.y + 1.3 * radius]));
  }

  /** @param {"travelled" | "collisions"} key */
  const sum = (key) => robots.reduce((total, robot) => total + robot[key], 0);
  const collisions = `${sum("collisions")} collision${sum("collisions") === 1 ? "" : "s"}`;
  byId("odometer").textContent = `${sum("travelled").toFixed(2)} m travelled · ${collisions}`;
}
