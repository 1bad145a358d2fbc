// A report's groups. An amount leads to its rows of activity, and a team's name to that team's report.

/** @import { Query } from "../platform/api.js" */
/** @import { Report, ReportGroup, ReportRow, Spender } from "../platform/wire.js" */
/** @import { Column } from "../ui/blocks.js" */
/** @import { Child } from "../ui/dom.js" */
import { filteredHref } from "../platform/address.js";
import { money, permille } from "../platform/money.js";
import { grouped, kindName, spanName } from "../platform/words.js";
import { table } from "../ui/blocks.js";
import { keyName, partyName } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { paged } from "../ui/paging.js";
import { link, muted, named, namedWithId, shortId, twoLines } from "../ui/widgets.js";

const FIRST_ROWS = 50;

/** @typedef {keyof ReportGroup} Dimension */
/** @typedef {{name: Child, filters: Query}} Member What stands in a group's cell, and what finds its rows. */

/** @type {Record<Dimension, string>} */
export const DIMENSIONS = { team: "Team", key: "Key", payee: "Payee", model: "Model", kind: "Kind", day: "Day" };

/** @type {() => Member} */
const byApiKeys = () => ({ name: muted("Your API keys"), filters: { only: "direct" } });

/**
 * A grantee chose its own name.
 * @param {Spender} spender
 */
function spenderName({ id, name, type }) {
  if (!name) return shortId(id);
  return type === "delegate" ? named(name) : namedWithId(name, id);
}

/** @param {Spender} spender */
function spentBy({ id, type }) {
  return type === "delegate" ? { key: id } : { delegation: id };
}

/** @type {Record<Dimension, (group: ReportGroup, shown: Query) => Member>} */
const MEMBERS = {
  team({ team }, shown) {
    if (!team) return byApiKeys();
    const filters = spentBy(team);
    if (team.id === (shown.key ?? shown.delegation)) {
      return { name: [spenderName(team), muted(" itself")], filters: { only: "own" } };
    }
    return { name: link(filteredHref("reports", { ...shown, ...filters }), spenderName(team)), filters };
  },
  key({ key }) {
    if (!key) return byApiKeys();
    const name = key.type === "delegate" ? keyName(key.id, key.name) : spenderName(key);
    return { name, filters: { ...spentBy(key), only: "own" } };
  },
  payee: ({ payee }) =>
    payee
      ? { name: partyName(payee), filters: { payee: payee.id } }
      : { name: muted("No payee"), filters: { only: "no-payee" } },
  model: ({ model }) =>
    model ? { name: named(model), filters: { model } } : { name: muted("No model"), filters: { only: "no-model" } },
  kind: ({ kind = "" }) => ({ name: kindName(kind), filters: { kind } }),
  day: ({ day = "" }) => ({ name: spanName({ from: day, to: day }), filters: { from: day, to: day } }),
};

/**
 * The Activity page for what a report shows, narrowed by each of `more`.
 * @param {Query} shown
 * @param {Query[]} more
 */
export function rowsHref({ from, to, key, delegation, wallet, kind, payee, model }, ...more) {
  const only = [...new Set(more.flatMap((each) => each.only ?? []))].join();
  const filters = Object.assign({ from, to, key, delegation, wallet, kind, payee, model }, ...more, { only });
  return filteredHref("activity", filters);
}

/**
 * @param {Report} report
 * @param {Dimension[]} dimensions
 * @param {Query} shown The page's filters.
 */
export function reportTable({ data, currency }, dimensions, shown) {
  const spent = data.reduce((sum, { amount }) => sum + (BigInt(amount) > 0n ? BigInt(amount) : 0n), 0n);
  /** @param {string} micros */
  const placesOf = (micros) => money(BigInt(micros)).split(".")[1].length;
  const places = Math.max(...data.map(({ amount }) => placesOf(amount)));
  /** @param {string} micros With as many places as the others, so that their points line up. */
  const aligned = (micros) => money(BigInt(micros), currency) + "0".repeat(places - placesOf(micros));
  /** @param {ReportRow} row */
  function share({ amount }) {
    if (BigInt(amount) <= 0n) return null;
    const value = permille(BigInt(amount), spent);
    const words = value < 10 ? "<1%" : `${Math.round(value / 10)}%`;
    const meter = h("meter", { max: 1000, value, "aria-label": "Share", "aria-valuetext": words });
    return h("div", { class: "share good" }, meter, h("span", { class: "note" }, words));
  }
  /** @param {ReportRow} row */
  function figure({ group, amount, estimated_amount, uncounted_amount }) {
    const filters = dimensions.map((dimension) => MEMBERS[dimension](group, shown).filters);
    /** @type {(micros: string, words: string, only: string) => Child} */
    const part = (micros, words, only) =>
      micros !== "0" &&
      h("div", {}, link(rowsHref(shown, ...filters, { only }), `${money(BigInt(micros), currency)} ${words}`));
    return twoLines(
      link(rowsHref(shown, ...filters), aligned(amount)),
      part(estimated_amount, "estimated", "estimated"),
      part(uncounted_amount, "past the limits", "uncounted"),
    );
  }
  /** @type {Column<ReportRow>[]} */
  const columns = [
    ...dimensions.map((dimension) => ({
      title: DIMENSIONS[dimension],
      cell: (/** @type {ReportRow} */ { group }) => h("span", {}, MEMBERS[dimension](group, shown).name),
    })),
    { title: "Share", kind: "wide", cell: share },
    { title: "Spends", kind: "amount", cell: ({ count }) => grouped(count) },
    { title: "Amount", kind: "amount", cell: figure },
  ];
  const rows =
    dimensions[0] === "day" ? data.toSorted((a, b) => `${a.group.day}`.localeCompare(`${b.group.day}`)) : data;
  /** @type {(start: number, size: number) => {items: ReportRow[], cursor: string | null}} */
  const slice = (start, size) => ({
    items: rows.slice(start, start + size),
    cursor: start + size < rows.length ? String(start + size) : null,
  });
  const source = {
    url: "report",
    page: async (/** @type {string | null} */ cursor, /** @type {number} */ size) => slice(Number(cursor), size),
  };
  return paged({ source, ...slice(0, FIRST_ROWS) }, (items) => table(items, columns, null));
}
