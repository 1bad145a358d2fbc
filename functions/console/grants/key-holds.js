// The holds that a key and the keys below it have open, with Void.

/** @import { Delegate, Hold } from "../platform/wire.js" */
/** @import { Delegates } from "../ui/directory.js" */
import { path, request } from "../platform/api.js";
import { addDays } from "../platform/days.js";
import { notAfter } from "../platform/lifetimes.js";
import { lists, readAll } from "../platform/lists.js";
import { money } from "../platform/money.js";
import { panel, table } from "../ui/blocks.js";
import { dangerButton } from "../ui/dialogs.js";
import { nameOf } from "../ui/directory.js";
import { actions, named, shortId, time, twoLines } from "../ui/widgets.js";

const HOLD_DAYS_MAX = 7;

/**
 * The account's. The days are counted from the key's next one, since the browser's clock may be wrong.
 * @param {Delegate} key
 */
export function readOpenHolds({ resets_at }) {
  return readAll(lists.openHolds(addDays(resets_at.split("T")[0], -HOLD_DAYS_MAX - 1)));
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
  const purpose = ({ description, hold_id, delegate_id }) =>
    twoLines(
      description ? named(description) : shortId(hold_id),
      delegate_id && ["by ", nameOf(delegates, delegate_id)],
    );
  /** @param {Hold} hold */
  const end = ({ expires_at, on_expiry, delegate_id }) =>
    twoLines(
      time(notAfter(expires_at, delegates.get(delegate_id)?.ends_at)),
      on_expiry === "capture" ? "then counts as spent" : "then is released",
    );
  const list = table(
    own,
    [
      { title: "For", kind: "wide", cell: purpose },
      { title: "Payee", cell: ({ payee_wallet_id }) => (payee_wallet_id ? shortId(payee_wallet_id) : "No payee") },
      { title: "Until", cell: end },
      { title: "Amount", kind: "amount", cell: amount },
      { title: "Actions", kind: "buttons", cell: (hold) => actions(voidButton(hold, amount(hold))) },
    ],
    null,
  );
  return list && panel("Open holds", list);
}
