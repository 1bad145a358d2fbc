// Small pieces of English, and times.

const SHORT_DAY = new Intl.DateTimeFormat("en-US", { month: "short", day: "numeric", timeZone: "UTC" });
const DAYS = new Intl.DateTimeFormat("en-US", { dateStyle: "medium", timeZone: "UTC" });
const MONTH = new Intl.DateTimeFormat("en-US", { month: "short", year: "numeric", timeZone: "UTC" });

/**
 * @param {string} time
 * @param {string} [timeZone] The browser's own, if none is given.
 */
export function moment(time, timeZone) {
  return new Date(time).toLocaleString("en-US", {
    year: "numeric",
    month: "short",
    day: "numeric",
    hour: "2-digit",
    minute: "2-digit",
    hourCycle: "h23",
    timeZone,
  });
}

/** @param {{from: string, to: string}} span */
export function spanName({ from, to }) {
  return DAYS.formatRange(new Date(from), new Date(to));
}

/** @param {string} date */
export function monthName(date) {
  return MONTH.format(new Date(date));
}

/** @param {string} kind Of a row of activity. */
export function kindName(kind) {
  return { x402: kind, model: "Model call" }[kind] ?? capitalise(kind);
}

/** @param {string} date With no time, so it is the same day in every zone. */
export function shortDay(date) {
  return SHORT_DAY.format(new Date(date));
}

/** @param {string} timeZone */
export function zoneName(timeZone) {
  return timeZone.replaceAll("_", " ");
}

/** @param {string} timeZone */
export function zonePlace(timeZone) {
  return zoneName(timeZone).replace(/.*\//, "");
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

/**
 * Puts a form's labels in place of the API's names for its fields. A name that is also an ordinary
 * word, such as `to`, counts only as the message's first.
 * @param {string} message
 * @param {Record<string, string>} labels By the API's names.
 */
export function relabelled(message, labels) {
  const names = /(?<![^\s(`])`?(?:limits\.)?([A-Za-z]\w*)(?:\[(?:\d+|`[^`]*`)\])?`?(?![\w/-])/g;
  return message.replace(names, (whole, name, at) =>
    Object.hasOwn(labels, name) && (at === 0 || /[_A-Z]/.test(name)) ? `“${labels[name]}”` : whole,
  );
}
