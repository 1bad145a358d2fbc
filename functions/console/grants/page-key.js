// One delegate key: its limits, its open holds, its last 30 days, the keys below it and what it has paid.

/** @import { Address } from "../platform/address.js" */
/** @import { DayUsage, Delegate, Settlement } from "../platform/wire.js" */
/** @import { ApiKeys, Delegates, Delegations, Wallets } from "../ui/directory.js" */
import { filteredHref } from "../platform/address.js";
import { get, path } from "../platform/api.js";
import { lists } from "../platform/lists.js";
import { money } from "../platform/money.js";
import { ISSUE, can } from "../platform/session.js";
import { empty, facts, heading, notice, panel, sideBySide, table } from "../ui/blocks.js";
import { currencyOf, directory, nameOf } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { paged, readShown } from "../ui/paging.js";
import { action, badge, copyable, link, named, shortId, time } from "../ui/widgets.js";
import { x402Panel } from "../ui/x402-payments.js";
import { usageChart } from "./chart.js";
import { editKey, revealKey, revokeKeyButton, rotateKey } from "./key-dialogs.js";
import { holdsPanel, readOpenHolds } from "./key-holds.js";
import { payeesPanel, readSpending } from "./key-payees.js";
import { keyTree } from "./key-tree.js";
import { delegateTerms, limitsSummary } from "./limits.js";

/**
 * A wallet's owner may watch and revoke a grantee's keys, but not change or see them.
 * @param {Delegate} key
 * @param {Delegates} delegates
 * @param {Delegations} granted
 * @returns {boolean}
 */
function madeByGrantee(key, delegates, granted) {
  const parent = delegates.get(key.parent_id);
  return parent ? madeByGrantee(parent, delegates, granted) : granted.get(key.parent_id) !== undefined;
}

/**
 * @param {Delegate} key
 * @param {Delegates} delegates
 * @param {Wallets} wallets
 * @param {ApiKeys} apiKeys
 */
function details(key, delegates, wallets, apiKeys) {
  return facts({
    Id: copyable(key.id, "the id"),
    Wallet: nameOf(wallets, key.wallet_id, "wallets"),
    "Made by": key.created_by_key_id && nameOf(apiKeys, key.created_by_key_id),
    "Made under": key.parent_id && nameOf(delegates, key.parent_id, "keys"),
    "Makes keys": key.can_delegate ? "Yes, narrower ones" : "No",
    "Budget alerts": key.alerts ? "On" : "Off",
    "Allowed payees": key.allowed_payees?.length
      ? key.allowed_payees.map((id) => h("div", {}, h("code", {}, id)))
      : null,
    "Spent in all": money(BigInt(key.total_amount_used), currencyOf(wallets, key.wallet_id)),
    Created: time(key.created_at),
    Expires: key.expires_at ? time(key.expires_at) : "Never",
  });
}

/**
 * @param {Settlement[]} settlements
 * @param {string} currency
 */
function settlementTable(settlements, currency) {
  return table(
    settlements,
    [
      { title: "When", cell: (each) => time(each.created_at) },
      { title: "Service", cell: (each) => each.service_id && named(each.service_id) },
      { title: "Attempt", cell: (each) => each.payment_attempt_id && named(each.payment_attempt_id) },
      { title: "Settlement", cell: (each) => shortId(each.settlement_id) },
      { title: "Amount", kind: "amount", cell: (each) => money(BigInt(each.amount), currency) },
    ],
    empty("Nothing settled yet", ["The key pays a seller’s quote with ", h("code", {}, "POST /v1/settle"), "."]),
  );
}

/** @param {Address} address */
export async function keyPage({ id }) {
  /** @type {Delegate} */
  const key = await get(path`/v1/delegates/${id}`);
  const [usage, holds, spending, settlements, x402Payments, wallets, delegates, granted, apiKeys] = await Promise.all([
    /** @type {Promise<{data: DayUsage[]}>} */ (get(path`/v1/delegates/${id}/usage?days=30`)),
    can("payments:read") ? readOpenHolds(key) : null,
    can("payments:read") ? readSpending(key) : null,
    can("payments:read") ? readShown(lists.settlements(id)) : null,
    can("payments:read") ? readShown(lists.x402Payments({ delegate_id: id })) : null,
    directory.wallets(),
    directory.delegates(),
    directory.granted(),
    directory.apiKeys(),
  ]);
  const currency = currencyOf(wallets, key.wallet_id);
  // A wallet that was delegated to this account is not in the directory.
  const isOnChain = Boolean(wallets.get(key.wallet_id)?.network || x402Payments?.items.length);
  const terms = delegateTerms(key);
  const foreign = madeByGrantee(key, delegates, granted);
  const below = keyTree(delegates.items, wallets, id);
  const edits = key.status === "active" &&
    !foreign && [
      action(ISSUE, "Edit limits", () => editKey(key, currency)),
      action(ISSUE, "Rotate", () => rotateKey(key)),
      action(ISSUE, "Reveal", () => revealKey(key)),
    ];
  const history = link(filteredHref("audit", { subject: id }), "History");
  const resets = h("p", { class: "note" }, "The next day starts ", time(key.resets_at), ".");
  return [
    heading(
      [named(key.name), badge(key.status)],
      ["Delegate key ", h("code", {}, `${key.key_prefix}…`)],
      edits,
      revokeKeyButton(key),
    ),
    foreign && notice("A grantee made this key. You can watch it and revoke it, and only the grantee can change it."),
    sideBySide(
      panel("Limits", h("div", { class: "padded" }, limitsSummary(terms, currency), resets)),
      panel("Details", details(key, delegates, wallets, apiKeys), history),
    ),
    holds && holdsPanel(holds, key, delegates, currency),
    panel("Last 30 days", usageChart(usage.data, currency, terms.caps.get("dailyAmount"))),
    spending && payeesPanel(spending, key, wallets),
    below && panel("Keys made with this one", below),
    isOnChain && x402Payments && x402Panel(x402Payments, { delegates }),
    !isOnChain &&
      settlements &&
      panel(
        "Settlements",
        paged(settlements, (items) => settlementTable(items, currency)),
      ),
  ];
}
