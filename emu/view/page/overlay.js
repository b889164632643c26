// What the map shows only while editing: the grid, flows, paths, handles, and what is being drawn.
/** @import {Point} from "./types.js" */
/** @import {Pen} from "./pen.js" */
/** @import {Thing} from "./sketch.js" */
import { camera, roundLength, spotOf, toScreen, toWorld } from "./camera.js";
import { between, model, nodeNamed, stage } from "./model.js";
import { distance, strokes } from "./pen.js";
import { selected, sketch } from "./sketch.js";

/** Beyond this many flows or paths, only the selected one is drawn. */
const MANY = 60;

/** @param {Pen} pen */
export function drawGrid(pen) {
  if (!sketch.editing) return;
  const step = roundLength(120);
  const [left, top] = toScreen(/** @type {Point} */ (toWorld([0, 0]).map((metres) => Math.round(metres / step) * step)));
  const faint = { ink: "rule", width: 1, alpha: 0.7 };
  for (let x = left; x < pen.width; x += step * camera.scale) pen.line([x, 0], [x, pen.height]).stroke(faint);
  for (let y = top; y < pen.height; y += step * camera.scale) pen.line([0, y], [pen.width, y]).stroke(faint);
}

/** A flow bends, so that it hides no link and no flow the other way. @param {Point} a @param {Point} b @param {number} gap at each end */
function arc(a, b, gap) {
  const STEPS = 40;
  const bend = Math.min(0.36, 150 / distance(a, b));
  /** @type {Point} */
  const pull = [(a[0] + b[0]) / 2 + (b[1] - a[1]) * bend, (a[1] + b[1]) / 2 - (b[0] - a[0]) * bend];
  const margin = Math.min(gap / distance(a, pull) / 2, 0.4) || 0;
  const shares = Array.from({ length: STEPS + 1 }, (_, i) => margin + ((1 - 2 * margin) * i) / STEPS);
  return shares.map((share) => between(between(a, pull, share), between(pull, b, share), share));
}

/** @param {Thing["list"]} list @param {number} index */
const isSelected = (list, index) => selected()?.list === list && selected()?.index === index;

/** @param {number} radius of a node @returns {Point[][]} each flow's line in pixels, which is empty if it is not drawn */
export function flowArcs(radius) {
  const flows = stage.outline?.lists.traffic ?? [];
  return flows.map(({ from = "", to = "" }, i) => {
    if (flows.length > MANY && !isSelected("traffic", i)) return [];
    const [a, b] = [from, to].map(nodeNamed);
    return a < 0 || b < 0 ? [] : arc(spotOf(a), spotOf(b), radius + 4);
  });
}

/** @param {Thing} [thing] @returns {Point[]} the corners of a wall or the stops of a node's path, in metres */
export function cornersOf(thing) {
  if (thing?.list === "obstacles") return stage.obstacles?.[thing.index].points ?? [];
  return (thing?.list === "nodes" && stage.outline?.nodes[thing.index].path) || [];
}

/** @param {Pen} pen @param {Point[]} line @param {boolean} bold */
function drawFlow(pen, line, bold) {
  if (line.length < 2) return;
  pen.line(...line).stroke({ ...strokes.flow, width: bold ? 4 : strokes.flow.width });
  pen.arrowhead(line[line.length - 2], line[line.length - 1], strokes.flow.ink, bold ? 7 : 5.5);
}

/** @param {Pen} pen @param {Point[]} corners in pixels */
function drawHandles(pen, corners) {
  for (const [x, y] of corners) pen.box([x - 4, y - 4], 8, 8, 1).fill("paper").stroke({ ink: "accent", width: 2 });
}

/** Flows, paths and the selected wall, which lie under the nodes. @param {Pen} pen @param {number} radius of a node */
export function drawPlans(pen, radius) {
  if (!sketch.editing) return;
  const paths = (stage.outline?.nodes ?? []).flatMap((node) => (node.path ? [node.path] : []));
  if (paths.length <= MANY) for (const path of paths) pen.line(...path.map(toScreen)).stroke(strokes.path);
  flowArcs(radius).forEach((line, i) => drawFlow(pen, line, isSelected("traffic", i)));
  pen.line(...selectedCorners()).stroke(model.chosen >= 0 ? strokes.path : { ink: "accent", width: 3 });
}

const selectedCorners = () => (sketch.outline ?? cornersOf(selected())).map(toScreen);

/** Handles and the cursor, which lie on top. @param {Pen} pen @param {number} radius of a node */
export function drawSketch(pen, radius) {
  if (!sketch.editing) return;
  drawHandles(pen, selectedCorners());
  drawUnfinished(pen, radius);
  if (stage.nodes.length === 0 && !stage.obstacles) {
    pen.font(16).text("Click anywhere to add the first node.", [pen.width / 2, pen.height / 2 - 40], "muted");
  }
}

/** @param {Pen} pen @param {number} radius */
function drawUnfinished(pen, radius) {
  const { tool, points, from, cursor, byKeyboard } = sketch;
  const fixed = points.map(toScreen);
  const tip = cursor ? [toScreen(cursor)] : [];
  if (fixed.length > 0) pen.line(...fixed, ...tip).stroke(tool === "wall" ? strokes.wall : strokes.path);
  drawHandles(pen, fixed);
  if (!cursor) return;
  const [[x, y]] = tip;
  if (tool === "flow" && from >= 0) drawFlow(pen, arc(spotOf(from), [x, y], radius), false);
  if (tool === "node") {
    pen.circle([x, y], model.picture.ranges[0] * camera.scale).stroke({ ink: "accent", width: 1, dash: [4, 4], alpha: 0.7 });
    pen.circle([x, y], radius).stroke({ ink: "ink", width: 2, alpha: 0.35 });
  }
  if (byKeyboard) {
    pen.line([x - 24, y], [x + 24, y]).stroke({ ink: "accent", width: 1.5 });
    pen.line([x, y - 24], [x, y + 24]).stroke({ ink: "accent", width: 1.5 });
  }
  if (byKeyboard || tool === "node" || tool === "wall" || fixed.length > 0) pen.tag(`${cursor[0]}, ${cursor[1]}`, [x, y + 36], "muted");
}
