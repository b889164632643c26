// Route discoveries, and following one message by message.
/** @import {Discovery, Message} from "./types.js" */
import { call, change, complain } from "./api.js";
import { button, counted, fill, find, make, say, terms } from "./dom.js";
import { clearFlights } from "./flights.js";
import { model, nameOf, onStage, stage } from "./model.js";
import { inkOf } from "./pen.js";

/** @param {string} address */
const nameAt = (address) => stage.nodes.find((node) => node.address === address)?.name ?? address;

/** Shows a frame's fields, with names for the addresses that have them. @param {Message} message */
export function describeMessage({ at, from, to, kind, size, heard, fields = [] }) {
  const rows = fields.map(({ name, value }) => [name, value.replace(/\d+(\.\d+){3}/g, nameAt)]);
  rows.push(["sent", `${at.toFixed(6)} s, ${size} bytes`]);
  if (model.following) rows.push(["heard by", heard?.map(nameOf).join(", ") ?? "nobody"]);
  const title = to >= 0 ? `${nameOf(from)} sends ${kind} to ${nameOf(to)}` : `${nameOf(from)} broadcasts ${kind}`;
  const card = make("div", make("b", title), make("dl", ...terms(rows)));
  card.className = `message ${inkOf(kind)}`;
  return card;
}

/** @param {Discovery} discovery */
async function follow({ id, seeker, sought }) {
  const messages = await call("messages", id);
  if (messages.length === 0) throw new Error("That discovery has given way to newer ones; choose another.");
  model.following = { ends: [seeker, sought], messages, index: 0 };
  clearFlights();
  say("followed", `${nameOf(seeker)} looks for ${nameOf(sought)}`);
  find("following").hidden = false;
  find("next").focus();
  turn(0);
}

/** @param {number} by how many messages */
function turn(by) {
  if (!model.following) return;
  const { messages } = model.following;
  const index = Math.min(Math.max(model.following.index + by, 0), messages.length - 1);
  model.following.index = index;
  say("progress", `${index + 1} of ${messages.length}`);
  find("previous").ariaDisabled = String(index === 0);
  find("next").ariaDisabled = String(index === messages.length - 1);
  fill("message", [describeMessage(messages[index])]);
  if (model.picture.clock) change("drive", { verb: "seek", value: messages[index].at }, "seek");
}

export function unfollow() {
  model.following = undefined;
  find("following").hidden = true;
}

export function listenToDiscoveries() {
  find("previous").onclick = () => turn(-1);
  find("next").onclick = () => turn(1);
  find("unfollow").onclick = unfollow;
  onStage(() => (find("following").hidden = !model.following));
}

export function showDiscoveries() {
  const list = find("discoveries");
  // A list that moves under the pointer cannot be clicked.
  if (list.matches(":hover") && list.childElementCount > 3) return;
  const discoveries = [...(model.picture.discoveries ?? [])].reverse();
  find("no-discovery").hidden = discoveries.length > 0;
  fill("discoveries", discoveries.map((d) => {
    const entry = button(String(d.id), "", () => follow(d).catch(complain));
    const counts = make("div", `${counted(d.requests, "request")}, ${counted(d.replies, "reply", "replies")} · ${d.answered ? "found" : "no answer"}`);
    counts.className = "muted";
    entry.append(make("b", `Follow ${nameOf(d.seeker)} › ${nameOf(d.sought)}`), ` at ${d.at.toFixed(1)} s`, counts);
    return entry;
  }));
}
