// Dollars, as callers write them, and the micro-units of the API.

const MICROS_IN_A_DOLLAR = 1_000_000n;
const DOLLARS_MAX = 1_000_000_000n;
export const MICROS_MAX = DOLLARS_MAX * MICROS_IN_A_DOLLAR;

/**
 * @param {string} dollars
 * @param {string} name
 */
export function toMicros(dollars, name, { roundsUp = false } = {}) {
  const parts = typeof dollars === "string" && /^(\d+)(?:\.(\d+))?$/.exec(dollars);
  if (!parts) {
    throw new TypeError(`${name} must be dollars in a string, such as "0.50", not the ${typeof dollars} ${dollars}`);
  }
  const [, whole, fraction = ""] = parts;
  const isFiner = /[^0]/.test(fraction.slice(6));
  if (isFiner && !roundsUp) throw new RangeError(`${name} has more than six decimal places: ${dollars}`);
  const micros = BigInt(whole + fraction.slice(0, 6).padEnd(6, "0")) + BigInt(isFiner);
  if (micros > MICROS_MAX) throw new RangeError(`${name} must be from 0 to ${DOLLARS_MAX} dollars, not ${dollars}`);
  return micros;
}

/**
 * With two decimal places, or as many more as it needs.
 * @param {string | bigint} micros
 */
export function toDollars(micros) {
  const fraction = String(BigInt(micros) % MICROS_IN_A_DOLLAR).padStart(6, "0");
  return `${BigInt(micros) / MICROS_IN_A_DOLLAR}.${fraction.replace(/0{1,4}$/, "")}`;
}
