// Why an agent stopped: the spends that were refused.

/** @import { Address } from "../platform/address.js" */
/** @import { Choice } from "../ui/pickers.js" */
import { lists } from "../platform/lists.js";
import { zoneName } from "../platform/words.js";
import { empty, heading, panel } from "../ui/blocks.js";
import { paged, readShown } from "../ui/paging.js";
import { refusalTable } from "../ui/refusal-table.js";
import { muted } from "../ui/widgets.js";
import { dayFields, filterForm, instantsIn, keyField, readScope } from "./filters.js";

/** @param {Address} address */
export async function refusalsPage({ query }) {
  const scope = await readScope(query);
  const refusals = await readShown(lists.refusals({ ...instantsIn(scope), delegate_id: query.get("key") }));
  /** @type {Choice[]} */
  const seen = refusals.items.flatMap(({ delegate_id: id, delegate_name: name }) => (id && name ? [[id, name]] : []));
  const none =
    query.size > 0
      ? empty("Nothing matches", "Widen the dates, or clear the filters.")
      : empty(
          "Nothing refused",
          "A spend shows here if a limit, a list, a policy, a pause, a freeze or the balance stops it.",
        );
  return [
    heading(
      "Refusals",
      "Spends that were stopped in the last 30 days. One is kept for each key and reason in a minute.",
    ),
    filterForm("refusals", query, {
      ...dayFields(scope, { from: query.get("from"), to: query.get("to") }),
      key: keyField(scope, seen),
    }),
    panel(
      "Newest first",
      paged(refusals, (items) => refusalTable(items, scope.zone, none)),
      muted(`Times in ${zoneName(scope.zone)}`),
    ),
  ];
}
