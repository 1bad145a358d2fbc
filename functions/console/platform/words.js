// Small pieces of English, and times in the browser's own zone.

const MOMENT = new Intl.DateTimeFormat("en-US", {
  year: "numeric",
  month: "short",
  day: "numeric",
  hour: "2-digit",
  minute: "2-digit",
  hourCycle: "h23",
});
const SHORT_DAY = new Intl.DateTimeFormat("en-US", { month: "short", day: "numeric", timeZone: "UTC" });

/** @param {string} time */
export function moment(time) {
  return MOMENT.format(new Date(time));
}

/** @param {string} date With no time, so it is the same day in every zone. */
export function shortDay(date) {
  return SHORT_DAY.format(new Date(date));
}

/** @param {string} timeZone */
export function zoneName(timeZone) {
  return timeZone.replaceAll("_", " ");
}

/** @param {string} [timeZone] A wallet's, if the signed-in key can read it. */
export function calendarNote(timeZone) {
  return `Limits reset by the wallet’s time zone${timeZone ? `, ${zoneName(timeZone)}` : ""}.`;
}

/** @param {string} text */
export function capitalise(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** @param {number} count */
export function grouped(count) {
  return count.toLocaleString("en-US");
}

/**
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/**
 * An error's message as a sentence. One that opens with a field's name keeps its case.
 * @param {unknown} error
 */
export function explain(error) {
  const message = error instanceof Error ? error.message : String(error);
  return (/^[a-z]+ /.test(message) ? capitalise(message) : message).replace(/\.?$/, ".");
}
