// The Activity page's filters. They live in the address, so that a view can be linked to and gone back to.

/** @import { ActivityFilters } from "../platform/lists.js" */
/** @import { Delegations } from "../ui/directory.js" */
/** @import { Names } from "./activity-lines.js" */
import { filteredHref, href } from "../platform/address.js";
import { addDays } from "../platform/days.js";
import { hasEnded } from "../platform/lifetimes.js";
import { account } from "../platform/session.js";
import { capitalise, zoneName } from "../platform/words.js";
import { receivedChoice, walletChoices } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { FieldError, choiceField, dayField } from "../ui/fields.js";
import { actions, link } from "../ui/widgets.js";

const KINDS = ["settlement", "transfer", "invoice", "hold", "model", "x402", "card", "deposit", "payout", "reversal"];

/** @param {string} kind */
export function kindName(kind) {
  return { x402: kind, model: "Model call" }[kind] ?? capitalise(kind);
}

/** No day follows it. */
const LAST_DAY = "9999-12-31";

/**
 * Whose calendar the API reads the dates by: the chosen key's or wallet's, or else the first wallet's.
 * @param {URLSearchParams} query
 * @param {Names} names
 */
function zoneIn(query, { wallets, delegates }) {
  const wallet = wallets.get(query.get("wallet") ?? account().default_wallet_id);
  return delegates.get(query.get("key"))?.time_zone ?? wallet?.timeZone ?? "wallet’s zone";
}

/**
 * A person's last day is included, and the API's `until` is not.
 * @param {URLSearchParams} query
 * @returns {ActivityFilters}
 */
export function filtersIn(query) {
  const last = query.get("to");
  return {
    since: query.get("from"),
    until: last && last !== LAST_DAY ? addDays(last, 1) : null,
    delegate_id: query.get("key"),
    wallet_id: query.get("wallet"),
    kind: query.get("kind"),
  };
}

/**
 * What the address names is offered even if no list holds it, so that the form never hides a filter.
 * @param {string} label
 * @param {[string, string][]} choices
 * @param {string | null} chosen
 */
function anyOf(label, choices, chosen) {
  if (chosen && !choices.some(([id]) => id === chosen)) choices.push([chosen, chosen]);
  return choiceField(label, [["", "All"], ...choices], { value: chosen ?? "" });
}

/**
 * @param {URLSearchParams} query
 * @param {Names} names
 * @param {Delegations} received
 */
export function filterForm(query, names, received) {
  const { wallets, delegates } = names;
  const place = zoneName(zoneIn(query, names)).replace(/.*\//, "");
  const readable = walletChoices(wallets);
  const lent = received.items.filter((each) => !hasEnded(each.status) && each.permissions.includes("payments:read"));
  readable.push(...lent.map(receivedChoice));
  /** @type {[string, string][]} */
  const keys = delegates.items.map(({ id, name, status }) => [id, status === "active" ? name : `${name} (${status})`]);
  /** @type {[string, string][]} */
  const kinds = KINDS.map((kind) => [kind, kindName(kind)]);
  const from = dayField(`From (${place})`, query.get("from"));
  const fields = Object.entries({
    from,
    to: dayField(`To (${place})`, query.get("to"), from.read),
    key: anyOf("Key", keys, query.get("key")),
    wallet: anyOf("Wallet", readable, query.get("wallet")),
    kind: anyOf("Kind", kinds, query.get("kind")),
  });
  const form = h(
    "form",
    { class: "panel filters", "aria-label": "Filters", novalidate: true },
    fields.map(([, field]) => field.node),
    actions(h("button", { type: "submit" }, "Apply"), query.size > 0 && link(href("activity"), "Clear")),
  );
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    try {
      const chosen = fields.map(([name, field]) => [name, field.read()]).filter(([, value]) => value);
      location.hash = filteredHref("activity", Object.fromEntries(chosen));
    } catch (error) {
      if (!(error instanceof FieldError)) throw error;
    }
  });
  return form;
}
