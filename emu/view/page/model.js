// What the page knows, and what the user has chosen.
/** @import {Message, Pair, Picture, Point} from "./types.js" */
import { call, change, settled, shown, Stale } from "./api.js";

/** What stays the same until the scenario is edited. */
export let stage = await call("stage", {});
shown.revision = stage.revision ?? 0;

/**
 * @typedef {object} Model
 * @property {Picture} picture the latest
 * @property {number} chosen the node that is being looked at, or -1
 * @property {{inUse: number[], shortest: number[]}} route
 * @property {{ends: Pair, messages: Message[], index: number}} [following] a discovery
 * @property {(number | undefined)[]} [shades] how dark each node is, from 0 to 1
 */

/** @type {Model} */
export const model = { picture: await call("picture", {}), chosen: -1, route: { inUse: [], shortest: [] } };

/** Where each node is drawn, in metres. @type {Point[]} */
export let places = firstPlaces();

function firstPlaces() {
  return stage.nodes.map((node, i) => node.drawn ?? model.picture.places[i]);
}

/** @type {(() => void)[]} */
const stageListeners = [];

/** Calls show now, and whenever the scenario has been edited or saved. @param {() => void} show */
export function onStage(show) {
  stageListeners.push(show);
  show();
}

/** Catches up with the server's scenario. @returns {Promise<void>} */
export async function refreshStage() {
  const next = await call("stage", {}, 0);
  const { revision = 0 } = next;
  if (revision < shown.revision) return;
  if (revision === shown.revision) {
    stage.outline = next.outline;
  } else {
    const picture = await call("picture", {}, revision).catch((error) => (error instanceof Stale ? undefined : Promise.reject(error)));
    if (!picture) return refreshStage();
    // A node keeps its number unless another is added or deleted, and its name unless it is renamed.
    const chosen = next.nodes.length === stage.nodes.length ? model.chosen : next.nodes.findIndex((node) => node.name === stage.nodes[model.chosen]?.name);
    [stage, shown.revision, held.node] = [next, revision, -1];
    Object.assign(model, { picture, chosen, route: { inUse: [], shortest: [] }, following: undefined, shades: undefined });
    places = firstPlaces();
    glide.from = [...places];
  }
  for (const show of stageListeners) show();
}

/** @param {string} name @returns {number} the node of that name, or -1 */
export const nodeNamed = (name) => stage.nodes.findIndex((node) => node.name.toLowerCase() === name.trim().toLowerCase() || node.address === name);

/** @param {number} node */
export const nameOf = (node) => stage.nodes[node].name;

/** @param {number} node */
export const isOff = (node) => model.picture.off?.includes(node) ?? false;

/** @param {number} node */
export const isFlat = (node) => model.picture.flat?.includes(node) ?? false;

/** @param {number} node */
export const neighboursOf = (node) =>
  model.picture.links.flatMap(([a, b, bothWays]) => (a === node ? [b] : b === node && bothWays ? [a] : []));

const glide = { from: [...places], began: 0, lasts: 1 };
/** A node that the user has moved stays where it was put until the pictures catch up. */
const held = { node: -1, until: 0 };

/** Starts the nodes towards their places in a new picture. @param {number} now @param {boolean} jump */
export function beginGlide(now, jump) {
  const MAX_GLIDE_MS = 500;
  glide.from = [...places];
  glide.lasts = jump ? 1 : Math.min(1.3 * (now - glide.began), MAX_GLIDE_MS);
  glide.began = now;
}

/** @param {number} now @returns {boolean} whether any node moved */
export function advanceGlide(now) {
  const share = Math.min(Math.max((now - glide.began) / glide.lasts, 0), 1);
  let moved = false;
  model.picture.places.forEach((to, node) => {
    if (stage.nodes[node].drawn || (node === held.node && (now < held.until || !settled()))) return;
    const place = between(glide.from[node], to, share);
    moved ||= place[0] !== places[node][0] || place[1] !== places[node][1];
    places[node] = place;
  });
  return moved;
}

/** @param {Point} a @param {Point} b @param {number} share @returns {Point} */
export const between = (a, b, share) => [a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share];

/** Draws a node at a place until it is let go, or the scenario changes. @param {number} node or -1 to let go @param {Point} [at] */
export function hold(node, at) {
  Object.assign(held, { node, until: Infinity });
  if (at) places[node] = glide.from[node] = at;
}

/** Moves a node. One of a graph has no position, so only its drawing moves. @param {number} node @param {Point} to */
export function move(node, to) {
  const HOLD_MS = 400;
  places[node] = glide.from[node] = to;
  if (stage.nodes[node].drawn) return;
  Object.assign(held, { node, until: performance.now() + HOLD_MS });
  change("act", ["move", nameOf(node), to[0].toFixed(1), to[1].toFixed(1)], `move ${node}`);
}

/** @param {number} a @param {number} b @param {boolean} cut */
export const setCut = (a, b, cut) => change("act", ["link", nameOf(a), nameOf(b), cut ? "down" : "auto"]);
