// Has Purser sign one x402 payment.

import { refuseUnknown } from "./api.js";
import { Refused } from "./errors.js";
import { toDollars, toMicros } from "./money.js";

/**
 * A signed authorization, already counted. Whoever holds `headers` or `payload` can submit it.
 * @typedef {object} Payment
 * @property {string} id
 * @property {string} attemptId
 * @property {string} amount Dollars.
 * @property {string} payTo
 * @property {Record<string, string>} headers
 * @property {Record<string, unknown>} payload
 */

/**
 * @typedef {object} PayOptions
 * @property {string} [maxAmount] The most to pay, in dollars.
 * @property {string} [description]
 * @property {string} [attemptId] An earlier attempt's, to repeat it.
 */

/**
 * Checks the options, and words them as the API does.
 * @param {PayOptions} options
 */
export function orderOf({ maxAmount, description, attemptId, ...rest }) {
  refuseUnknown(rest);
  return {
    payment_attempt_id: attemptId || crypto.randomUUID(),
    max_amount: maxAmount === undefined ? undefined : String(toMicros(maxAmount, "maxAmount")),
    description,
  };
}

/**
 * @param {import("./api.js").Api} api
 * @param {string | object} demand
 * @param {ReturnType<typeof orderOf>} order
 * @returns {Promise<Payment>}
 */
export async function pay(api, demand, order) {
  const made = await api.call("POST", "/v1/x402/payments", { payment_required: demand, ...order });
  if (!made.header) {
    const message = `this attempt was signed as ${made.id}, and its authorization is no longer given out`;
    throw new Refused("authorization_withheld", message, { payment_id: made.id, status: made.status });
  }
  return {
    id: made.id,
    attemptId: order.payment_attempt_id,
    amount: toDollars(made.amount),
    payTo: made.pay_to,
    headers: { [made.header.name]: made.header.value },
    payload: made.payload,
  };
}
