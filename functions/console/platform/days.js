// Calendar days, as the API writes them: "2031-03-10".

const DAY_MS = 86_400_000;
const SECOND_MS = 1000;

/** @param {string} day */
function startInUtc(day) {
  const start = Date.parse(day);
  if (Number.isNaN(start) || dayAt(start) !== day) throw new RangeError(`“${day}” is not a date such as 2031-03-10.`);
  return start;
}

/** @param {number} time */
function dayAt(time) {
  return new Date(time).toISOString().slice(0, "yyyy-mm-dd".length);
}

/**
 * @param {string} day
 * @param {number} count
 */
export function addDays(day, count) {
  return dayAt(startInUtc(day) + count * DAY_MS);
}

/**
 * UTC in place of a zone that is newer than this browser, so that the page still loads.
 * @param {string} [timeZone]
 */
export function knownZone(timeZone = "UTC") {
  try {
    new Intl.DateTimeFormat("en-US", { timeZone });
    return timeZone;
  } catch {
    return "UTC";
  }
}

/**
 * A day's first instant in a zone. It is searched for, since some clocks skip midnight.
 * @param {string} day
 * @param {string} timeZone
 */
export function startOfDay(day, timeZone) {
  const format = new Intl.DateTimeFormat("en-US", { timeZone, year: "numeric", month: "2-digit", day: "2-digit" });
  /** @param {number} time */
  const hasBegun = (time) => format.format(time).replace(/(\d+)\/(\d+)\/(\d+)/, "$3-$1-$2") >= day;
  let [before, after] = [startInUtc(day) - DAY_MS, startInUtc(day) + DAY_MS];
  while (after - before > SECOND_MS) {
    const middle = before + Math.floor((after - before) / 2 / SECOND_MS) * SECOND_MS;
    if (hasBegun(middle)) after = middle;
    else before = middle;
  }
  // The API takes no time before 1970.
  return new Date(Math.max(after, 0)).toISOString();
}
