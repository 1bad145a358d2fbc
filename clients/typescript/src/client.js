// What the holder of a key can do.

import { Api, refuseUnknown } from "./api.js";
import { createFetch, fetchPaying } from "./fetch.js";
import { withHold } from "./hold.js";
import { MICROS_MAX, toDollars, toMicros } from "./money.js";
import { orderOf, pay } from "./payment.js";

const WINDOWS = /** @type {const} */ (["hourly", "daily", "weekly", "monthly", "total"]);
const PAUSED = { most: 0n, refusal: { code: "delegate_paused" }, holdable: 0n };

/**
 * @typedef {object} Settings
 * @property {string} [url] PURSER_URL by default.
 * @property {string} [key] PURSER_KEY by default.
 * @property {number} [timeoutMs] How long a request to Purser waits for its reply: 15 seconds by default.
 * @property {number} [retryForMs] A request is sent up to ten times within this: 45 seconds by default.
 * @property {boolean} [allowPrivate] Sellers may be on loopback and private addresses, as with PURSER_ALLOW_PRIVATE=1.
 */

/** @typedef {(typeof WINDOWS)[number]} Window */

/**
 * What a key and all below it have spent or hold, in dollars, and in how many payments.
 * @typedef {Record<`${Window}AmountUsed`, string> & Record<`${Window}TxUsed`, number>} Usage
 */

/** @typedef {Room & Usage} Budget */

/**
 * @typedef {object} Room
 * @property {string} available The dearest purchase that the limits, the policies and the balance allow now, with no
 *   approval.
 * @property {string | null} limitedBy The limit, or else the error code, that would refuse more. `wallet` is a ledger
 *   wallet's balance or policy.
 * @property {Date | null} resetsAt When that limit starts again, if it does.
 * @property {string} holdable The largest hold, which needs no balance, and which a payee list forbids.
 * @property {Date | null} endsAt When this key, or a grant above it, expires.
 * @property {string} timeZone The wallet's, by whose clock and calendar the limits start again.
 */

/**
 * Amounts are dollars. A `TxLimit` is a number of payments, holds and model calls.
 * @typedef {OtherTerms & Partial<Record<`${Window}AmountLimit`, string> & Record<`${Window}TxLimit`, number>>} KeyTerms
 */

/**
 * @typedef {object} OtherTerms
 * @property {string} name
 * @property {string} [maxAmountPerTx]
 * @property {string} [approvalAbove]
 * @property {string[]} [allowedPayees]
 * @property {string[]} [models] Those that it may call, such as `openai/gpt-5-*`. By default its parent's, if any.
 * @property {Date} [expiresAt]
 * @property {boolean} [canDelegate]
 * @property {string} [walletId]
 */

/** A key's holder. */
export class Purser {
  #api;

  /** @param {Settings} [settings] */
  constructor(settings = {}) {
    if (typeof settings !== "object") throw new TypeError("Purser takes an object: new Purser({ url, key })");
    const env = Reflect.get(globalThis, "process")?.env ?? {};
    // A `key` that is there but undefined must not fall back to another, perhaps wider, key.
    const given = { url: env.PURSER_URL, key: env.PURSER_KEY, ...settings };
    const { url, key, timeoutMs, retryForMs, allowPrivate, ...rest } = given;
    refuseUnknown(rest);
    this.#api = new Api({
      url,
      key: key ?? "",
      timeoutMs: timeoutMs ?? 15_000,
      retryForMs: retryForMs ?? 45_000,
      allowPrivate: (allowPrivate ?? env.PURSER_ALLOW_PRIVATE?.trim() === "1") === true,
    });
  }

  get url() {
    return this.#api.settings.url;
  }

  /** The secret. It is a getter, so that logging the client does not show it. */
  get key() {
    return this.#api.key;
  }

  /**
   * Sends a request, and on a 402 pays once and sends it again. Redirects need `redirect: "follow"`.
   * @param {string | URL} url
   * @param {import("./fetch.js").FetchOptions} [options]
   */
  fetch(url, options = {}) {
    return fetchPaying(this.#api, url, options);
  }

  /**
   * A stand-in for the global `fetch`, which pays by the rules of this one. A response has its `payment`, or null.
   * @param {import("./fetch.js").DropInOptions} [options]
   */
  createFetch(options = {}) {
    return createFetch(this.#api, options);
  }

  /**
   * Signs for a 402 that you got yourself.
   * @param {string | object} paymentRequired Its PAYMENT-REQUIRED header, or in version 1 its JSON body.
   * @param {import("./payment.js").PayOptions} [options]
   */
  async pay(paymentRequired, options = {}) {
    return pay(this.#api, paymentRequired, orderOf(options));
  }

  /**
   * Reserves `amount` while `work` runs. Then, also if it throws, records `hold.cost`, or all if none was set.
   * @template Result
   * @param {string} amount Dollars.
   * @param {(hold: import("./hold.js").Hold) => Result | Promise<Result>} work
   * @param {import("./hold.js").HoldOptions} [options]
   * @returns {Promise<Result>}
   */
  hold(amount, work, options = {}) {
    return withHold(this.#api, amount, work, options);
  }

  /**
   * What this delegate key may spend now, and what it has spent.
   * @returns {Promise<Budget>}
   */
  async budget() {
    const key = await this.#api.call("GET", "/v1/delegates/me");
    const { most, refusal, holdable } = key.status === "paused" ? PAUSED : await roomOf(this.#api);
    return {
      available: toDollars(most),
      limitedBy: refusal?.details?.limit ?? refusal?.code ?? null,
      resetsAt: refusal?.details?.resets_at ? new Date(refusal.details.resets_at) : null,
      holdable: toDollars(holdable),
      endsAt: key.ends_at ? new Date(key.ends_at) : null,
      timeZone: key.time_zone,
      ...usageOf(key),
    };
  }

  /**
   * What a key below this one has spent, also once it has ended.
   * @param {string} keyId
   * @returns {Promise<Usage>}
   */
  async usage(keyId) {
    return usageOf(await this.#api.call("GET", `/v1/delegates/${encodeURIComponent(keyId)}`));
  }

  /**
   * Makes a narrower key. This one must be an account's, or have `canDelegate`.
   * @param {KeyTerms} terms
   * @returns {Promise<ChildKey>}
   */
  async createKey(terms) {
    const made = await this.#api.call("POST", "/v1/delegates", fieldsOf(terms), {
      "Idempotency-Key": crypto.randomUUID(),
    });
    return new ChildKey({ ...this.#api.settings, key: made.api_key }, made.id, made.name);
  }

  /**
   * Ends a key that is below this one, and all below that.
   * @param {string} keyId
   */
  async revokeKey(keyId) {
    await this.#api.call("DELETE", `/v1/delegates/${encodeURIComponent(keyId)}`);
  }
}

/** A key that `createKey` made. Another process needs only its `key`. */
export class ChildKey extends Purser {
  /**
   * @param {Settings} settings
   * @param {string} id
   * @param {string} name
   */
  constructor(settings, id, name) {
    super(settings);
    this.id = id;
    this.name = name;
  }
}

/** @param {Record<string, any>} key */
function usageOf(key) {
  const figures = WINDOWS.flatMap((window) => [
    [`${window}AmountUsed`, toDollars(key[`${window}_amount_used`])],
    [`${window}TxUsed`, key[`${window}_tx_used`]],
  ]);
  return /** @type {Usage} */ (Object.fromEntries(figures));
}

/**
 * The most that can be paid, what refuses more, and the most that can be held.
 * @param {Api} api
 * @returns {Promise<{most: bigint, refusal: any, holdable: bigint}>}
 */
async function roomOf(api) {
  const check = (/** @type {bigint} */ micros, anyPayee = true) =>
    api.call("POST", "/v1/settle/check", { amount: `${micros}`, any_payee: anyPayee });
  const [least, hold] = await Promise.all([check(1n), check(MICROS_MAX, false)]);
  const [most, holdable] = [BigInt(least.max_amount), BigInt(hold.max_amount)];
  if (least.refusal) return { most: 0n, refusal: least.refusal, holdable };
  const refusal = most < MICROS_MAX ? ((await check(most + 1n)).refusal ?? { code: "wallet" }) : null;
  return { most, refusal, holdable };
}

/** @type {(dollars: string | undefined, name: string) => string | undefined} */
const amountLimit = (dollars, name) => (dollars === undefined ? undefined : String(toMicros(dollars, name)));

/**
 * @param {number | undefined} count
 * @param {string} name
 */
function countLimit(count, name) {
  // JSON would write NaN as null, which is no limit.
  if (count === undefined || Number.isInteger(count)) return count;
  throw new TypeError(`${name} must be a whole number, not ${count}`);
}

/** @param {KeyTerms} terms */
function fieldsOf(terms) {
  const { name, maxAmountPerTx, approvalAbove, allowedPayees, models, ...others } = terms;
  const { expiresAt, canDelegate, walletId, ...rest } = others;
  /** @type {Record<string, string | number | undefined>} */
  const limits = {};
  for (const window of WINDOWS) {
    const [amount, count] = /** @type {const} */ ([`${window}AmountLimit`, `${window}TxLimit`]);
    limits[`${window}_amount_limit`] = amountLimit(rest[amount], amount);
    limits[`${window}_tx_limit`] = countLimit(rest[count], count);
    delete rest[amount];
    delete rest[count];
  }
  refuseUnknown(rest);
  return {
    name,
    ...limits,
    max_amount_per_tx: amountLimit(maxAmountPerTx, "maxAmountPerTx"),
    approval_above: amountLimit(approvalAbove, "approvalAbove"),
    allowed_payees: allowedPayees,
    models,
    expires_at: expiresAt?.toISOString(),
    can_delegate: canDelegate,
    wallet_id: walletId,
  };
}
