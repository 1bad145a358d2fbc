// The small parts that pages are made of: buttons, badges, names, ids and times.

/** @import { Child } from "./dom.js" */
import { hasEnded } from "../platform/lifetimes.js";
import { roundedMoney, totals } from "../platform/money.js";
import { explorerUrl } from "../platform/networks.js";
import { can } from "../platform/session.js";
import { capitalise, explain, moment } from "../platform/words.js";
import { h } from "./dom.js";
import { toast } from "./toast.js";

const COPIED_MS = 2_000;

/** @type {Record<string, string | undefined>} */
const TONES = {
  active: "good",
  completed: "good",
  settled: "good",
  captured: "good",
  enabled: "good",
  held: "warn",
  estimated: "warn",
  signed: "warn",
  frozen: "warn",
  paused: "warn",
  exhausted: "warn",
  pending: "warn",
  resting: "warn",
  approved: "good",
  used: "good",
  failed: "bad",
  blocked: "bad",
  denied: "bad",
};

/**
 * @typedef {object} ButtonOptions
 * @property {"primary" | "danger" | "quiet"} [look]
 * @property {string} [about] What it acts on, to tell a row's button from its neighbours' by ear.
 */

/**
 * Runs `work` unless `control` is busy already. The control is not disabled, which would lose the focus.
 * @param {HTMLElement} control
 * @param {() => unknown} work
 */
export async function whileBusy(control, work) {
  if (control.hasAttribute("aria-busy")) return;
  control.setAttribute("aria-busy", "true");
  try {
    await work();
  } finally {
    control.removeAttribute("aria-busy");
  }
}

/**
 * @param {string} label
 * @param {() => unknown} act
 * @param {ButtonOptions} [options]
 */
export function button(label, act, { look, about } = {}) {
  const control = h("button", { type: "button", class: look, "aria-label": about && `${label} ${about}` }, label);
  control.addEventListener("click", (event) => {
    // By the second half of a double click, the next row's Approve may have moved under the pointer.
    if (event.detail > 1) return;
    whileBusy(control, act).catch((error) => toast(explain(error), "failed"));
  });
  return control;
}

/**
 * A button that is left out if the signed-in key lacks a permission it needs.
 * @param {string[]} needs
 * @param {Parameters<typeof button>} rest
 */
export function action(needs, ...rest) {
  return can(...needs) && button(...rest);
}

/**
 * @param {HTMLElement} holder The element whose text is copied.
 * @param {ButtonOptions} options
 */
export function copyButton(holder, options) {
  const control = button("Copy", copy, options);
  control.setAttribute("aria-live", "polite");
  async function copy() {
    try {
      await navigator.clipboard.writeText(holder.textContent ?? "");
      control.textContent = "Copied";
    } catch {
      getSelection()?.selectAllChildren(holder);
      control.textContent = "Selected: copy it by hand";
    }
    setTimeout(() => (control.textContent = "Copy"), COPIED_MS);
  }
  return control;
}

/**
 * @param {string} id
 * @param {string} about
 */
export function copyable(id, about) {
  const holder = h("code", {}, id);
  return h("span", { class: "copyable" }, holder, copyButton(holder, { look: "quiet", about }));
}

/** @param {string} id */
export function shortId(id) {
  return h("code", { title: id }, id.length > 18 ? `${id.slice(0, 10)}…${id.slice(-4)}` : id);
}

/**
 * Someone's own words, set apart so that right-to-left text cannot reorder what stands beside it.
 * @param {string} text
 */
export function named(text) {
  return h("bdi", {}, text);
}

/**
 * Someone else's text, of any length. It is never a link.
 * @param {string} text
 * @param {"ltr"} [dir] For a URL.
 */
export function clamped(text, dir) {
  return h("bdi", { class: "clamped", dir, title: text }, text);
}

/**
 * A stranger chooses its own name, so its id stands beside that.
 * @param {string} name
 * @param {string} id
 */
export function namedWithId(name, id) {
  return h("span", {}, named(name), " ", h("span", { class: "note" }, shortId(id)));
}

/**
 * @param {string} target
 * @param {Child} label
 */
export function link(target, label) {
  return h("a", { href: target }, label);
}

/**
 * Opens in a tab of its own, and does not tell the explorer where this deployment is.
 * @param {string} network
 * @param {"address" | "tx"} kind
 * @param {string} value
 * @param {Node | string} label
 */
export function explorerLink(network, kind, value, label) {
  const target = explorerUrl(network, kind, value);
  return target ? h("a", { href: target, target: "_blank", rel: "noreferrer", class: "outward" }, label) : label;
}

/** @param {string} status In any dialect's case. */
export function badge(status) {
  const word = status.toLowerCase();
  return h("span", { class: `badge ${TONES[word] ?? ""}` }, capitalise(word));
}

/**
 * A large figure: the sum in cents, and exactly on hover.
 * @param {[bigint, string][]} amounts Each with its currency.
 */
export function inCents(amounts) {
  return h("span", { title: totals(amounts) }, totals(amounts, roundedMoney));
}

/**
 * @param {string} instant
 * @param {string} [timeZone]
 */
export function time(instant, timeZone) {
  return h("time", { datetime: instant, title: instant }, moment(instant, timeZone));
}

/** @param {Child[]} children */
export function muted(...children) {
  return h("span", { class: "muted" }, ...children);
}

/**
 * A line with a quieter one under it.
 * @param {Child} first
 * @param {Child[]} second
 */
export function twoLines(first, ...second) {
  return h("div", {}, h("div", { class: "lead" }, first), h("div", { class: "note" }, ...second));
}

/**
 * @param {string} status
 * @param {string | null} expiresAt Shown until it has ended.
 */
export function statusUntil(status, expiresAt) {
  return twoLines(badge(status), !hasEnded(status) && expiresAt && ["until\u00a0", time(expiresAt)]);
}

/** @param {string[]} labels */
export function chips(labels) {
  return h(
    "ul",
    { class: "chips" },
    labels.map((label) => h("li", {}, label)),
  );
}

/** @param {Child[]} buttons */
export function actions(...buttons) {
  return h("div", { class: "actions" }, ...buttons);
}
