// A bar chart of what was spent on each day.

/** @import { DayUsage } from "../platform/wire.js" */
import { money, permille } from "../platform/money.js";
import { counted, shortDay } from "../platform/words.js";
import { h, svg } from "../ui/dom.js";

const HEIGHT = 1000;
const DAY_WIDTH = 10;
const GAP = 1.5;
/** So that a day with any spending can be told from one with none. */
const BAR_HEIGHT_MIN = 20;

/** @param {bigint[]} amounts */
function largest(amounts) {
  return amounts.reduce((most, amount) => (amount > most ? amount : most), 0n);
}

/**
 * @param {DayUsage[]} days Oldest first, by the wallet's calendar.
 * @param {string} currency
 * @param {bigint} [dailyLimit] Drawn as a line.
 */
export function usageChart(days, currency, dailyLimit) {
  const amounts = days.map((day) => BigInt(day.amount));
  const top = largest([...amounts, dailyLimit ?? 0n]);
  const width = days.length * DAY_WIDTH;
  /** @param {bigint} amount */
  const heightOf = (amount) => (amount === 0n ? 0 : Math.max(permille(amount, top), BAR_HEIGHT_MIN));

  const bars = days.map((day, index) => {
    const column = { x: index * DAY_WIDTH + GAP, width: DAY_WIDTH - 2 * GAP };
    const height = heightOf(amounts[index]);
    return svg(
      "g",
      {},
      svg("title", {}, `${shortDay(day.date)}: ${money(amounts[index], currency)} in ${counted(day.count, "payment")}`),
      svg("rect", { ...column, class: "track", height: HEIGHT }),
      svg("rect", { ...column, class: "bar", y: HEIGHT - height, height }),
    );
  });
  const limitAt = dailyLimit === undefined ? null : HEIGHT - heightOf(dailyLimit);
  const limitLine = limitAt !== null && svg("line", { x1: 0, x2: width, y1: limitAt, y2: limitAt });

  const sum = amounts.reduce((total, amount) => total + amount, 0n);
  const summary = `${money(sum, currency)} in ${days.length} days, at most ${money(largest(amounts), currency)} a day`;
  const ticks = [0, days.length >> 1, days.length - 1].map((index) => h("span", {}, shortDay(days[index].date)));
  const legend = dailyLimit !== undefined && h("span", { class: "legend" }, `Limit ${money(dailyLimit, currency)}`);
  return h(
    "figure",
    { class: "chart" },
    h("figcaption", { class: "note" }, h("span", {}, summary), legend),
    svg(
      "svg",
      { viewBox: `0 0 ${width} ${HEIGHT}`, preserveAspectRatio: "none", role: "img", "aria-label": summary },
      bars,
      limitLine,
    ),
    h("div", { class: "note" }, ticks),
  );
}
