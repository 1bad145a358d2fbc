// Draws the open page and keeps it fresh, without taking the focus or a selection from its reader.

/** @import { Child } from "./dom.js" */
import { ApiError } from "../platform/api.js";
import { explain } from "../platform/words.js";
import { empty, heading, notice } from "./blocks.js";
import { fill, h } from "./dom.js";
import { forgetPaging } from "./paging.js";
import { toast } from "./toast.js";
import { button } from "./widgets.js";

const POLL_MS = 10_000;
/** A list may lag a change by a moment, so it is read once more. */
const SETTLE_MS = 1_500;
const CONTROLS = "a, button, input";

/** @typedef {{outlet: HTMLElement, draw: () => Promise<Child[]>, live: boolean}} View */

/** @type {View | null} */
let open = null;
/** Counts reads, so that a slow one cannot overwrite a later one. */
let latest = 0;
let nextRead = 0;

/** @param {Element} control */
function identity(control) {
  return [control.getAttribute("href"), control.getAttribute("aria-label") ?? control.textContent].join(" ");
}

/**
 * @param {HTMLElement} outlet
 * @param {HTMLElement} page
 */
function swap(outlet, page) {
  const focused = document.activeElement;
  const hadFocus = focused && outlet.contains(focused);
  /** @param {HTMLElement} root */
  const twins = (root) =>
    [...root.querySelectorAll(CONTROLS)].filter((each) => focused && identity(each) === identity(focused));
  const [before, after] = [twins(outlet), twins(page)];
  fill(outlet, page);
  if (!hadFocus) return;
  // If look-alike controls came or went, the focus must not land on another row's Approve or Revoke.
  const same = before.length === after.length ? after[before.indexOf(focused)] : undefined;
  /** @type {HTMLElement | null} */ (same ?? page.querySelector("h1"))?.focus({ preventScroll: true });
}

function readerIsBusy() {
  const isWorking = document.querySelector("dialog, [aria-busy], main :is(input, select):focus");
  return document.hidden || getSelection()?.type === "Range" || Boolean(isWorking);
}

/** @param {unknown} error */
function failure(error) {
  const missing = error instanceof ApiError && error.status === 404;
  const offer = !missing && button("Try again", () => redraw());
  const advice = missing && "The address may be mistyped, or belong to another account.";
  return [heading(missing ? "Not found" : "This page did not load", null), empty(explain(error), advice, offer)];
}

/** @param {number} delayMs */
function readAgainIn(delayMs) {
  clearTimeout(nextRead);
  nextRead = setTimeout(() => (readerIsBusy() ? readAgainIn(SETTLE_MS) : redraw({ quietly: true })), delayMs);
}

/** @param {{quietly?: boolean}} [options] Quietly: nobody asked, so what is shown stays unless it has changed. */
export async function redraw({ quietly = false } = {}) {
  if (!open) return;
  const { outlet, draw, live } = open;
  const turn = ++latest;
  const outcome = await draw().then(
    (content) => ({ content, failed: false }),
    (error) => ({ content: failure(error), failed: true }),
  );
  if (turn !== latest) return;
  if (live) readAgainIn(POLL_MS);

  const page = h("div", { class: "page" }, ...outcome.content);
  if (!quietly) swap(outlet, page);
  else if (outcome.failed) markStale(outlet);
  else if (!readerIsBusy() && (outlet.childElementCount > 1 || !page.isEqualNode(outlet.firstChild)))
    swap(outlet, page);
}

/** @param {HTMLElement} outlet */
function markStale(outlet) {
  if (outlet.childElementCount === 1)
    outlet.prepend(notice("This page could not be refreshed, and may be out of date."));
}

export function closeView() {
  open = null;
  latest += 1;
  clearTimeout(nextRead);
  forgetPaging();
  for (const dialog of document.querySelectorAll("dialog")) if (!dialog.dataset.stays) dialog.close();
}

/** @param {View} view */
export async function openView(view) {
  closeView();
  open = view;
  fill(view.outlet, h("p", { class: "loading", tabindex: -1 }, "Loading…"));
  view.outlet.querySelector("p")?.focus();
  scrollTo(0, 0);
  await redraw();
}

/**
 * Says that a change was made, and shows its effect.
 * @param {string} message
 */
export async function changed(message) {
  toast(message);
  await redraw();
  readAgainIn(SETTLE_MS);
}
