// Calendar days, as the API writes them: "2031-03-10".

const DAY_MS = 86_400_000;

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
