// For callers that have no attempt ids: a purchase that is left open keeps its own, and a repeat goes on with it.

import { PurserError, Refused } from "./errors.js";

const REMEMBERED_MAX = 100;
/** Refusals after which nothing more can come of an attempt. */
const ENDINGS = ["approval_denied", "authorization_withheld", "idempotency_conflict"];

export class Unfinished {
  /** @type {{purchase: string, attemptId: string}[]} */
  #attempts = [];
  /** @type {Set<{purchase: string, signal?: AbortSignal, result: Promise<unknown>}>} */
  #running = new Set();

  /**
   * Runs `work` under the purchase's oldest open attempt id, or a new one. Calls side by side stay separate purchases.
   * @template Result
   * @param {string} purchase
   * @param {(attemptId: string, isResumed: boolean) => Promise<Result>} work
   * @param {AbortSignal} [signal] Aborts `work`.
   */
  async resume(purchase, work, signal) {
    // A retry can begin before the call that was aborted has failed, and so given its id back.
    const aborted = [...this.#running].filter((other) => other.purchase === purchase && other.signal?.aborted);
    await Promise.allSettled(aborted.map((other) => other.result));
    const call = { purchase, signal, result: this.#attempt(purchase, work) };
    this.#running.add(call);
    return call.result.finally(() => this.#running.delete(call));
  }

  /**
   * @template Result
   * @param {string} purchase
   * @param {(attemptId: string, isResumed: boolean) => Promise<Result>} work
   */
  async #attempt(purchase, work) {
    const index = this.#attempts.findIndex((attempt) => attempt.purchase === purchase);
    const resumed = index < 0 ? undefined : this.#attempts.splice(index, 1)[0].attemptId;
    const attemptId = resumed ?? crypto.randomUUID();
    try {
      return await work(attemptId, index >= 0);
    } catch (error) {
      if (!(error instanceof PurserError)) {
        // Such as one from `onPayment`, which does not say whether a payment was signed.
        this.remember(purchase, attemptId);
      } else if (!(error instanceof Refused) || error.code === "approval_required") {
        this.remember(purchase, error.attemptId ?? resumed);
      } else if (!ENDINGS.includes(error.code)) {
        this.remember(purchase, resumed);
      }
      throw error;
    }
  }

  /**
   * @param {string} purchase
   * @param {string | undefined} attemptId
   */
  remember(purchase, attemptId) {
    if (attemptId) this.#attempts = [...this.#attempts, { purchase, attemptId }].slice(-REMEMBERED_MAX);
  }
}
