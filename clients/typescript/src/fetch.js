// Buys from an x402 seller that is not trusted: one payment at most, no redirects, bounded time and size.

import { jsonObject } from "./api.js";
import { SellerFailed } from "./errors.js";
import { orderOf, pay } from "./payment.js";

const DEMAND_BYTES_MAX = 64 * 1024;

/**
 * The seller's last reply, whatever its status, and the payment if one was made.
 * @typedef {{response: Response, payment: import("./payment.js").Payment | null}} Fetched
 */

/**
 * @typedef {object} Bounds For each of the seller's two replies.
 * @property {number} [timeoutMs] A minute by default.
 * @property {number} [maxBytes] 10 MiB by default.
 */

/**
 * @typedef {Pick<RequestInit, "method" | "headers" | "body" | "signal"> & import("./payment.js").PayOptions & Bounds}
 *   FetchOptions
 */

/**
 * @param {import("./api.js").Api} api
 * @param {string | URL} url
 * @param {FetchOptions} options
 * @returns {Promise<Fetched>}
 */
export async function fetchPaying(api, url, options) {
  const { method, headers, body, signal, timeoutMs = 60_000, maxBytes = 10 * 1024 * 1024, ...terms } = options;
  const order = orderOf(terms);
  const request = new Request(url, { method, headers, body });
  const content = request.body && (await request.arrayBuffer());

  /** @param {import("./payment.js").Payment | null} payment */
  async function ask(payment) {
    const sent = new Headers(request.headers);
    for (const [name, value] of Object.entries(payment?.headers ?? {})) sent.set(name, value);
    const clock = new AbortController();
    const timer = setTimeout(() => clock.abort(new Error(`it gave no whole reply within ${timeoutMs} ms`)), timeoutMs);
    try {
      const reply = await fetch(request.url, {
        method: request.method,
        headers: sent,
        body: content,
        redirect: "manual",
        signal: signal ? AbortSignal.any([signal, clock.signal]) : clock.signal,
      });
      return await readWhole(reply, maxBytes);
    } catch (cause) {
      throw new SellerFailed(cause, payment);
    } finally {
      clearTimeout(timer);
    }
  }

  const first = await ask(null);
  const demand = await demandIn(first);
  if (!demand) return { response: first.response, payment: null };
  const payment = await pay(api, demand, order);
  return { response: (await ask(payment)).response, payment };
}

/**
 * @param {Response} reply
 * @param {number} maxBytes
 */
async function readWhole(reply, maxBytes) {
  const reader = reply.body?.getReader();
  const chunks = [];
  let size = 0;
  while (reader) {
    const { done, value } = await reader.read();
    if (done) break;
    size += value.length;
    if (size > maxBytes) {
      await reader.cancel();
      throw new Error(`its reply is larger than ${maxBytes} bytes`);
    }
    chunks.push(value);
  }
  const body = new Blob(chunks);
  const headers = new Headers(reply.headers);
  for (const name of ["Content-Encoding", "Content-Length", "Transfer-Encoding"]) headers.delete(name);
  return { response: new Response(reader ? body : null, { status: reply.status, headers }), body };
}

/** @param {{response: Response, body: Blob}} reply */
async function demandIn({ response, body }) {
  if (response.status !== 402) return null;
  const header = response.headers.get("PAYMENT-REQUIRED");
  if (header) return header;
  const document = body.size <= DEMAND_BYTES_MAX ? jsonObject(await body.text()) : null;
  return document?.x402Version ? document : null;
}
