// What a key can really spend now, which the grants above it and its wallet decide too.

/** @import { Bound, Delegate } from "../platform/wire.js" */
import { money } from "../platform/money.js";
import { notice } from "../ui/blocks.js";
import { stoppage } from "../ui/bounds.js";
import { h } from "../ui/dom.js";
import { badge, inCents, named } from "../ui/widgets.js";

/**
 * An empty wallet does not block it, since model calls and holds without a payee need no balance.
 * @param {Delegate} key
 */
export function isBlocked({ status, spendable }) {
  return status === "active" && spendable.budget === "0";
}

/** @param {Delegate} key */
export function keyBadge(key) {
  return badge(isBlocked(key) ? "blocked" : key.status);
}

/**
 * Why an active key can pay nothing, if that is so.
 * @param {Delegate} key
 */
export function blockage(key) {
  const { amount, bound_by } = key.spendable;
  if (key.status !== "active" || amount !== "0" || !bound_by) return null;
  return [isBlocked(key) ? "Cannot spend now: " : "Cannot pay from its wallet: ", ...stoppage(bound_by, key.id)];
}

/** @param {Delegate} key */
export function blockageNotice(key) {
  const words = blockage(key);
  return words && notice(words);
}

/**
 * @param {Bound} bound
 * @param {string} keyId
 */
function source({ reason, delegate_id, delegate_name }, keyId) {
  const above = delegate_id !== keyId && delegate_name ? [" of ", named(delegate_name), ", above it"] : [];
  return [`Set by ${reason}`, ...above, "."];
}

/**
 * @param {Delegate} key
 * @param {string} currency
 */
export function spendableNow({ id, status, spendable: { amount, budget, bound_by } }, currency) {
  if (status !== "active" || amount === null) return null;
  const more = budget === null ? "more" : money(BigInt(budget), currency);
  return h(
    "dl",
    {},
    h("dt", { class: "muted" }, "Can spend now"),
    h("dd", { class: "figure" }, inCents([[BigInt(amount), currency]])),
    h(
      "dd",
      { class: "note" },
      amount !== "0" && bound_by && source(bound_by, id),
      budget !== amount && ` Its limits leave ${more} for model calls and holds without a payee.`,
    ),
  );
}
