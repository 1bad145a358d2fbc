// The form field that edits a delegate key's or a wallet delegation's limits.

/** @import { Units } from "../ui/directory.js" */
/** @import { Field } from "../ui/fields.js" */
/** @import { Terms } from "./limits.js" */
import { calendarNote } from "../platform/words.js";
import { h } from "../ui/dom.js";
import { amountField, behindCheck, checkField, countField, group, payeeListField } from "../ui/fields.js";
import { LIMITS } from "./limits.js";

/** @type {Terms} */
const NO_TERMS = { caps: new Map(), used: new Map(), payees: null };

/**
 * Reads as the limits that are filled in, by name.
 * @param {string} legend
 * @param {(Field<bigint | null> & {name: string})[]} inputs
 * @returns {Field<[string, bigint][]>}
 */
function capsField(legend, inputs) {
  return {
    node: group(
      legend,
      inputs.map((input) => input.node),
    ),
    read: () =>
      inputs.flatMap(({ name, read }) => {
        const cap = read();
        return cap === null ? [] : [[name, cap]];
      }),
  };
}

/**
 * Most people limit only amounts, so the counts stay out of sight until they are asked for.
 * @param {Terms} [current]
 * @returns {Field<Terms> & {setUnits: (units: Units) => void}}
 */
export function limitsField(current = NO_TERMS) {
  const amountInputs = LIMITS.filter(({ isCount }) => !isCount).map(({ name, label, hint }) => {
    const placeholder = name === "approvalAbove" ? "Never" : "No limit";
    return { name, ...amountField(label, (micros) => micros, { value: current.caps.get(name), placeholder, hint }) };
  });
  const countInputs = LIMITS.filter(({ isCount }) => isCount).map(({ name, label }) => ({
    name,
    ...countField(label, { value: current.caps.get(name) }),
  }));
  const amounts = capsField("Limits", amountInputs);
  const counts = behindCheck(
    "Limit the number of payments",
    capsField("Payments, holds and model calls", countInputs),
    countInputs.some(({ name }) => current.caps.has(name)),
  );
  const payees = payeeListField("Allow only certain payees", current.payees);
  const note = h("p", { class: "note" });
  return {
    node: h("div", { class: "field" }, amounts.node, note, counts.node, payees.node),
    setUnits({ currency, timeZone }) {
      amountInputs.forEach((input) => input.setCurrency(currency));
      note.textContent = `Fill in only those that you need. A limit of zero allows nothing. ${calendarNote(timeZone)}`;
    },
    read: () => ({
      caps: new Map([...amounts.read(), ...(counts.read() ?? [])]),
      used: current.used,
      payees: payees.read(),
    }),
  };
}

export function alertsField(isOn = true) {
  return checkField("Alert me at 80% and 100% of a limit, and when one refuses", isOn);
}
