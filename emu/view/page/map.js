// Draws the map, from the ground up.
/** @import {Message, Point} from "./types.js" */
import { camera, canvas, roundLength, spotOf, toScreen } from "./camera.js";
import { drawFlights, drawLosses } from "./flights.js";
import { between, isFlat, isOff, model, nameOf, neighboursOf, stage } from "./model.js";
import { drawGrid, drawPlans, drawSketch } from "./overlay.js";
import { distance, headingOf, inkOf, Pen, strokes } from "./pen.js";

/** Beyond this many links, they are hairlines, which are far cheaper to draw. */
const MANY_LINKS = 300;
/** Nodes smaller than this are named only if they matter. */
const NAMED_RADIUS = 7;

/** A node's radius in pixels: as large as the usual link leaves room for. */
export function nodeRadius() {
  const { links } = model.picture;
  const stride = Math.ceil(links.length / 100);
  const lengths = links.filter((_, i) => i % stride === 0).map(([a, b]) => distance(spotOf(a), spotOf(b)));
  const usual = lengths.length > 0 ? lengths.reduce((sum, length) => sum + length) / lengths.length : 100;
  const crowding = Math.sqrt(Math.max(links.length / Math.max(stage.nodes.length, 1) / 2, 1));
  return Math.round(Math.min(Math.max(usual / 7 / crowding, 4), 15));
}

/** @param {number} now */
export function drawMap(now) {
  const pen = new Pen(canvas);
  const radius = nodeRadius();
  drawGround(pen);
  drawRange(pen);
  drawObstacles(pen);
  drawLinks(pen, radius);
  const { following, picture, route } = model;
  if (following) {
    drawDiscovery(pen, following.messages.slice(0, following.index + 1), radius);
  } else {
    pen.line(...route.inUse.map(spotOf)).stroke({ ...strokes.inUse, width: Math.max(0.9 * radius, 7) });
    pen.line(...route.shortest.map(spotOf)).stroke(strokes.shortest);
    for (const message of picture.clock?.stepped ?? []) {
      drawMessage(pen, message, message.to >= 0 ? [message.to] : neighboursOf(message.from), radius, true);
    }
    drawFlights(pen, now, radius);
  }
  drawPlans(pen, radius);
  drawNodes(pen, radius);
  drawSketch(pen, radius);
  drawLosses(pen, now, radius);
}

/** The field, and a bar that gives the scale. @param {Pen} pen */
function drawGround(pen) {
  pen.box([0, 0], pen.width, pen.height).fill("field");
  if (stage.nodes.length > 0 && stage.nodes.every((node) => node.drawn)) return;
  drawGrid(pen);
  /** @param {Point[]} corners two that are opposite, in metres */
  const outline = (corners) => {
    const [from, to] = corners.map(toScreen);
    return pen.box(from, to[0] - from[0], to[1] - from[1]);
  };
  if (stage.area[0] > 0) outline([[0, 0], stage.area]).stroke({ ink: "rule", width: 1 });
  for (const field of stage.fields ?? []) outline(field).stroke({ ink: "muted", width: 1, dash: [6, 4], alpha: 0.5 });
  const metres = roundLength(120);
  const [left, right, y] = [16, 16 + metres * camera.scale, pen.height - 14];
  pen.line([left, y - 5], [left, y], [right, y], [right, y - 5]).stroke({ ink: "muted", width: 1 });
  pen.font(11, 400, "left").text(`${metres.toLocaleString("en")} m`, [right + 6, y - 3], "muted");
}

/** Buildings are shaded, and a wall is the thicker the more it takes. @param {Pen} pen */
function drawObstacles(pen) {
  const THICKEST_DB = 20;
  for (const { points, loss_db: loss } of stage.obstacles ?? []) {
    pen.line(...points.map(toScreen));
    if (distance(points[0], points[points.length - 1]) === 0) pen.fill("muted", loss === null ? 0.25 : 0.06);
    const share = Math.min((loss ?? THICKEST_DB) / THICKEST_DB, 1);
    pen.stroke({ ...strokes.wall, width: strokes.wall.width * (0.4 + 0.6 * share), alpha: loss === null ? 1 : strokes.wall.alpha });
  }
}

/** @param {Pen} pen */
function drawRange(pen) {
  const node = stage.nodes[model.chosen];
  if (!node || node.drawn) return;
  const [x, y] = spotOf(model.chosen);
  for (const metres of model.picture.ownRanges?.[model.chosen] ?? node.channels.map((channel) => model.picture.ranges[channel])) {
    const reach = metres * camera.scale;
    pen.circle([x, y], reach).fill("accent", 0.06).stroke({ ink: "accent", width: 1, alpha: 0.6 });
    pen.font(11).text(`range ${Math.round(metres)} m${stage.obstacles ? " in the open" : ""}`, [x, y - reach + 12], "accent");
  }
}

/** @param {Pen} pen @param {number} radius */
function drawLinks(pen, radius) {
  const { links, cuts = [] } = model.picture;
  const twoWay = links.length > MANY_LINKS ? { ...strokes.link, width: 1 / devicePixelRatio, alpha: 0.7 } : strokes.link;
  for (const [a, b, bothWays] of links) {
    const [from, to] = [spotOf(a), spotOf(b)];
    pen.line(from, to).stroke(bothWays ? twoWay : strokes.oneWay);
    if (!bothWays) pen.arrowhead(from, shortOf(from, to, radius + 2), "muted");
  }
  for (const [a, b] of cuts) {
    pen.line(spotOf(a), spotOf(b)).stroke(strokes.cut);
    pen.tag("cut", between(spotOf(a), spotOf(b), 0.5), "error");
  }
}

/** @param {Point} from @param {Point} to @param {number} gap */
const shortOf = (from, to, gap) => between(to, from, Math.min(gap / distance(from, to), 0.5) || 0);

/**
 * The last message in full, and before it the tree along which the request spread.
 * @param {Pen} pen @param {Message[]} messages @param {number} radius
 */
function drawDiscovery(pen, messages, radius) {
  const reached = new Set([messages[0].from]);
  messages.forEach((message, i) => {
    const { to, heard = [] } = message;
    const current = i === messages.length - 1;
    drawMessage(pen, message, to >= 0 ? [to] : heard.filter((node) => current || !reached.has(node)), radius, current);
    for (const node of heard) reached.add(node);
  });
}

/**
 * A frame that stands still, as arrows.
 * @param {Pen} pen @param {Message} message @param {number[]} listeners @param {number} radius @param {boolean} current
 */
function drawMessage(pen, { from, to, kind }, listeners, radius, current) {
  const ink = inkOf(kind);
  const origin = spotOf(from);
  for (const listener of listeners) {
    const goal = spotOf(listener);
    const tip = shortOf(origin, goal, radius + 2);
    const bold = current || to >= 0;
    pen.line(origin, shortOf(origin, tip, 6)).stroke({ ink, width: bold ? 3.5 : 2 });
    pen.arrowhead(origin, tip, ink);
    if (bold) pen.frame(kind, between(origin, goal, 0.5), current ? 9 : 6, headingOf(origin, goal));
  }
  if (current) pen.circle(origin, radius + 6).fill(ink, 0.25).stroke({ ink, width: 2 });
}

/** @param {Pen} pen @param {number} radius */
function drawNodes(pen, radius) {
  const ends = model.following?.ends ?? stage.pair;
  stage.nodes.forEach((node, i) => {
    const [x, y] = spotOf(i);
    const down = isFlat(i) ? "flat" : isOff(i) ? "off" : model.picture.dead?.includes(i) ? "dead" : "";
    if (i === model.chosen) pen.circle([x, y], radius + 5).stroke({ ink: "accent", width: 2 });
    if (node.gateway) pen.box([x - radius, y - radius], 2 * radius, 2 * radius, 3);
    else pen.circle([x, y], radius);
    if (down) pen.fill("field").stroke({ ink: "muted", width: 1.5, dash: [3, 3] });
    else if (ends.includes(i) && !model.shades) pen.fill("ink");
    else pen.fill("paper").fill("update", model.shades?.[i] ?? 0).stroke({ ink: "ink", width: (radius < NAMED_RADIUS ? 1 : 2) * (ends.includes(i) ? 2 : 1) });
    if (down) pen.tag(down, [x, y + radius + 13], "error");
  });

  pen.font(radius > 11 ? 13 : 11, 600, "left");
  stage.nodes.forEach((node, i) => {
    if (radius < NAMED_RADIUS && stage.nodes.length > 30 && i !== model.chosen && !ends.includes(i)) return;
    const [x, y] = spotOf(i);
    const offset = 0.75 * radius + (i === model.chosen ? 7 : 3);
    const fitsRight = x + offset + 8 * node.name.length < pen.width;
    pen.context.textAlign = fitsRight ? "left" : "right";
    pen.text(nameOf(i), [fitsRight ? x + offset : x + radius, y - offset - (fitsRight ? 4 : 8)], isOff(i) ? "muted" : "ink");
  });
}
