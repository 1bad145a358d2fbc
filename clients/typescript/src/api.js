// The one place that sends the key. It repeats a request until Purser has answered it.

import { isLoopback } from "./addresses.js";
import { describe, Refused, Unavailable } from "./errors.js";

const TRIES_MAX = 10;
const FIRST_PAUSE_MS = 50;
const PAUSE_MS_MAX = 2000;

export class Api {
  #key;
  /** @type {string | undefined} */
  #id;

  /** @param {{url: string, key: string, timeoutMs: number, retryForMs: number, allowPrivate: boolean}} settings */
  constructor({ url, key, timeoutMs, retryForMs, allowPrivate }) {
    const parsed = /^https?:\/\/[^/]/i.test(url) && URL.canParse(url) && new URL(url);
    if (!parsed || (parsed.protocol === "http:" && !isLoopback(parsed))) {
      throw new TypeError(
        "Purser's URL must start with https://, or http:// on loopback, since the key is sent to it: " +
          "pass `url`, or set PURSER_URL",
      );
    }
    // Checked here, since the complaint of `fetch` would quote the key.
    if (!/^[!-~]+$/.test(key)) {
      throw new TypeError("Purser's key is missing or has a stray character: pass `key`, or set PURSER_KEY");
    }
    this.#key = key;
    this.settings = { url: url.replace(/\/$/, ""), timeoutMs, retryForMs, allowPrivate };
  }

  get key() {
    return this.#key;
  }

  requireDelegateKey() {
    if (!this.#key.startsWith("dk_")) {
      throw new Refused("account_key", "no limit binds an account key, so spend with a delegate key from createKey");
    }
  }

  /**
   * Only for requests that take effect once, however often they are sent.
   * @param {string} method
   * @param {string} path
   * @param {{payment_attempt_id?: string, [field: string]: unknown}} [body]
   * @param {Record<string, string>} [headers]
   * @returns {Promise<Record<string, any>>}
   */
  async call(method, path, body, headers) {
    return (await this.exchange(method, path, body, headers)).answer;
  }

  /**
   * `call`, with the reply's headers.
   * @param {string} method
   * @param {string} path
   * @param {{payment_attempt_id?: string, [field: string]: unknown}} [body]
   * @param {Record<string, string>} [headers]
   */
  async exchange(method, path, body, headers) {
    const attempt = { attemptId: body?.payment_attempt_id };
    const request = {
      method,
      headers: { Authorization: `Bearer ${this.#key}`, "Content-Type": "application/json", ...headers },
      body: JSON.stringify(body),
    };
    const deadline = performance.now() + this.settings.retryForMs;
    for (let tries = 1; ; tries++) {
      const { status, answer, head, trouble, askedMs } = await this.#send(path, request);
      if (status >= 200 && status < 300 && answer) return { answer, head };
      if (status >= 300 && status < 500 && status !== 408 && status !== 429) {
        throw Object.assign(await this.#refusal(status, answer?.error), attempt);
      }
      const pause = askedMs + Math.min(FIRST_PAUSE_MS * 2 ** tries, PAUSE_MS_MAX) * (0.5 + Math.random() / 2);
      if (tries === TRIES_MAX || performance.now() + pause > deadline) {
        const message = `unavailable: Purser did not answer ${method} ${path} (${trouble})`;
        throw Object.assign(new Unavailable(message), attempt);
      }
      await new Promise((resume) => setTimeout(resume, pause));
    }
  }

  /**
   * @param {number} status
   * @param {any} error
   */
  async #refusal(status, error) {
    if (typeof error?.code !== "string") {
      return new Refused(`http_${status}`, "this answer is not Purser's own: check the URL");
    }
    const details = error.details ?? {};
    let { message } = error;
    if (error.code === "delegate_paused") {
      message = "this key, or a grant above it, is paused, and can buy nothing until it is resumed";
    } else if (error.code === "spending_limit_exceeded" && details.delegate_id) {
      // Not repeated if it fails, since it only words a refusal.
      const headers = { Authorization: `Bearer ${this.#key}` };
      this.#id ??= (await this.#send("/v1/delegates/me", { headers })).answer?.id;
      const other = this.#id ? `a parent's (${details.delegate_id})` : `${details.delegate_id}'s`;
      message += `: ${details.delegate_id === this.#id ? "this key's" : other} ${details.limit}`;
    }
    return new Refused(error.code, message, details);
  }

  /**
   * @param {string} path
   * @param {RequestInit} request
   */
  async #send(path, request) {
    const signal = AbortSignal.timeout(this.settings.timeoutMs);
    try {
      const reply = await fetch(this.settings.url + path, { ...request, redirect: "manual", signal });
      const askedMs = Math.max(Number(reply.headers.get("Retry-After")) * 1000 || 0, 0);
      const { status, headers: head } = reply;
      return { status, answer: jsonObject(await reply.text()), head, trouble: `HTTP ${status}`, askedMs };
    } catch (error) {
      return { status: 0, answer: null, head: new Headers(), trouble: describe(error), askedMs: 0 };
    }
  }
}

/**
 * @param {string} text
 * @returns {Record<string, any> | null}
 */
export function jsonObject(text) {
  try {
    const value = JSON.parse(text);
    return typeof value === "object" && !Array.isArray(value) ? value : null;
  } catch {
    return null;
  }
}

/**
 * A mistyped limit must not become no limit.
 * @param {object} rest What is left of some options when the known ones are taken out.
 */
export function refuseUnknown(rest) {
  const [name] = Object.keys(rest);
  if (name) throw new TypeError(`There is no option ${name}`);
}
