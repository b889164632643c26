// Drawing in the style sheet's colours. Every kind of thing has a shape as well as a colour.
/** @import {Point} from "./types.js" */

/** @type {Map<string, string>} */
const colours = new Map();
export const darkMode = matchMedia("(prefers-color-scheme: dark)");
darkMode.addEventListener("change", () => colours.clear());

/** @param {string} name a variable of style.css */
export function colour(name) {
  const value = colours.get(name) ?? getComputedStyle(document.body).getPropertyValue(`--${name}`);
  colours.set(name, value);
  return value;
}

/** The outline of each kind of frame, pointing right. Data and the others are round. @type {Record<string, Point[]>} */
const outlines = {
  request: [[1.35, 0], [-0.9, 1.1], [-0.9, -1.1]],
  reply: [[1.3, 0], [0, 1.3], [-1.3, 0], [0, -1.3]],
  error: [[1.6, 0], [0.45, 0.45], [0, 1.6], [-0.45, 0.45], [-1.6, 0], [-0.45, -0.45], [0, -1.6], [0.45, -0.45]],
  update: [[0.9, 0.9], [-0.9, 0.9], [-0.9, -0.9], [0.9, -0.9]],
};

/** @param {string} kind @returns {string} the name of its colour */
export const inkOf = (kind) => (kind === "data" || kind in outlines ? kind : "other");

/** @typedef {{ink: string, width: number, dash?: number[], alpha?: number}} Stroke */

/** @satisfies {Record<string, Stroke>} */
export const strokes = {
  link: { ink: "link", width: 1.5 },
  oneWay: { ink: "muted", width: 1, dash: [2, 3] },
  cut: { ink: "error", width: 1.5, dash: [2, 5] },
  wall: { ink: "muted", width: 5, alpha: 0.65 },
  inUse: { ink: "accent", width: 11, alpha: 0.36 },
  shortest: { ink: "ink", width: 1.8, dash: [7, 5] },
  flow: { ink: "reply", width: 2 },
  path: { ink: "update", width: 2, dash: [2, 4] },
};

export class Pen {
  /** Clears a canvas, and sizes it for the screen. @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.width = canvas.clientWidth;
    this.height = canvas.clientHeight;
    const [width, height] = [this.width, this.height].map((length) => Math.round(length * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const context = canvas.getContext("2d");
    if (!context) throw new Error("This browser cannot draw on a canvas.");
    this.context = context;
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.clearRect(0, 0, this.width, this.height);
    context.textBaseline = "middle";
    context.lineJoin = "round";
  }

  /** @param {Stroke} stroke */
  stroke({ ink, width, dash = [], alpha = 1 }) {
    const c = this.context;
    c.strokeStyle = colour(ink);
    c.lineWidth = width;
    c.globalAlpha = alpha;
    c.setLineDash(dash);
    c.stroke();
  }

  /** @param {string} ink @param {number} [alpha] */
  fill(ink, alpha = 1) {
    this.context.fillStyle = colour(ink);
    this.context.globalAlpha = alpha;
    this.context.fill();
    return this;
  }

  /** @param {...Point} points */
  line(...points) {
    this.context.beginPath();
    for (const [x, y] of points) this.context.lineTo(x, y);
    return this;
  }

  /** @param {Point} at @param {number} radius */
  circle(at, radius) {
    this.context.beginPath();
    this.context.arc(at[0], at[1], radius, 0, 2 * Math.PI);
    return this;
  }

  /** @param {Point} corner @param {number} width @param {number} height @param {number} [rounding] */
  box(corner, width, height, rounding = 0) {
    this.context.beginPath();
    this.context.roundRect(corner[0], corner[1], width, height, rounding);
    return this;
  }

  /** @param {Point[]} outline @param {Point} at @param {number} size @param {number} angle */
  shape(outline, at, size, angle) {
    const [cos, sin] = [size * Math.cos(angle), size * Math.sin(angle)];
    this.context.beginPath();
    for (const [x, y] of outline) this.context.lineTo(at[0] + x * cos - y * sin, at[1] + x * sin + y * cos);
    this.context.closePath();
    return this;
  }

  /** @param {string} kind @param {Point} at @param {number} size @param {number} [heading] */
  frame(kind, at, size, heading = 0) {
    if (kind in outlines) this.shape(outlines[kind], at, size, kind === "request" ? heading : 0).fill(kind);
    else if (kind === "data") this.circle(at, size).fill(kind);
    else this.circle(at, 0.7 * size).stroke({ ink: "other", width: 1.8 });
  }

  /** @param {Point} from @param {Point} to @param {string} ink @param {number} [size] */
  arrowhead(from, to, ink, size = 4.5) {
    this.shape([[0, 0], [-2, 0.9], [-2, -0.9]], to, size, headingOf(from, to)).fill(ink);
  }

  /** @param {Point} at @param {number} size @param {Stroke} stroke */
  cross([x, y], size, stroke) {
    this.line([x - size, y - size], [x + size, y + size]).stroke(stroke);
    this.line([x - size, y + size], [x + size, y - size]).stroke(stroke);
  }

  /** @param {number} size @param {number} [weight] @param {CanvasTextAlign} [align] */
  font(size, weight = 400, align = "center") {
    this.context.font = `${weight} ${size}px system-ui, sans-serif`;
    this.context.textAlign = align;
    return this;
  }

  /** @param {string} text @param {Point} at @param {string} ink @param {number} [alpha] */
  text(text, at, ink, alpha = 1) {
    this.context.fillStyle = colour(ink);
    this.context.globalAlpha = alpha;
    this.context.fillText(text, at[0], at[1]);
  }

  /** Text on a plate of its own. @param {string} text @param {Point} at @param {string} ink @param {number} [alpha] */
  tag(text, at, ink, alpha = 1) {
    const width = this.font(11, 600).context.measureText(text).width + 10;
    this.box([at[0] - width / 2, at[1] - 9], width, 18, 9).fill("paper", alpha).stroke({ ink, width: 1, alpha });
    this.text(text, at, ink, alpha);
  }
}

/** @param {Point} from @param {Point} to */
export const headingOf = (from, to) => Math.atan2(to[1] - from[1], to[0] - from[0]);

/** @param {Point} a @param {Point} b */
export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
