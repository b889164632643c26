// The chosen node: its links, routes, queue and log.
/** @import {Route} from "./types.js" */
import { call, change, complain } from "./api.js";
import { button, counted, fill, find, findAs, say, terms } from "./dom.js";
import { refreshFigures } from "./figures.js";
import { isFlat, isOff, model, nameOf, onStage, setCut, stage } from "./model.js";

const MAX_ROUTES = 500;
const select = findAs("node", HTMLSelectElement);

/** @param {number} node or -1 for none */
export function choose(node) {
  model.chosen = node;
  select.value = node < 0 ? "" : String(node);
  showLinks();
  Promise.all([refreshInspector(), refreshFigures()]).catch(complain);
}

export function listenToInspector() {
  onStage(() => {
    select.replaceChildren(new Option("none", ""), ...stage.nodes.map((node, i) => new Option(node.name, String(i))));
    select.value = model.chosen < 0 ? "" : String(model.chosen);
  });
  select.onchange = () => choose(select.value === "" ? -1 : Number(select.value));
  find("power").onclick = () => change("act", ["power", nameOf(model.chosen), isOff(model.chosen) ? "on" : "off"]);
}

export function showLinks() {
  const { chosen, picture } = model;
  find("inspection").hidden = chosen < 0;
  find("power").hidden = chosen < 0 || isFlat(chosen);
  if (chosen < 0) return say("about", "Click a node to see its routes, switch it off or cut its links. Drag it to move it.");
  say("power", isOff(chosen) ? "Switch on" : "Switch off");
  /** @param {number[][]} pairs */
  const peersIn = (pairs) => pairs.flatMap(([a, b]) => (a === chosen ? [b] : b === chosen ? [a] : []));
  const cut = peersIn(picture.cuts ?? []);
  const peers = [...new Set([...peersIn(picture.links), ...cut])].sort((a, b) => a - b);
  fill("neighbours", peers.map((peer) => {
    const isCut = cut.includes(peer);
    return button(`${chosen} ${peer}`, `${isCut ? "Restore" : "Cut"} ${nameOf(peer)}`, () => setCut(chosen, peer, !isCut));
  }));
}

/** @param {Route} route */
function describe({ path, next_hop: nextHop, hops, sequence }) {
  const way = path ? path.join(" › ") : nextHop ? `via ${nextHop}` : "on the link";
  return [way, hops > 0 && !path && counted(hops, "hop"), sequence && `sequence ${sequence}`].filter(Boolean).join(", ");
}

export async function refreshInspector() {
  const node = model.chosen;
  if (node < 0) return;
  const { queued, log, routes = [], signals = [], output } = await call("inspect", node);
  if (node !== model.chosen) return;
  const { address, label } = stage.nodes[node];
  say("about", [address, label && `id ${label}`, `${counted(queued, "frame")} queued`].filter(Boolean).join(" · "));
  find("signals").hidden = signals.length === 0;
  fill("signals", terms(signals));
  const rows = routes.slice(0, MAX_ROUTES).map((route) => [route.name ?? route.destination, describe(route)]);
  if (routes.length > MAX_ROUTES) rows.push(["…", `and ${routes.length - MAX_ROUTES} more`]);
  fill("routes", terms(rows.length > 0 ? rows : [["none", ""]]));
  say("log", [...log.reverse(), ...(output ? ["", "Its programs printed:", output] : [])].join("\n"));
}
