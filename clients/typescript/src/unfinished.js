// For callers that have no attempt ids: a purchase that is left open keeps its own, and a repeat goes on with it.

import { PurserError, Refused } from "./errors.js";

const REMEMBERED_MAX = 100;
/** Refusals after which nothing more can come of an attempt. */
const ENDINGS = ["approval_denied", "authorization_withheld", "idempotency_conflict"];

export class Unfinished {
  /** @type {{purchase: string, attemptId: string}[]} */
  #attempts = [];

  /**
   * Runs `work` under the purchase's oldest open attempt id, if it has one. Calls side by side stay separate purchases.
   * @template Result
   * @param {string} purchase
   * @param {(attemptId: string | undefined) => Promise<Result>} work
   */
  async resume(purchase, work) {
    const index = this.#attempts.findIndex((attempt) => attempt.purchase === purchase);
    const resumed = index < 0 ? undefined : this.#attempts.splice(index, 1)[0].attemptId;
    try {
      return await work(resumed);
    } catch (error) {
      if (!(error instanceof Refused) || error.code === "approval_required") {
        this.remember(purchase, (error instanceof PurserError && error.attemptId) || resumed);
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
