// Everything that moved money or used budget.

/** @import { Address } from "../platform/address.js" */
/** @import { Activity } from "../platform/wire.js" */
/** @import { Names } from "./activity-lines.js" */
import { lists } from "../platform/lists.js";
import { money } from "../platform/money.js";
import { grouped } from "../platform/words.js";
import { empty, heading, panel, table } from "../ui/blocks.js";
import { directory, nameOf, partyName } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { estimateButtons, vendorAndModel } from "../ui/estimates.js";
import { paged, readShown } from "../ui/paging.js";
import { actions, badge, button, explorerLink, named, shortId, time, twoLines } from "../ui/widgets.js";
import { exportCsv } from "./activity-export.js";
import { filterForm, filtersIn, kindName } from "./activity-filters.js";
import { isIncoming } from "./activity-lines.js";
import { activityTotals } from "./activity-totals.js";
import { reverseButton } from "./reversal.js";

/** @type {Record<string, string | undefined>} */
const PLAINLY_DONE = { settlement: "settled", model: "captured" };
const CAME_TO_NOTHING = ["voided", "expired", "lapsed", "failed"];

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
 * Descriptions and URLs are other people's text, so they are never links.
 * @param {Activity} line
 * @param {Names} names
 */
function what(line, { wallets }) {
  const { id, kind, status, estimated, description, resource, reference, wallet_id } = line;
  const isPlainlyDone = status === (PLAINLY_DONE[kind] ?? "completed");
  const state = estimated ? badge("estimated") : !isPlainlyDone && badge(status);
  const network = kind === "x402" && wallets.get(wallet_id)?.network;
  const proof = reference && (network ? explorerLink(network, "tx", reference, "Transaction") : named(reference));
  return twoLines(
    [named(id.endsWith(":overrun") ? `${kindName(kind)}’s overrun` : kindName(kind)), state],
    vendorAndModel(line),
    line.tokens && tokenCounts(line.tokens),
    description && h("bdi", { class: "clamped", title: description }, description),
    resource && h("bdi", { class: "clamped", dir: "ltr", title: resource }, resource),
    proof,
  );
}

/**
 * @param {Activity} line
 * @param {Names} names
 */
function spender({ kind, delegate_id, delegation_id, key_id }, { delegates, apiKeys }) {
  const by = kind === "reversal" ? "paid by " : "by ";
  if (delegate_id) return [by, nameOf(delegates, delegate_id, "keys")];
  if (delegation_id) return ["under ", shortId(delegation_id)];
  return key_id && [`${by}you, with `, nameOf(apiKeys, key_id)];
}

/**
 * @param {Activity} line
 * @param {Names} names
 */
function parties(line, { wallets }) {
  const own = line.wallet_id ? nameOf(wallets, line.wallet_id, "wallets") : "your card";
  const [toOther, toOwn] = isIncoming(line) ? ["From ", "into "] : ["To ", "from "];
  const other = line.counterparty && [toOther, partyName(wallets, line.counterparty)];
  return twoLines(other ?? (line.kind === "hold" ? "No payee" : "Outside Purser"), toOwn, own);
}

/** @param {Activity} line */
function signedAmount(line) {
  const amount = money(BigInt(line.amount), line.currency);
  if (CAME_TO_NOTHING.includes(line.status)) return h("s", { class: "muted" }, amount);
  const [reversed, uncounted] = [BigInt(line.reversed_amount), BigInt(line.uncounted_amount)];
  const isBudgetOnly = ["hold", "model"].includes(line.kind) && line.balance_change === "0";
  return twoLines(
    isIncoming(line) ? h("span", { class: "in" }, `+${amount}`) : `${isBudgetOnly ? "" : "−"}${amount}`,
    reversed > 0n && `${money(reversed, line.currency)} returned`,
    isBudgetOnly && (line.status === "held" ? "set aside" : "budget only"),
    uncounted > 0n && h("div", { class: "over" }, `${money(uncounted, line.currency)} past the limits`),
  );
}

/**
 * @param {Activity[]} lines
 * @param {Names} names
 * @param {boolean} isFiltered
 */
function activityTable(lines, names, isFiltered) {
  return table(
    lines,
    [
      { title: "What", kind: "wide", cell: (line) => what(line, names) },
      { title: "When", cell: (line) => twoLines(time(line.created_at), spender(line, names)) },
      { title: "With", cell: (line) => parties(line, names) },
      { title: "Amount", kind: "amount", cell: signedAmount },
      { title: "Actions", kind: "buttons", cell: (line) => actions(reverseButton(line), estimateButtons(line)) },
    ],
    isFiltered
      ? empty("Nothing matches", "Widen the dates, or clear the filters.")
      : empty("No activity yet", "Payments, holds, model calls and deposits show here. A refused payment is not listed."),
  );
}

/** @param {Address} address */
export async function activityPage({ query }) {
  const filters = filtersIn(query);
  const [lines, wallets, delegates, apiKeys, received] = await Promise.all([
    readShown(lists.activity(filters)),
    directory.wallets(),
    directory.delegates(),
    directory.apiKeys(),
    directory.received(),
  ]);
  const names = { wallets, delegates, apiKeys };
  const hasLines = lines.items.length > 0;
  return [
    heading(
      "Activity",
      "Everything that moved money or used budget.",
      hasLines && button("Export CSV", () => exportCsv(filters, names)),
    ),
    filterForm(query, names, received),
    hasLines && (await activityTotals(lines)),
    panel(
      "Newest first",
      paged(lines, (items) => activityTable(items, names, Object.values(filters).some(Boolean))),
    ),
  ];
}
