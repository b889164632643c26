// The header, and the notice that says what the map leaves out.
/** @import {Picture} from "./types.js" */
import { counted, find, say } from "./dom.js";
import { stage } from "./model.js";

/** How many pictures the notice about sampling covers. */
const WINDOW = 20;
/** @type {{sent: number, shown: number, hidden: number}[]} */
const recent = [];

export function showTitle() {
  document.title = `${stage.name} · meshlab`;
  say("name", stage.name);
  say("facts", `${counted(stage.nodes.length, "node")} · ${stage.protocol === "none" ? "kernel forwarding" : stage.protocol.toUpperCase()}`);
}

/** @param {Picture} picture */
export function showStatus({ now, clock, fidelity, frames, flights, losses, lossCount, links, linkCount }) {
  const replaying = clock && clock.target > now;
  say("time", replaying ? `replaying ${now.toFixed(0)} of ${clock.target.toFixed(0)} s` : `${now.toFixed(clock && (!clock.playing || clock.speed < 1) ? 3 : 1)} s`);

  if (!fidelity) say("verdict", "virtual time");
  else if (fidelity.valid) say("verdict", `✓ live, keeping up (p99 ${(fidelity.lateness_p99_us / 1000).toFixed(1)} ms late)`);
  else say("verdict", "✗ live, but the machine fell behind");
  find("verdict").className = `badge ${!fidelity ? "" : fidelity.valid ? "good" : "bad"}`;
  const advice = fidelity?.advice?.join("; ") ?? (stage.still && stage.nodes.length > 0 ? `This scenario can be edited, but not played: ${stage.still}` : "");
  find("advice").hidden = !advice;
  say("advice", advice);

  if (recent.push({ sent: frames, shown: flights.length, hidden: lossCount - losses.length }) > WINDOW) recent.shift();
  const { sent, shown, hidden } = recent.reduce((a, b) => ({ sent: a.sent + b.sent, shown: a.shown + b.shown, hidden: a.hidden + b.hidden }));
  const notes = [];
  if (shown < sent) notes.push(`${Math.max(Math.floor((100 * shown) / sent), 1)}% of frames`);
  if (hidden > 0) notes.push("some of the losses");
  if (links.length < linkCount) notes.push(`the shortest ${links.length} of ${linkCount} links`);
  find("sampling").hidden = notes.length === 0;
  say("sampling", `Sampling: showing ${notes.join(", ")}`);
}
