// Cards and their delegations, and the page of one delegation with its charges.

/** @import { Address } from "../platform/address.js" */
/** @import { Card, CardDelegation, Charge } from "../platform/wire.js" */
/** @import { ApiKeys } from "../ui/directory.js" */
import { filteredHref, href } from "../platform/address.js";
import { ApiError, get, path } from "../platform/api.js";
import { lists } from "../platform/lists.js";
import { fromCents, money } from "../platform/money.js";
import { account } from "../platform/session.js";
import { capitalise } from "../platform/words.js";
import { empty, facts, heading, panel, sideBySide, table } from "../ui/blocks.js";
import { directory, nameOf } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { meters } from "../ui/meters.js";
import { paged, readShown } from "../ui/paging.js";
import {
  action,
  actions,
  badge,
  copyable,
  link,
  muted,
  named,
  shortId,
  statusUntil,
  time,
  twoLines,
} from "../ui/widgets.js";
import { cardName, createCardDelegation, removeCardButton, revokeCardDelegationButton } from "./card-dialogs.js";
import { enrolCard } from "./card-enrolment.js";
import { cardStatus, restNotice, restOf } from "./card-rest.js";

const ENROL = ["cards:pay", "delegations:write"];

/** @returns {Promise<Card[] | null>} Null for a key that is confined to some wallets, which only the refusal tells. */
async function readCards() {
  try {
    return await get("/api/v1/payment-methods");
  } catch (error) {
    if (error instanceof ApiError && error.status === 403) return null;
    throw error;
  }
}

/**
 * @param {CardDelegation} delegation
 * @param {Card[] | null} cards
 */
function findCard({ providerPaymentMethodId }, cards) {
  return cards?.find(({ id }) => id === providerPaymentMethodId);
}

/**
 * @param {CardDelegation} delegation
 * @param {Card[] | null} cards
 */
function cardOf(delegation, cards) {
  const card = findCard(delegation, cards);
  return card ? named(cardName(card)) : shortId(delegation.providerPaymentMethodId);
}

/**
 * @param {CardDelegation} delegation
 * @param {Card[] | null} cards
 */
function delegationStatus(delegation, cards) {
  const resting = delegation.status === "Active" && restOf(findCard(delegation, cards));
  const status = statusUntil(delegation.status, delegation.expiresAt);
  return h("div", {}, status, resting && h("div", { class: "note" }, "Its card is resting"));
}

/**
 * @param {CardDelegation} delegation
 * @param {ApiKeys} apiKeys
 */
function linkedKey({ apiKeyId }, apiKeys) {
  return apiKeyId ? nameOf(apiKeys, apiKeyId) : muted("Not linked");
}

/** @param {CardDelegation} delegation */
function budget({ amountSpentCents, spendingLimitCents, currency, transactionCount, maxTransactions }) {
  /** @param {bigint} micros */
  const format = (micros) => money(micros, currency);
  const gauges = [{ label: "Spent", used: fromCents(amountSpentCents), limit: fromCents(spendingLimitCents), format }];
  if (maxTransactions !== null) {
    gauges.push({ label: "Charges", used: BigInt(transactionCount), limit: BigInt(maxTransactions), format: String });
  }
  return meters(gauges);
}

/** @param {Card[] | null} cards */
function cardTable(cards) {
  if (!cards) {
    return empty("Your key cannot see this", "It is confined to some wallets, and sees only delegations linked to it.");
  }
  const none =
    account().card_providers.length > 0
      ? empty("No cards yet", "Add a card, then delegate a capped part of it to an agent.")
      : empty("Cards are not set up", "Whoever runs this service has not connected Stripe or Braintree.");
  return table(
    cards,
    [
      { title: "Card", cell: (card) => twoLines(named(cardName(card)), capitalise(card.provider)) },
      { title: "Expires", cell: (card) => `${String(card.expMonth).padStart(2, "0")}/${card.expYear}` },
      { title: "Status", cell: cardStatus },
      { title: "Actions", kind: "buttons", cell: (card) => actions(removeCardButton(card)) },
    ],
    none,
  );
}

/**
 * @param {CardDelegation[]} delegations
 * @param {Card[] | null} cards
 * @param {ApiKeys} apiKeys
 */
function delegationTable(delegations, cards, apiKeys) {
  return table(
    delegations,
    [
      {
        title: "Delegation",
        cell: (each) =>
          twoLines(link(href("cards", each.delegationId), cardOf(each, cards)), shortId(each.delegationId)),
      },
      { title: "API key", cell: (each) => linkedKey(each, apiKeys) },
      { title: "Budget", kind: "wide", cell: budget },
      { title: "Status", cell: (each) => delegationStatus(each, cards) },
      { title: "Actions", kind: "buttons", cell: (each) => actions(revokeCardDelegationButton(each)) },
    ],
    empty("No delegations yet", "A delegation lets your API keys charge a card, up to an amount and for a time."),
  );
}

export async function cardsPage() {
  const [cards, delegations, apiKeys] = await Promise.all([
    readCards(),
    readShown(lists.cardDelegations()),
    directory.apiKeys(),
  ]);
  const active = cards?.filter(({ status }) => status === "Active") ?? [];
  return [
    heading(
      "Cards",
      "Cards that your agents may charge, and how much.",
      cards &&
        account().card_providers.length > 0 &&
        action(ENROL, "Add card", enrolCard, active.length > 0 ? {} : { look: "primary" }),
      active.length > 0 && action(ENROL, "Create delegation", () => createCardDelegation(active), { look: "primary" }),
    ),
    panel("Your cards", cardTable(cards)),
    panel(
      "Delegations",
      paged(delegations, (items) => delegationTable(items, cards, apiKeys)),
    ),
  ];
}

/** @param {Charge} charge */
function chargedAmount({ amountCents, reversedAmountCents, currency }) {
  const reversed = fromCents(reversedAmountCents);
  return twoLines(money(fromCents(amountCents), currency), reversed > 0n && `${money(reversed, currency)} returned`);
}

/** @param {Charge[]} charges */
function chargeTable(charges) {
  return table(
    charges,
    [
      { title: "When", cell: (charge) => time(charge.createdAt) },
      { title: "Status", cell: (charge) => twoLines(badge(charge.status), charge.failureReason) },
      {
        title: "Provider’s id",
        cell: (charge) => charge.providerTransactionId && h("code", {}, charge.providerTransactionId),
      },
      { title: "Amount", kind: "amount", cell: chargedAmount },
    ],
    empty("No charges yet", "The card is charged when an agent runs out of a plan’s credits."),
  );
}

/** @param {Address} address */
export async function cardDelegationPage({ id }) {
  /** @type {CardDelegation} */
  const delegation = await get(path`/api/v1/delegation/${id}`);
  const [cards, charges, apiKeys] = await Promise.all([readCards(), readShown(lists.charges(id)), directory.apiKeys()]);
  const details = facts({
    Id: copyable(id, "the id"),
    "API key": linkedKey(delegation, apiKeys),
    Plan: delegation.planId ? h("code", {}, delegation.planId) : "Any",
    "Made by": delegation.createdByKeyId && nameOf(apiKeys, delegation.createdByKeyId),
    Created: time(delegation.createdAt),
    Expires: time(delegation.expiresAt),
  });
  return [
    heading(
      [cardOf(delegation, cards), badge(delegation.status)],
      "Card delegation",
      revokeCardDelegationButton(delegation),
    ),
    delegation.status === "Active" && restNotice(findCard(delegation, cards)),
    sideBySide(
      panel("Budget", h("div", { class: "padded" }, budget(delegation))),
      panel("Details", details, link(filteredHref("audit", { subject: id }), "History")),
    ),
    panel("Charges", paged(charges, chargeTable)),
  ];
}
