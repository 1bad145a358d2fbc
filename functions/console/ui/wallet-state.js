// A wallet's status and balance, as every page words them.

/** @import { Wallet } from "../platform/wire.js" */
import { fromDecimal, money } from "../platform/money.js";
import { badge } from "./widgets.js";

/** @param {Wallet} wallet */
export function walletBadge({ status, closedAt }) {
  return badge(closedAt ? "closed" : status);
}

/**
 * A balance that the node has not given must not read as zero.
 * @param {Wallet} wallet
 */
export function walletBalance({ balance, currency }) {
  return balance === undefined ? "Unknown" : money(fromDecimal(balance), currency);
}
