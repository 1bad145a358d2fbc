// A report's days as a chart, in which each bar leads to its rows.

/** @import { Query } from "../platform/api.js" */
/** @import { Span } from "../platform/days.js" */
/** @import { Report } from "../platform/wire.js" */
import { addDays, daysIn, monthOf } from "../platform/days.js";
import { counted, monthName, shortDay } from "../platform/words.js";
import { barChart } from "../ui/chart.js";
import { rowsHref } from "./report-table.js";

const DAY_BARS_MAX = 93;

/**
 * @param {Span} span
 * @param {"day" | "month"} unit
 */
function* partsOf({ from, to }, unit) {
  for (let first = from; first <= to;) {
    const end = unit === "day" ? first : monthOf(first).to;
    yield { from: first, to: end < to ? end : to };
    first = addDays(end, 1);
  }
}

/**
 * A long span is narrowed to its days with spending, and drawn by the month if it is still long.
 * @param {Report} report Grouped by day.
 * @param {Span} span
 * @param {Query} [shown] The report's filters.
 */
export function spendChart({ data, currency }, span, shown = {}) {
  const rows = data.map(({ group, ...row }) => ({ day: String(group.day), ...row }));
  const days = rows.map(({ day }) => day).sort();
  const drawn = daysIn(span) > DAY_BARS_MAX ? { from: days[0], to: days[days.length - 1] } : span;
  const unit = daysIn(drawn) > DAY_BARS_MAX ? "month" : "day";
  const bars = [...partsOf(drawn, unit)].map((part) => {
    const within = rows.filter(({ day }) => part.from <= day && day <= part.to);
    const count = within.reduce((sum, row) => sum + row.count, 0);
    return {
      label: unit === "day" ? shortDay(part.from) : monthName(part.from),
      amount: within.reduce((sum, row) => sum + BigInt(row.amount), 0n),
      detail: counted(count, "spend"),
      target: within.length > 0 && rowsHref(shown, part),
    };
  });
  return barChart(bars, { currency, unit });
}
