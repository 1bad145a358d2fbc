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
export async function withHold(api, amount, work, { description, expiresInSeconds, attemptId, ...rest }) {
  api.requireDelegateKey();
  refuseUnknown(rest);
  if (typeof work !== "function") throw new TypeError("hold takes an amount, then the function that does the work");
  const held = toMicros(amount, "amount");
  const { hold_id: id, status } = await api.call("POST", "/v1/holds", {
    amount: String(held),
    payment_attempt_id: attemptId || crypto.randomUUID(),
    description,
    expires_in_seconds: expiresInSeconds,
    // A process that dies in the middle of the work may have run up the bill all the same.
    on_expiry: "capture",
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
  const capture = () => api.call("POST", `/v1/holds/${id}/capture`, { amount: `${cost}`, allow_overrun: cost > held });
  // Throwing would hide the work's own error, or fail work that is done and counted.
  const warn = (/** @type {unknown} */ error) =>
    console.warn(`Hold ${id} cost $${hold.cost}, but counts as $${toDollars(held)}: ${describe(error)}`);

  let result;
  try {
    result = await work(hold);
  } catch (failure) {
    await capture().catch(warn);
    throw failure;
  }
  await (cost > held ? capture() : capture().catch(warn));
  return result;
}
