// What a row of activity says of its true cost, and correcting one that was counted as an estimate.

/** @import { Activity } from "../platform/wire.js" */
import { path, request } from "../platform/api.js";
import { money } from "../platform/money.js";
import { ask, dangerButton } from "./dialogs.js";
import { h } from "./dom.js";
import { amountField } from "./fields.js";
import { action, named } from "./widgets.js";

const WRITE = ["payments:write"];

/** @param {bigint | null} micros */
function stated(micros) {
  if (micros === null) throw new RangeError("Enter what it cost.");
  return micros;
}

/** @param {Activity} line */
function correct({ id, amount, currency }) {
  const cost = amountField("What it cost", stated, { currency });
  const estimate = `Nobody reported its cost, so all ${money(BigInt(amount), currency)} that was reserved counts as spent.`;
  ask({
    title: "Correct an estimate",
    content: [h("p", {}, estimate, " The real cost replaces that, and cannot be changed again."), cost.node],
    verb: "Correct",
    async submit() {
      await request("POST", path`/v1/holds/${id}/capture`, { amount: String(cost.read()), already_spent: true });
      return `Corrected to ${money(cost.read(), currency)}.`;
    },
  });
}

/** @param {Activity} line */
export function estimateButtons(line) {
  if (!line.estimated) return [];
  const about = `the estimate of ${money(BigInt(line.amount), line.currency)}`;
  return [
    action(WRITE, "Correct", () => correct(line), { about }),
    dangerButton(WRITE, about, {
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
 * @param {{vendor?: string | null, model?: string | null}} work
 */
export function vendorAndModel({ vendor, model }) {
  return (vendor || model) && h("div", {}, vendor && named(vendor), vendor && model && " · ", model && named(model));
}
