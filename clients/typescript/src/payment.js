// Has Purser sign one x402 payment, and reads what the seller says of it.

import { Buffer, isUtf8 } from "node:buffer";

import { jsonObject, refuseUnknown } from "./api.js";
import { Refused } from "./errors.js";
import { toDollars, toMicros } from "./money.js";

const DEMAND_BYTES_MAX = 128 * 1024;
const REASON_CHARS_MAX = 300;

/**
 * A signed authorization, already counted. Whoever holds `headers` or `payload` can submit it.
 * @typedef {object} Payment
 * @property {string} id
 * @property {string} attemptId
 * @property {string} amount Dollars.
 * @property {string} payTo
 * @property {Record<string, string>} headers
 * @property {Record<string, unknown>} payload
 * @property {number} validForMs From its signing to its deadline.
 * @property {"paid" | "pending" | "rejected" | "unknown"} outcome By the seller's word. It can take the money until the
 *   deadline, whatever it says.
 * @property {string | null} reason Why the seller gave no goods, in its own words, which are not to be trusted.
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
 * @param {string} [origin] Where the payment will be sent.
 * @returns {Promise<Payment>}
 */
export async function pay(api, demand, order, origin) {
  api.requireDelegateKey();
  const made = await api.call("POST", "/v1/x402/payments", { payment_required: demand, origin, ...order });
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
    // By Purser's clock alone, since this machine's may be wrong.
    validForMs: Date.parse(made.valid_before) - Date.parse(made.created_at),
    outcome: "unknown",
    reason: null,
  };
}

/**
 * JSON as sellers write it: in UTF-8, with or without a byte-order mark, or else in Latin-1.
 * @param {Uint8Array} bytes
 * @returns {Record<string, any>}
 */
export function bodyOf(bytes) {
  if (bytes.length > DEMAND_BYTES_MAX) return {};
  return jsonObject(isUtf8(bytes) ? new TextDecoder().decode(bytes) : Buffer.from(bytes).toString("latin1")) ?? {};
}

/**
 * The JSON in one of x402's headers.
 * @param {string | null | undefined} header
 */
export function documentIn(header) {
  return bodyOf(Buffer.from(header ?? "", "base64"));
}

/**
 * With what the reply says of it.
 * @param {Payment} payment
 * @param {import("./seller.js").Reply} reply
 * @returns {Payment}
 */
export function judged(payment, { response, body }) {
  if (response.ok) return { ...payment, outcome: "paid" };
  const { headers, status, redirected } = response;
  const receipt = documentIn(headers.get("PAYMENT-RESPONSE") ?? headers.get("X-PAYMENT-RESPONSE"));
  const { errorReason, error } = bodyOf(body);
  const reasons = [receipt.errorReason, documentIn(headers.get("PAYMENT-REQUIRED")).error, errorReason, error]
    .filter((reason) => reason && typeof reason === "string")
    .map((reason) => reason.slice(0, REASON_CHARS_MAX));
  const pending = reasons.find((reason) => reason.includes("settlement_pending"));
  if (pending) return { ...payment, outcome: "pending", reason: pending };
  const outcome = status === 402 && !redirected ? "rejected" : "unknown";
  return { ...payment, outcome: receipt.success ? "paid" : outcome, reason: reasons[0] ?? null };
}
