// The large parts that pages are made of: headings, panels, figures, tables and empty states.

/** @import { Child } from "./dom.js" */
import { h } from "./dom.js";
import { actions } from "./widgets.js";

/**
 * @param {Child} title
 * @param {Child} summary
 * @param {Child[]} buttons
 */
export function heading(title, summary, ...buttons) {
  const words = h("div", {}, h("h1", { tabindex: -1 }, title), h("p", { class: "muted" }, summary));
  return h("header", { class: "heading" }, words, actions(...buttons));
}

/**
 * @param {string} title
 * @param {Child} content
 * @param {Child[]} buttons
 */
export function panel(title, content, ...buttons) {
  const top = h("header", {}, h("h2", {}, title), actions(...buttons));
  return h("section", { class: "panel", "aria-label": title }, top, content);
}

/** @param {Child[]} panels */
export function sideBySide(...panels) {
  return h("div", { class: "side-by-side" }, ...panels);
}

/**
 * @param {string} title
 * @param {Child} advice
 * @param {Child} [offer]
 */
export function empty(title, advice, offer) {
  return h("div", { class: "empty" }, h("p", { class: "lead" }, title), h("p", { class: "muted" }, advice), offer);
}

/** @param {string} permission */
export function lacking(permission) {
  const advice = ["Sign in with a key that holds ", h("code", {}, permission), "."];
  return empty("Your key cannot see this", advice);
}

/** @param {Child[]} children */
export function notice(...children) {
  return h("p", { class: "notice" }, ...children);
}

/** @param {({label: string, value: Child, note: Child} | false)[]} entries */
export function figures(entries) {
  const tiles = entries.map(
    (entry) =>
      entry &&
      h(
        "div",
        {},
        h("dt", {}, entry.label),
        h("dd", { class: "figure" }, entry.value),
        h("dd", { class: "note" }, entry.note),
      ),
  );
  return h("dl", { class: "figures" }, tiles);
}

/** @param {Record<string, Child>} entries One with no value is left out. */
export function facts(entries) {
  const stated = Object.entries(entries).filter(([, value]) => value);
  return h(
    "dl",
    { class: "facts" },
    stated.map(([term, value]) => h("div", {}, h("dt", {}, term), h("dd", {}, value))),
  );
}

/**
 * @template T
 * @typedef {object} Column
 * @property {string} title
 * @property {(row: T) => Child} cell
 * @property {"amount" | "buttons" | "wide"} [kind]
 */

/**
 * At phone width each row becomes a block, and `data-label` stands in for the column's heading.
 * @template T
 * @param {T[]} rows
 * @param {Column<T>[]} columns
 * @param {Child} whenEmpty
 */
export function table(rows, columns, whenEmpty) {
  if (rows.length === 0) return whenEmpty;
  const titles = columns.map(({ title, kind }) => h("th", { scope: "col", class: kind }, h("span", {}, title)));
  /** @param {T} row */
  const cells = (row) =>
    columns.map(({ title, kind, cell }) => h("td", { class: kind, "data-label": title }, cell(row)));
  return h(
    "table",
    {},
    h("thead", {}, h("tr", {}, titles)),
    h(
      "tbody",
      {},
      rows.map((row) => h("tr", {}, cells(row))),
    ),
  );
}
