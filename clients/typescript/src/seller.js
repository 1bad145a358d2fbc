// Requests to a seller that is not trusted, with bounds on addresses, redirects, time and size.
// They go through node:http, since `fetch` can neither check the address that it connects to nor read a long header.

import { Buffer } from "node:buffer";
import http from "node:http";
import https from "node:https";

import { isLoopback, publicLookup } from "./addresses.js";
import { read } from "./body.js";
import { Refused, SellerFailed } from "./errors.js";

/** For a request that carries no payment, and at least this for one that does, and for its body. */
const TIMEOUT_MS_DEFAULT = 60_000;
const HEAD_BYTES_MAX = 128 * 1024;
const REDIRECTS_MAX = 5;
const REDIRECTS = [301, 302, 303, 307, 308];
/** Any other header may be a credential, so it stays with the origin that it was meant for. */
const HARMLESS_HEADERS = ["accept", "accept-language", "content-type", "user-agent"];
/** A timer that is set for longer fires at once. */
const TIMER_MS_MAX = 2 ** 31 - 1;

/** @typedef {{method: string, url: URL, headers: Headers, body: Uint8Array | null}} Call A repeatable request. */

/**
 * `call` is the last hop's. `demand` is the header of a first 402, whose body is then not read.
 * @typedef {{response: Response, body: Uint8Array, demand?: string, call: Call}} Reply
 */

/** @typedef {{response?: Response, location?: string}} Trip How far a request and its redirects have come. */

/**
 * @typedef {object} Rules
 * @property {URL} purserUrl
 * @property {boolean} allowPrivate
 * @property {RequestRedirect} redirect
 * @property {number} maxBytes
 * @property {number} [timeoutMs]
 * @property {AbortSignal | null} [signal]
 */

/**
 * The part of Node's IncomingMessage that is used.
 * @typedef {AsyncIterable<Uint8Array> & {statusCode: number, statusMessage: string, destroy(): void,
 *   headersDistinct: Record<string, string[]>}} Incoming
 */

/**
 * @param {Call} call
 * @param {import("./payment.js").Payment | null} payment
 * @param {Rules} rules
 * @returns {Promise<Reply>}
 */
export async function ask(call, payment, rules) {
  const clock = new AbortController();
  const signal = rules.signal ? AbortSignal.any([rules.signal, clock.signal]) : clock.signal;
  const waitMs = Math.min(rules.timeoutMs ?? Math.max(payment?.validForMs ?? 0, TIMEOUT_MS_DEFAULT), TIMER_MS_MAX);
  const giveUp = () => clock.abort(new Error(`it gave no whole reply within ${waitMs} ms`));
  const deadline = performance.now() + waitMs;
  let timer = setTimeout(giveUp, waitMs);
  /** @type {Trip} */
  const trip = {};
  try {
    const last = await follow(call, rules, signal, trip);
    if (payment && rules.timeoutMs === undefined) {
      // A seller may settle at the last moment, and only then send the goods.
      clearTimeout(timer);
      timer = setTimeout(giveUp, Math.max(deadline - performance.now(), TIMEOUT_MS_DEFAULT));
    }
    const { statusCode: status, statusMessage: statusText, headersDistinct } = last.incoming;
    const headers = headersOf(last.incoming);
    const demand = !payment && status === 402 ? headersDistinct["payment-required"]?.[0] : undefined;
    if (demand) last.incoming.destroy();
    const { body, flaw } = await read(demand ? [] : last.incoming, headers, rules.maxBytes);
    const content = [204, 205, 304].includes(status) ? null : /** @type {BodyInit} */ (body);
    const response = new Response(content, { status, statusText, headers });
    Object.defineProperty(response, "url", { value: last.call.url.href });
    Object.defineProperty(response, "redirected", { value: last.call !== call });
    trip.response = response;
    if (flaw) throw flaw;
    // A body that has no length seems to end when it is cut off.
    signal.throwIfAborted();
    return { response, body, demand, call: last.call };
  } catch (cause) {
    if (cause instanceof Refused && !payment) throw cause;
    throw new SellerFailed(signal.aborted ? signal.reason : cause, payment, trip);
  } finally {
    clearTimeout(timer);
  }
}

/**
 * @param {Call} call
 * @param {Rules} rules
 * @param {AbortSignal} signal
 * @param {Trip} trip
 */
async function follow(call, rules, signal, trip) {
  for (let hops = 0; hops <= REDIRECTS_MAX; hops++) {
    const incoming = await send(call, rules, signal);
    const location = REDIRECTS.includes(incoming.statusCode) && incoming.headersDistinct.location?.[0];
    if (!location || rules.redirect === "manual") return { call, incoming };
    incoming.destroy();
    // Node reads a header's bytes as Latin-1.
    const link = Buffer.from(location, "latin1").toString();
    trip.location = URL.canParse(link, call.url) ? new URL(link, call.url).href : link;
    if (rules.redirect === "error") throw new Error("it redirected");
    call = redirected(call, incoming.statusCode, link);
  }
  throw new Error(`it redirected more than ${REDIRECTS_MAX} times`);
}

/**
 * @param {Call} call
 * @param {Rules} rules
 * @param {AbortSignal} signal
 * @returns {Promise<Incoming>}
 */
function send({ method, url, headers, body }, { allowPrivate, purserUrl }, signal) {
  signal.throwIfAborted();
  const isSampleSeller = isLoopback(purserUrl) && url.origin === purserUrl.origin && url.pathname === "/_local/paywall";
  const options = {
    method,
    headers: {
      accept: "*/*",
      "user-agent": "purser-client",
      ...Object.fromEntries(headers),
      "accept-encoding": "gzip, deflate",
      ...(body && { "content-length": body.length }),
    },
    signal,
    // A connection from a pool may never have been checked, or may be dead.
    agent: false,
    lookup: allowPrivate || isSampleSeller ? undefined : publicLookup(url),
    maxHeaderSize: HEAD_BYTES_MAX,
  };
  return new Promise((resolve, reject) => {
    const request = (url.protocol === "https:" ? https : http).request(url, options, resolve);
    request.on("error", reject).on("close", () => reject(new Error("it hung up")));
    request.end(body);
  });
}

/**
 * @param {Call} call
 * @param {number} status
 * @param {string} location
 * @returns {Call}
 */
function redirected({ method, url: from, headers: sent, body }, status, location) {
  const url = new URL(location, from);
  if (!["https:", "http:"].includes(url.protocol)) throw new Error("it redirected to something that is no web address");
  if (from.protocol === "https:" && url.protocol === "http:") throw new Error("it redirected from HTTPS to plain HTTP");
  const kept = [...sent].filter(([name]) => url.origin === from.origin || HARMLESS_HEADERS.includes(name));
  const headers = new Headers(kept);
  if (status === 303 ? method !== "HEAD" : status < 303 && method === "POST") {
    headers.delete("content-type");
    return { method: "GET", url, headers, body: null };
  }
  return { method, url, headers, body };
}

/** @param {Incoming} incoming */
function headersOf({ headersDistinct }) {
  const headers = new Headers();
  for (const [name, values] of Object.entries(headersDistinct)) {
    for (const value of values) headers.append(name, value);
  }
  return headers;
}
