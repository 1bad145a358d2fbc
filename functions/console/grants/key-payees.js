// Where a key's money went: what it and the keys below it spent, by payee.

/** @import { Listing } from "../platform/lists.js" */
/** @import { Activity, Delegate } from "../platform/wire.js" */
/** @import { Wallets } from "../ui/directory.js" */
import { filteredHref } from "../platform/address.js";
import { lists, read } from "../platform/lists.js";
import { money } from "../platform/money.js";
import { counted } from "../platform/words.js";
import { empty, panel } from "../ui/blocks.js";
import { ENTRIES_MAX, partyName } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { link, named, twoLines } from "../ui/widgets.js";

/** The chart's too. */
export const DAYS = 30;

/**
 * @param {Delegate} key
 * @param {string} firstDay
 */
export function readSpending({ id }, firstDay) {
  return read(lists.activity({ delegate_id: id, since: firstDay }), ENTRIES_MAX);
}

/**
 * Largest first.
 * @param {Activity[]} lines
 */
function byPayee(lines) {
  /** @type {Map<string | null, {line: Activity, count: number, sum: bigint}>} */
  const payees = new Map();
  for (const line of lines.filter(({ budget_used }) => budget_used !== "0")) {
    const payee = line.counterparty?.id ?? line.vendor;
    const { count = 0, sum = 0n } = payees.get(payee) ?? {};
    payees.set(payee, { line, count: count + 1, sum: sum + BigInt(line.budget_used) });
  }
  return [...payees.values()].sort((a, b) => Number(b.sum - a.sum));
}

/**
 * @param {Listing<Activity>} spending
 * @param {Delegate} key
 * @param {Wallets} wallets
 */
export function payeesPanel({ items, cursor }, key, wallets) {
  const rows = byPayee(items).map(({ line: { counterparty, vendor, currency }, count, sum }) => {
    const payee = counterparty ? partyName(wallets, counterparty) : named(vendor ?? "Holds with no payee");
    const amount = h("span", { class: "amount" }, money(sum, currency));
    return h("li", {}, twoLines(payee, counted(count, "spend")), amount);
  });
  const span = cursor ? `Only the newest ${counted(items.length, "row")} of the last` : "The last";
  const note = h("li", { class: "note" }, `${span} ${DAYS} days, with open holds and the keys below this one.`);
  return panel(
    "Where its money went",
    rows.length > 0 || cursor
      ? h("ul", { class: "rows" }, rows, note)
      : empty(`Nothing spent in ${DAYS} days`, "Its payees show here, largest first."),
    link(filteredHref("activity", { key: key.id }), "Its activity"),
  );
}
