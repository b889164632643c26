// The pointer and the keyboard on the map.
/** @import {Point} from "./types.js" */
import { canvas, fit, inMetres, pan, spotOf, toWorld, zoom } from "./camera.js";
import { find } from "./dom.js";
import { nodeAt } from "./hit.js";
import { choose } from "./inspector.js";
import { nodeRadius } from "./map.js";
import { between, model, move, places, setCut } from "./model.js";
import { distance } from "./pen.js";
import { setEnd } from "./route.js";
import { sketch } from "./sketch.js";
import * as tools from "./tools.js";

/** What a drag does as the pointer goes, and when it is let go. @typedef {{move: (to: Point) => void, drop?: (at: Point) => void}} Drag */

/** How far a press may wander and still be a click, in pixels. */
const SLOP = 4;
const ZOOM_STEP = 1.3;
/** @type {Record<string, Point>} */
const arrows = { ArrowLeft: [-20, 0], ArrowRight: [20, 0], ArrowUp: [0, -20], ArrowDown: [0, 20] };

/** @param {MouseEvent} event @returns {Point} */
const pointOf = (event) => [event.offsetX, event.offsetY];

/** Only a link's middle counts, so that a click on the ground seldom cuts one. @param {Point} at */
function linkAt(at) {
  const { links, cuts = [] } = model.picture;
  /** @param {number[]} ends */
  const isUnder = ([a, b]) => distance(between(spotOf(a), spotOf(b), 0.5), at) <= 0.8 * nodeRadius();
  const cut = cuts.find(isUnder);
  const ends = cut ?? links.find(([a, b]) => (a === model.chosen || b === model.chosen) && isUnder([a, b]));
  return ends && { a: ends[0], b: ends[1], isCut: cut !== undefined };
}

/** @param {Point} at @param {boolean} shift */
function click(at, shift) {
  const [node, link] = [nodeAt(at), linkAt(at)];
  if (node >= 0 && shift) setEnd(1, node);
  else if (node < 0 && link) setCut(link.a, link.b, !link.isCut);
  else choose(node);
}

/** @param {KeyboardEvent} event */
function press(event) {
  const arrow = arrows[event.key];
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (sketch.editing && tools.press(event, arrow)) return event.preventDefault();
  if (arrow && event.shiftKey && model.chosen >= 0) {
    const [x, y] = places[model.chosen];
    const [dx, dy] = inMetres(arrow);
    move(model.chosen, [x + dx, y + dy]);
  } else if (arrow) pan(-arrow[0], -arrow[1]);
  else if (event.key === "+" || event.key === "=") zoom(ZOOM_STEP);
  else if (event.key === "-") zoom(1 / ZOOM_STEP);
  else return;
  event.preventDefault();
}

/** @param {Point} from where the drag began @returns {Drag | undefined} */
function grip(from) {
  if (sketch.editing) return tools.grip(from);
  const node = nodeAt(from);
  if (node < 0) return undefined;
  choose(node);
  return { move: (to) => move(node, toWorld(to)) };
}

/** @param {Point} last @returns {Drag} */
const panning = (last) => ({
  move(to) {
    pan(to[0] - last[0], to[1] - last[1]);
    last = to;
  },
});

/** @param {Point} at */
function hover(at) {
  canvas.style.cursor = sketch.editing ? tools.hover(at) : nodeAt(at) >= 0 ? "grab" : linkAt(at) ? "crosshair" : "";
}

export function listenToMap() {
  /** @type {{from: Point, drag?: Drag} | undefined} */
  let pressed;
  canvas.onpointerdown = (event) => {
    if (event.button !== 0 || !event.isPrimary) return;
    canvas.setPointerCapture(event.pointerId);
    pressed = { from: pointOf(event) };
  };
  canvas.onpointermove = (event) => {
    const at = pointOf(event);
    if (!pressed) return hover(at);
    if (!event.isPrimary || (!pressed.drag && distance(at, pressed.from) < SLOP)) return;
    pressed.drag ??= grip(pressed.from) ?? panning(pressed.from);
    pressed.drag.move(at);
  };
  canvas.onpointerup = (event) => {
    if (pressed?.drag) pressed.drag.drop?.(pointOf(event));
    else if (pressed && sketch.editing) tools.click(pointOf(event));
    else if (pressed) click(pointOf(event), event.shiftKey);
    pressed = undefined;
  };
  canvas.onpointercancel = () => {
    pressed = undefined;
    tools.cancel();
  };
  canvas.onpointerleave = () => sketch.byKeyboard || (sketch.cursor = undefined);
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    zoom(Math.exp(-Math.max(Math.min(event.deltaY, 100), -100) / 500), pointOf(event));
  }, { passive: false });
  canvas.onkeydown = press;
  find("zoom-in").onclick = () => zoom(ZOOM_STEP);
  find("zoom-out").onclick = () => zoom(1 / ZOOM_STEP);
  find("fit").onclick = fit;
}
