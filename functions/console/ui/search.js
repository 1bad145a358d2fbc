// The box that searches a page's list by name. What it holds lives in the address.

import { filteredHref } from "../platform/address.js";
import { h } from "./dom.js";
import { link } from "./widgets.js";

/**
 * @param {string} section
 * @param {URLSearchParams} query
 * @param {string} label
 */
export function searchForm(section, query, label) {
  /** @param {string} q */
  const target = (q) => filteredHref(section, { ...Object.fromEntries(query), q });
  const value = query.get("q");
  const box = h("input", { type: "search", placeholder: label, "aria-label": label, maxlength: 200, value });
  const form = h(
    "form",
    { class: "search", role: "search" },
    box,
    h("button", { type: "submit" }, "Search"),
    value && link(target(""), "Clear"),
  );
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    location.hash = target(box.value.trim());
  });
  return form;
}
