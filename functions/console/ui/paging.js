// Long lists on a page: "Show more", and remembering how far each was opened when the page is redrawn.

/** @import { Listing, Source } from "../platform/lists.js" */
/** @import { Child } from "./dom.js" */
import { read } from "../platform/lists.js";
import { fill, h } from "./dom.js";
import { button } from "./widgets.js";

const STEP = 50;

/** @type {Map<string, number>} */
const opened = new Map();

export function forgetPaging() {
  opened.clear();
}

/**
 * @template T
 * @param {Source<T>} source
 */
export function readShown(source) {
  return read(source, opened.get(source.url) ?? STEP);
}

/**
 * @template T
 * @param {Listing<T>} listing
 * @param {(items: T[]) => Child} draw
 */
export function paged({ source, items, cursor }, draw) {
  const list = h("div", {}, draw(items));
  const more = h("div", { class: "more" }, button("Show more", showMore));
  const whole = h("div", { tabindex: -1 }, list, cursor && more);

  async function showMore() {
    const next = await read(source, STEP, cursor);
    items = [...items, ...next.items];
    cursor = next.cursor;
    opened.set(source.url, items.length);
    fill(list, draw(items));
    if (!cursor) {
      more.remove();
      whole.focus({ preventScroll: true });
    }
  }
  return whole;
}
