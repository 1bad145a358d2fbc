// The form field that edits a delegate key's or a wallet delegation's limits.

/** @import { Field } from "../ui/fields.js" */
/** @import { Terms } from "./limits.js" */
import { h } from "../ui/dom.js";
import { amountField, countField, group, payeeListField } from "../ui/fields.js";
import { LIMITS } from "./limits.js";

/** @type {Terms} */
const NO_TERMS = { caps: new Map(), used: new Map(), payees: null };

/**
 * @param {Terms} [current]
 * @returns {Field<Terms> & {setCurrency: (currency: string) => void}}
 */
export function limitsField(current = NO_TERMS) {
  const inputs = LIMITS.map(({ name, label, isCount }) => {
    const options = { value: current.caps.get(name), placeholder: name === "approvalAbove" ? "Never" : "No limit" };
    return isCount
      ? { name, setCurrency() {}, ...countField(label, options) }
      : { name, ...amountField(label, (micros) => micros, options) };
  });
  const payees = payeeListField("Allow only certain payees", current.payees);
  const note = h("p", { class: "note" }, "Days and months are UTC. A limit of zero allows nothing.");
  return {
    node: h(
      "div",
      { class: "field" },
      group(
        "Limits",
        inputs.map((input) => input.node),
      ),
      note,
      payees.node,
    ),
    setCurrency: (currency) => inputs.forEach((input) => input.setCurrency(currency)),
    read() {
      const caps = new Map();
      for (const input of inputs) {
        const cap = input.read();
        if (cap !== null) caps.set(input.name, cap);
      }
      return { caps, used: current.used, payees: payees.read() };
    },
  };
}
