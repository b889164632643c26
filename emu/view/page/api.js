// Talks to the server. Paths are relative, so each carries the link's token.
/** @import {Calls} from "./types.js" */
import { find } from "./dom.js";

const TROUBLE_MS = 4000;
const READING_MS_PER_LETTER = 40;
let troubleTimer = 0;

/** The version of an edited scenario that the page shows. A call about any other is refused. */
export const shown = { revision: 0 };

/** Says that an edit has overtaken a call. The next picture puts the page right. */
export class Stale extends Error {}

/**
 * @template {keyof Calls} Name
 * @param {Name} name
 * @param {Calls[Name][0]} argument
 * @param {number} [revision] that the call is about, or 0 for any
 * @returns {Promise<Calls[Name][1]>}
 */
export async function call(name, argument, revision = shown.revision) {
  const before = shown.revision;
  const headers = { Revision: revision > 0 ? String(revision) : "" };
  const response = await fetch(name, { method: "POST", headers, body: JSON.stringify(argument) }).catch(() => {
    throw new Error("The viewer has ended. Run meshlab view again for a new link.");
  });
  if (!response.ok) throw new (response.status === 409 ? Stale : Error)((await response.text()).trim());
  const answer = await response.json();
  if (before !== shown.revision && name !== "edit" && name !== "stage") throw new Stale();
  return answer;
}

/** @param {unknown} error */
export function complain(error) {
  if (error instanceof Stale) return;
  const trouble = find("trouble");
  trouble.textContent = error instanceof Error ? error.message : String(error);
  trouble.hidden = false;
  clearTimeout(troubleTimer);
  troubleTimer = setTimeout(() => (trouble.hidden = true), TROUBLE_MS + READING_MS_PER_LETTER * trouble.textContent.length);
}

/** @type {{topic: string, send: () => Promise<{}>}[]} */
const outbox = [];

/**
 * Sends changes one at a time and in order. A newer one on a topic replaces one
 * that still waits, so a drag never builds up a backlog.
 * @template {"act" | "drive"} Name
 * @param {Name} name
 * @param {Calls[Name][0]} argument
 * @param {string} [topic]
 */
export async function change(name, argument, topic = "") {
  if (topic && outbox.length > 1 && outbox.at(-1)?.topic === topic) outbox.pop();
  if (outbox.push({ topic, send: () => call(name, argument) }) > 1) return;
  for (; outbox.length > 0; outbox.shift()) await outbox[0].send().catch(complain);
}

/** @returns {boolean} whether the server has heard every change */
export const settled = () => outbox.length === 0;

/**
 * Repeats work while the page is visible, never starting before the last has ended.
 * @param {number} intervalMs
 * @param {() => Promise<void>} work
 */
export async function poll(intervalMs, work) {
  const RETRY_MS = 1000;
  for (;;) {
    let due = performance.now() + intervalMs;
    await work().catch((error) => {
      complain(error);
      if (!(error instanceof Stale)) due += RETRY_MS;
    });
    await new Promise((resume) => setTimeout(resume, due - performance.now()));
    if (document.hidden) await new Promise(requestAnimationFrame);
  }
}
