/** The base of this package's errors. */
export class PurserError extends Error {
  name = "PurserError";
  /**
   * Pass it to the same call to repeat this attempt, instead of making a new one.
   * @type {string | undefined}
   */
  attemptId;
}

/** Purser or a guard said no. `details` is as the API gives it, with amounts in micro-units. */
export class Refused extends PurserError {
  name = "Refused";

  /**
   * @param {string} code
   * @param {string} message
   * @param {Record<string, unknown>} [details]
   */
  constructor(code, message, details = {}) {
    // x402's wrappers keep only an error's text, so it holds all that a caller needs to act.
    super(`${code}: ${message}${details.approval_id ? ` (approval ${details.approval_id})` : ""}`);
    this.code = code;
    this.details = details;
  }
}

/** Purser gave no answer through all the retries. The request may have taken effect. */
export class Unavailable extends PurserError {
  name = "Unavailable";
}

/** The seller gave no whole reply. If there is a `payment`, it is counted and the seller may have taken it. */
export class SellerFailed extends PurserError {
  name = "SellerFailed";

  /**
   * @param {unknown} cause
   * @param {import("./payment.js").Payment | null} payment
   * @param {{response?: Response, location?: string}} [trip]
   */
  constructor(cause, payment, { response, location } = {}) {
    const link = location ? ` (its link, which is untrusted: ${JSON.stringify(location)})` : "";
    super(`the request to the seller failed: ${describe(cause)}${link}`, { cause });
    /** The part of the reply that arrived. */
    this.response = response;
    /** Where the seller last redirected to. */
    this.location = location;
    this.payment = payment;
    this.attemptId = payment?.attemptId;
  }
}

/**
 * `fetch` says only "fetch failed", and keeps the reason in `cause`.
 * @param {unknown} error
 */
export function describe(error) {
  if (!(error instanceof Error)) return String(error);
  return (error.cause instanceof Error && error.cause.message) || error.message;
}
