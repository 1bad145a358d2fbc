// The audit log: who changed what, and from what to what.

/** @import { Address } from "../platform/address.js" */
/** @import { AuditEvent } from "../platform/wire.js" */
/** @import { ApiKeys, Delegates, Wallets } from "../ui/directory.js" */
import { LIMITS } from "../grants/limits.js";
import { filteredHref, href } from "../platform/address.js";
import { lists } from "../platform/lists.js";
import { money } from "../platform/money.js";
import { account } from "../platform/session.js";
import { capitalise, moment } from "../platform/words.js";
import { empty, heading, panel, table } from "../ui/blocks.js";
import { currencyOf, directory, nameOf } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { paged, readShown } from "../ui/paging.js";
import { link, muted, named, shortId, time, twoLines } from "../ui/widgets.js";

/** @typedef {{wallets: Wallets, delegates: Delegates, apiKeys: ApiKeys}} Names */

/** @type {Record<string, string | undefined>} */
const SUBJECTS = { delegate: "delegate key", delegation: "wallet delegation", api_key: "API key" };
/** @type {Record<string, string | undefined>} */
const LABELS = {
  ...Object.fromEntries(LIMITS.map(({ field, label }) => [field, label])),
  alerts: "Budget alerts",
  api_key_id: "API key",
  can_delegate: "Makes keys",
  delegate_id: "Asked by",
  expires_at: "Expires",
  payee_wallet_id: "Payee",
  total_tx_limit: "Most charges",
  wallet_ids: "Wallets",
};
const AMOUNTS = ["amount", ...LIMITS.filter(({ isCount }) => !isCount).map(({ field }) => field)];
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
function anyName(id, names) {
  return nameOf(Object.values(names).find((entries) => entries.get(id)) ?? names.wallets, id);
}

/**
 * @param {AuditEvent} event
 * @param {Names} names
 */
function changes({ before, after }, names) {
  const state = after ?? before ?? {};
  const currency = String(state.currency ?? currencyOf(names.wallets, String(state.wallet_id)));
  /** @type {(field: string, value: unknown) => Node | string} */
  const shown = (field, value) => {
    if (value === null || value === undefined) return "none";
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
  const fields = Object.keys(state).filter((field) => {
    if (UNREMARKABLE.includes(field)) return false;
    return edited ? JSON.stringify(before[field]) !== JSON.stringify(after[field]) : isNotable(field);
  });
  const items = fields.map((field) =>
    h(
      "li",
      {},
      muted(LABELS[field] ?? spaced(field)),
      " ",
      edited && [shown(field, before[field]), " → "],
      shown(field, state[field]),
    ),
  );
  return items.length > 0 && h("ul", { class: "changes" }, items);
}

/**
 * @param {AuditEvent} event
 * @param {Names} names
 */
function what({ type, subject_id, before, after }, names) {
  const [subject, verb] = type.split(".");
  const name = (after ?? before)?.name;
  const label = typeof name === "string" ? named(name) : anyName(subject_id, names);
  const stillFrozen = verb === "unfrozen" && after?.status === "frozen";
  return twoLines(
    stillFrozen ? "One freeze lifted, wallet still frozen" : spaced(`${SUBJECTS[subject] ?? subject} ${verb}`),
    link(filteredHref("audit", { subject: subject_id }), label),
  );
}

/**
 * @param {AuditEvent} event
 * @param {Names} names
 */
function who({ actor }, names) {
  if (!actor.account_id) return "Purser";
  return actor.account_id === account().id && actor.key_id ? anyName(actor.key_id, names) : shortId(actor.account_id);
}

/** @param {Address} address */
export async function auditPage({ query }) {
  const subject = query.get("subject");
  const [events, wallets, delegates, apiKeys] = await Promise.all([
    readShown(lists.events(subject)),
    directory.wallets(),
    directory.delegates(),
    directory.apiKeys(),
  ]);
  const names = { wallets, delegates, apiKeys };
  const list = paged(events, (items) =>
    table(
      items,
      [
        { title: "Event", cell: (event) => what(event, names) },
        { title: "When", cell: (event) => twoLines(time(event.at), "by ", who(event, names)) },
        { title: "Details", kind: "wide", cell: (event) => changes(event, names) },
      ],
      empty("Nothing recorded yet", "Create or change a key, and it shows here."),
    ),
  );
  const summary = subject
    ? ["Every change to ", anyName(subject, names), "."]
    : "Every change to a key, delegation, policy, freeze or approval that your key may read.";
  return [
    heading("Audit log", summary),
    panel("Newest first", list, subject && link(href("audit"), "Show everything")),
  ];
}
