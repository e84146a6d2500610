// Making elements. Text is only ever set as text, so no name or value can become markup.

/** @typedef {Node | string} Child */

/**
 * @param {Element} element
 * @param {Record<string, string | number>} attributes
 * @param {Child[]} children
 * @returns {Element}
 */
function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {...Child} children
 * @returns {Element}
 */
export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {...Child} children
 * @returns {Element}
 */
export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @param {string} id @returns {HTMLElement} */
export const byId = (id) => document.getElementById(id);

/**
 * An arrowhead at (x, y) that points right for 1 and left for -1.
 * @param {number} x
 * @param {number} y
 * @param {number} direction
 * @returns {Element}
 */
export function tip(x, y, direction) {
  return svg("path", { class: "tip", d: `M${x} ${y}l${-8 * direction} -4v8z` });
}

/** @param {string} text @param {number} length @returns {string} */
export function shorten(text, length) {
  return text.length > length ? `${text.slice(0, Math.max(1, length - 1))}…` : text;
}

/**
 * A number to three digits, without an exponent for everyday sizes.
 * @param {number} number
 * @returns {string}
 */
export function brief(number) {
  return String(
    Math.abs(number) >= 1000 && Math.abs(number) < 1e7
      ? Math.round(number)
      : Number(number.toPrecision(3)),
  );
}

/** @param {string} name @returns {string} */
export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** The colour of each series or robot. @returns {(index: number) => string} */
export function palette() {
  const colours = colour("series").split(/\s+/);
  return (index) => colours[index % colours.length];
}

/**
 * Clears a canvas and scales it to the screen's pixels.
 * @param {HTMLCanvasElement} canvas
 * @returns {{ pen: CanvasRenderingContext2D, width: number, height: number }}
 */
export function prepare(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  pen.lineCap = pen.lineJoin = "round";
  return { pen, width, height };
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {number[][]} points
 * @param {string} style
 * @param {number} width
 */
export function stroke(pen, points, style, width) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  [pen.strokeStyle, pen.lineWidth] = [style, width];
  pen.stroke();
}

/**
 * One key for a port.
 * @param {string} component
 * @param {string} port
 * @param {boolean} isInput
 * @returns {string}
 */
export const portKey = (component, port, isInput) =>
  `${component}.${port}${isInput ? " (in)" : ""}`;
