// One delegate key: what it can spend, its limits, its refusals, its open holds, the keys below it and its activity.

/** @import { Address } from "../platform/address.js" */
/** @import { DayUsage, Delegate } from "../platform/wire.js" */
/** @import { ApiKeys } from "../ui/directory.js" */
/** @import { Known } from "./key-standing.js" */
import { filteredHref } from "../platform/address.js";
import { get, path } from "../platform/api.js";
import { hasEnded, isBefore } from "../platform/lifetimes.js";
import { PAGE_SIZE_MAX, lists, read, readReport } from "../platform/lists.js";
import { money } from "../platform/money.js";
import { ISSUE, can } from "../platform/session.js";
import { calendarNote, counted, shortDay, zoneName } from "../platform/words.js";
import { activityColumns } from "../ui/activity-table.js";
import { empty, facts, heading, notice, panel, sideBySide, table } from "../ui/blocks.js";
import { barChart } from "../ui/chart.js";
import { currencyOf, delegationName, directory, nameOf } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { refusalTable } from "../ui/refusal-table.js";
import { action, copyable, link, muted, named, time } from "../ui/widgets.js";
import { createKeyBelow, editKey, revealKey, revokeKeyButton } from "./key-dialogs.js";
import { estimatesPanel, holdsPanel, readOpenHolds } from "./key-holds.js";
import { modelsPanel } from "./key-models.js";
import { DAYS, payeesPanel } from "./key-payees.js";
import { rotateKey } from "./key-rotation.js";
import { blockageNotice, keyBadge, spendableNow } from "./key-spendable.js";
import { lookUpAbove, readKnown, standingOf } from "./key-standing.js";
import { treeBelow } from "./key-tree.js";
import { delegateTerms, limitsSummary } from "./limits.js";
import { keyPauseButtons, pauseNotice } from "./pausing.js";

const REFUSALS_SHOWN = 5;
const ACTIVITY_SHOWN = 10;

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
  const wallet = wallets.get(key.wallet_id) ? nameOf(wallets, key.wallet_id, "wallets") : named(key.wallet_name);
  return facts({
    Id: copyable(key.id, "the id"),
    Wallet: delegation ? delegationName(delegation) : wallet,
    "Time zone": zoneName(key.time_zone),
    "Made by": key.created_by_key_id && nameOf(apiKeys, key.created_by_key_id),
    "Made under": parent && nameOf(delegates, parent, "keys"),
    "Makes keys": key.can_delegate ? "Yes, narrower ones" : "No",
    Alerts: key.alerts ? "On" : "Off",
    "Allowed payees": key.allowed_payees?.length
      ? key.allowed_payees.map((id) => h("div", {}, h("code", {}, id)))
      : null,
    "Spent in all": money(BigInt(key.total_amount_used), currencyOf(wallets, key.wallet_id)),
    Created: time(key.created_at),
    "Last spent": key.last_used_at && time(key.last_used_at),
    Expires: expiry(key),
  });
}

/** @param {Delegate} key */
function graceNotice({ previous_key_expires_at: end, last_used_at }) {
  const use = last_used_at ? ["The key last spent on ", time(last_used_at), "."] : ["The key has never spent."];
  return (
    end && notice("Its old secret still works, until ", time(end), ". ", use, " To stop it now, rotate “At once”.")
  );
}

/**
 * The panels that need `payments:read`.
 * @param {Delegate} key
 * @param {Known} known
 * @param {{apiKeys: ApiKeys, currency: string, since: string}} context
 */
async function spendingPanels(key, known, { apiKeys, currency, since }) {
  const { id: delegate_id, time_zone: zone } = key;
  const [refusals, holds, payees, lines] = await Promise.all([
    read(lists.refusals({ delegate_id }), REFUSALS_SHOWN),
    readOpenHolds(key, known),
    readReport({ delegate_id, since, currency, group_by: "payee" }),
    read(lists.activity({ delegate_id }), ACTIVITY_SHOWN),
  ]);
  // Looking for estimates can read all of its activity, so it is done only when there are some.
  const hasEstimates = payees.data.some(({ estimated_amount }) => estimated_amount !== "0");
  const estimates =
    hasEstimates && (await read(lists.activity({ delegate_id, since, estimated: "true" }), PAGE_SIZE_MAX));
  /** @type {(section: string, label: string) => HTMLElement[]} */
  const more = (section, label) => [
    muted(`Times in ${zoneName(zone)}`),
    link(filteredHref(section, { key: key.id }), label),
  ];
  const refused = refusalTable(refusals.items, zone, null);
  const none = empty("No activity yet", "What it and the keys below it pay, hold or call shows here.");
  return {
    open: [
      refused && panel("Latest refusals", refused, more("refusals", "Its refusals")),
      holdsPanel(holds, key, known.delegates, currency),
      estimates && estimatesPanel(estimates.items, known.delegates),
    ],
    payees: payeesPanel(payees, key, since),
    activity: panel(
      "Latest activity",
      table(lines.items, activityColumns({ ...known, apiKeys }, zone), none),
      more("activity", "Its activity"),
    ),
  };
}

/** @param {Address} address */
export async function keyPage({ id }) {
  /** @type {Delegate} */
  const key = await get(path`/v1/delegates/${id}`);
  const [usage, known, apiKeys] = await Promise.all([
    /** @type {Promise<{data: DayUsage[]}>} */ (get(path`/v1/delegates/${id}/usage?days=${String(DAYS)}`)),
    readKnown(),
    directory.apiKeys(),
  ]);
  await lookUpAbove([key], known);
  const currency = currencyOf(known.wallets, key.wallet_id);
  const [spending, below] = await Promise.all([
    can("payments:read") ? spendingPanels(key, known, { apiKeys, currency, since: usage.data[0].date }) : null,
    treeBelow(id, known, { withEnded: false }),
  ]);
  const terms = delegateTerms(key);
  const days = usage.data.map(({ date, amount, count }) => ({
    label: shortDay(date),
    amount: BigInt(amount),
    detail: counted(count, "payment"),
    target: can("payments:read") && count > 0 && filteredHref("activity", { key: id, from: date, to: date }),
  }));
  const { isGrantees, mayEdit, models, issuing } = standingOf(key, known);
  const providers = models.length > 0 ? await directory.providers() : [];
  const edits = mayEdit && [
    action(ISSUE, "Edit limits", () => editKey(key, currency, models)),
    action(issuing, "Create key below", () => createKeyBelow(key, currency, models)),
    action(issuing, "Rotate", () => rotateKey(key)),
    action(issuing, "Reveal", () => revealKey(key)),
  ];
  const history = [
    link(filteredHref("audit", { subject: id }), "History"),
    (below || key.can_delegate) && link(filteredHref("audit", { actor: id }), "What it changed"),
  ];
  const resets =
    !hasEnded(key.status) &&
    isBefore(key.resets_at, key.ends_at) &&
    h("p", { class: "note" }, calendarNote(key.time_zone), " The next day starts ", time(key.resets_at), " your time.");
  return [
    heading(
      [named(key.name), keyBadge(key)],
      ["Delegate key ", h("code", {}, `${key.key_prefix}…`)],
      edits,
      keyPauseButtons(key, known),
      revokeKeyButton(key),
    ),
    pauseNotice(key, known),
    blockageNotice(key),
    graceNotice(key),
    isGrantees &&
      notice("A grantee made this key. You can watch, pause and revoke it, and only the grantee can change it."),
    sideBySide(
      panel(
        "Limits",
        h("div", { class: "padded" }, spendableNow(key, currency), limitsSummary(terms, currency), resets),
      ),
      panel("Details", details(key, known, apiKeys), history),
    ),
    modelsPanel(key, known, providers),
    spending?.open,
    panel(`Last ${DAYS} days`, barChart(days, { currency, limit: terms.caps.get("dailyAmount") })),
    spending?.payees,
    below && panel("Keys below this one", below),
    spending?.activity,
  ];
}
