// What a row of activity says of its true cost, and correcting one that was counted as an estimate.

/** @import { Activity } from "../platform/wire.js" */
import { path, request } from "../platform/api.js";
import { money } from "../platform/money.js";
import { ask, dangerButton } from "./dialogs.js";
import { h } from "./dom.js";
import { amountField, required } from "./fields.js";
import { action, named } from "./widgets.js";

/** @param {Activity} line */
function correct({ id, amount, currency }) {
  const cost = amountField("What it cost", required, { currency });
  const estimate = `Its full cost was never reported, so it counts as ${money(BigInt(amount), currency)}.`;
  ask({
    title: "Correct an estimate",
    content: [h("p", {}, estimate, " The real cost replaces that, and cannot be changed again."), cost.node],
    verb: "Correct",
    labels: { amount: "What it cost" },
    async submit() {
      await request("POST", path`/v1/holds/${id}/capture`, { amount: String(cost.read()), already_spent: true });
      return `Corrected to ${money(cost.read(), currency)}.`;
    },
  });
}

/** @param {Activity} line */
export function estimateButtons(line) {
  if (!line.estimated) return [];
  const needs = line.kind === "model" ? ["payments:write", "models:write"] : ["payments:write"];
  const about = `the estimate of ${money(BigInt(line.amount), line.currency)}`;
  return [
    action(needs, "Correct", () => correct(line), { about }),
    dangerButton(needs, about, {
      title: `Void ${about}?`,
      consequence: "Do this only if the work cost nothing. All of it goes back to the budget, for good.",
      verb: "Void",
      act: () => request("POST", path`/v1/holds/${line.id}/void`),
      done: "Estimate voided.",
    }),
  ];
}

/**
 * Whose work it was, as far as the spender said.
 * @param {{vendor: string | null, model: string | null}} work
 */
export function vendorAndModel({ vendor, model }) {
  return (vendor || model) && h("div", {}, vendor && named(vendor), vendor && model && " · ", model && named(model));
}
