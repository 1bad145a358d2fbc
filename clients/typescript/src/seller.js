// Requests to a seller that is not trusted, with bounds on addresses, redirects, time and size.
// They go through node:http, since `fetch` can neither check the address that it connects to nor read a long header.

import { Buffer } from "node:buffer";
import http from "node:http";
import https from "node:https";
import { promisify } from "node:util";
import zlib from "node:zlib";

import { isLoopback, publicLookup } from "./addresses.js";
import { Refused, SellerFailed } from "./errors.js";

/** For a request that carries no payment, and at least this for a body that was paid for. */
const TIMEOUT_MS_DEFAULT = 60_000;
const HEAD_BYTES_MAX = 128 * 1024;
const REDIRECTS_MAX = 5;
const REDIRECTS = [301, 302, 303, 307, 308];
/** Any other header may be a credential, so it stays with the origin that it was meant for. */
const HARMLESS_HEADERS = ["accept", "accept-language", "content-type", "user-agent"];
const ENCODINGS_MAX = 2;
const UNPACKERS = new Map([
  ["br", zlib.brotliDecompress],
  ["deflate", inflate],
  ["gzip", zlib.gunzip],
  ["x-gzip", zlib.gunzip],
]);

/** @typedef {{method: string, url: URL, headers: Headers, body: Uint8Array | null}} Call A repeatable request. */

/** @typedef {{response: Response, body: Uint8Array, call: Call}} Reply `call` is the last hop's. */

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
  const waitMs = rules.timeoutMs ?? payment?.validForMs ?? TIMEOUT_MS_DEFAULT;
  const giveUp = () => clock.abort(new Error(`it gave no whole reply within ${waitMs} ms`));
  const deadline = performance.now() + waitMs;
  let timer = setTimeout(giveUp, waitMs);
  try {
    const last = await follow(call, rules, signal);
    if (payment && rules.timeoutMs === undefined) {
      // A seller may settle at the last moment, and only then send the goods.
      clearTimeout(timer);
      timer = setTimeout(giveUp, Math.max(deadline - performance.now(), TIMEOUT_MS_DEFAULT));
    }
    const { response, body } = await read(last.incoming, rules.maxBytes);
    // A body that has no length seems to end when it is cut off.
    signal.throwIfAborted();
    Object.defineProperty(response, "url", { value: last.call.url.href });
    Object.defineProperty(response, "redirected", { value: last.call !== call });
    return { response, body, call: last.call };
  } catch (cause) {
    if (cause instanceof Refused && !payment) throw cause;
    throw new SellerFailed(signal.aborted ? signal.reason : cause, payment);
  } finally {
    clearTimeout(timer);
  }
}

/**
 * @param {Call} call
 * @param {Rules} rules
 * @param {AbortSignal} signal
 */
async function follow(call, rules, signal) {
  for (let hops = 0; hops <= REDIRECTS_MAX; hops++) {
    const incoming = await send(call, rules, signal);
    const location = REDIRECTS.includes(incoming.statusCode) && incoming.headersDistinct.location?.[0];
    if (!location || rules.redirect === "manual") return { call, incoming };
    incoming.destroy();
    if (rules.redirect === "error") throw new Error("it redirected");
    // Node reads a header's bytes as Latin-1.
    call = redirected(call, incoming.statusCode, Buffer.from(location, "latin1").toString());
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
  if (url.protocol !== "https:" && url.protocol !== from.protocol) {
    throw new Error("it redirected from HTTPS to plain HTTP, or to something that is no web address");
  }
  const kept = [...sent].filter(([name]) => url.origin === from.origin || HARMLESS_HEADERS.includes(name));
  const headers = new Headers(kept);
  if (status === 303 ? method !== "HEAD" : status < 303 && method === "POST") {
    headers.delete("content-type");
    return { method: "GET", url, headers, body: null };
  }
  return { method, url, headers, body };
}

/**
 * Some servers leave out zlib's header.
 * @param {Uint8Array} body
 * @param {object} options
 * @param {Function} done
 */
function inflate(body, options, done) {
  ((body[0] & 0x0f) === 8 ? zlib.inflate : zlib.inflateRaw)(body, options, done);
}

/**
 * @param {Incoming} incoming
 * @param {number} maxBytes
 */
async function read(incoming, maxBytes) {
  const tooLarge = () => new Error(`its reply is larger than ${maxBytes} bytes`);
  const chunks = [];
  let size = 0;
  for await (const chunk of incoming) {
    size += chunk.length;
    if (size > maxBytes) throw tooLarge();
    chunks.push(chunk);
  }
  let body = Buffer.concat(chunks);

  const headers = new Headers();
  for (const [name, values] of Object.entries(incoming.headersDistinct)) {
    for (const value of values) headers.append(name, value);
  }
  const named = headers.get("Content-Encoding")?.toLowerCase().match(/[^\s,]+/g) ?? [];
  const encodings = named.filter((name) => name !== "identity");
  while (body.length && encodings.length <= ENCODINGS_MAX && UNPACKERS.has(encodings.at(-1) ?? "")) {
    const unpack = promisify(UNPACKERS.get(encodings.pop() ?? ""));
    body = await unpack(body, { maxOutputLength: maxBytes }).catch((/** @type {{code?: string}} */ error) => {
      throw error.code === "ERR_BUFFER_TOO_LARGE" ? tooLarge() : error;
    });
  }
  for (const name of ["Content-Encoding", "Content-Length", "Transfer-Encoding"]) headers.delete(name);
  // It was not asked for, but it may have been paid for.
  if (encodings.length) headers.set("Content-Encoding", encodings.join(", "));

  const { statusCode: status, statusMessage: statusText } = incoming;
  const hasBody = ![204, 205, 304].includes(status);
  return { response: new Response(hasBody ? body : null, { status, statusText, headers }), body };
}
