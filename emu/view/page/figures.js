// Each node's figures, as in the result: listed for the chosen node, and shading all on the map.
import { call, complain } from "./api.js";
import { counted, fill, find, findAs, say, terms } from "./dom.js";
import { model, onStage, stage } from "./model.js";

const select = findAs("shade", HTMLSelectElement);

/** @param {() => void} redraw */
export function listenToShading(redraw) {
  onStage(() => (findAs("by-charge", HTMLOptionElement).disabled = !stage.nodes.some((node) => node.battery > 0)));
  select.onchange = () => refreshFigures().then(redraw, complain);
}

export async function refreshFigures() {
  const figures = select.value || model.chosen >= 0 ? await call("nodes", {}) : [];
  const counting = model.picture.now >= stage.warmUp;
  const most = figures.reduce((count, node) => Math.max(count, node.transmitted), 0);
  const load = select.value === "load";
  model.shades = !select.value ? undefined : figures.map((node, i) =>
    load ? node.transmitted / Math.max(most, 1) : node.battery_j === null ? undefined : node.battery_j / stage.nodes[i].battery);
  find("scale").hidden = !select.value;
  say("least", load ? "0" : "flat");
  say("most", !load ? "full" : counting ? `${counted(most, "frame")} sent` : `counted from ${stage.warmUp} s`);

  const node = figures[model.chosen];
  if (!node) return;
  const rows = counting ? [
    ["Frames", `${node.transmitted} sent, ${node.received} received`],
    ["Packets", `${node.forwarded} forwarded, ${node.dropped} lost here`],
    ["Energy", joules(node.energy_j)],
  ] : [["Warm-up", `counted from ${stage.warmUp} s`]];
  if (node.flat_s !== null) rows.push(["Battery", `flat since ${node.flat_s.toFixed(1)} s`]);
  else if (node.battery_j !== null) rows.push(["Battery", `${joules(node.battery_j)} of ${joules(stage.nodes[model.chosen].battery)} left`]);
  fill("figures", terms(rows));
}

/** @param {number} amount */
const joules = (amount) => `${amount.toLocaleString("en", { maximumSignificantDigits: 4 })} J`;
