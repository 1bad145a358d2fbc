// What was spent in some days, by team, key, payee, model, kind or day.

/** @import { Address } from "../platform/address.js" */
/** @import { Query } from "../platform/api.js" */
/** @import { Span } from "../platform/days.js" */
/** @import { Report } from "../platform/wire.js" */
/** @import { Choice } from "../ui/pickers.js" */
/** @import { Dimension } from "./report-table.js" */
import { filteredHref } from "../platform/address.js";
import { addDays, calendarOf, dayAfter, monthOf, today } from "../platform/days.js";
import { readReport } from "../platform/lists.js";
import { grouped, spanName } from "../platform/words.js";
import { empty, figures, heading, notice, panel } from "../ui/blocks.js";
import { h } from "../ui/dom.js";
import { choiceField } from "../ui/fields.js";
import { inCents, link, time } from "../ui/widgets.js";
import { exportButton } from "./export.js";
import {
  SPEND_KINDS,
  dayFields,
  filterForm,
  keyField,
  kindField,
  readScope,
  subjectsIn,
  walletField,
} from "./filters.js";
import { lentPanel, readLentSpending } from "./lent.js";
import { DIMENSIONS, reportTable, rowsHref } from "./report-table.js";
import { spendChart } from "./spend-chart.js";

const OTHER_DAYS =
  "Work that ends after midnight, a lapse and a card’s refund count here on their own day. " +
  "In Activity they are part of the spend’s row, on the day that it began.";

/**
 * With no dates, this month. With one, from it to today, or its month up to it.
 * @param {URLSearchParams} query
 * @param {string} now Today.
 * @returns {Span}
 */
function spanIn(query, now) {
  const [from, to] = [query.get("from"), query.get("to")];
  if (from) return { from, to: to ?? (from < now ? now : from) };
  return to ? { from: monthOf(to).from, to } : monthOf(now);
}

/**
 * @param {URLSearchParams} query
 * @returns {Dimension[]}
 */
function dimensionsIn(query) {
  const asked = [query.get("by") ?? "team", query.get("then") ?? ""].filter((each) => Object.hasOwn(DIMENSIONS, each));
  return /** @type {Dimension[]} */ (asked.length > 0 ? [...new Set(asked)] : ["team"]);
}

/**
 * @param {Report} report
 * @param {Query} shown
 * @param {Span} span
 */
function totals({ data, total, currency }, shown, span) {
  /** @type {(micros: bigint, only?: string) => HTMLElement} */
  const figure = (micros, only) => link(rowsHref(shown, { only }), inCents([[micros, currency]]));
  const [estimated, uncounted] = /** @type {const} */ (["estimated_amount", "uncounted_amount"]).map((field) =>
    data.reduce((sum, row) => sum + BigInt(row[field]), 0n),
  );
  const count = data.reduce((sum, row) => sum + row.count, 0);
  return figures([
    { label: "Spent", value: figure(BigInt(total)), note: spanName(span) },
    { label: "Spends", value: link(rowsHref(shown), grouped(count)), note: "without open holds and withdrawals" },
    estimated !== 0n && { label: "Estimated", value: figure(estimated, "estimated"), note: "no cost was reported" },
    uncounted !== 0n && {
      label: "Past the limits",
      value: figure(uncounted, "uncounted"),
      note: "billed all the same",
    },
  ]);
}

/**
 * Wallets may be in other zones than the page's, so a day is called closed only once the next has ended too.
 * @param {Report} report
 * @param {Span} span
 * @param {string} zone
 * @param {boolean} isOneZone
 */
function freshness({ as_of }, { to }, zone, isOneZone) {
  if (!as_of) return "The latest spends may be missing.";
  const isClosed = addDays(calendarOf(zone)(Date.parse(as_of)), isOneZone ? 0 : -1) > to;
  return isClosed ? "These days are closed, and will not change." : ["Complete up to ", time(as_of, zone), "."];
}

/** @param {Address} address */
export async function reportsPage({ query }) {
  const scope = await readScope(query);
  const { zone, wallets, delegates } = scope;
  const month = monthOf(today(zone));
  const [span, dimensions] = [spanIn(query, today(zone)), dimensionsIn(query)];
  const asked = { ...subjectsIn(query), since: span.from, until: dayAfter(span.to), currency: query.get("currency") };
  const grouping = { ...asked, group_by: dimensions.join() };
  const isOfAccount = !["key", "wallet", "delegation"].some((filter) => query.get(filter));
  const [report, days, lent] = await Promise.all([
    readReport(grouping),
    readReport({ ...asked, group_by: "day" }),
    isOfAccount ? readLentSpending(scope.received, { ...asked, group_by: "kind" }) : [],
  ]);

  /** @type {Query} */
  const shown = { ...Object.fromEntries(query), ...span };
  /** @type {(change: Query) => string} */
  const instead = (change) => filteredHref("reports", { ...shown, ...change });
  /** @type {Choice[]} */
  const seen = report.data
    .flatMap(({ group }) => [group.team, group.key])
    .flatMap((each) => (each?.type === "delegate" && each.name ? [[each.id, each.name]] : []));
  const groups = Object.entries(DIMENSIONS);
  const isOneZone =
    Boolean(delegates.get(shown.key) ?? wallets.get(shown.wallet)) ||
    (wallets.complete && new Set(wallets.items.map(({ timeZone }) => timeZone)).size === 1);
  const hasRows = report.data.length > 0 && days.data.length > 0;
  return [
    heading(
      "Reports",
      ["What was spent, less what came back. ", ...[freshness(report, span, zone, isOneZone)].flat()],
      link(instead(monthOf(addDays(month.from, -1))), "Last month"),
      link(instead(month), "This month"),
      hasRows && exportButton("/v1/reports/spend", grouping, { subject: "spend", ...span, zone }),
    ),
    filterForm("reports", query, {
      ...dayFields(scope, span),
      by: choiceField("Group by", groups, { value: dimensions[0] }),
      then: choiceField("Then by", [["", "Nothing more"], ...groups], { value: dimensions[1] }),
      key: keyField(scope, seen),
      wallet: walletField(scope),
      kind: kindField(scope, SPEND_KINDS),
    }),
    report.other_currencies.map((currency) =>
      notice(`This leaves out what was spent in ${currency}. `, link(instead({ currency }), `Show ${currency}`)),
    ),
    hasRows
      ? [
          totals(report, shown, span),
          panel("Over time", spendChart(days, span, shown)),
          panel(`By ${dimensions.join(" and ")}`, reportTable(report, dimensions, shown)),
          h("p", { class: "note" }, OTHER_DAYS),
        ]
      : lent.length === 0 &&
        empty("Nothing spent", [spanName(span), " has no spends", query.size > 0 && " that match", "."]),
    lentPanel(lent, shown),
  ];
}
