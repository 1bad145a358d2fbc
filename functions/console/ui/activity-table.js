// Rows of activity, as the Activity page and a key's page both show them.

/** @import { Activity } from "../platform/wire.js" */
/** @import { Column } from "./blocks.js" */
/** @import { ApiKeys, Delegations } from "./directory.js" */
import { href } from "../platform/address.js";
import { money } from "../platform/money.js";
import { ownNetwork } from "../platform/networks.js";
import { can } from "../platform/session.js";
import { grouped, kindName } from "../platform/words.js";
import { keyName, nameOf, partyName } from "./directory.js";
import { h } from "./dom.js";
import { vendorAndModel } from "./estimates.js";
import { badge, clamped, explorerLink, link, named, namedWithId, shortId, time, twoLines } from "./widgets.js";

/** @typedef {{apiKeys: ApiKeys, granted: Delegations}} Names */

/** @type {Record<string, string | undefined>} */
const PLAINLY_DONE = { settlement: "settled", model: "captured" };
const CAME_TO_NOTHING = ["voided", "expired", "lapsed", "failed"];

/** @param {Activity} line */
export function isIncoming({ balance_change, chain_change }) {
  return BigInt(balance_change) + BigInt(chain_change) > 0n;
}

/** @param {NonNullable<Activity["tokens"]>} tokens */
function tokenCounts({ input, cache_read, cache_write, output }) {
  const counts = [
    `${grouped(input)} in`,
    cache_read > 0 && `${grouped(cache_read)} from cache`,
    cache_write > 0 && `${grouped(cache_write)} to cache`,
    `${grouped(output)} out`,
  ];
  return h("div", {}, `Tokens: ${counts.filter(Boolean).join(", ")}`);
}

/**
 * A hold's capture or overrun on a later day is a row of its own, whose id ends in that word.
 * @param {Activity} line
 */
function title({ id, kind, is_withdrawal }) {
  const part = id.split(":")[1];
  return is_withdrawal ? "Withdrawal" : kindName(kind) + (part ? `’s ${part}` : "");
}

/** @param {Activity} line */
function what(line) {
  const { kind, status, estimated, description, resource, reference } = line;
  const isPlainlyDone = status === (PLAINLY_DONE[kind] ?? "completed");
  const state = estimated ? badge("estimated") : !isPlainlyDone && badge(status);
  const proof =
    reference && (kind === "x402" ? explorerLink(ownNetwork().id, "tx", reference, "Transaction") : named(reference));
  return twoLines(
    [named(title(line)), state],
    vendorAndModel(line),
    line.tokens && tokenCounts(line.tokens),
    description && clamped(description),
    resource && clamped(resource, "ltr"),
    proof,
  );
}

/**
 * @param {Activity} line
 * @param {Names} names
 */
function spender({ kind, delegate_id, delegate_name, delegation_id, key_id }, { apiKeys, granted }) {
  const by = kind === "reversal" ? "paid by " : "by ";
  if (delegate_id) return [by, keyName(delegate_id, delegate_name)];
  const grant = granted.get(delegation_id);
  if (grant) return [by, namedWithId(grant.granteeName, grant.granteeOrgId)];
  if (delegation_id) return ["under ", shortId(delegation_id)];
  return key_id && [`${by}you, with `, nameOf(apiKeys, key_id)];
}

/** @param {Activity} line */
function parties(line) {
  const { wallet_id, wallet_name, counterparty } = line;
  /** @type {(id: string, name: string | null) => HTMLElement} */
  const own = (id, name) => {
    const label = name ? named(name) : shortId(id);
    // A grantee may spend from a wallet that it cannot read.
    return can("wallets:read") && !line.delegation_id ? link(href("wallets", id), label) : label;
  };
  const [toOther, toOwn] = isIncoming(line) ? ["From ", "into "] : ["To ", "from "];
  const other = counterparty && (line.is_internal ? own(counterparty.id, counterparty.name) : partyName(counterparty));
  const nobody = line.kind === "hold" ? "No payee" : "Outside Purser";
  return twoLines(other ? [toOther, other] : nobody, toOwn, wallet_id ? own(wallet_id, wallet_name) : "your card");
}

/** @param {Activity} line */
function signedAmount(line) {
  const amount = money(BigInt(line.amount), line.currency);
  if (CAME_TO_NOTHING.includes(line.status)) return h("s", { class: "muted" }, amount);
  const [reversed, uncounted] = [BigInt(line.reversed_amount), BigInt(line.uncounted_amount)];
  const isBudgetOnly = ["hold", "model"].includes(line.kind) && line.balance_change === "0";
  const why = line.kind === "hold" && line.counterparty ? "paid on a later day" : "budget only";
  return twoLines(
    isIncoming(line) ? h("span", { class: "in" }, `+${amount}`) : `${isBudgetOnly ? "" : "−"}${amount}`,
    reversed > 0n && h("div", {}, `${money(reversed, line.currency)} returned`),
    isBudgetOnly && (line.status === "held" ? "set aside" : why),
    uncounted > 0n && h("div", { class: "over" }, `${money(uncounted, line.currency)} past the limits`),
  );
}

/**
 * @param {Names} names
 * @param {string} zone
 * @returns {Column<Activity>[]}
 */
export function activityColumns(names, zone) {
  return [
    { title: "What", kind: "wide", cell: what },
    { title: "When", cell: (line) => twoLines(time(line.created_at, zone), spender(line, names)) },
    { title: "With", cell: parties },
    { title: "Amount", kind: "amount", cell: signedAmount },
  ];
}
