// The pointer and the keyboard on the map.
/** @import {Point} from "./types.js" */
import { camera, canvas, fit, pan, spotOf, toWorld, zoom } from "./camera.js";
import { find } from "./dom.js";
import { choose } from "./inspector.js";
import { nodeRadius } from "./map.js";
import { between, model, move, places, setCut } from "./model.js";
import { distance } from "./pen.js";
import { setEnd } from "./route.js";

/** How far a press may wander and still be a click, in pixels. */
const SLOP = 4;
const ZOOM_STEP = 1.3;
/** @type {Record<string, Point>} */
const arrows = { ArrowLeft: [-20, 0], ArrowRight: [20, 0], ArrowUp: [0, -20], ArrowDown: [0, 20] };

/** @param {MouseEvent} event @returns {Point} */
const pointOf = (event) => [event.offsetX, event.offsetY];

/** @param {Point} at @returns {number} the nearest node under a pixel, or -1 */
function nodeAt(at) {
  const gaps = places.map((_, node) => distance(spotOf(node), at));
  const least = Math.min(...gaps);
  return least <= nodeRadius() + 6 ? gaps.indexOf(least) : -1;
}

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
  if (arrow && event.shiftKey && model.chosen >= 0) {
    const [x, y] = places[model.chosen];
    move(model.chosen, [x + arrow[0] / camera.scale, y + arrow[1] / camera.scale]);
  } else if (arrow) pan(-arrow[0], -arrow[1]);
  else if (event.key === "+" || event.key === "=") zoom(ZOOM_STEP);
  else if (event.key === "-") zoom(1 / ZOOM_STEP);
  else return;
  event.preventDefault();
}

export function listenToMap() {
  /** @type {{node: number, last: Point, dragging: boolean} | undefined} */
  let grip;
  canvas.onpointerdown = (event) => {
    if (event.button !== 0 || !event.isPrimary) return;
    canvas.setPointerCapture(event.pointerId);
    grip = { node: nodeAt(pointOf(event)), last: pointOf(event), dragging: false };
  };
  canvas.onpointermove = (event) => {
    const at = pointOf(event);
    if (!grip) canvas.style.cursor = nodeAt(at) >= 0 ? "grab" : linkAt(at) ? "crosshair" : "";
    if (!grip || !event.isPrimary || (!grip.dragging && distance(at, grip.last) < SLOP)) return;
    if (grip.node >= 0 && !grip.dragging) choose(grip.node);
    if (grip.node >= 0) move(grip.node, toWorld(at));
    else pan(at[0] - grip.last[0], at[1] - grip.last[1]);
    grip = { node: grip.node, last: at, dragging: true };
  };
  canvas.onpointerup = (event) => {
    if (grip && !grip.dragging) click(pointOf(event), event.shiftKey);
    grip = undefined;
  };
  canvas.onpointercancel = () => (grip = undefined);
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    zoom(Math.exp(-Math.max(Math.min(event.deltaY, 100), -100) / 500), pointOf(event));
  }, { passive: false });
  canvas.onkeydown = press;
  find("zoom-in").onclick = () => zoom(ZOOM_STEP);
  find("zoom-out").onclick = () => zoom(1 / ZOOM_STEP);
  find("fit").onclick = fit;
}
