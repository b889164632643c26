// The route between two chosen nodes, beside the shortest.
import { call, change } from "./api.js";
import { counted, fill, find, findAs, say, terms } from "./dom.js";
import { model, stage } from "./model.js";

const ends = ["from", "to"].map((id) => findAs(id, HTMLSelectElement));
const indexes = new Map(stage.nodes.map((node, i) => [node.name, i]));

/** @param {number} end 0 for the source, 1 for the destination @param {number} node */
export function setEnd(end, node) {
  stage.pair[end] = node;
  ends[end].value = String(node);
  if (model.picture.clock?.sending && stage.pair[0] !== stage.pair[1]) change("drive", { verb: "send", pair: stage.pair });
}

export function listenToRoute() {
  stage.pair = model.picture.clock?.sending ?? stage.pair;
  ends.forEach((select, end) => {
    select.append(...stage.nodes.map((node, i) => new Option(node.name, String(i))));
    select.value = String(stage.pair[end]);
    select.onchange = () => setEnd(end, Number(select.value));
  });
  find("send").hidden = !model.picture.clock;
  find("send").onclick = () => change("drive", { verb: "send", pair: model.picture.clock?.sending ? undefined : stage.pair });
}

export const showSending = () => say("send", model.picture.clock?.sending ? "Stop sending" : "Send packets");

/** @param {string[]} way */
const describe = (way) => `${counted(way.length - 1, "hop")}: ${way.join(" › ")}`;

export async function refreshRoute() {
  const path = await call("path", stage.pair);
  /** @param {string[]} way */
  const nodesOf = (way) => way.flatMap((name) => indexes.get(name) ?? []);
  model.route = { inUse: nodesOf(path.in_use), shortest: nodesOf(path.shortest) };
  const broken = path.in_use.length > 1 ? `ends early: ${path.in_use.join(" › ")}` : "no route";
  fill("ways", terms([
    ["In use", path.complete ? describe(path.in_use) : broken],
    ["Shortest", path.shortest.length > 0 ? describe(path.shortest) : "no path exists"],
    ...(!path.complete && path.last_taken.length > 0 ? [["Last arrival", describe(path.last_taken)]] : []),
  ]));
}
