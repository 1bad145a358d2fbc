// Usage bars: how much of a limit is used.

import { permille } from "../platform/money.js";
import { h } from "./dom.js";

/** From here on a limit counts as near. */
export const NEAR_PERMILLE = 800;

/** @typedef {{label: string, used: bigint, limit: bigint, format: (value: bigint) => string}} Gauge */

/** @param {Gauge} gauge */
export function fullness({ used, limit }) {
  return permille(used, limit);
}

/** @param {Gauge} gauge */
function meter(gauge) {
  const { label, used, limit, format } = gauge;
  const value = fullness(gauge);
  const tone = value === 1000 ? "bad" : value >= NEAR_PERMILLE ? "warn" : "good";
  const reading = h("span", {}, h("b", {}, format(used)), ` of ${format(limit)}`);
  return h(
    "div",
    { class: `gauge ${tone}` },
    h("div", { class: "note" }, h("span", {}, label), reading),
    h("meter", { max: 1000, value, "aria-label": label, "aria-valuetext": reading.textContent }),
  );
}

/** @param {Gauge[]} gauges */
export function meters(gauges) {
  return gauges.length > 0 && h("div", { class: "gauges" }, gauges.map(meter));
}
