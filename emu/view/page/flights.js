// Frames in flight, and losses. A real hop takes a millisecond, so each is drawn
// for longer, and waits for the hop that caused it: a packet is seen to travel.
/** @import {Flight, Loss, Picture, Point} from "./types.js" */
/** @import {Pen} from "./pen.js" */
import { spotOf } from "./camera.js";
import { between, neighboursOf } from "./model.js";
import { distance, headingOf, inkOf } from "./pen.js";

const HOP_MS = 200;
const LOSS_MS = 1600;
/** One lost attempt matters less than a lost packet, and fades sooner. */
const MISS_MS = 800;
/** The drawing never runs further behind than this. */
const MAX_LAG_MS = 3500;
/** With more flights than this in a picture, a broadcast is a ring and not a copy for each listener. */
const CROWD = 40;
const MAX_TAGS = 5;

/** @type {(Flight & {start: number, listeners: number[]})[]} */
let flights = [];
/** @type {(Loss & {start: number, end: number})[]} */
let losses = [];
/** When the drawing of a journey, or of a route reply, gets to a node. @type {Map<string, number>} */
const arrivals = new Map();

export function clearFlights() {
  flights = [];
  losses = [];
  arrivals.clear();
}

export const inFlight = () => flights.length + losses.length > 0;

/** @param {Picture} picture @param {number} now */
export function launch(picture, now) {
  for (const [key, at] of arrivals) if (at < now) arrivals.delete(key);
  /** @param {number | string} journey @param {number} node */
  const reaches = (journey, node) => Math.min(arrivals.get(`${journey} ${node}`) ?? now, now + MAX_LAG_MS);
  const crowded = picture.flights.length > CROWD;

  for (const flight of picture.flights) {
    const start = Math.max(reaches(flight.journey, flight.from), flight.kind === "data" ? reaches("reply", flight.from) : 0);
    const listeners = flight.to >= 0 ? [flight.to] : neighboursOf(flight.from);
    for (const node of listeners) {
      const key = `${flight.journey} ${node}`;
      if (flight.to >= 0 || !arrivals.has(key)) arrivals.set(key, start + HOP_MS);
      if (flight.kind === "reply") arrivals.set(`reply ${node}`, start + HOP_MS);
    }
    flights.push({ ...flight, start, listeners: crowded && flight.to < 0 ? [] : listeners });
  }
  for (const loss of picture.losses) {
    losses = losses.filter((old) => old.node !== loss.node || old.peer !== loss.peer || (old.final && !loss.final));
    if (losses.some((old) => old.node === loss.node && old.peer === loss.peer)) continue;
    const start = reaches(loss.journey, loss.node) + HOP_MS / 2;
    losses.push({ ...loss, start, end: start + (loss.final ? LOSS_MS : MISS_MS) });
  }
}

/** @param {Pen} pen @param {number} now @param {number} radius of a node */
export function drawFlights(pen, now, radius) {
  const size = Math.min(Math.max(0.5 * radius, 4), 7);
  flights = flights.filter((flight) => now < flight.start + HOP_MS);
  for (const { from, to, kind, start, listeners } of flights) {
    if (now < start) continue;
    const share = (now - start) / HOP_MS;
    const origin = spotOf(from);
    if (to < 0) pen.circle(origin, radius * (1 + 2 * share)).stroke({ ink: inkOf(kind), width: 1.5, alpha: 1 - share });
    if (listeners.length === 0) pen.frame(kind, [origin[0], origin[1] - radius * (1 + 2 * share)], size);
    for (const listener of listeners) {
      const goal = spotOf(listener);
      pen.frame(kind, between(origin, goal, share), size, headingOf(origin, goal));
    }
  }
}

/** @param {Pen} pen @param {number} now @param {number} radius of a node */
export function drawLosses(pen, now, radius) {
  losses = losses.filter((loss) => now < loss.end);
  /** @type {{text: string, at: Point, ink: string, alpha: number}[]} */
  const tags = [];
  const finalFirst = losses.filter((loss) => now >= loss.start).sort((a, b) => Number(b.final) - Number(a.final));
  for (const { node, peer, reason, final, end } of finalFirst) {
    const alpha = Math.min((end - now) / HOP_MS, 1);
    const origin = spotOf(node);
    /** @type {Point} */
    const at = peer >= 0 ? between(origin, spotOf(peer), 0.5) : [origin[0] + radius + 6, origin[1] - radius - 6];
    pen.cross(at, final ? 6 : 3.5, { ink: "error", width: final ? 3 : 1.5, alpha });
    if (tags.length < MAX_TAGS && tags.every((tag) => distance(tag.at, at) > 100)) {
      tags.push({ text: reason.replaceAll("_", " "), at, ink: final ? "error" : "muted", alpha });
    }
  }
  for (const { text, at, ink, alpha } of tags) pen.tag(text, [at[0], at[1] - 20], ink, alpha);
}
