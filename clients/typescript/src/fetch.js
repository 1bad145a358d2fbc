// One purchase: ask, pay at most once, and ask again.

import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";

import { refuseUnknown } from "./api.js";
import { bodyOf, judged, orderOf, pay, textOf } from "./payment.js";
import { ask } from "./seller.js";
import { Unfinished } from "./unfinished.js";

const MAX_BYTES_DEFAULT = 10 * 1024 * 1024;

/** @import { Api } from "./api.js" */
/** @import { Payment, PayOptions } from "./payment.js" */
/** @import { Call } from "./seller.js" */

/**
 * The seller's last reply, whatever its status, and the payment if one was made.
 * @typedef {{response: Response, payment: Payment | null}} Fetched
 */

/**
 * @typedef {object} Bounds For each of the seller's two replies.
 * @property {number} [timeoutMs] By default a minute, and for a paid request until the payment's deadline.
 * @property {number} [maxBytes] 10 MiB by default.
 */

/**
 * @typedef {object} Hooks
 * @property {(payment: Payment) => unknown} [onPayment] Is given the signed payment before it is sent, to store its
 *   `attemptId`. It is awaited, and if it throws, nothing is sent.
 */

/**
 * @typedef {Pick<RequestInit, "method" | "headers" | "body" | "signal" | "redirect"> & {duplex?: "half"}
 *   & PayOptions & Bounds & Hooks} FetchOptions
 */

/** @typedef {Omit<PayOptions, "attemptId"> & Bounds & Hooks} DropInOptions */

/** @typedef {(input: RequestInfo | URL, init?: RequestInit) => Promise<Response & {payment: Payment | null}>} DropIn */

/**
 * @param {Api} api
 * @param {string | URL} url
 * @param {FetchOptions} options
 * @returns {Promise<Fetched>}
 */
export async function fetchPaying(api, url, options) {
  api.requireDelegateKey();
  const { method, headers, body, duplex, signal, redirect = "manual", ...rest } = options;
  const { timeoutMs, maxBytes, onPayment, ...terms } = rest;
  const order = orderOf(terms);
  const request = requestOf(url, { method, headers, body, duplex, redirect });
  return purchase(api, await callOf(request), order, { signal, redirect, timeoutMs, maxBytes, onPayment });
}

/**
 * @param {Api} api
 * @param {DropInOptions} options
 * @returns {DropIn}
 */
export function createFetch(api, { maxAmount, description, timeoutMs, maxBytes, onPayment, ...rest }) {
  api.requireDelegateKey();
  refuseUnknown(rest);
  const terms = orderOf({ maxAmount, description });
  const unfinished = new Unfinished();
  return async (input, init = {}) => {
    if ("dispatcher" in init && init.dispatcher) throw new TypeError("this fetch takes no dispatcher");
    if ("maxAmount" in init) throw new TypeError("maxAmount is an option of createFetch, not of each call");
    const request = requestOf(input, init);
    const call = await callOf(request);
    const name = `${call.method} ${call.url} ${digestOf(call)}`;
    /** @type {(attemptId: string, isResumed: boolean) => ReturnType<DropIn>} */
    const buy = async (attemptId, isResumed) => {
      const order = { ...terms, payment_attempt_id: attemptId };
      const options = { signal: request.signal, redirect: request.redirect, timeoutMs, maxBytes, onPayment };
      const { response, payment } = await purchase(api, call, order, options);
      if (response.status >= 400 && (payment || isResumed)) unfinished.remember(name, attemptId);
      return Object.assign(response, { payment });
    };
    return unfinished.resume(name, buy, request.signal);
  };
}

/**
 * Without a multipart body's boundary, which is new at every call.
 * @param {Call} call
 */
function digestOf({ headers, body }) {
  const boundary = headers.get("Content-Type")?.match(/boundary="?([^";]+)/i)?.[1];
  const bytes = Buffer.from(body ?? "");
  const content = boundary ? bytes.toString("latin1").replaceAll(`--${boundary}`, "--") : bytes;
  return createHash("sha256").update(content, "latin1").digest("hex");
}

/**
 * @param {RequestInfo | URL} input
 * @param {RequestInit & {duplex?: "half"}} init
 */
function requestOf(input, init) {
  // A stream as the body needs `duplex`. A Request's own settings would be reset by it.
  return new Request(input, init.body ? /** @type {RequestInit} */ ({ ...init, duplex: "half" }) : init);
}

/**
 * Reads the body whole, since it is sent twice.
 * @param {Request} request
 * @returns {Promise<Call>}
 */
async function callOf(request) {
  const url = new URL(request.url);
  if (!["https:", "http:"].includes(url.protocol)) throw new TypeError("the url must begin with https:// or http://");
  const headers = new Headers(request.headers);
  for (const name of ["Host", "Content-Length", "Transfer-Encoding"]) headers.delete(name);
  return { method: request.method, url, headers, body: request.body && Buffer.from(await request.arrayBuffer()) };
}

/**
 * @param {Api} api
 * @param {Call} call
 * @param {ReturnType<typeof orderOf>} order
 * @param {Bounds & Hooks & {signal?: AbortSignal | null, redirect: RequestRedirect}} options
 * @returns {Promise<Fetched>}
 */
async function purchase(api, call, order, { maxBytes = MAX_BYTES_DEFAULT, onPayment, ...bounds }) {
  if (onPayment && typeof onPayment !== "function") throw new TypeError("onPayment must be a function");
  if (!(typeof maxBytes === "number" && maxBytes >= 1)) throw new TypeError("maxBytes must be a number, 1 or more");
  const { timeoutMs } = bounds;
  if (timeoutMs !== undefined && !(typeof timeoutMs === "number" && timeoutMs > 0)) {
    throw new TypeError("timeoutMs must be a number above 0");
  }
  const words = JSON.stringify([call.url, [...call.headers], order]);
  if (words.includes(api.key) || Buffer.from(call.body ?? "").includes(api.key)) {
    throw new TypeError("the call holds the Purser key, which no seller may see");
  }
  const rules = { ...bounds, maxBytes, purserUrl: new URL(api.settings.url), allowPrivate: api.settings.allowPrivate };
  const first = await ask(call, null, rules);
  const demand = demandIn(first);
  if (!demand) return { response: first.response, payment: null };

  const payment = await pay(api, demand, order, first.call.url.origin);
  await onPayment?.(payment);
  for (const [name, value] of Object.entries(payment.headers)) first.call.headers.set(name, value);
  const last = await ask(first.call, payment, rules);
  return { response: last.response, payment: judged(payment, last) };
}

/** @param {import("./seller.js").Reply} reply */
function demandIn({ response, body, demand }) {
  if (response.status !== 402) return null;
  // Node reads a header's bytes as Latin-1.
  if (demand) return textOf(Buffer.from(demand, "latin1"));
  const document = bodyOf(body);
  return document.x402Version ? document : null;
}
