// What the account has spent from wallets that others delegate to it. Those spends are in their owners' books.

/** @import { Query } from "../platform/api.js" */
/** @import { Delegation, Report } from "../platform/wire.js" */
/** @import { Delegations } from "../ui/directory.js" */
import { filteredHref } from "../platform/address.js";
import { hasEnded } from "../platform/lifetimes.js";
import { readReport } from "../platform/lists.js";
import { panel } from "../ui/blocks.js";
import { h } from "../ui/dom.js";
import { inCents, link, named } from "../ui/widgets.js";

/** @typedef {{delegation: Delegation, report: Report}} LentSpending */

/** @param {Delegations} received */
export function readableOf(received) {
  return received.items.filter((each) => !hasEnded(each.status) && each.permissions.includes("payments:read"));
}

/**
 * Leaves out those under which nothing was spent.
 * @param {Delegations} received
 * @param {Query} asked
 * @returns {Promise<LentSpending[]>}
 */
export async function readLentSpending(received, asked) {
  const all = await Promise.all(
    readableOf(received).map(async (delegation) => ({
      delegation,
      report: await readReport({ ...asked, delegation_id: delegation.id }),
    })),
  );
  return all.filter(({ report }) => report.data.length > 0);
}

/**
 * @param {LentSpending[]} spending
 * @param {Query} shown The filters of the Reports page.
 */
export function lentPanel(spending, shown) {
  const rows = spending.map(({ delegation: { id, walletName, ownerName }, report }) => {
    const amount = inCents([[BigInt(report.total), report.currency]]);
    const figure = link(filteredHref("reports", { ...shown, delegation: id }), amount);
    const name = h("div", { class: "lead" }, named(`${walletName}, of ${ownerName}`));
    return h("li", {}, name, h("span", { class: "amount" }, figure));
  });
  return rows.length > 0 && panel("From wallets delegated to you", h("ul", { class: "rows" }, rows));
}
