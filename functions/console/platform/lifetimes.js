// Whether a grant has ended, and when it will.

/**
 * A paused grant has not.
 * @param {string} status In any dialect's case.
 */
export function hasEnded(status) {
  return !["active", "paused"].includes(status.toLowerCase());
}

/**
 * @param {string} instant
 * @param {string | null | undefined} end
 */
export function isBefore(instant, end) {
  return !end || Date.parse(instant) < Date.parse(end);
}

/**
 * A key's end may have been brought forward since it made a hold or asked for an approval.
 * @param {string} instant
 * @param {string | null | undefined} end
 */
export function notAfter(instant, end) {
  return end && !isBefore(instant, end) ? end : instant;
}
