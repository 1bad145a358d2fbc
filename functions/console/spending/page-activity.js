// Everything that moved money or used budget.

/** @import { Address } from "../platform/address.js" */
/** @import { Activity } from "../platform/wire.js" */
/** @import { Column } from "../ui/blocks.js" */
/** @import { Choice } from "../ui/pickers.js" */
import { PAGE_SIZE_MAX, lists, refined } from "../platform/lists.js";
import { zoneName } from "../platform/words.js";
import { activityColumns } from "../ui/activity-table.js";
import { empty, heading, panel, table } from "../ui/blocks.js";
import { directory } from "../ui/directory.js";
import { estimateButtons } from "../ui/estimates.js";
import { paged, readShown } from "../ui/paging.js";
import { actions, muted } from "../ui/widgets.js";
import { activityTotals } from "./activity-totals.js";
import { exportButton } from "./export.js";
import {
  SPEND_KINDS,
  dayFields,
  filterForm,
  instantsIn,
  keyField,
  kindField,
  readScope,
  subjectsIn,
  walletField,
} from "./filters.js";
import { reverseButton } from "./reversal.js";

/**
 * What a report's figure may stand for, and the API has no filter for.
 * @param {URLSearchParams} query
 * @returns {((line: Activity) => unknown)[]}
 */
function narrowingsIn(query) {
  /** @type {Record<string, (line: Activity) => unknown>} */
  const tests = {
    own: (line) => line.delegate_id === query.get("key"),
    direct: (line) => line.key_id && !line.delegation_id,
    uncounted: (line) => line.uncounted_amount !== "0",
    "no-payee": (line) => line.kind === "hold" && !line.counterparty && !line.vendor,
    "no-model": (line) => !line.model,
  };
  const asked = query.get("only")?.split(",") ?? [];
  return Object.entries(tests).flatMap(([name, test]) => (asked.includes(name) ? [test] : []));
}

/**
 * @param {Activity[]} lines
 * @param {"delegate" | "wallet"} side
 * @returns {Choice[]}
 */
function namedIn(lines, side) {
  return lines.flatMap((line) => {
    const [id, name] = [line[`${side}_id`], line[`${side}_name`]];
    return id && name ? [[id, name]] : [];
  });
}

/** @param {Address} address */
export async function activityPage({ query }) {
  const [scope, apiKeys, granted] = await Promise.all([readScope(query), directory.apiKeys(), directory.granted()]);
  const estimated = query.get("only")?.split(",").includes("estimated") ? "true" : null;
  const filters = { ...instantsIn(scope), ...subjectsIn(query), estimated };
  const narrowings = narrowingsIn(query);
  const lines = await readShown(
    refined(lists.activity(filters), (page) => page.filter((line) => narrowings.every((test) => test(line)))),
  );
  const { zone } = scope;
  const span = { from: query.get("from"), to: query.get("to") };
  const hasLines = lines.items.length > 0;
  /** @type {Column<Activity>[]} */
  const columns = [
    ...activityColumns({ apiKeys, granted }, zone),
    { title: "Actions", kind: "buttons", cell: (line) => actions(reverseButton(line), estimateButtons(line)) },
  ];
  const none =
    query.size > 0
      ? empty("Nothing matches", "Widen the dates, or clear the filters.")
      : empty("No activity yet", "Payments, holds, model calls and deposits show here. Refusals have their own page.");
  const file = { subject: "activity", ...span, zone };
  return [
    heading(
      "Activity",
      "Everything that moved money or used budget.",
      // The file would hold more than the page shows.
      hasLines &&
        narrowings.length === 0 &&
        exportButton("/v1/activity", { ...filters, limit: `${PAGE_SIZE_MAX}` }, file),
    ),
    filterForm("activity", query, {
      ...dayFields(scope, span),
      key: keyField(scope, namedIn(lines.items, "delegate")),
      wallet: walletField(scope, namedIn(lines.items, "wallet")),
      kind: kindField(scope, [...SPEND_KINDS, "deposit", "payout"]),
    }),
    hasLines && (await activityTotals(lines)),
    panel(
      "Newest first",
      paged(lines, (items) => table(items, columns, none)),
      muted(`Times in ${zoneName(zone)}`),
    ),
  ];
}
