// Passing messages, which screen readers announce.

import { h, region } from "./dom.js";

const LIFE_MS = { done: 5_000, failed: 12_000 };

/**
 * @param {string} message
 * @param {keyof typeof LIFE_MS} [outcome]
 */
export function toast(message, outcome = "done") {
  const note = h("p", { class: `toast ${outcome}` }, message);
  region("toasts").replaceChildren(note);
  setTimeout(() => note.remove(), LIFE_MS[outcome]);
}
