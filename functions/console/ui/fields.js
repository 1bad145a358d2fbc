// Form fields. Each draws itself and reads its own value, or says what is wrong with it.

/** @import { Attributes, Child } from "./dom.js" */
import { parseAmount, symbol, toDecimal } from "../platform/money.js";
import { isChainAddress } from "../platform/networks.js";
import { h } from "./dom.js";

/**
 * @template T
 * @typedef {{node: HTMLElement, read: () => T}} Field
 */

/** Thrown by a field that has already shown its own complaint. */
export class FieldError extends Error {}

const NAME_LENGTH_MAX = 200;
let serial = 0;

/**
 * @template T
 * @param {string} label
 * @param {HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement} control
 * @param {(typed: string) => T} parse Throws a RangeError that says what to type.
 * @param {{hint?: Child, unit?: HTMLElement}} [extras]
 * @returns {Field<T>}
 */
function field(label, control, parse, { hint, unit } = {}) {
  control.id = `field-${++serial}`;
  control.setAttribute("aria-describedby", `${control.id}-notes`);
  const complaint = h("p", { class: "complaint" });
  const notes = h("div", { id: `${control.id}-notes` }, complaint, hint && h("p", { class: "note" }, hint));
  /** @param {string} message */
  const complain = (message) => {
    complaint.textContent = message;
    control.setAttribute("aria-invalid", String(message !== ""));
  };
  control.addEventListener("input", () => complain(""));
  const input = h("div", { class: "control" }, unit, control);
  return {
    node: h("div", { class: "field" }, h("label", { for: control.id }, label), input, notes),
    read() {
      try {
        return parse(control.value.trim());
      } catch (error) {
        if (!(error instanceof RangeError)) throw error;
        complain(error.message);
        control.focus();
        throw new FieldError(error.message, { cause: error });
      }
    },
  };
}

/** @param {Attributes} attributes */
function input(attributes) {
  return h("input", { autocomplete: "off", spellcheck: "false", ...attributes });
}

/**
 * @param {string} label
 * @param {{value?: string, hint?: Child, placeholder?: string, optional?: boolean, type?: "password" | "search", autocomplete?: string, maxlength?: number}} [options]
 */
export function textField(label, { hint, optional = false, ...attributes } = {}) {
  /** @param {string} typed */
  const parse = (typed) => {
    if (!typed && !optional) throw new RangeError("This is needed.");
    return typed;
  };
  return field(label, input({ maxlength: NAME_LENGTH_MAX, ...attributes }), parse, { hint });
}

/**
 * Someone else's secret. The browser is kept from filling in the account key that it may have saved.
 * @param {string} label
 * @param {{hint: string, optional?: boolean}} options
 */
export function secretField(label, options) {
  return textField(label, { ...options, type: "password", autocomplete: "new-password", maxlength: 4096 });
}

/**
 * @template T
 * @param {string} label
 * @param {(micros: bigint | null) => T} accept Gets null if it is left empty, and may throw a RangeError.
 * @param {{value?: bigint | null, currency?: string, placeholder?: string, hint?: Child}} [options]
 */
export function amountField(label, accept, { value = null, currency = "USD", placeholder, hint } = {}) {
  const control = input({ inputmode: "decimal", placeholder, value: value === null ? "" : toDecimal(value) });
  const unit = h("span", { class: "unit", "aria-hidden": "true" }, symbol(currency));
  const made = field(label, control, (typed) => accept(typed ? parseAmount(typed) : null), { unit, hint });
  /** @param {string} chosen */
  const setCurrency = (chosen) => (unit.textContent = symbol(chosen));
  /** @param {bigint} micros */
  function set(micros) {
    control.value = toDecimal(micros);
    control.dispatchEvent(new Event("input"));
  }
  return { ...made, setCurrency, set };
}

/** @param {bigint | null} value Zero is one. */
export function required(value) {
  if (value === null) throw new RangeError("This is needed.");
  return value;
}

/** @param {bigint | null} micros */
export function aboveZero(micros) {
  if (!micros) throw new RangeError("Enter an amount above zero.");
  return micros;
}

/**
 * @param {string} label
 * @param {{value?: bigint | null, least?: bigint, placeholder?: string, optional?: boolean}} [options]
 */
export function countField(label, { value = null, least = 0n, placeholder = "No limit", optional = true } = {}) {
  return field(label, input({ inputmode: "numeric", placeholder, value: value?.toString() }), (typed) => {
    if (!typed && optional) return null;
    if (!/^\d{1,15}$/.test(typed) || BigInt(typed) < least)
      throw new RangeError(`Write a whole number, ${least} or more.`);
    return BigInt(typed);
  });
}

/**
 * @param {string} label
 * @param {[value: string, label: string][]} choices
 * @param {{value?: string, hint?: Child}} [options]
 */
export function choiceField(label, choices, { value, hint } = {}) {
  const options = choices.map(([choice, text]) => h("option", { value: choice, selected: choice === value }, text));
  return field(label, h("select", {}, options), (chosen) => chosen, { hint });
}

/**
 * A choice that says what the chosen option will do. It starts on the first.
 * @template {{label: string, effect: string}} T
 * @param {string} label
 * @param {T[]} options
 * @returns {Field<T> & {reset: () => void}} `reset` goes back to the first, and tells no listener.
 */
export function explainedChoiceField(label, options) {
  const hint = h("span", { "aria-live": "polite" });
  const { node, read } = choiceField(
    label,
    options.map((option, index) => [String(index), option.label]),
    { hint },
  );
  const chosen = { node, read: () => options[Number(read())] };
  whenChosen(chosen, ({ effect }) => (hint.textContent = effect));
  function reset() {
    /** @type {HTMLSelectElement} */ (node.querySelector("select")).selectedIndex = 0;
    hint.textContent = options[0].effect;
  }
  return { ...chosen, reset };
}

/**
 * Runs `follow` now, and whenever the field is changed.
 * @template T
 * @param {Field<T>} leader
 * @param {(value: T) => void} follow
 */
export function whenChosen(leader, follow) {
  leader.node.addEventListener("change", () => follow(leader.read()));
  follow(leader.read());
}

/**
 * @param {string} label
 * @param {boolean} [checked]
 * @returns {Field<boolean>}
 */
export function checkField(label, checked = false) {
  const box = h("input", { type: "checkbox", checked });
  return { node: h("label", { class: "check" }, box, label), read: () => box.checked };
}

/**
 * A box that starts empty, and cannot be read until it is ticked.
 * @param {string} label
 * @param {string} refusal What to say until then.
 * @returns {Field<void>}
 */
export function agreementField(label, refusal) {
  const box = h("input", { type: "checkbox", required: true });
  const complaint = h("p", { class: "complaint", role: "alert" });
  const node = h("div", {}, h("label", { class: "check" }, box, label), complaint);
  box.addEventListener("change", () => (complaint.textContent = ""));
  return {
    node,
    read() {
      if (box.checked) return;
      complaint.textContent = refusal;
      box.focus();
      node.scrollIntoView({ block: "nearest" });
      throw new FieldError(refusal);
    },
  };
}

/**
 * One or more of `choices`.
 * @param {string} legend
 * @param {[value: string, label: string][]} choices
 * @param {string[]} [chosen]
 * @returns {Field<string[]> & {ticked: () => string[], tick: (values: string[]) => void}}
 */
export function severalField(legend, choices, chosen = []) {
  const boxes = choices.map(([value]) => h("input", { type: "checkbox", value, checked: chosen.includes(value) }));
  const ticked = () => boxes.filter((box) => box.checked).map((box) => box.value);
  return {
    node: group(
      legend,
      choices.map(([, label], index) => h("label", { class: "check" }, boxes[index], label)),
    ),
    ticked,
    tick: (values) => boxes.forEach((box) => (box.checked = values.includes(box.value))),
    read() {
      if (ticked().length === 0) throw new RangeError(`Choose at least one under “${legend}”.`);
      return ticked();
    },
  };
}

/**
 * Shows a field only while a box is ticked, and reads as null otherwise.
 * @template T
 * @param {string} label
 * @param {Field<T>} inner
 * @param {boolean} [ticked]
 * @returns {Field<T | null>}
 */
export function behindCheck(label, inner, ticked) {
  const box = checkField(label, ticked);
  whenChosen(box, (on) => (inner.node.hidden = !on));
  return { node: h("div", { class: "field" }, box.node, inner.node), read: () => (box.read() ? inner.read() : null) };
}

/**
 * @param {string} label
 * @param {string} hint
 */
export function addressField(label, hint) {
  /** @param {string} typed */
  const parse = (typed) => {
    if (!isChainAddress(typed)) throw new RangeError("An address is 0x and 40 hexadecimal digits.");
    return typed;
  };
  return field(label, input({ placeholder: "0x…" }), parse, { hint });
}

/**
 * Words, one a line or with commas between them.
 * @param {string} label
 * @param {string[] | null} current
 * @param {{placeholder: string, hint: string, check?: (entry: string) => void}} options `check` may throw a RangeError.
 */
export function listField(label, current, { placeholder, hint, check }) {
  const area = h("textarea", { rows: 3, spellcheck: "false", placeholder }, current?.join("\n"));
  /** @param {string} typed */
  const parse = (typed) => {
    const entries = typed.split(/[\s,]+/).filter(Boolean);
    if (check) entries.forEach(check);
    return entries;
  };
  return field(label, area, parse, { hint });
}

/**
 * Null, when the box is not ticked, differs from an empty list.
 * @param {string} label
 * @param {string[] | null} ids
 * @param {string} [hint]
 */
export function payeeListField(label, ids, hint = "One a line. An empty list allows no payments.") {
  /** @param {string} id */
  const check = (id) => {
    if (id.startsWith("wal_") || isChainAddress(id)) return;
    throw new RangeError(`“${id}” is not a wallet id (wal_…) or an address (0x and 40 hexadecimal digits).`);
  };
  const list = listField("Wallet ids or addresses", ids, { placeholder: "wal_… or 0x…", hint, check });
  return behindCheck(label, list, ids !== null);
}

/**
 * HTTP headers, one a line. A complaint never repeats a line, which may hold a password.
 * @param {string} label
 * @param {string} hint
 */
export function headersField(label, hint) {
  const placeholder = "Authorization: Bearer …";
  const area = h("textarea", { rows: 2, autocomplete: "off", spellcheck: "false", placeholder });
  /** @param {string} typed */
  const parse = (typed) => {
    /** @type {Map<string, string>} */
    const headers = new Map();
    for (const line of typed.split("\n").filter((each) => each.trim())) {
      const [, name, value] = /^\s*([^\s:]+)\s*:\s*(\S.*)$/.exec(line) ?? [];
      if (!name || !value) throw new RangeError("Write each line as a name, a colon and a value.");
      if (headers.has(name.toLowerCase())) throw new RangeError(`${name} is there twice.`);
      headers.set(name.toLowerCase(), value);
    }
    return Object.fromEntries(headers);
  };
  return field(label, area, parse, { hint });
}

/**
 * Reads as "2031-03-10", or as "" if it is left empty.
 * @param {string} label
 * @param {string | null} value
 * @param {() => string} [earliest]
 */
export function dayField(label, value, earliest = () => "") {
  const control = input({ type: "date", value, min: "1970-01-01", max: "9998-12-31" });
  return field(label, control, (day) => {
    if (!control.validity.valid) throw new RangeError("Give a whole date from 1970 on, or clear the field.");
    if (day && day < earliest()) throw new RangeError("This is before the first day.");
    return day;
  });
}

/** @param {string} instant */
function wallClock(instant) {
  const date = new Date(instant);
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, "yyyy-mm-ddThh:mm".length);
}

/**
 * Left alone, it gives back `current` to the second, though it shows only minutes.
 * @param {string | null} [current]
 * @param {string} [advice] Added to its hint.
 */
export function expiryField(current = null, advice = "") {
  const shown = current ? wallClock(current) : "";
  const control = input({ type: "datetime-local", value: shown, max: "9999-01-01T00:00" });
  /** @param {string} typed */
  const parse = (typed) => {
    if (!control.validity.valid) throw new RangeError("Give both a date and a time, or clear the field.");
    if (typed === shown) return current;
    return typed ? new Date(typed).toISOString() : null;
  };
  const hint = "In your time zone. Leave it empty for no expiry, unless the key you signed in with has one.";
  return field("Expires", control, parse, { hint: [hint, advice && ` ${advice}`] });
}

/**
 * What an edit touched. Only that is sent, so that someone else's change to another field stands.
 * @param {Record<string, unknown>} before
 * @param {Record<string, unknown>} after
 */
export function touched(before, after) {
  return Object.fromEntries(
    Object.entries(after).filter(([name, value]) => JSON.stringify(value) !== JSON.stringify(before[name])),
  );
}

/**
 * Two columns of fields under a legend.
 * @param {string} legend
 * @param {Child[]} children
 */
export function group(legend, ...children) {
  return h("fieldset", {}, h("legend", {}, legend), h("div", { class: "columns" }, ...children));
}
