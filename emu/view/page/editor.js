// The editor's controls: the file's buttons, the tools and their keys.
/** @import {Outline} from "./types.js" */
/** @import {Tool} from "./sketch.js" */
import { complain } from "./api.js";
import { canvas } from "./camera.js";
import { button, fill, find, make, say } from "./dom.js";
import { nodeAt } from "./hit.js";
import { choose } from "./inspector.js";
import { model, nameOf, onStage, refreshStage, stage } from "./model.js";
import { listenToProperties, listThings, showProperties } from "./properties.js";
import { changed, select, send, sketch, sketchEvents } from "./sketch.js";
import { cancel, finish, useTool } from "./tools.js";

/** Each tool's key is its first letter. An icon is an SVG path in a square of 16. @type {Record<Tool, {label: string, icon: string}>} */
const tools = {
  select: { label: "Select", icon: "M3 2l10 5.5-4.5 1.2L6.5 14z" },
  node: { label: "Node", icon: "M14.5 8a6.5 6.5 0 1 1-13 0 6.5 6.5 0 1 1 13 0M8 5v6M5 8h6" },
  path: { label: "Path", icon: "M2 13l3-7 5 4 4-7M10.5 3.5L14 3l1 3.5" },
  wall: { label: "Wall", icon: "M1.5 3h13v10h-13zM1.5 8h13M6 3v5M10 8v5" },
  flow: { label: "Flow", icon: "M1.5 12C3 4 10 3 14 10M10.5 9.5l3.7 1 .8-3.7" },
};

function hint() {
  const { tool, from, points } = sketch;
  if (tool === "select") return "Drag a node, a wall or a corner. Double-click a node to name it.";
  if (tool === "node") return "Click to add a node. By keyboard: arrows on the map, then Enter.";
  if (tool === "flow") return from < 0 ? "Click the node that sends." : `Click the node to which ${nameOf(from)} sends.`;
  if (tool === "path") return from < 0 ? "Click the node that is to move." : "Click each stop, and the last one twice.";
  return points.length === 0 ? "Drag to draw a wall, or click its corners." : "Click the last corner twice, or the first to close a building.";
}

/** @param {Tool} tool */
function toolButton(tool) {
  const SVG = "http://www.w3.org/2000/svg";
  const { label, icon } = tools[tool];
  const [svg, path] = [document.createElementNS(SVG, "svg"), document.createElementNS(SVG, "path")];
  path.setAttribute("d", icon);
  svg.setAttribute("viewBox", "0 0 16 16");
  svg.append(path);
  const element = button(tool, label, () => {
    useTool(tool);
    canvas.focus();
  });
  element.prepend(svg);
  return Object.assign(element, { id: `tool-${tool}`, title: `Key: ${label[0]}` });
}

/** @param {Outline} outline */
function showSketch(outline) {
  const { editing, tool, points } = sketch;
  document.body.classList.toggle("editing", editing);
  find("edit").ariaPressed = String(editing);
  find("toolbar").hidden = !editing;
  for (const name of Object.keys(tools)) find(`tool-${name}`).ariaPressed = String(name === tool);
  say("hint", hint());
  if (points.length === 0 && find("drawing").contains(document.activeElement)) canvas.focus();
  find("drawing").hidden = points.length === 0;
  find("path-speed").hidden = find("path-loop").hidden = tool !== "path";
  find("finish").ariaDisabled = String(points.length < 2);
  showProperties(outline);
}

/** Why the latest Save or Reload failed. It is shown until the scenario changes. */
let refusal = { message: "", revision: stage.revision };

/** @param {Outline} outline */
function showRefusal({ conflict = "", unsaved }) {
  const message = (refusal.revision === stage.revision && refusal.message) || conflict;
  say("save-error", message);
  find("unsaved").hidden = !message;
  say("reload", unsaved ? "Drop my edits and reload" : "Reload");
  find("reload").hidden = !conflict;
}

/** @param {Outline} outline */
function showFile(outline) {
  const { file, text, exists, unsaved, conflict, canUndo, canRedo, notes = [] } = outline;
  find("undo").ariaDisabled = String(!canUndo);
  find("redo").ariaDisabled = String(!canRedo);
  find("save").classList.toggle("primary", unsaved);
  find("save").title = `${exists ? "Write" : "Create"} ${file} (Ctrl-S)`;
  say("saved", unsaved ? "Not saved" : conflict ? "File changed" : exists ? "Saved" : "No file yet");
  showRefusal(outline);
  say("text", text.replace(/\r+\n?/g, "\n") || "# Nothing is drawn yet.");
  find("noted").hidden = notes.length === 0;
  fill("notes", notes.map((note) => make("li", note)));
  listThings(outline);
}

/** Says what the run has that the scenario lacks. */
export function showSteered() {
  find("pings").hidden = !sketch.editing || !model.picture.clock?.sending;
  find("steered").hidden = !stage.outline || !model.picture.clock?.steered;
}

/** @param {boolean} editing */
function setEditing(editing) {
  sketch.editing = editing;
  useTool(stage.nodes.length === 0 ? "node" : "select");
  choose(model.chosen);
}

/** @param {"save" | "reload"} verb */
async function useFile(verb) {
  // A field that is still being typed in reports its change when it loses the focus.
  const focus = document.activeElement;
  if (focus instanceof HTMLInputElement || focus instanceof HTMLSelectElement) {
    focus.blur();
    focus.focus();
  }
  let message = "";
  await send({ verb }, (error) => (message = error.message));
  refusal = { message: message === stage.outline?.conflict ? "" : message, revision: stage.revision };
  if (stage.outline) showRefusal(stage.outline);
}

/** @param {"undo" | "redo"} verb */
function travel(verb) {
  cancel();
  send(() => ((verb === "undo" ? stage.outline?.canUndo : stage.outline?.canRedo) ? { verb } : undefined));
}

/** @param {KeyboardEvent} event */
function press(event) {
  const { target, shiftKey, altKey } = event;
  const [key, command] = [event.key.toLowerCase(), event.ctrlKey || event.metaKey];
  const tool = /** @type {Tool[]} */ (Object.keys(tools)).find((name) => name[0] === key);
  // A field undoes its own typing first.
  const typing = target instanceof HTMLInputElement && target.type === "text" && target.value !== target.dataset.saved;
  if (altKey) return;
  if (command && key === "s") useFile("save");
  else if (command && (key === "z" || key === "y") && !typing) travel(key === "y" || shiftKey ? "redo" : "undo");
  else if (command || !sketch.editing || target instanceof HTMLInputElement || target instanceof HTMLSelectElement) return;
  else if (tool) find(`tool-${tool}`).click();
  else if (key !== "escape") return;
  else if (sketch.from >= 0 || sketch.points.length > 0) cancel();
  else if (sketch.tool !== "select") useTool("select");
  else select();
  event.preventDefault();
}

export function listenToEditor() {
  if (!stage.outline) return;
  find("file").hidden = false;
  find("tools").append(.../** @type {Tool[]} */ (Object.keys(tools)).map(toolButton));
  find("edit").onclick = () => setEditing(!sketch.editing);
  for (const verb of /** @type {const} */ (["undo", "redo"])) find(verb).onclick = () => travel(verb);
  for (const verb of /** @type {const} */ (["save", "reload"])) find(verb).onclick = () => useFile(verb);
  for (const verb of /** @type {const} */ (["keep", "forget"])) find(verb).onclick = () => send({ verb }).then(() => canvas.focus());
  find("finish").onclick = () => finish();
  find("cancel").onclick = cancel;
  addEventListener("keydown", press);
  canvas.ondblclick = ({ offsetX, offsetY }) => {
    const name = document.getElementById("node-name");
    if (sketch.editing && sketch.tool === "select" && nodeAt([offsetX, offsetY]) >= 0 && name instanceof HTMLInputElement) name.select();
  };
  listenToProperties();
  sketchEvents.addEventListener("change", () => stage.outline && showSketch(stage.outline));
  onStage(() => {
    if (sketch.from >= stage.nodes.length) cancel();
    if (stage.outline) showFile(stage.outline);
    showSteered();
    changed();
  });
  // The user may come back from a text editor, or from another page that has saved.
  addEventListener("focus", () => refreshStage().catch(complain));
  if (stage.nodes.length > 0 && !stage.outline.unsaved) return;
  setEditing(true);
  canvas.focus();
}
