// The audit log: who changed what, and from what to what.

/** @import { Address } from "../platform/address.js" */
/** @import { AuditEvent } from "../platform/wire.js" */
/** @import { ApiKeys, Delegates, Delegations, Wallets } from "../ui/directory.js" */
import { filteredHref, href } from "../platform/address.js";
import { lists, refined } from "../platform/lists.js";
import { account } from "../platform/session.js";
import { empty, heading, panel, table } from "../ui/blocks.js";
import { currencyOf, delegationName, directory, nameOf } from "../ui/directory.js";
import { paged, readShown } from "../ui/paging.js";
import { link, named, namedWithId, shortId, time, twoLines } from "../ui/widgets.js";
import { eventDetails, spaced } from "./audit-details.js";

/**
 * @typedef {object} Names
 * @property {Wallets} wallets
 * @property {Delegates} delegates
 * @property {ApiKeys} apiKeys
 * @property {Delegations} granted
 * @property {Delegations} received
 * @property {Record<string, string | undefined>} accounts
 */

/** @type {Record<string, string | undefined>} */
const SUBJECTS = { delegate: "delegate key", delegation: "wallet delegation", api_key: "API key" };

/**
 * @param {string} id
 * @param {Names} names
 */
function anyName(id, { wallets, delegates, apiKeys, granted, received, accounts }) {
  if (id === account().id) return named(account().name);
  if (Object.hasOwn(accounts, id)) return namedWithId(String(accounts[id]), id);
  const own = [wallets, delegates, apiKeys].find((entries) => entries.get(id));
  if (own) return nameOf(own, id);
  for (const delegation of [...granted.items, ...received.items]) {
    if (id === delegation.id) return delegationName(delegation);
    if (id === delegation.walletId) return named(delegation.walletName);
  }
  return shortId(id);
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
  if (event.type.startsWith("approval."))
    return twoLines(happening(event), link(href("approvals", event.subject_id), "Open it"));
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

/**
 * @param {AuditEvent[]} events
 * @param {Names} names Learns the wallets, keys and accounts that they mention.
 */
async function lookUp(events, { wallets, delegates, granted, received, accounts }) {
  const ids = events.flatMap(({ subject_id, type, actor, before, after }) => {
    const state = after ?? before;
    return [type.startsWith("wallet.") && subject_id, actor.key_id, state?.wallet_id, state?.parent_id].map(String);
  });
  const keys = ids.filter((id) => id.startsWith("del_") && !granted.get(id) && !received.get(id));
  await Promise.all([wallets.include(ids.filter((id) => id.startsWith("wal_"))), delegates.include(keys)]);
  Object.assign(accounts, ...events.map((event) => event.account_names));
  return events;
}

/** @param {Address} address */
export async function auditPage({ query }) {
  const [subject, actor] = [query.get("subject"), query.get("actor")];
  const [wallets, delegates, apiKeys, granted, received] = await Promise.all([
    directory.wallets(),
    directory.delegates(),
    directory.apiKeys(),
    directory.granted(),
    directory.received(),
  ]);
  const names = { wallets, delegates, apiKeys, granted, received, accounts: {} };
  const events = await readShown(refined(lists.events(subject, actor), (page) => lookUp(page, names)));
  /** @param {AuditEvent} event */
  const details = (event) =>
    eventDetails(
      event,
      (id) => anyName(id, names),
      (id) => currencyOf(wallets, id),
    );
  const isFiltered = Boolean(subject || actor);
  const list = paged(events, (items) =>
    table(
      items,
      [
        { title: "Event", cell: (event) => what(event, names) },
        { title: "When", cell: (event) => twoLines(time(event.at), "by ", who(event, names)) },
        { title: "Details", kind: "wide", cell: details },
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
