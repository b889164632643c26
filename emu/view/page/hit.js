// Finds what lies under a pixel of the map.
/** @import {Point} from "./types.js" */
/** @import {Thing} from "./sketch.js" */
import { spotOf, toScreen } from "./camera.js";
import { nodeRadius } from "./map.js";
import { between, places, stage } from "./model.js";
import { flowArcs } from "./overlay.js";
import { distance } from "./pen.js";

/** How near a line or a corner counts as on it, in pixels. */
export const NEAR = 8;

/** @param {Point} at @returns {number} the nearest node under a pixel, or -1 */
export function nodeAt(at) {
  const gaps = places.map((_, node) => distance(spotOf(node), at));
  const least = Math.min(...gaps);
  return least <= nodeRadius() + 6 ? gaps.indexOf(least) : -1;
}

/** @param {Point[]} line @param {Point} at both in pixels */
function touches(line, at) {
  return line.slice(1).some((b, i) => {
    const a = line[i];
    const along = ((at[0] - a[0]) * (b[0] - a[0]) + (at[1] - a[1]) * (b[1] - a[1])) / distance(a, b) ** 2 || 0;
    return distance(between(a, b, Math.min(Math.max(along, 0), 1)), at) <= NEAR;
  });
}

/** A path stands for its node. @param {Point} at @returns {Thing | undefined} */
export function thingAt(at) {
  /** @type {Thing[]} */
  const found = [
    { list: "nodes", index: nodeAt(at) },
    { list: "obstacles", index: (stage.obstacles ?? []).findIndex((wall) => touches(wall.points.map(toScreen), at)) },
    { list: "traffic", index: flowArcs(nodeRadius()).findIndex((arc) => touches(arc, at)) },
    { list: "nodes", index: (stage.outline?.nodes ?? []).findIndex((node) => touches((node.path ?? []).map(toScreen), at)) },
  ];
  return found.find((thing) => thing.index >= 0);
}
