// Creating and revoking card delegations, and removing cards.

/** @import { Card, CardDelegation } from "../platform/wire.js" */
import { path, request } from "../platform/api.js";
import { lists, readAll } from "../platform/lists.js";
import { CENT, UNIT } from "../platform/money.js";
import { can } from "../platform/session.js";
import { capitalise, counted } from "../platform/words.js";
import { ask, dangerButton } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { aboveZero, amountField, choiceField, countField, textField, whenChosen } from "../ui/fields.js";
import { named } from "../ui/widgets.js";
import { restOf } from "./card-rest.js";

const WRITE = ["delegations:write"];
const LIMIT_MAX = 1_000_000n * UNIT;
const DAY_SECONDS = 86_400;
const PROMPT_LENGTH_MAX = 500;
const LABELS = {
  providerPaymentMethodId: "Card",
  spendingLimitCents: "Spending limit",
  currency: "Currency",
  durationSecs: "Lasts",
  maxTransactions: "Most charges",
  apiKeyId: "API key",
  planId: "Plan id",
  consumerPrompt: "What it is for",
};

/** @type {[seconds: string, label: string][]} */
const DURATIONS = [1, 7, 30, 90, 365].map((days) => [String(days * DAY_SECONDS), counted(days, "day")]);

/** @param {Card} card */
export function cardName({ brand, last4 }) {
  return `${capitalise(brand)} •••• ${last4}`;
}

/** @param {bigint | null} typed */
function wholeCents(typed) {
  const micros = aboveZero(typed);
  if (micros % CENT !== 0n) throw new RangeError("A card is charged in whole cents.");
  if (micros > LIMIT_MAX) throw new RangeError("The most is 1,000,000.");
  return Number(micros / CENT);
}

/**
 * Active keys that no active delegation is linked to. Browser keys are sessions, which this list never holds.
 * @returns {Promise<[id: string, label: string][]>}
 */
async function linkableKeys() {
  if (!can("api_keys:read")) return [];
  const [keys, delegations] = await Promise.all([readAll(lists.apiKeys()), readAll(lists.cardDelegations())]);
  const linked = new Set(delegations.filter(({ status }) => status === "Active").map(({ apiKeyId }) => apiKeyId));
  return keys
    .filter(({ id, status }) => status === "ACTIVE" && !linked.has(id))
    .map(({ id, name, keyPrefix, permissions }) => [
      id,
      `${name} (${keyPrefix}…${permissions.includes("cards:pay") ? "" : ", lacks cards:pay"})`,
    ]);
}

/** Visa exists only on the test rail, which takes any fresh value for the cardholder's confirmation. */
function visaFields() {
  const plan = textField("Plan id", { hint: "Visa binds a delegation to one plan." });
  const prompt = textField("What it is for", { maxlength: PROMPT_LENGTH_MAX });
  return {
    node: h("div", { class: "columns" }, plan.node, prompt.node),
    read: () => ({ planId: plan.read(), consumerPrompt: prompt.read(), assuranceData: { test: crypto.randomUUID() } }),
  };
}

/** @param {Card[]} cards The active ones. */
export async function createCardDelegation(cards) {
  const card = choiceField(
    "Card",
    cards.map((each, index) => [
      String(index),
      `${cardName(each)} (${capitalise(each.provider)}${restOf(each) ? ", resting" : ""})`,
    ]),
  );
  const limit = amountField("Spending limit", wholeCents);
  const currency = choiceField("Currency", [
    ["usd", "US dollars"],
    ["eur", "Euros"],
  ]);
  const duration = choiceField("Lasts", DURATIONS, { value: String(30 * DAY_SECONDS) });
  const charges = countField("Most charges", { least: 1n });
  const apiKey = choiceField("API key", [["", "Not linked: any of your keys"], ...(await linkableKeys())], {
    hint: can("api_keys:read")
      ? "Only the linked key can use it. Revoked, expired and linked keys are not offered."
      : "To link a key, sign in with one that holds api_keys:read.",
  });
  const plan = textField("Plan id", { optional: true, placeholder: "Any plan" });
  const visa = visaFields();
  const chosen = () => cards[Number(card.read())];
  whenChosen(currency, limit.setCurrency);
  whenChosen(card, () => {
    plan.node.hidden = chosen().provider === "visa";
    visa.node.hidden = !plan.node.hidden;
  });
  ask({
    title: "Create delegation",
    content: [
      card.node,
      h("div", { class: "columns" }, limit.node, currency.node, duration.node, charges.node),
      apiKey.node,
      plan.node,
      visa.node,
    ],
    verb: "Create delegation",
    labels: LABELS,
    async submit(postOnce) {
      const { id, provider } = chosen();
      await postOnce("/api/v1/delegation/create", {
        provider,
        providerPaymentMethodId: id,
        spendingLimitCents: limit.read(),
        currency: currency.read(),
        durationSecs: Number(duration.read()),
        maxTransactions: Number(charges.read()) || null,
        apiKeyId: apiKey.read() || null,
        ...(provider === "visa" ? visa.read() : { planId: plan.read() || null }),
      });
      return "Delegation created.";
    },
  });
}

/** @param {CardDelegation} delegation */
export function revokeCardDelegationButton({ delegationId, status }) {
  // An exhausted delegation's tokens still spend the credits that it bought.
  return (
    ["Active", "Exhausted"].includes(status) &&
    dangerButton(WRITE, delegationId, {
      title: "Revoke this delegation?",
      consequence:
        "The card can no longer be charged under it, and its access tokens stop working at once. This cannot be undone.",
      verb: "Revoke",
      act: () => request("DELETE", path`/api/v1/delegation/${delegationId}`),
      done: "Delegation revoked.",
    })
  );
}

/** @param {Card} card */
export function removeCardButton(card) {
  return (
    card.status === "Active" &&
    dangerButton(WRITE, cardName(card), {
      title: ["Remove ", named(cardName(card)), "?"],
      consequence: "Every delegation on this card is revoked, and its provider forgets it. This cannot be undone.",
      verb: "Remove",
      act: () => request("DELETE", path`/api/v1/payment-methods/${card.id}`),
      done: "Card removed.",
    })
  );
}
