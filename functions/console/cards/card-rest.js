// How a card that rests after a decline is shown.

/** @import { Card } from "../platform/wire.js" */
import { notice } from "../ui/blocks.js";
import { badge, time, twoLines } from "../ui/widgets.js";

/** The API's date for a rest that no wait will end. */
const NEVER = "9999-01-01";

/** @param {Card | undefined} card */
export function restOf(card) {
  return card?.status === "Active" ? card.restingUntil : null;
}

/** @param {string} end */
function until(end) {
  return end.startsWith(NEVER) ? "until it is enrolled again" : ["until\u00a0", time(end)];
}

/** @param {Card} card */
export function cardStatus(card) {
  const end = restOf(card);
  return end ? twoLines(badge("resting"), until(end)) : badge(card.status);
}

/** @param {Card | undefined} card */
export function restNotice(card) {
  const end = restOf(card);
  const advice = end?.startsWith(NEVER) && " Add the card again, and create a new delegation on it.";
  return end && notice("The card was declined, and is not charged ", until(end), ".", advice);
}
