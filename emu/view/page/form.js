// Fields that each stand for a value in the file. A refusal is shown beside its field.
/** @import {Edit} from "./types.js" */
import { shown } from "./api.js";
import { find, make } from "./dom.js";
import { send } from "./sketch.js";

/**
 * @typedef {object} Field
 * @property {string} id
 * @property {string} label
 * @property {string} value as the file has it
 * @property {string} [otherwise] what holds while it is blank
 * @property {string[]} [choices]
 * @property {(typed: string) => Edit | undefined} edit is called once the edits before it are made
 */

/** @param {string} word */
const bare = (word) => word.toLowerCase().replace(/[-_. ]/g, "");

/** @param {Field} field @returns {string} what its control should show */
function shownValue({ value, otherwise = "", choices }) {
  return choices ? choices.find((choice) => bare(choice) === bare(value || otherwise)) ?? "" : value;
}

/** @param {Field} field @returns {HTMLElement[]} */
function build(field) {
  const control = field.choices ? make("select", ...field.choices.map((choice) => new Option(choice))) : make("input");
  const [label, error] = [make("label", field.label), make("p")];
  Object.assign(error, { id: `${field.id}-error`, className: "error", role: "alert" });
  Object.assign(control, { id: field.id, value: shownValue(field), spellcheck: false, autocomplete: "off" });
  control.setAttribute("aria-describedby", error.id);
  control.dataset.saved = control.value;
  label.htmlFor = field.id;
  /** @param {string} message */
  const flag = (message) => {
    error.textContent = message;
    control.ariaInvalid = String(message !== "");
  };
  const commit = async () => {
    const typed = control.value;
    if (typed === control.dataset.sent) return;
    control.dataset.sent = typed;
    if (await send(() => field.edit(typed), (refusal) => flag(refusal.message))) flag("");
    delete control.dataset.sent;
    if (document.activeElement !== control) showTrueChoice();
  };
  // A refused choice stays while the list has the focus, so that the arrows can go past it.
  const showTrueChoice = () => {
    if (!field.choices || control.ariaInvalid !== "true" || control.dataset.sent !== undefined) return;
    control.value = control.dataset.saved ?? "";
    control.dataset.refusedAt = String(shown.revision);
  };
  control.onblur = showTrueChoice;
  control.onchange = commit;
  control.onkeydown = ({ key }) => {
    // What was refused may be right once another field has changed.
    if (key === "Enter" && control.ariaInvalid === "true") commit();
    if (key !== "Escape") return;
    control.value = control.dataset.saved ?? "";
    flag("");
  };
  return [label, control, error];
}

/**
 * Shows fields. While their subject stays, so do the controls, with the focus and whatever is half typed.
 * @param {string} id @param {string} subject @param {Field[]} fields
 */
export function showForm(id, subject, fields) {
  const shape = [subject, ...fields.map((field) => field.id)].join(" ");
  if (find(id).dataset.shape !== shape) {
    const focus = find(id).contains(document.activeElement) ? document.activeElement?.id : undefined;
    // A field that is removed in the middle of typing would report its change too late.
    if (focus) find(focus).blur();
    find(id).dataset.shape = shape;
    find(id).replaceChildren(...fields.flatMap(build));
    if (focus) document.getElementById(focus)?.focus();
  }
  for (const field of fields) {
    const control = /** @type {HTMLInputElement | HTMLSelectElement} */ (find(field.id));
    if (control instanceof HTMLInputElement) control.placeholder = field.otherwise ?? "";
    const outdated = Number(control.dataset.refusedAt) < shown.revision;
    if (control.dataset.saved === shownValue(field) && !outdated) continue;
    delete control.dataset.refusedAt;
    control.dataset.saved = shownValue(field);
    // A later choice may already be on its way.
    if (control.dataset.sent === undefined || control.dataset.sent === control.value) control.value = shownValue(field);
    control.ariaInvalid = "false";
    find(`${field.id}-error`).textContent = "";
  }
}
