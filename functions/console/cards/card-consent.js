// The terms of later charges, to which a cardholder must agree before a card is saved.

/** @import { Field } from "../ui/fields.js" */
import { h } from "../ui/dom.js";
import { agreementField } from "../ui/fields.js";

const TERMS = {
  What: "The card is saved with the provider, and the operator of this service may charge it while you are away. It is charged only under a delegation that you or your API keys create.",
  When: "Whenever a key that uses such a delegation needs more of a plan’s credits. There is no schedule, and you are not asked again.",
  "How much": "The plan’s price each time. Together, a delegation’s charges never pass its spending limit.",
  "To stop": "Revoke the delegation or remove the card, at any time. That refunds no earlier charge.",
};

/** @returns {Field<void>} Reading it throws unless the box is ticked. */
export function consentField() {
  const agreement = agreementField(
    "I am the cardholder, and agree to later charges on these terms",
    "The card cannot be added without your consent.",
  );
  const terms = Object.entries(TERMS).map(([topic, text]) => h("li", {}, h("strong", {}, `${topic}: `), text));
  const legend = h("legend", {}, "Terms of later charges");
  return {
    node: h("fieldset", { class: "field" }, legend, h("ul", { class: "inset" }, terms), agreement.node),
    read: agreement.read,
  };
}
