// The audit log: who changed what, and from what to what.

/** @import { Address } from "../platform/address.js" */
/** @import { AuditEvent } from "../platform/wire.js" */
/** @import { ApiKeys, Delegates, Delegations, Wallets } from "../ui/directory.js" */
import { LIMITS } from "../grants/limits.js";
import { filteredHref, href } from "../platform/address.js";
import { lists } from "../platform/lists.js";
import { money } from "../platform/money.js";
import { account } from "../platform/session.js";
import { capitalise, moment } from "../platform/words.js";
import { empty, heading, panel, table } from "../ui/blocks.js";
import { currencyOf, delegationName, directory, nameOf } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { paged, readShown } from "../ui/paging.js";
import { link, muted, named, namedWithId, shortId, time, twoLines } from "../ui/widgets.js";

/**
 * @typedef {object} Names
 * @property {Wallets} wallets
 * @property {Delegates} delegates
 * @property {ApiKeys} apiKeys
 * @property {Delegations} granted
 * @property {Delegations} received
 */

/** @type {Record<string, string | undefined>} */
const SUBJECTS = { delegate: "delegate key", delegation: "wallet delegation", api_key: "API key" };
/** @type {Record<string, string | undefined>} */
const LABELS = {
  ...Object.fromEntries(LIMITS.map(({ field, label }) => [field, label])),
  alerts: "Budget alerts",
  api_key_id: "API key",
  api: "API",
  api_key_last4: "Key ends in",
  base_url: "Base URL",
  can_delegate: "Makes keys",
  delegate_id: "Asked by",
  email: "E-mail",
  expires_at: "Expires",
  payee_wallet_id: "Payee",
  url: "URL",
  wallet_ids: "Wallets",
};
const AMOUNTS = ["amount", ...LIMITS.filter(({ isCount }) => !isCount).map(({ field }) => field)];
const PRICE_OF = "Price of ";
/** What the rest of the row says already. */
const UNREMARKABLE = ["id", "approval_id", "created_at", "status"];

/** @param {string} name */
function spaced(name) {
  return capitalise(name.replace(/_id$/, "").replaceAll("_", " "));
}

/**
 * @param {string} id
 * @param {Names} names
 */
function anyName(id, { wallets, delegates, apiKeys, granted, received }) {
  if (id === account().id) return named(account().name);
  const own = [wallets, delegates, apiKeys].find((entries) => entries.get(id));
  if (own) return nameOf(own, id);
  for (const delegation of [...granted.items, ...received.items]) {
    if (id === delegation.id) return delegationName(delegation);
    if (id === delegation.walletId) return named(delegation.walletName);
    if (id === delegation.granteeOrgId) return namedWithId(delegation.granteeName, id);
    if (id === delegation.ownerOrgId) return namedWithId(delegation.ownerName, id);
  }
  return shortId(id);
}

/**
 * Each of a provider's prices as a field of its own, so that only those that changed are shown.
 * @param {Record<string, unknown>} state
 * @returns {Record<string, unknown>}
 */
function withPricesApart({ prices, ...state }) {
  /** @param {object} price */
  const worded = (price) => Object.entries(price).map(([part, figure]) => `${part.replaceAll("_", " ")} ${figure}`);
  const apart = Object.entries(prices ?? {}).map(([model, price]) => [PRICE_OF + model, worded(price).join(", ")]);
  return { ...state, ...Object.fromEntries(apart) };
}

/**
 * @param {AuditEvent} event
 * @param {Names} names
 */
function changes(event, names) {
  const [before, after] = [event.before, event.after].map((state) => state && withPricesApart(state));
  const state = after ?? before ?? {};
  const currency = String(state.currency ?? currencyOf(names.wallets, String(state.wallet_id)));
  /** @type {(field: string, value: unknown) => Node | string} */
  const shown = (field, value) => {
    if (value === null || value === undefined) return "none";
    if (field.startsWith(PRICE_OF)) return String(value);
    if (typeof value === "boolean") return value ? "yes" : "no";
    if (field === "also_frozen_by" && Array.isArray(value)) return value.join(", ") || "none";
    if (Array.isArray(value)) return value.join(", ") || "an empty list";
    if (AMOUNTS.includes(field)) return money(BigInt(String(value)), currency);
    if (field.endsWith("_at")) return moment(String(value));
    return /_(id|by)$/.test(field) ? anyName(String(value), names) : named(String(value));
  };
  const edited = before && after;
  /** @param {string} field Of something that was made or ended. Alerts are on unless someone chose otherwise. */
  const isNotable = (field) => (field === "alerts" ? !state[field] : field !== "name" && state[field]);
  const fields = Object.keys({ ...before, ...state }).filter((field) => {
    if (UNREMARKABLE.includes(field)) return false;
    return edited ? JSON.stringify(before[field]) !== JSON.stringify(after[field]) : isNotable(field);
  });
  const labels = event.type.startsWith("card_delegation.") ? { ...LABELS, total_tx_limit: "Most charges" } : LABELS;
  const items = fields.map((field) =>
    h(
      "li",
      {},
      muted(labels[field] ?? (field.startsWith(PRICE_OF) ? field : spaced(field))),
      " ",
      edited && [shown(field, before[field]), " → "],
      shown(field, state[field]),
    ),
  );
  return items.length > 0 && h("ul", { class: "changes" }, items);
}

/** @param {AuditEvent} event */
function happening({ type, before, after }) {
  const [subject, verb] = type.split(".");
  if (type === "account.updated") return "Account’s e-mail address changed";
  if (verb === "unfrozen" && after?.status === "frozen") return "One freeze lifted, wallet still frozen";
  if (verb === "paused" && before?.status === "paused") return "Pause taken over by the wallet’s owner";
  return spaced(`${SUBJECTS[subject] ?? subject} ${verb}`);
}

/**
 * @param {AuditEvent} event
 * @param {Names} names
 */
function what(event, names) {
  const state = event.after ?? event.before;
  const name = state?.name ?? state?.url;
  const label = typeof name === "string" ? named(name) : anyName(event.subject_id, names);
  return twoLines(happening(event), link(filteredHref("audit", { subject: event.subject_id }), label));
}

/**
 * @param {AuditEvent} event
 * @param {Names} names
 */
function who({ type, actor: { account_id, key_id } }, names) {
  if (!account_id) return type === "account.updated" ? "the operator" : "Purser";
  if (!key_id) return anyName(account_id, names);
  const isOwn = account_id === account().id;
  return isOwn ? link(filteredHref("audit", { actor: key_id }), anyName(key_id, names)) : anyName(account_id, names);
}

/** @param {Address} address */
export async function auditPage({ query }) {
  const [subject, actor] = [query.get("subject"), query.get("actor")];
  const [events, wallets, delegates, apiKeys, granted, received] = await Promise.all([
    readShown(lists.events(subject, actor)),
    directory.wallets(),
    directory.delegates(),
    directory.apiKeys(),
    directory.granted(),
    directory.received(),
  ]);
  const names = { wallets, delegates, apiKeys, granted, received };
  const isFiltered = Boolean(subject || actor);
  const list = paged(events, (items) =>
    table(
      items,
      [
        { title: "Event", cell: (event) => what(event, names) },
        { title: "When", cell: (event) => twoLines(time(event.at), "by ", who(event, names)) },
        { title: "Details", kind: "wide", cell: (event) => changes(event, names) },
      ],
      actor
        ? empty("No changes by this key", "Its payments are under Activity.")
        : empty("Nothing recorded yet", "Create or change a key, and it shows here."),
    ),
  );
  const to = subject ? [" to ", anyName(subject, names)] : [];
  const by = actor ? [" made by ", anyName(actor, names)] : [];
  const summary = isFiltered
    ? ["Every change", ...to, ...by, "."]
    : "Every change to a key, delegation, policy, freeze, approval, webhook, provider or e-mail address that your key may read.";
  return [
    heading("Audit log", summary),
    panel("Newest first", list, isFiltered && link(href("audit"), "Show everything")),
  ];
}
