// Giving back all or part of a payment that was received.

/** @import { Activity } from "../platform/wire.js" */
import { path } from "../platform/api.js";
import { money, toDecimal } from "../platform/money.js";
import { isIncoming } from "../ui/activity-table.js";
import { ask } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { aboveZero, amountField, textField } from "../ui/fields.js";
import { action, named } from "../ui/widgets.js";

/** A card's charge is refunded at its provider. */
const BETWEEN_WALLETS = ["settlement", "transfer", "invoice", "hold"];

/**
 * @param {string} paymentId
 * @param {bigint} left
 * @param {string} currency
 * @param {{id: string, name: string | null}} payer
 */
function reverse(paymentId, left, currency, payer) {
  /** @param {bigint | null} micros */
  const withinWhatIsLeft = (micros) => {
    if (aboveZero(micros) > left) throw new RangeError(`Only ${money(left, currency)} is left of this payment.`);
    return aboveZero(micros);
  };
  const amount = amountField("Amount", withinWhatIsLeft, { value: left, currency });
  const reason = textField("Reason", { optional: true, maxlength: 500, hint: "Optional. The payer sees it too." });
  const whom = [payer.name && named(payer.name), " ", h("code", {}, payer.id)];
  ask({
    title: "Reverse a payment",
    content: [
      h("p", {}, `Up to ${money(left, currency)} goes back to `, whom, ". This cannot be undone."),
      amount.node,
      reason.node,
    ],
    verb: "Reverse",
    destructive: true,
    async submit(postOnce) {
      const micros = amount.read();
      const body = { amount: toDecimal(micros), reason: reason.read() || undefined };
      await postOnce(path`/v1/payments/${paymentId}/reverse`, body);
      return `Returned ${money(micros, currency)}.`;
    },
  });
}

/** @param {Activity} line */
export function reverseButton(line) {
  const { kind, payment_id, counterparty, currency } = line;
  const left = BigInt(line.amount) - BigInt(line.reversed_amount);
  if (!payment_id || !counterparty || !isIncoming(line) || !BETWEEN_WALLETS.includes(kind) || left === 0n) return false;
  const about = `${money(left, currency)} from ${counterparty.name ?? counterparty.id}`;
  return action(["payments:write"], "Reverse", () => reverse(payment_id, left, currency, counterparty), { about });
}
