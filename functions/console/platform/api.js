// Calls the public API, and turns every failure into an error that a person can read.

import { endSession, sessionSignal, token } from "./session.js";
import { turns } from "./turns.js";

/** A little longer than API Gateway waits for a function. */
const TIMEOUT_MS = 35_000;

/** Each call runs a function, and a new AWS account may run only ten at once, its agents' payments included. */
const takeTurnToRead = turns(4);

/** In the message of a 409 for a key that has a result already. The card routes give that no code of its own. */
const KEY_REUSED = /idempotency key/;

export class ApiError extends Error {
  /**
   * @param {number} status Zero if no answer came.
   * @param {string} message
   * @param {string} [code]
   */
  constructor(status, message, code) {
    super(message);
    this.status = status;
    this.code = code;
  }
}

/**
 * A template tag that escapes each value, so that an id from the address bar stays one segment.
 * @param {TemplateStringsArray} parts
 * @param {string[]} values
 */
export function path(parts, ...values) {
  return String.raw(parts, ...values.map(encodeURIComponent));
}

/** @typedef {Record<string, string | null | undefined>} Query An empty one is left out. */

/**
 * @param {string} url
 * @param {Query} parameters
 */
export function withQuery(url, parameters) {
  const target = new URL(url, location.origin);
  for (const [name, value] of Object.entries(parameters)) {
    if (value) target.searchParams.set(name, value);
  }
  return target.pathname + target.search;
}

/**
 * @param {string} method
 * @param {string} [idempotencyKey]
 */
function unanswered(method, idempotencyKey) {
  const afterChange = idempotencyKey
    ? "Press the button again: while this form stays open, nothing is done twice"
    : "The change may have been made, so look before you repeat it";
  return new ApiError(0, `Purser did not answer. ${method === "GET" ? "Check your connection" : afterChange}.`);
}

/** @typedef {"GET" | "POST" | "PATCH" | "DELETE"} Method */
/** @typedef {{credential?: string | null, idempotencyKey?: string, keepalive?: boolean}} Options */

/**
 * Gives a 2xx, and throws anything else.
 * @param {Method} method
 * @param {string} url
 * @param {object} [body]
 * @param {Options} [options]
 */
async function exchange(method, url, body, { credential = token(), idempotencyKey, keepalive } = {}) {
  // Runs while a read waits its turn, so that an outage cannot build a backlog.
  const timeout = AbortSignal.timeout(TIMEOUT_MS);
  const options = {
    method,
    headers: {
      authorization: `Bearer ${credential}`,
      "content-type": "application/json",
      ...(idempotencyKey && { "idempotency-key": idempotencyKey }),
    },
    body: body && JSON.stringify(body),
    signal: method === "GET" ? AbortSignal.any([timeout, sessionSignal()]) : timeout,
    keepalive,
  };
  const send = () => fetch(url, options).catch(() => Promise.reject(unanswered(method, idempotencyKey)));
  // A change comes of one click, and revoking a key must not wait behind slow reads.
  const response = await (method === "GET" ? takeTurnToRead(send) : send());
  if (response.ok) return response;
  const reply = await response.json().catch(() => undefined);
  if (response.status === 401 && credential === token()) {
    endSession("Your session has ended. Sign in again to carry on.");
  }
  // The card routes' errors are flat, and the others are wrapped.
  const problem = reply?.error ?? reply;
  const message = problem?.message ?? `Purser answered ${response.status}.`;
  if (idempotencyKey && response.status === 409 && KEY_REUSED.test(message)) {
    throw new ApiError(409, "An earlier press went through, so this one did nothing. Reload the page to see it.");
  }
  throw new ApiError(response.status, message, problem?.code);
}

/**
 * @template T
 * @param {Method} method
 * @param {string} url
 * @param {object} [body]
 * @param {Options} [options]
 * @returns {Promise<T>}
 */
export async function request(method, url, body, options) {
  const response = await exchange(method, url, body, options);
  const reply = await response.json().catch(() => undefined);
  if (reply === undefined && response.status !== 204) throw unanswered(method, options?.idempotencyKey);
  return reply;
}

/**
 * One page of a CSV file, which starts with its header line.
 * @param {string} url
 */
export async function getCsv(url) {
  const response = await exchange("GET", url);
  const text = await response.text().catch(() => Promise.reject(unanswered("GET")));
  return { text, cursor: response.headers.get("purser-cursor") };
}

/**
 * For a `catch`: null for something that is not there, or that the signed-in key may not read.
 * @param {unknown} error
 */
export function outOfSight(error) {
  if (error instanceof ApiError && [403, 404].includes(error.status)) return null;
  throw error;
}

/**
 * For a `catch`. Rewords one refusal, whose own message names a field that the console does not show.
 * @param {string} code
 * @param {string} advice
 * @returns {(error: unknown) => never}
 */
export function reworded(code, advice) {
  return (error) => {
    throw error instanceof ApiError && error.code === code ? new ApiError(error.status, advice, code) : error;
  };
}

/** @typedef {<T>(url: string, body?: object) => Promise<T>} PostOnce */

/**
 * Posts under one idempotency key, so that at most one of its calls takes effect. A refusal does not use it up.
 * @returns {PostOnce}
 */
export function postingOnce() {
  const idempotencyKey = crypto.randomUUID();
  return (url, body) => request("POST", url, body, { idempotencyKey });
}

/**
 * @template T
 * @param {string} url
 * @returns {Promise<T>}
 */
export function get(url) {
  return request("GET", url);
}
