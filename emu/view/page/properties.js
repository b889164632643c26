// The side panel while editing: the fields of the selected thing and of the network.
/** @import {Fields, Outline, Point} from "./types.js" */
/** @import {Field} from "./form.js" */
/** @import {Thing} from "./sketch.js" */
import { counted, fill, find, findAs, make, say } from "./dom.js";
import { showForm } from "./form.js";
import { model, nameOf, stage } from "./model.js";
import { cornersOf } from "./overlay.js";
import { select, selected, send } from "./sketch.js";
import { removeSelected } from "./tools.js";

/** A longer wall or path is changed on the map alone. */
const MAX_CORNER_FIELDS = 12;
const picker = findAs("thing", HTMLSelectElement);

/** @param {number} metres */
const short = (metres) => String(Number(metres.toFixed(2)));

/** @param {string} key @param {string} label @param {string} [value] @param {string} [otherwise] @param {string[]} [choices] @returns {Field} */
function keyField(key, label, value = "", otherwise = "", choices = undefined) {
  return { id: `field-${key.split(".").at(-1)}${key.startsWith("traffic") ? "-of-flow" : ""}`, label, value, otherwise, choices, edit: (typed) => ({ verb: "set", key, value: typed }) };
}

/** @param {Outline} outline @returns {Field[]} */
function networkFields({ settings, defaults, protocols, macs }) {
  /** @param {string} key @param {string} label @param {string[]} [choices] */
  const field = (key, label, choices, otherwise = defaults[key]) => keyField(key, label, settings[key], otherwise, choices);
  return [
    field("routing.protocol", "Protocol", protocols), field("radio.mac", "Radio", macs),
    field("radio.range", "Range", undefined, `${Math.round(model.picture.ranges[0])} m`), field("radio.loss", "Loss"),
    field("radio.rate", "Rate", undefined, "default"), field("duration", "Duration"), field("seed", "Seed"),
  ];
}

/** @param {Outline} outline @param {number} index @returns {Field[]} */
function nodeFields(outline, index) {
  const { start, range, fixed } = outline.nodes[index];
  /** @param {string} key @param {string} label @param {string} value @returns {Field} */
  const field = (key, label, value) => ({ id: `node-${key}`, label, value, edit: (typed) => ({ verb: "set-node", node: nameOf(index), key, value: typed }) });
  return fixed ? [] : [
    field("name", "Name", nameOf(index)), { ...field("range", "Range", range), otherwise: "the radio's" },
    field("x", "X", short(start[0])), field("y", "Y", short(start[1])),
  ];
}

/** Each corner of a wall or stop of a path, as "x, y". @param {Thing} thing @returns {Field[]} */
function cornerFields(thing) {
  const corners = cornersOf(thing);
  const isWall = thing.list === "obstacles";
  const closed = corners.length > 2 && String(corners[0]) === String(corners.at(-1));
  return corners.length > MAX_CORNER_FIELDS ? [] : corners.slice(0, closed ? -1 : undefined).map((corner, i) => ({
    id: `corner-${i}`, label: `${isWall ? "Corner" : "Stop"} ${i + 1}`, value: corner.map(short).join(", "),
    edit(typed) {
      const to = /** @type {Point} */ (typed.trim().split(/\s*,\s*|\s+/).map((word) => (word === "" ? NaN : Number(word))));
      if (to.length !== 2 || !to.every(Number.isFinite)) throw new Error("write this as x, y, in metres");
      if (!isWall) return { verb: "move-waypoint", node: nameOf(thing.index), index: i, points: [to] };
      const points = cornersOf(thing).map((old, j, all) => (j === i || (closed && i === 0 && j === all.length - 1) ? to : old));
      return { verb: "move-wall", index: thing.index, points };
    },
  }));
}

/** @param {Fields} flow @param {(key: string, label: string, otherwise?: string, choices?: string[]) => Field} field @returns {Field[]} */
function flowFields(flow, field) {
  const model = flow.model?.toLowerCase();
  const times = [field("start", "Start", "0s"), field("stop", "Stop", "the end")];
  if (flow.file) return [];
  if (model === "conversations") return times;
  const packets = [field("size", "Size", "512 B"), flow.rate ? field("rate", "Rate") : field("interval", "Interval", "1s"), field("reply_size", "Reply", "none")];
  return [
    field("from", "From", "at random"), field("to", "To", "at random"), field("model", "Kind", "constant", ["constant", "poisson", "tcp"]),
    ...(model === "tcp" ? [field("bytes", "Bytes", "no limit")] : packets), ...times,
  ];
}

/** @param {Outline} outline @param {Thing} thing @returns {Field[]} */
function fieldsOf(outline, thing) {
  const { list, index } = thing;
  if (list === "nodes") return [...nodeFields(outline, index), ...cornerFields(thing)];
  const entry = outline.lists[list][index];
  /** @param {string} key @param {string} label @param {string} [otherwise] @param {string[]} [choices] */
  const field = (key, label, otherwise, choices) => keyField(`${list}.${index}.${key}`, label, entry[key], otherwise, choices);
  if (list === "traffic") return flowFields(entry, field);
  if (list === "events") return [field("at", "At")];
  return [field("name", "Name", stage.obstacles?.[index].name), field("loss_db", "Loss, dB", "blocks all"), ...cornerFields(thing)];
}

/** @param {Fields} flow */
function flowName({ from = "any", to = "any", pairs, file, model }) {
  return file ?? (pairs ? counted(Number(pairs), "random flow") : model?.toLowerCase() === "conversations" ? model : `${from} › ${to}`);
}

/** @param {Outline} outline */
export function listThings({ lists }) {
  /** @type {[string, Thing["list"], string[]][]} */
  const kinds = [
    ["Nodes", "nodes", stage.nodes.map((node) => node.name)],
    ["Walls", "obstacles", (stage.obstacles ?? []).map((wall) => wall.name)],
    ["Flows", "traffic", lists.traffic.map(flowName)],
    ["Events", "events", lists.events.map((event) => `${event.at}: ${event.do}`)],
  ];
  const groups = kinds.filter(([, , names]) => names.length > 0).map(([label, list, names]) =>
    Object.assign(make("optgroup", ...names.map((name, i) => new Option(name, `${list}.${i}`))), { label }));
  fill("thing", [new Option("nothing", ""), ...groups]);
}

/** @param {Outline} outline @param {Thing} [thing] */
function describe(outline, thing) {
  if (!thing) return "Click a node, a wall or a flow, or choose it from the list.";
  if (thing.list === "events") return outline.lists.events[thing.index].do ?? "";
  if (thing.list !== "nodes") return "";
  const { fixed, path, model } = outline.nodes[thing.index];
  return fixed ?? (path ? "It follows a path." : model ? `It moves at random (${model}).` : "");
}

/** @param {Outline} outline */
export function showProperties(outline) {
  const thing = selected();
  const key = thing ? `${thing.list}.${thing.index}` : "";
  const node = thing?.list === "nodes" ? outline.nodes[thing.index] : undefined;
  picker.value = key;
  say("thing-error", "");
  say("thing-about", describe(outline, thing));
  find("delete").ariaDisabled = String(!thing);
  find("stand").hidden = !node?.path && !node?.model;
  showForm("properties", key, thing ? fieldsOf(outline, thing) : []);
  showForm("settings", "", networkFields(outline));
}

export function listenToProperties() {
  picker.onchange = () => {
    const [list, index] = picker.value.split(".");
    select(list ? { list: /** @type {Thing["list"]} */ (list), index: Number(index) } : undefined);
  };
  find("delete").onclick = () => removeSelected((error) => say("thing-error", error.message));
  find("stand").onclick = () => {
    picker.focus();
    const index = model.chosen;
    send(() => ({ verb: "set-path", node: nameOf(index), points: [] }), (error) => say("thing-error", error.message));
  };
}
