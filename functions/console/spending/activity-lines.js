// Which way a line of activity went, for the page and the CSV file alike.

/** @import { Activity } from "../platform/wire.js" */
/** @import { ApiKeys, Delegates, Wallets } from "../ui/directory.js" */

/** @typedef {{wallets: Wallets, delegates: Delegates, apiKeys: ApiKeys}} Names */

/**
 * A deposit to a chain wallet changes no ledger balance.
 * @param {Activity} line
 */
export function isIncoming({ kind, balance_change }) {
  return kind === "deposit" || BigInt(balance_change) > 0n;
}

/**
 * @param {Activity} line
 * @param {Wallets} wallets
 */
export function direction(line, wallets) {
  if (wallets.get(line.wallet_id) && wallets.get(line.counterparty?.id ?? null)) return "internal";
  return isIncoming(line) ? "in" : "out";
}
