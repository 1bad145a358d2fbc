// Calls the public API, and turns every failure into an error that a person can read.

import { endSession, token } from "./session.js";
import { turns } from "./turns.js";

/** A little longer than API Gateway waits for a function. */
const TIMEOUT_MS = 35_000;

/** Each call runs a function, and a new AWS account may run only ten at once, its agents' payments included. */
const takeTurnToRead = turns(4);

export class ApiError extends Error {
  /**
   * @param {number} status Zero if no answer came.
   * @param {string} message
   */
  constructor(status, message) {
    super(message);
    this.status = status;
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

/** @param {string} method */
function unanswered(method) {
  const advice =
    method === "GET" ? "Check your connection" : "The change may have been made, so look before you repeat it";
  return new ApiError(0, `Purser did not answer. ${advice}.`);
}

/**
 * @template T
 * @param {"GET" | "POST" | "PATCH" | "DELETE"} method
 * @param {string} url
 * @param {object} [body]
 * @param {string | null} [credential]
 * @returns {Promise<T>}
 */
export async function request(method, url, body, credential = token()) {
  const options = {
    method,
    headers: { authorization: `Bearer ${credential}`, "content-type": "application/json" },
    body: body && JSON.stringify(body),
    // Runs while a read waits its turn, so that an outage cannot build a backlog.
    signal: AbortSignal.timeout(TIMEOUT_MS),
  };
  const send = () => fetch(url, options).catch(() => Promise.reject(unanswered(method)));
  // A change comes of one click, and revoking a key must not wait behind slow reads.
  const response = await (method === "GET" ? takeTurnToRead(send) : send());
  const reply = await response.json().catch(() => undefined);
  if (response.ok) {
    if (reply === undefined && response.status !== 204) throw unanswered(method);
    return reply;
  }
  if (response.status === 401 && credential === token()) {
    endSession("Your session has ended. Sign in again to carry on.");
  }
  // The card routes' errors are flat, and the others are wrapped.
  throw new ApiError(response.status, (reply?.error ?? reply)?.message ?? `Purser answered ${response.status}.`);
}

/**
 * @template T
 * @param {string} url
 * @returns {Promise<T>}
 */
export function get(url) {
  return request("GET", url);
}
