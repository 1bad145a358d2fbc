// What an event of the audit log changed, in words.

/** @import { Approval, AuditEvent } from "../platform/wire.js" */
/** @import { Child } from "../ui/dom.js" */
import { LIMITS } from "../grants/limits.js";
import { money } from "../platform/money.js";
import { capitalise, moment } from "../platform/words.js";
import { partyName } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { muted, named } from "../ui/widgets.js";

/** @type {Record<string, string | undefined>} */
const LABELS = {
  ...Object.fromEntries(LIMITS.map(({ field, label }) => [field, label])),
  api_key_id: "API key",
  api: "API",
  api_key_last4: "Key ends in",
  approved_recipients: "Allowed payees",
  base_url: "Base URL",
  blocked_recipients: "Blocked payees",
  can_delegate: "Makes keys",
  email: "E-mail",
  expires_at: "Expires",
  url: "URL",
  wallet_ids: "Wallets",
};
/**
 * What a field means when it is not set. For a list that is the opposite of an empty one.
 * @type {Record<string, string | undefined>}
 */
const UNSET = {
  ...Object.fromEntries(LIMITS.map(({ field }) => [field, "no limit"])),
  allowed_payees: "anyone",
  approval_above: "never",
  approved_recipients: "anyone",
  blocked_recipients: "nobody",
  expires_at: "never",
  wallet_ids: "all",
};
const PARTY_LISTS = ["allowed_payees", "approved_recipients", "blocked_recipients", "also_frozen_by"];
const AMOUNTS = LIMITS.filter(({ isCount }) => !isCount).map(({ field }) => String(field));
const PRICE_OF = "Price of ";
/** What the rest of the row says already. */
const UNREMARKABLE = ["id", "created_at", "status"];

/** @typedef {Record<string, unknown>} State */

/** @param {string} name */
export function spaced(name) {
  return capitalise(name.replace(/_id$/, "").replaceAll("_", " "));
}

/**
 * Each of a provider's prices as a field of its own, so that only those that changed are shown.
 * @param {State} state
 * @returns {State}
 */
function withPricesApart({ prices, ...state }) {
  /** @param {object} price */
  const worded = (price) => Object.entries(price).map(([part, figure]) => `${part.replaceAll("_", " ")} ${figure}`);
  const apart = Object.entries(prices ?? {}).map(([model, price]) => [PRICE_OF + model, worded(price).join(", ")]);
  return { ...state, ...Object.fromEntries(apart) };
}

/** @param {[label: string, value: Child][]} entries */
function listed(entries) {
  const items = entries.map(([label, value]) => value && h("li", {}, muted(label), " ", value));
  return items.some(Boolean) && h("ul", { class: "changes" }, items);
}

/**
 * Only its status changes, so each of its events says what it is for.
 * @param {Approval & {reason: string | null}} approval
 * @param {(id: string) => Node} nameOf
 */
function approvalDetails(approval, nameOf) {
  const { delegate_id, delegate_name, payee_name, description, reason } = approval;
  const payee = approval.payee_wallet_id ?? approval.pay_to;
  return listed([
    ["Amount", money(BigInt(approval.amount), approval.currency ?? "USD")],
    ["Asked by", delegate_name ? named(delegate_name) : nameOf(delegate_id)],
    ["Payee", payee ? partyName({ id: payee, name: payee_name }) : "outside Purser"],
    ["For", description && named(description)],
    ["Reason", reason && named(reason)],
  ]);
}

/**
 * @param {AuditEvent} event
 * @param {(id: string) => Node} nameOf
 * @param {(walletId: string) => string} currencyOf
 */
export function eventDetails(event, nameOf, currencyOf) {
  const [before, after] = [event.before, event.after].map((state) => state && withPricesApart(state));
  const state = after ?? before ?? {};
  if (event.type.startsWith("approval.")) {
    return approvalDetails(
      /** @type {Parameters<typeof approvalDetails>[0]} */ (/** @type {unknown} */ (state)),
      nameOf,
    );
  }
  const currency = String(state.currency ?? currencyOf(String(state.wallet_id)));
  /** @type {(field: string, value: unknown) => (Node | string)[]} */
  const shown = (field, value) => {
    if (value === null || value === undefined) {
      return [field === "models" && state.parent_id ? "its parent’s" : (UNSET[field] ?? "none")];
    }
    if (typeof value === "boolean") return [value ? "yes" : "no"];
    if (Array.isArray(value)) {
      const areIds = PARTY_LISTS.includes(field) || field === "wallet_ids";
      if (value.length === 0) return [PARTY_LISTS.includes(field) ? "nobody" : "none"];
      return value.flatMap((each) => [", ", areIds ? nameOf(each) : String(each)]).slice(1);
    }
    if (AMOUNTS.includes(field)) return [money(BigInt(String(value)), currency)];
    if (field.startsWith(PRICE_OF)) return [String(value)];
    if (field.endsWith("_at")) return [moment(String(value))];
    return [/_(id|by)$/.test(field) ? nameOf(String(value)) : named(String(value))];
  };
  const edited = before && after;
  /** @param {string} field Of something that was made or ended. Alerts are on unless someone chose otherwise. */
  const isNotable = (field) => (field === "alerts" ? !state[field] : field !== "name" && state[field]);
  const fields = Object.keys({ ...before, ...state }).filter((field) => {
    if (UNREMARKABLE.includes(field)) return false;
    return edited ? JSON.stringify(before[field]) !== JSON.stringify(after[field]) : isNotable(field);
  });
  const labels = event.type.startsWith("card_delegation.") ? { ...LABELS, total_tx_limit: "Most charges" } : LABELS;
  return listed(
    fields.map((field) => [
      labels[field] ?? (field.startsWith(PRICE_OF) ? field : spaced(field)),
      [...(edited ? [...shown(field, before[field]), " → "] : []), ...shown(field, state[field])],
    ]),
  );
}
