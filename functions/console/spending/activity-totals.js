// The sums above the list of activity.

/** @import { Listing } from "../platform/lists.js" */
/** @import { Activity } from "../platform/wire.js" */
import { read } from "../platform/lists.js";
import { counted } from "../platform/words.js";
import { figures, notice } from "../ui/blocks.js";
import { ENTRIES_MAX } from "../ui/directory.js";
import { fill, h } from "../ui/dom.js";
import { button, inCents } from "../ui/widgets.js";

/** @param {Activity[]} lines */
function sums(lines) {
  /** @param {(line: Activity) => bigint} part Counts only where it is above zero. */
  const sum = (part) => inCents(lines.map((line) => [part(line) > 0n ? part(line) : 0n, line.currency]));
  /** @param {Activity} line */
  const change = (line) => BigInt(line.balance_change) + BigInt(line.chain_change);
  /** @param {Activity} line */
  const used = (line) => BigInt(line.budget_used);
  return figures([
    { label: "Money in", value: sum(change), note: "to your wallets" },
    { label: "Money out", value: sum((line) => -change(line)), note: "from your wallets" },
    { label: "Spent", value: sum((line) => (line.is_withdrawal ? 0n : used(line))), note: "as limits count it" },
    lines.some((line) => line.is_withdrawal) && {
      label: "Withdrawn",
      value: sum((line) => (line.is_withdrawal ? used(line) : 0n)),
      note: "signed or settled",
    },
    {
      label: "On hold",
      value: sum((line) => (line.status === "held" ? BigInt(line.amount) : 0n)),
      note: "part of what is spent",
    },
    lines.some((line) => line.uncounted_amount !== "0") && {
      label: "Past the limits",
      value: sum((line) => BigInt(line.uncounted_amount)),
      note: "billed, and not in what is spent",
    },
  ]);
}

/**
 * @param {Listing<Activity>} listing
 * @param {number} count How many lines to have in all.
 */
async function readOn(listing, count) {
  const { source, items, cursor } = listing;
  if (!cursor || items.length >= count) return listing;
  const rest = await read(source, count - items.length, cursor);
  return { ...rest, items: [...items, ...rest.items] };
}

/**
 * A long history is added up only when asked, since each hundred lines are a request.
 * @param {Listing<Activity>} shown
 */
export async function activityTotals(shown) {
  const listing = await readOn(shown, ENTRIES_MAX);
  const addUpAll = async () => {
    fill(whole, sums((await readOn(listing, Infinity)).items));
    whole.focus({ preventScroll: true });
  };
  const partial = `These totals cover only the newest ${counted(listing.items.length, "row")}.`;
  const whole = h(
    "div",
    { class: "totals", tabindex: -1 },
    listing.cursor && notice(partial, button("Add up all", addUpAll, { look: "quiet" })),
    sums(listing.items),
  );
  return whole;
}
