// A bar chart of what was spent on each day, or in each month.

import { money, permille, roundedMoney } from "../platform/money.js";
import { counted } from "../platform/words.js";
import { h, svg } from "./dom.js";

const HEIGHT = 1000;
const COLUMN_WIDTH = 10;
const GAP = 1.5;
/** So that a day with any spending can be told from one with none. */
const BAR_HEIGHT_MIN = 20;

/** @typedef {{label: string, amount: bigint, detail: string, target?: string | false}} Bar `target` makes it a link. */

/** @param {bigint[]} amounts */
function largest(amounts) {
  return amounts.reduce((most, amount) => (amount > most ? amount : most), 0n);
}

/**
 * A bar below zero, when more came back than was spent, hangs under the axis.
 * @param {Bar[]} bars Oldest first.
 * @param {{currency: string, unit?: "day" | "month", limit?: bigint}} options The limit is drawn as a line.
 */
export function barChart(bars, { currency, unit = "day", limit }) {
  const amounts = bars.map(({ amount }) => amount);
  const [top, depth] = [largest([...amounts, limit ?? 0n]), largest(amounts.map((amount) => -amount))];
  /** @param {bigint} size */
  const heightOf = (size) => (size === 0n ? 0 : Math.max(permille(size, top + depth), BAR_HEIGHT_MIN));
  const [axis, width] = [HEIGHT - heightOf(depth), bars.length * COLUMN_WIDTH];

  const columns = bars.map(({ label, amount, detail, target }, index) => {
    const column = { x: index * COLUMN_WIDTH + GAP, width: COLUMN_WIDTH - 2 * GAP };
    const height = heightOf(amount < 0n ? -amount : amount);
    const place = amount < 0n ? { class: "bar returned", y: axis } : { class: "bar", y: axis - height };
    return svg(
      target ? "a" : "g",
      { href: target },
      svg("title", {}, `${label}: ${money(amount, currency)} in ${detail}`),
      svg("rect", { ...column, class: "track", height: HEIGHT }),
      svg("rect", { ...column, ...place, height }),
    );
  });
  const limitAt = limit === undefined ? null : axis - heightOf(limit);
  const limitLine = limitAt !== null && svg("line", { x1: 0, x2: width, y1: limitAt, y2: limitAt });

  const sum = amounts.reduce((total, amount) => total + amount, 0n);
  const most = roundedMoney(largest(amounts), currency);
  const summary = `${roundedMoney(sum, currency)} in ${counted(bars.length, unit)}, at most ${most} a ${unit}`;
  const ticks = [...new Set([0, bars.length >> 1, bars.length - 1])].map((index) => h("span", {}, bars[index].label));
  const legend = limit !== undefined && h("span", { class: "legend" }, `Limit ${money(limit, currency)}`);
  const role = bars.some(({ target }) => target) ? "group" : "img";
  return h(
    "figure",
    { class: "chart" },
    h("figcaption", { class: "note" }, h("span", {}, summary), legend),
    svg(
      "svg",
      { viewBox: `0 0 ${width} ${HEIGHT}`, preserveAspectRatio: "none", role, "aria-label": summary },
      columns,
      limitLine,
    ),
    h("div", { class: "note" }, ticks),
  );
}
