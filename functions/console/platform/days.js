// Calendar days, as the API writes them: "2031-03-10".

const DAY_MS = 86_400_000;
/** Every zone's offset is a multiple of this. */
const QUARTER_HOUR_MS = 900_000;
/** No day follows it. */
const LAST_DAY = "9999-12-31";

/** @param {number} time */
function dayAt(time) {
  return new Date(time).toISOString().slice(0, "yyyy-mm-dd".length);
}

/**
 * @param {string} day
 * @param {number} count
 */
export function addDays(day, count) {
  const start = Date.parse(day);
  if (Number.isNaN(start) || dayAt(start) !== day) throw new RangeError(`“${day}” is not a date such as 2031-03-10.`);
  return dayAt(start + count * DAY_MS);
}

/**
 * A person's last day is included, and the API's `until` is not.
 * @param {string | null | undefined} last
 */
export function dayAfter(last) {
  return last && last !== LAST_DAY ? addDays(last, 1) : null;
}

/**
 * @param {string} timeZone
 * @returns {(time: number) => string} The day there at a time.
 */
export function calendarOf(timeZone) {
  const format = new Intl.DateTimeFormat("en-US", { timeZone, year: "numeric", month: "2-digit", day: "2-digit" });
  return (time) => format.format(time).replace(/^(\d+)\/(\d+)\/(\d+)$/, "$3-$1-$2");
}

/** @param {string} timeZone */
export function today(timeZone) {
  return calendarOf(timeZone)(Date.now());
}

/**
 * It is searched for, since the clocks may skip midnight.
 * @param {string} day
 * @param {string} timeZone
 */
export function firstInstant(day, timeZone) {
  const dayThere = calendarOf(timeZone);
  let time = Date.parse(addDays(day, -1));
  while (dayThere(time) < day) time += QUARTER_HOUR_MS;
  return new Date(time).toISOString();
}

/** @typedef {{from: string, to: string}} Span Both days are included. */

/**
 * @param {string} day
 * @returns {Span}
 */
export function monthOf(day) {
  const from = day.replace(/\d\d$/, "01");
  return { from, to: addDays(addDays(from, 31).replace(/\d\d$/, "01"), -1) };
}

/** @param {Span} span */
export function daysIn({ from, to }) {
  return (Date.parse(to) - Date.parse(from)) / DAY_MS + 1;
}
