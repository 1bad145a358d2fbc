// The holds that a key and the keys below it have open, and those that ended as estimates.

/** @import { Activity, Delegate, Hold } from "../platform/wire.js" */
/** @import { Delegates } from "../ui/directory.js" */
/** @import { Known } from "./key-standing.js" */
import { path, request } from "../platform/api.js";
import { addDays } from "../platform/days.js";
import { notAfter } from "../platform/lifetimes.js";
import { lists, readAll } from "../platform/lists.js";
import { money } from "../platform/money.js";
import { panel, table } from "../ui/blocks.js";
import { dangerButton } from "../ui/dialogs.js";
import { nameOf } from "../ui/directory.js";
import { estimateButtons, vendorAndModel } from "../ui/estimates.js";
import { actions, named, shortId, time, twoLines } from "../ui/widgets.js";
import { lookUpAbove } from "./key-standing.js";

const HOLD_DAYS_MAX = 7;

/**
 * The account's. The days are counted from the key's next one, since the browser's clock may be wrong.
 * One more covers the wallet's distance from UTC.
 * @param {Delegate} key
 * @param {Known} known Learns of the keys that made those on its wallet.
 */
export async function readOpenHolds({ resets_at, wallet_id }, known) {
  const all = await readAll(lists.openHolds(addDays(resets_at.split("T")[0], -HOLD_DAYS_MAX - 2)));
  const holds = all.filter((hold) => hold.wallet_id === wallet_id);
  const makers = holds.map((hold) => hold.delegate_id);
  await known.delegates.include(makers);
  await lookUpAbove(
    [...new Set(makers)].flatMap((id) => known.delegates.get(id) ?? []),
    known,
  );
  return holds;
}

/**
 * @param {Hold} hold
 * @param {string} amount
 */
function voidButton({ hold_id }, amount) {
  return dangerButton(["payments:write"], `the hold of ${amount}`, {
    title: `Void the hold of ${amount}?`,
    consequence: "The amount goes back to the budget, and can no longer be captured, even for work that is done.",
    verb: "Void",
    act: () => request("POST", path`/v1/holds/${hold_id}/void`),
    done: "Hold voided.",
  });
}

/**
 * @param {string} id
 * @param {Hold | Activity} work
 * @param {Delegates} delegates
 */
function purpose(id, work, delegates) {
  const { description, delegate_id } = work;
  const name = "delegate_name" in work && work.delegate_name;
  const by = delegate_id && ["by ", name ? named(name) : nameOf(delegates, delegate_id)];
  return twoLines(description ? named(description) : shortId(id), by, vendorAndModel(work));
}

/**
 * @param {Activity[]} lines
 * @param {Delegates} delegates
 */
export function estimatesPanel(lines, delegates) {
  const list = table(
    lines,
    [
      { title: "For", kind: "wide", cell: (line) => purpose(line.id, line, delegates) },
      { title: "Reserved", cell: (line) => time(line.created_at) },
      { title: "Counted", kind: "amount", cell: (line) => money(BigInt(line.amount), line.currency) },
      { title: "Actions", kind: "buttons", cell: (line) => actions(estimateButtons(line)) },
    ],
    null,
  );
  return list && panel("Estimates: no cost was reported", list);
}

/**
 * @param {Hold[]} holds
 * @param {Delegate} key
 * @param {Delegates} delegates
 * @param {string} currency
 */
export function holdsPanel(holds, key, delegates, currency) {
  /** @type {(id: string | null) => boolean} */
  const isInTree = (id) => id !== null && (id === key.id || isInTree(delegates.get(id)?.parent_id ?? null));
  // Oldest first, so that a new hold cannot slide under a pointer that is about to void another.
  const own = holds.filter((hold) => isInTree(hold.delegate_id)).toReversed();
  /** @param {Hold} hold */
  const amount = (hold) => money(BigInt(hold.amount), currency);
  /** @param {Hold} hold */
  const end = ({ expires_at, on_expiry, delegate_id }) =>
    twoLines(
      time(notAfter(expires_at, delegates.get(delegate_id)?.ends_at)),
      on_expiry === "capture" ? "then counts as an estimate" : "then is released",
    );
  const list = table(
    own,
    [
      { title: "For", kind: "wide", cell: (hold) => purpose(hold.hold_id, hold, delegates) },
      { title: "Payee", cell: ({ payee_wallet_id }) => (payee_wallet_id ? shortId(payee_wallet_id) : "No payee") },
      { title: "Until", cell: end },
      { title: "Amount", kind: "amount", cell: amount },
      { title: "Actions", kind: "buttons", cell: (hold) => actions(voidButton(hold, amount(hold))) },
    ],
    null,
  );
  return list && panel("Open holds", list);
}
