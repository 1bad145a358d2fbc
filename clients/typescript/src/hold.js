// Reserves the most that some work can cost, and records what it did cost.

import { refuseUnknown } from "./api.js";
import { describe, Refused } from "./errors.js";
import { toDollars, toMicros } from "./money.js";

/**
 * @typedef {{readonly id: string, cost: string}} Hold `cost` is in dollars: all that is held, until it is set.
 */

/**
 * @typedef {object} HoldOptions
 * @property {string} [description]
 * @property {string} [vendor] Who bills the work, for the books.
 * @property {string} [model]
 * @property {number} [expiresInSeconds]
 * @property {string} [attemptId] An earlier attempt's, to repeat it.
 */

/**
 * @template Result
 * @param {import("./api.js").Api} api
 * @param {string} amount
 * @param {(hold: Hold) => Result | Promise<Result>} work
 * @param {HoldOptions} options
 * @returns {Promise<Result>}
 */
export async function withHold(api, amount, work, options) {
  const { description, vendor, model, expiresInSeconds, attemptId, ...rest } = options;
  api.requireDelegateKey();
  refuseUnknown(rest);
  if (typeof work !== "function") throw new TypeError("hold takes an amount, then the function that does the work");
  const held = toMicros(amount, "amount");
  const { hold_id: id, status } = await api.call("POST", "/v1/holds", {
    amount: String(held),
    payment_attempt_id: attemptId || crypto.randomUUID(),
    description,
    vendor,
    model,
    expires_in_seconds: expiresInSeconds,
  });
  if (status !== "held") throw new Refused("hold_not_open", `this attempt's hold, ${id}, is already ${status}`);

  let cost = held;
  const hold = Object.freeze({
    id,
    get cost() {
      return toDollars(cost);
    },
    set cost(dollars) {
      cost = toMicros(dollars, "cost", { roundsUp: true });
    },
  });
  /** @param {{allow_overrun: boolean} | {already_spent: true}} how */
  const capture = (how) => api.call("POST", `/v1/holds/${id}/capture`, { amount: `${cost}`, ...how });
  const warn = (/** @type {unknown} */ error) =>
    console.warn(`Hold ${id} cost $${hold.cost}, but counts as $${toDollars(held)}: ${describe(error)}`);

  /** Throws only for an overrun. Otherwise that would fail work that is done and counted. */
  async function record() {
    const isOverrun = cost > held;
    try {
      await capture({ allow_overrun: isOverrun });
    } catch (error) {
      // A refusal does not undo the bill, so the books must still show it.
      if (isOverrun && error instanceof Refused) await capture({ already_spent: true }).catch(warn);
      else warn(error);
      if (isOverrun) throw error;
    }
  }

  let result;
  try {
    result = await work(hold);
  } catch (failure) {
    // The work's own error must not be hidden.
    await record().catch(() => {});
    throw failure;
  }
  await record();
  return result;
}
