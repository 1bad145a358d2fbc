// Has Purser sign one x402 payment, and reads what the seller says of it.

import { Buffer, isUtf8 } from "node:buffer";

import { jsonObject, refuseUnknown } from "./api.js";
import { Refused } from "./errors.js";
import { toDollars, toMicros } from "./money.js";

const DEMAND_BYTES_MAX = 128 * 1024;
const REASON_CHARS_MAX = 300;
const STOPS = new Map([
  ["delegate_paused", "this key, or a grant above it, is paused"],
  ["wallet_frozen", "the wallet is frozen"],
  ["payment_stopped", "the owner's rules do not allow this payment now"],
]);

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
 * @property {boolean} isReplay Whether it was signed for an earlier request, which may have sent it.
 * @property {"paid" | "pending" | "rejected" | "unknown"} outcome By the seller's word, unless it has settled. The
 *   seller can take the money until the deadline, whatever it says.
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
  const body = { payment_required: demand, origin, ...order };
  const { answer: made, head } = await api.exchange("POST", "/v1/x402/payments", body);
  if (!made.header) {
    const refusal = await whyWithheld(api, made, Date.parse(head.get("Date") ?? "") || Date.now());
    throw Object.assign(refusal, { attemptId: order.payment_attempt_id });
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
    isReplay: head.has("Idempotent-Replayed"),
    outcome: made.status === "settled" ? "paid" : "unknown",
    reason: null,
  };
}

/**
 * A stop can be lifted, so only the deadline ends an attempt.
 * @param {import("./api.js").Api} api
 * @param {Record<string, any>} made
 * @param {number} now
 */
async function whyWithheld(api, { id, status, valid_before: deadline }, now) {
  let [code, cause] = ["authorization_withheld", "the payment's deadline has passed, and a new attempt pays anew"];
  if (status !== "lapsed" && now < Date.parse(deadline)) {
    const check = api.call("POST", "/v1/settle/check", { amount: "1", any_payee: true });
    const refusal = await check.then((answer) => answer.refusal).catch((error) => error);
    code = STOPS.has(refusal?.code) ? refusal.code : "payment_stopped";
    cause = `${STOPS.get(code)}. If that changes before ${deadline}, repeat the call`;
  }
  const money = status === "settled" ? "has moved" : status === "lapsed" ? "did not move" : "may have moved";
  const message = `${cause}. This attempt's payment, ${id}, is ${status}: the money ${money}`;
  return new Refused(code, message, { payment_id: id, status });
}

/**
 * Text as sellers write it: in UTF-8, with or without a byte-order mark, or else in Latin-1.
 * @param {Uint8Array} bytes
 * @returns {string}
 */
export function textOf(bytes) {
  return isUtf8(bytes) ? new TextDecoder().decode(bytes) : Buffer.from(bytes).toString("latin1");
}

/**
 * @param {Uint8Array} bytes
 * @returns {Record<string, any>}
 */
export function bodyOf(bytes) {
  if (bytes.length > DEMAND_BYTES_MAX) return {};
  return jsonObject(textOf(bytes)) ?? {};
}

/**
 * The JSON in one of x402's headers, or in the first of two.
 * @param {string | null | undefined} header
 */
export function documentIn(header) {
  return bodyOf(Buffer.from(header?.split(",")[0] ?? "", "base64"));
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
  const isUnread = status === 431 && !redirected;
  if (isUnread) reasons.unshift("the payment's header is too large for the seller, whose demand it must echo");
  if (payment.outcome === "paid") return { ...payment, reason: reasons[0] ?? null };
  const pending = reasons.find((reason) => reason.includes("settlement_pending"));
  if (pending) return { ...payment, outcome: "pending", reason: pending };
  // A seller takes an authorization once, so it says no to one that it already has.
  const outcome = (status === 402 || isUnread) && !redirected && !payment.isReplay ? "rejected" : "unknown";
  return { ...payment, outcome: receipt.success ? "paid" : outcome, reason: reasons[0] ?? null };
}
