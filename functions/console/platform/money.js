// Amounts, as BigInt millionths. No float touches one, and only `roundedMoney` rounds.

const DECIMALS = 6;
export const UNIT = 1_000_000n;
export const CENT = 10_000n;
const AMOUNT_MAX = 1_000_000_000n * UNIT;

/** @param {string} currency */
export function symbol(currency) {
  return currency.toUpperCase() === "EUR" ? "€" : "$";
}

/** @param {string} decimal Digits with an optional sign, and fraction of at most six places. */
export function fromDecimal(decimal) {
  const [whole, fraction = ""] = decimal.split(".");
  return BigInt(whole + fraction.padEnd(DECIMALS, "0"));
}

/** @param {string} cents */
export function fromCents(cents) {
  return BigInt(cents) * CENT;
}

/**
 * Two to six places: "10.00", "0.125".
 * @param {bigint} micros
 */
export function toDecimal(micros) {
  const fraction = String(micros % UNIT).padStart(DECIMALS, "0");
  return `${micros / UNIT}.${fraction.replace(/0{1,4}$/, "")}`;
}

/**
 * @param {bigint} micros
 * @param {string} [currency]
 * @returns {string}
 */
export function money(micros, currency = "USD") {
  if (micros < 0n) return `−${money(-micros, currency)}`;
  return symbol(currency) + toDecimal(micros).replace(/^\d+/, (whole) => BigInt(whole).toLocaleString("en-US"));
}

/**
 * To the nearest cent, for a large figure. Something never reads as nothing.
 * @param {bigint} micros
 * @param {string} [currency]
 * @returns {string}
 */
export function roundedMoney(micros, currency) {
  if (micros < 0n) return micros > -CENT ? money(micros, currency) : `−${roundedMoney(-micros, currency)}`;
  if (micros > 0n && micros < CENT) return `<${money(CENT, currency)}`;
  return money(((micros + CENT / 2n) / CENT) * CENT, currency);
}

/**
 * Reads what a person typed. A comma is refused: "1,500" is 1500 to some people and 1.5 to others.
 * @param {string} typed
 */
export function parseAmount(typed) {
  const parts = /^[$€]?\s*(?=\.?\d)(\d*)(?:\.(\d*))?$/.exec(typed.trim());
  if (!parts) throw new RangeError("Write an amount such as 1250 or 12.50, with no commas.");
  const [, whole, fraction = ""] = parts;
  if (/[^0]/.test(fraction.slice(DECIMALS))) throw new RangeError("Use at most six decimal places.");
  const micros = fromDecimal(`${whole}.${fraction.slice(0, DECIMALS)}`);
  if (micros > AMOUNT_MAX) throw new RangeError("The most is 1,000,000,000.");
  return micros;
}

/**
 * One sum for each currency, since Purser converts none: "$12.00 + €3.00".
 * @param {[bigint, string][]} amounts Each with its currency.
 * @param {typeof money} [write]
 */
export function totals(amounts, write = money) {
  const isDollars = amounts.length === 0 || amounts.some(([, currency]) => currency === "USD");
  const sums = new Map([[isDollars ? "USD" : amounts[0][1], 0n]]);
  for (const [micros, currency] of amounts) {
    if (micros !== 0n) sums.set(currency, (sums.get(currency) ?? 0n) + micros);
  }
  return [...sums].map(([currency, sum]) => write(sum, currency)).join(" + ");
}

/**
 * How full something is, from 0 to 1000, for drawing. A limit of zero is full.
 * @param {bigint} used
 * @param {bigint} limit
 */
export function permille(used, limit) {
  return used >= limit ? 1000 : Number((used * 1000n) / limit);
}
