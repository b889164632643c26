// What the user is doing to the scenario, and the one way in which edits reach the server.
/** @import {Edit, List, Point} from "./types.js" */
import { call, complain, Stale } from "./api.js";
import { camera } from "./camera.js";
import { hold, model, refreshStage, stage } from "./model.js";

/** @typedef {"select" | "node" | "path" | "wall" | "flow"} Tool */
/** @typedef {{list: List | "nodes", index: number}} Thing */

/**
 * @typedef {object} Sketch
 * @property {boolean} editing
 * @property {Tool} tool
 * @property {Thing} [entry] the selected wall, flow or event; a node is model.chosen
 * @property {Point[]} points of the wall or path that is being drawn, in metres
 * @property {number} from the node at which the path or flow that is being drawn starts, or -1
 * @property {Point[]} [outline] of the wall or path that is being dragged
 * @property {Point} [cursor] in metres
 * @property {boolean} byKeyboard the arrows moved the cursor last
 */

/** @type {Sketch} */
export const sketch = { editing: false, tool: "select", points: [], from: -1, byKeyboard: false };

/** Tells the panels that the tool, the selection or the drawing has changed. */
export const sketchEvents = new EventTarget();
export const changed = () => void sketchEvents.dispatchEvent(new Event("change"));

/** @returns {Thing | undefined} */
export function selected() {
  if (model.chosen >= 0) return { list: "nodes", index: model.chosen };
  const { entry } = sketch;
  return entry && entry.index < countOf(entry.list) ? entry : undefined;
}

/** @param {Thing["list"]} list */
export const countOf = (list) => (list === "nodes" ? stage.nodes : stage.outline?.lists[list] ?? []).length;

/** @param {Thing} [thing] */
export function select(thing) {
  model.chosen = thing?.list === "nodes" ? thing.index : -1;
  sketch.entry = thing?.list === "nodes" ? undefined : thing;
  changed();
}

/** @param {Thing["list"]} list */
export const selectLast = (list) => select({ list, index: countOf(list) - 1 });

let queue = Promise.resolve(true);

/**
 * Sends edits one at a time, and shows the outcome of each before the next.
 * @param {Edit | undefined | (() => Edit | undefined)} edit a function if it depends on the edits before it
 * @param {(error: Error) => void} [refused]
 * @returns {Promise<boolean>} whether it was made
 */
export function send(edit, refused = complain) {
  const attempt = async () => {
    const next = typeof edit === "function" ? edit() : edit;
    if (!next) return false;
    camera.steered = true; // The view stays as it is while things are drawn in it.
    try {
      await call("edit", next);
    } finally {
      await refreshStage().catch(complain);
      sketch.outline = undefined;
      hold(-1);
    }
    return true;
  };
  queue = queue.then(attempt).catch((error) => {
    refused(error instanceof Stale ? new Error("Another page has just changed the scenario; try again.") : error);
    return false;
  });
  return queue;
}
