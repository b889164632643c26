// Builds the page's elements. Strings only ever become text nodes.

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} type
 * @returns {T}
 */
export function findAs(id, type) {
  const element = document.getElementById(id);
  if (!(element instanceof type)) throw new Error(`the page has no ${type.name} #${id}`);
  return element;
}

/** @param {string} id */
export const find = (id) => findAs(id, HTMLElement);

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {...(string | HTMLElement)} children
 */
export function make(tag, ...children) {
  const element = document.createElement(tag);
  element.append(...children);
  return element;
}

/**
 * @param {string} key tells it from its siblings, whatever its label
 * @param {string} label
 * @param {() => void} action
 */
export function button(key, label, action) {
  const element = make("button", label);
  element.dataset.key = key;
  element.onclick = action;
  return element;
}

/** @param {string[][]} rows each a term and its description */
export const terms = (rows) => rows.flatMap(([term, description]) => [make("dt", term), make("dd", description)]);

/** @param {string} id @param {string} text */
export function say(id, text) {
  const element = find(id);
  if (element.textContent !== text) element.textContent = text;
}

/**
 * Replaces an element's children, but keeps those that are as before, so that
 * focus, a selection or a half-made click survives.
 * @param {string} id
 * @param {HTMLElement[]} children
 */
export function fill(id, children) {
  const parent = find(id);
  const old = [...parent.children];
  if (old.length === children.length && old.every((child, i) => child.isEqualNode(children[i]))) return;
  const focus = document.activeElement;
  const key = focus instanceof HTMLElement && parent.contains(focus) ? focus.dataset.key : undefined;
  parent.replaceChildren(...children);
  if (key) children.find((child) => child.dataset.key === key)?.focus({ preventScroll: true });
}

/** @param {number} count @param {string} one @param {string} [many] */
export const counted = (count, one, many = `${one}s`) => `${count} ${count === 1 ? one : many}`;
