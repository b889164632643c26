// What the pointer and the keyboard do on the map while editing. Enter is a click at the cursor.
/** @import {Edit, Point} from "./types.js" */
/** @import {Thing, Tool} from "./sketch.js" */
/** @import {Drag} from "./steer.js" */
import { complain } from "./api.js";
import { camera, inMetres, pan, roundLength, toScreen, toWorld } from "./camera.js";
import { findAs, say } from "./dom.js";
import { NEAR, nodeAt, thingAt } from "./hit.js";
import { hold, nameOf, places, stage } from "./model.js";
import { cornersOf } from "./overlay.js";
import { distance } from "./pen.js";
import { setEnd } from "./route.js";
import { changed, select, selected, selectLast, send, sketch } from "./sketch.js";

/** @param {Point} at in metres @param {number} [step] @returns {Point} round numbers, which read well in the file */
function snap([x, y], step = Math.max(roundLength(7), 0.01)) {
  return [Number((Math.round(x / step) * step).toFixed(2)), Number((Math.round(y / step) * step).toFixed(2))];
}

/** @param {Point} at @param {Point} by @returns {Point} */
const plus = (at, by) => [at[0] + by[0], at[1] + by[1]];

/** @param {Tool} tool */
export function useTool(tool) {
  sketch.tool = tool;
  cancel();
}

/** Drops what is half drawn. */
export function cancel() {
  Object.assign(sketch, { points: [], from: -1, outline: undefined });
  hold(-1);
  say("pace-error", "");
  changed();
}

/** @param {Point} at in pixels @returns {string} the pointer's shape */
export function hover(at) {
  Object.assign(sketch, { cursor: snap(toWorld(at)), byKeyboard: false });
  if (sketch.tool !== "select") return sketch.tool === "node" && nodeAt(at) >= 0 ? "grab" : "crosshair";
  return cornerAt(at) >= 0 ? "move" : thingAt(at) ? "grab" : "";
}

/** @param {Point} at @returns {number} the corner of the selection under a pixel, or -1 */
const cornerAt = (at) => (nodeAt(at) >= 0 ? -1 : cornersOf(selected()).findIndex((corner) => distance(toScreen(corner), at) <= NEAR));

/** @param {Point} at in pixels @param {Point} [place] the same in metres */
export function click(at, place = snap(toWorld(at))) {
  const { tool, points, from } = sketch;
  const node = nodeAt(at);
  if (tool === "select" || (tool === "node" && node >= 0)) select(thingAt(at));
  else if (tool === "node") send({ verb: "add-node", points: [place] }).then((made) => made && selectLast("nodes"));
  else if (tool !== "wall" && from < 0) begin(node);
  else if (tool === "flow") endFlow(node);
  else if (points.length > 0 && distance(toScreen(points[points.length - 1]), at) <= NEAR) finish();
  else if (tool === "wall" && points.length > 2 && distance(toScreen(points[0]), at) <= NEAR) finish(points[0]);
  else points.push(place);
  changed();
}

/** Starts a path or a flow. @param {number} node */
function begin(node) {
  const written = stage.outline?.nodes[node];
  if (!written) return;
  if (sketch.tool === "path" && written.fixed) return complain(written.fixed);
  Object.assign(sketch, { from: node, points: sketch.tool === "path" ? [written.start] : [] });
  select({ list: "nodes", index: node });
}

/** @param {number} to */
async function endFlow(to) {
  const { from } = sketch;
  cancel();
  if (to < 0 || to === from || !(await send({ verb: "add-flow", node: nameOf(from), value: nameOf(to) }))) return;
  selectLast("traffic");
  setEnd(0, from);
  setEnd(1, to);
}

/** Ends a wall or a path. @param {...Point} last */
export async function finish(...last) {
  const points = [...sketch.points, ...last];
  if (points.length < 2) return;
  if (sketch.tool === "wall") {
    cancel();
    if (await send({ verb: "add-wall", points })) selectLast("obstacles");
    return;
  }
  const [value, loop] = [findAs("pace", HTMLInputElement).value, findAs("loop", HTMLInputElement).checked];
  const index = sketch.from;
  const made = await send({ verb: "set-path", node: nameOf(index), points: points.slice(1), value, loop }, (error) => say("pace-error", error.message));
  if (!made) return;
  useTool("select");
  select({ list: "nodes", index });
}

/** @param {Thing} thing @param {Point} by metres @param {number} [corner] the only one to move @returns {Point[]} its corners */
function shift(thing, by, corner = -1) {
  const corners = cornersOf(thing);
  // A building ends where it began.
  return corners.map((at) => (corner < 0 || distance(at, corners[corner]) === 0 ? plus(at, by) : at));
}

/** @param {Thing} thing @param {Point} by @param {number} [corner] @returns {Edit | undefined} */
function moving(thing, by, corner = -1) {
  const { list, index } = thing;
  if (list === "obstacles") return { verb: "move-wall", index, points: shift(thing, by, corner) };
  if (list !== "nodes" || !stage.outline) return undefined;
  if (corner >= 0) return { verb: "move-waypoint", node: nameOf(index), index: corner, points: [plus(cornersOf(thing)[corner], by)] };
  return { verb: "move-node", node: nameOf(index), points: [plus(stage.outline.nodes[index].start, by)] };
}

/** @param {Point} from where a drag begins, in pixels @returns {Drag | undefined} nothing if it pans */
export function grip(from) {
  const { tool, points } = sketch;
  /** @param {(at: Point) => void} drop @returns {Drag} */
  const drawing = (drop) => ({ move: hover, drop });
  if (tool === "wall" && points.length === 0) {
    click(from);
    return drawing((at) => finish(snap(toWorld(at))));
  }
  if ((tool === "flow" || tool === "path") && sketch.from < 0 && nodeAt(from) >= 0) {
    click(from);
    return drawing(click);
  }
  if (tool !== "select" && (tool !== "node" || nodeAt(from) < 0)) return undefined;
  const corner = cornerAt(from);
  const thing = corner >= 0 ? selected() : thingAt(from);
  if (!thing || thing.list === "traffic") return undefined;
  select(thing);
  return dragging(thing, corner, from);
}

/** Shows a thing where the pointer takes it, and sends one edit at the end. @param {Thing} thing @param {number} corner @param {Point} from @returns {Drag} */
function dragging(thing, corner, from) {
  const node = thing.list === "nodes" && corner < 0 ? thing.index : -1;
  const [drawnAt, corners] = [places[node], cornersOf(thing)];
  /** The point that is to land on round numbers. */
  const anchor = corners[Math.max(corner, 0)] ?? drawnAt;
  /** @param {Point} to @param {Point} [base] @returns {Point} */
  const offset = (to, base = anchor) => {
    const [x, y] = snap(plus(anchor, inMetres([to[0] - from[0], to[1] - from[1]])));
    return [x - base[0], y - base[1]];
  };
  sketch.cursor = undefined;
  return {
    move(to) {
      sketch.outline = shift(thing, offset(to), corner);
      if (node >= 0) hold(node, plus(drawnAt, offset(to)));
    },
    // A node without a path starts where it is dropped, wherever it had got to.
    drop: (at) => void send(moving(thing, offset(at, corners.length > 0 ? anchor : stage.outline?.nodes[node].start), corner)),
  };
}

/**
 * Edits what is selected once the edits before it are made, since they may select what they add.
 * @param {(thing: Thing) => Edit | undefined} edit @param {(error: Error) => void} [refused]
 */
function sendForSelected(edit, refused) {
  return send(() => {
    const thing = selected();
    return thing && edit(thing);
  }, refused);
}

/** @param {(error: Error) => void} [refused] */
export async function removeSelected(refused) {
  /** @param {Thing} thing @returns {Edit} */
  const removal = ({ list, index }) => (list === "nodes" ? { verb: "delete-node", node: nameOf(index) } : { verb: "remove", key: `${list}.${index}` });
  if (await sendForSelected(removal, refused)) select();
}

/** @param {Point} by metres @param {number} step */
function moveCursor(by, step) {
  const MARGIN = 30;
  const cursor = snap(plus(cursorPlace(step), by), step);
  Object.assign(sketch, { cursor, byKeyboard: true });
  const [x, y] = toScreen(cursor);
  pan(Math.min(Math.max(x, MARGIN), camera.width - MARGIN) - x, Math.min(Math.max(y, MARGIN), camera.height - MARGIN) - y);
  const node = nodeAt(toScreen(cursor));
  say("announcement", `${cursor[0]}, ${cursor[1]}${node >= 0 ? `, on ${nameOf(node)}` : ""}`);
}

/** @param {number} step @returns {Point} */
const cursorPlace = (step) => sketch.cursor ?? snap([camera.x, camera.y], step);

/** Puts the cursor on the next node or the one before, which may be far from the cursor's grid. @param {number} by */
function visitNode(by) {
  const count = stage.nodes.length;
  if (count === 0) return;
  const now = sketch.cursor ? nodeAt(toScreen(sketch.cursor)) : -1;
  sketch.cursor = places[now < 0 ? (by > 0 ? 0 : count - 1) : (now + by + count) % count];
  moveCursor([0, 0], 0.01);
}

/** @param {KeyboardEvent} event @param {Point} [arrow] its direction @returns {boolean} whether the key has a meaning */
export function press({ key, shiftKey }, arrow) {
  const step = Math.max(roundLength(24), 0.01);
  const by = arrow && /** @type {Point} */ (inMetres(arrow).map((metres) => Math.sign(metres) * step));
  if (by && shiftKey) sendForSelected((thing) => moving(thing, by));
  else if (by) moveCursor(by, step);
  else if (key === "PageDown" || key === "PageUp") visitNode(key === "PageDown" ? 1 : -1);
  else if (key === "Enter" || key === " ") {
    Object.assign(sketch, { cursor: cursorPlace(step), byKeyboard: true });
    click(toScreen(cursorPlace(step)), cursorPlace(step));
  } else if (key === "Delete" || key === "Backspace") {
    if (sketch.points.length > 1) sketch.points.pop();
    else if (sketch.points.length > 0 || sketch.from >= 0) cancel();
    else removeSelected();
    changed();
  } else return false;
  return true;
}
