// Long lists on a page: "Show more", and remembering how far each was opened when the page is redrawn.

/** @import { Listing, Source } from "../platform/lists.js" */
/** @import { Child } from "./dom.js" */
import { read } from "../platform/lists.js";
import { empty } from "./blocks.js";
import { fill, h } from "./dom.js";
import { button } from "./widgets.js";

const STEP = 50;

/** @type {Map<string, number>} */
const opened = new Map();

export function forgetPaging() {
  opened.clear();
}

/** @param {{url: string}} source A list that is drawn only once it is asked for. */
export function keepOpen({ url }) {
  opened.set(url, STEP);
}

/** @param {{url: string}} source */
export function wasOpened({ url }) {
  return opened.has(url);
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
  const drawn = () =>
    items.length === 0 && cursor ? empty("None so far", "There is more to look through.") : draw(items);
  const list = h("div", {}, drawn());
  const more = h("div", { class: "more" }, button("Show more", showMore));
  const whole = h("div", { tabindex: -1 }, list, cursor && more);

  async function showMore() {
    const next = await read(source, STEP, cursor);
    items = [...items, ...next.items];
    cursor = next.cursor;
    opened.set(source.url, Math.max(items.length, STEP));
    fill(list, drawn());
    if (!cursor) {
      more.remove();
      whole.focus({ preventScroll: true });
    }
  }
  return whole;
}
