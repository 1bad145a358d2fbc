// The filters of Activity, Reports and Refusals. They live in the address, so that a view can be linked to.

/** @import { Query } from "../platform/api.js" */
/** @import { Delegates, Delegations, Wallets } from "../ui/directory.js" */
/** @import { Child } from "../ui/dom.js" */
/** @import { Field } from "../ui/fields.js" */
/** @import { Choice, Offer } from "../ui/pickers.js" */
import { filteredHref, href } from "../platform/address.js";
import { dayAfter, firstInstant } from "../platform/days.js";
import { account } from "../platform/session.js";
import { kindName, zonePlace } from "../platform/words.js";
import { directory, receivedChoice } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { FieldError, choiceField, dayField } from "../ui/fields.js";
import { keyOffer, pickerField, walletOffer } from "../ui/pickers.js";
import { redraw } from "../ui/view.js";
import { actions, link, named, shortId } from "../ui/widgets.js";
import { readableOf } from "./lent.js";

export const SPEND_KINDS = ["settlement", "transfer", "invoice", "hold", "model", "x402", "card", "reversal"];

/** @type {Record<string, string | undefined>} */
const NARROWINGS = {
  estimated: "Estimates",
  uncounted: "Costs past the limits",
  own: "Without the keys below",
  direct: "Spent with your API keys",
  "no-payee": "With no payee",
  "no-model": "With no model",
};

/**
 * @typedef {object} Scope
 * @property {URLSearchParams} query
 * @property {string} zone The chosen key's or wallet's, or else the first wallet's.
 * @property {Wallets} wallets
 * @property {Delegates} delegates
 * @property {Delegations} received
 */

/**
 * @param {URLSearchParams} query
 * @returns {Promise<Scope>}
 */
export async function readScope(query) {
  const [wallets, delegates, received] = await Promise.all([
    directory.wallets(),
    directory.delegates(),
    directory.received(),
  ]);
  const [key, wallet] = [query.get("key"), query.get("wallet")];
  await Promise.all([delegates.include([key]), wallets.include([wallet])]);
  const chosen = wallets.get(wallet) ?? received.items.find(({ walletId }) => walletId === wallet);
  const zone = delegates.get(key)?.time_zone ?? chosen?.timeZone ?? account().time_zone;
  return { query, zone, wallets, delegates, received };
}

/**
 * Sent as instants, so that they are in the zone that the page names, even if the wallet's own cannot be read.
 * @param {Scope} scope
 * @returns {Query}
 */
export function instantsIn({ query, zone }) {
  const [since, until] = [query.get("from"), dayAfter(query.get("to"))].map((day) => day && firstInstant(day, zone));
  return { since, until };
}

/**
 * What Activity and Reports both ask the API by.
 * @param {URLSearchParams} query
 * @returns {Query}
 */
export function subjectsIn(query) {
  return {
    delegate_id: query.get("key"),
    delegation_id: query.get("delegation"),
    wallet_id: query.get("wallet"),
    kind: query.get("kind"),
    payee: query.get("payee"),
    model: query.get("model"),
  };
}

/**
 * What the address names is offered even if no list holds it, so that the form never hides a filter.
 * @param {string} label
 * @param {Offer} offer
 * @param {Choice[]} others
 * @param {string | null} chosen
 */
function anyOf(label, offer, others, chosen) {
  /** @type {Map<string, string>} */
  const choices = new Map([["", "All"], ...offer.choices]);
  for (const [id, name] of others) if (!choices.has(id)) choices.set(id, name);
  if (chosen && !choices.has(chosen)) choices.set(chosen, chosen);
  return pickerField(label, { ...offer, choices: [...choices] }, chosen ?? "");
}

/**
 * @param {Scope} scope
 * @param {{from: string | null, to: string | null}} span
 */
export function dayFields({ zone }, span) {
  const place = zonePlace(zone);
  const from = dayField(`From (${place})`, span.from);
  return { from, to: dayField(`To (${place})`, span.to, from.read) };
}

/**
 * @param {Scope} scope
 * @param {Choice[]} seen Those that the page's rows name, which is all that a key without `delegations:read` has.
 */
export function keyField({ query, delegates }, seen) {
  return anyOf("Key", keyOffer(delegates), seen, query.get("key"));
}

/**
 * @param {Scope} scope
 * @param {Choice[]} [seen]
 */
export function walletField({ query, wallets, received }, seen = []) {
  const lent = readableOf(received);
  return anyOf("Wallet", walletOffer(wallets), [...lent.map(receivedChoice), ...seen], query.get("wallet"));
}

/**
 * @param {Scope} scope
 * @param {string[]} kinds
 */
export function kindField({ query }, kinds) {
  /** @type {Choice[]} */
  const choices = kinds.map((kind) => [kind, kindName(kind)]);
  return choiceField("Kind", [["", "All"], ...choices], { value: query.get("kind") ?? "" });
}

/**
 * A filter that a link set, and that has no field.
 * @param {string} name
 * @param {string} value
 * @returns {Child}
 */
function linkedFilter(name, value) {
  if (name === "only")
    return value
      .split(",")
      .flatMap((each) => NARROWINGS[each] ?? [])
      .join(" · ");
  const label = { delegation: "Delegation ", payee: "Payee ", model: "Model ", currency: "In " }[name];
  return label && [label, /^(wal_|del|0x|plan_)/.test(value) ? shortId(value) : named(value)];
}

/**
 * @param {string} section
 * @param {URLSearchParams} query
 * @param {Record<string, Field<string>>} fields By their names in the address.
 */
export function filterForm(section, query, fields) {
  const current = Object.fromEntries(query);
  const linked = [...query].flatMap(([name, value]) => {
    const words = !Object.hasOwn(fields, name) && linkedFilter(name, value);
    if (!words) return [];
    return [h("li", {}, words, " ", link(filteredHref(section, { ...current, [name]: null }), "Remove"))];
  });
  const form = h(
    "form",
    { class: "panel filters", "aria-label": "Filters", novalidate: true },
    Object.values(fields).map((field) => field.node),
    actions(h("button", { type: "submit" }, "Apply"), query.size > 0 && link(href(section), "Clear")),
    linked.length > 0 && h("ul", { class: "chips" }, linked),
  );
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    try {
      const chosen = Object.entries(fields).map(([name, field]) => [name, field.read()]);
      const before = location.hash;
      location.hash = filteredHref(section, { ...current, ...Object.fromEntries(chosen) });
      if (location.hash === before) redraw();
    } catch (error) {
      if (!(error instanceof FieldError)) throw error;
    }
  });
  return form;
}
