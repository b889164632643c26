// The route between two chosen nodes, beside the shortest.
import { call, change } from "./api.js";
import { counted, fill, find, findAs, say, terms } from "./dom.js";
import { model, nameOf, nodeNamed, onStage, stage } from "./model.js";

const ends = ["from", "to"].map((id) => findAs(id, HTMLSelectElement));
/** The names of the ends that the user chose, which outlast an edit. @type {string[]} */
let wanted = [];

/** @param {number} end 0 for the source, 1 for the destination @param {number} node */
export function setEnd(end, node) {
  stage.pair[end] = node;
  wanted = stage.pair.map(nameOf);
  showEnds();
}

function showEnds() {
  ends.forEach((select, end) => (select.value = String(stage.pair[end])));
  const sending = model.picture.clock?.sending;
  if (sending && stage.pair[0] !== stage.pair[1] && String(sending) !== String(stage.pair)) change("drive", { verb: "send", pair: stage.pair });
}

export function listenToRoute() {
  onStage(() => {
    const [from = -1, to = -1] = wanted.map(nodeNamed);
    stage.pair = from >= 0 && to >= 0 ? [from, to] : model.picture.clock?.sending ?? stage.pair;
    for (const select of ends) select.replaceChildren(...stage.nodes.map((node, i) => new Option(node.name, String(i))));
    showEnds();
    find("route").hidden = Boolean(stage.still);
  });
  ends.forEach((select, end) => (select.onchange = () => setEnd(end, Number(select.value))));
  find("send").hidden = !model.picture.clock;
  find("send").onclick = () => change("drive", { verb: "send", pair: model.picture.clock?.sending ? undefined : stage.pair });
}

export const showSending = () => say("send", model.picture.clock?.sending ? "Stop sending" : "Send packets");

/** @param {string[]} way */
const describe = (way) => `${counted(way.length - 1, "hop")}: ${way.join(" › ")}`;

export async function refreshRoute() {
  if (stage.still) return;
  const path = await call("path", stage.pair);
  /** @param {string[]} way */
  const nodesOf = (way) => way.map(nodeNamed).filter((node) => node >= 0);
  model.route = { inUse: nodesOf(path.in_use), shortest: nodesOf(path.shortest) };
  const broken = path.in_use.length > 1 ? `ends early: ${path.in_use.join(" › ")}` : "no route";
  fill("ways", terms([
    ["In use", path.complete ? describe(path.in_use) : broken],
    ["Shortest", path.shortest.length > 0 ? describe(path.shortest) : "no path exists"],
    ...(!path.complete && path.last_taken.length > 0 ? [["Last arrival", describe(path.last_taken)]] : []),
  ]));
}
