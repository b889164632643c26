// The key to the map, drawn with the map's own pen.
import { find, make } from "./dom.js";
import { stage } from "./model.js";
import { Pen, strokes } from "./pen.js";

/** @type {[string, (pen: Pen) => void][]} */
const entries = [];
for (const kind of ["data", "request", "reply", "error", "update", "other"]) {
  entries.push([kind, (pen) => pen.frame(kind, [16, 8], 5)]);
}
entries.push(
  ["lost", (pen) => pen.cross([16, 8], 4.5, { ink: "error", width: 2.5 })],
  ["route in use", (pen) => pen.line([2, 8], [23, 8]).stroke(strokes.inUse)],
  ["shortest", (pen) => pen.line([3, 8], [23, 8]).stroke(strokes.shortest)],
  ["wall", (pen) => pen.line([3, 8], [23, 8]).stroke(strokes.wall)],
);

export function drawLegend() {
  find("legend").replaceChildren();
  for (const [label, draw] of entries) {
    if (label === "wall" && !stage.obstacles) continue;
    const canvas = make("canvas");
    find("legend").append(make("li", canvas, label));
    draw(new Pen(canvas));
  }
}
