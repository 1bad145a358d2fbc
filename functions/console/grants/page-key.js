// One delegate key: its limits, its open holds, its last 30 days, the keys below it and what it has paid.

/** @import { Address } from "../platform/address.js" */
/** @import { DayUsage, Delegate, Settlement } from "../platform/wire.js" */
/** @import { ApiKeys } from "../ui/directory.js" */
/** @import { Known } from "./key-standing.js" */
import { filteredHref } from "../platform/address.js";
import { get, path } from "../platform/api.js";
import { hasEnded, isBefore } from "../platform/lifetimes.js";
import { lists } from "../platform/lists.js";
import { money } from "../platform/money.js";
import { ISSUE, can } from "../platform/session.js";
import { calendarNote, zoneName } from "../platform/words.js";
import { empty, facts, heading, notice, panel, sideBySide, table } from "../ui/blocks.js";
import { currencyOf, delegationName, directory, nameOf } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { paged, readShown } from "../ui/paging.js";
import { action, badge, copyable, link, named, shortId, time } from "../ui/widgets.js";
import { x402Panel } from "../ui/x402-payments.js";
import { usageChart } from "./chart.js";
import { createKeyBelow, editKey, revealKey, revokeKeyButton } from "./key-dialogs.js";
import { estimatesPanel, holdsPanel, readOpenHolds } from "./key-holds.js";
import { modelsPanel } from "./key-models.js";
import { DAYS, payeesPanel, readSpending } from "./key-payees.js";
import { rotateKey } from "./key-rotation.js";
import { readKnown, standingOf } from "./key-standing.js";
import { keyTree } from "./key-tree.js";
import { delegateTerms, limitsSummary } from "./limits.js";
import { keyPauseButtons, pauseNotice } from "./pausing.js";

/** @param {Delegate} key */
function expiry({ status, ends_at, expires_at }) {
  if (status === "revoked") return null;
  if (!ends_at) return "Never";
  return [time(ends_at), isBefore(ends_at, expires_at) && ", with a key or delegation above it"];
}

/**
 * @param {Delegate} key
 * @param {Known} known
 * @param {ApiKeys} apiKeys
 */
function details(key, known, apiKeys) {
  const { wallets, delegates } = known;
  const { delegation } = standingOf(key, known);
  const parent = key.parent_id !== delegation?.id && key.parent_id;
  return facts({
    Id: copyable(key.id, "the id"),
    Wallet: delegation ? delegationName(delegation) : nameOf(wallets, key.wallet_id, "wallets"),
    "Time zone": zoneName(key.time_zone),
    "Made by": key.created_by_key_id && nameOf(apiKeys, key.created_by_key_id),
    "Made under": parent && nameOf(delegates, parent, "keys"),
    "Makes keys": key.can_delegate ? "Yes, narrower ones" : "No",
    "Budget alerts": key.alerts ? "On" : "Off",
    "Allowed payees": key.allowed_payees?.length
      ? key.allowed_payees.map((id) => h("div", {}, h("code", {}, id)))
      : null,
    "Spent in all": money(BigInt(key.total_amount_used), currencyOf(wallets, key.wallet_id)),
    Created: time(key.created_at),
    "Last spent": key.last_used_at && time(key.last_used_at),
    Expires: expiry(key),
    "Old key ends": key.previous_key_expires_at && time(key.previous_key_expires_at),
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
  const [key, usage] = await Promise.all([
    /** @type {Promise<Delegate>} */ (get(path`/v1/delegates/${id}`)),
    /** @type {Promise<{data: DayUsage[]}>} */ (get(path`/v1/delegates/${id}/usage?days=${String(DAYS)}`)),
  ]);
  const [holds, spending, settlements, x402Payments, known, apiKeys] = await Promise.all([
    can("payments:read") ? readOpenHolds(key) : null,
    can("payments:read") ? readSpending(key, usage.data[0].date) : null,
    can("payments:read") ? readShown(lists.settlements(id)) : null,
    can("payments:read") ? readShown(lists.x402Payments({ delegate_id: id })) : null,
    readKnown(),
    directory.apiKeys(),
  ]);
  const { wallets, delegates } = known;
  const currency = currencyOf(wallets, key.wallet_id);
  // A wallet that was delegated to this account is not in the directory.
  const isOnChain = Boolean(wallets.get(key.wallet_id)?.network || x402Payments?.items.length);
  const terms = delegateTerms(key);
  const { isGrantees, mayEdit, models, issuing } = standingOf(key, known);
  const providers = models.length > 0 ? await directory.providers() : [];
  const below = keyTree(delegates.items, known, id);
  const edits = mayEdit && [
    action(ISSUE, "Edit limits", () => editKey(key, currency, models)),
    action(issuing, "Create key below", () => createKeyBelow(key, currency, models)),
    action(issuing, "Rotate", () => rotateKey(key)),
    action(issuing, "Reveal", () => revealKey(key)),
  ];
  const history = [
    link(filteredHref("audit", { subject: id }), "History"),
    below && link(filteredHref("audit", { actor: id }), "What it changed"),
  ];
  const resets =
    !hasEnded(key.status) &&
    isBefore(key.resets_at, key.ends_at) &&
    h("p", { class: "note" }, calendarNote(key.time_zone), " The next day starts ", time(key.resets_at), " your time.");
  return [
    heading(
      [named(key.name), badge(key.status)],
      ["Delegate key ", h("code", {}, `${key.key_prefix}…`)],
      edits,
      keyPauseButtons(key, known),
      revokeKeyButton(key),
    ),
    pauseNotice(key, known),
    isGrantees &&
      notice("A grantee made this key. You can watch, pause and revoke it, and only the grantee can change it."),
    sideBySide(
      panel("Limits", h("div", { class: "padded" }, limitsSummary(terms, currency), resets)),
      panel("Details", details(key, known, apiKeys), history),
    ),
    modelsPanel(key, known, providers),
    holds && holdsPanel(holds, key, delegates, currency),
    spending && estimatesPanel(spending.items, delegates),
    panel(`Last ${DAYS} days`, usageChart(usage.data, currency, terms.caps.get("dailyAmount"))),
    spending && payeesPanel(spending, key, wallets),
    below && panel("Keys below this one", below),
    isOnChain && x402Payments && x402Panel(x402Payments, { delegates }),
    !isOnChain &&
      settlements &&
      panel(
        "Settlements",
        paged(settlements, (items) => settlementTable(items, currency)),
      ),
  ];
}
