// Saving what the API writes as CSV.

/** @import { Query } from "../platform/api.js" */
import { getCsv, withQuery } from "../platform/api.js";
import { today } from "../platform/days.js";
import { h } from "../ui/dom.js";
import { toast } from "../ui/toast.js";
import { button } from "../ui/widgets.js";

const DOWNLOAD_START_MS = 60_000;
/** Without it, Excel reads the file in a legacy encoding. */
const BYTE_ORDER_MARK = "\uFEFF";

/** @param {string} url */
async function readPages(url) {
  let { text, cursor } = await getCsv(url);
  const parts = [BYTE_ORDER_MARK, text];
  while (cursor) {
    ({ text, cursor } = await getCsv(withQuery(url, { cursor })));
    parts.push(text.slice(text.indexOf("\n") + 1));
  }
  return parts;
}

/**
 * Saves every page, or nothing.
 * @param {string} route
 * @param {Query} filters
 * @param {{subject: string, from?: string | null, to?: string | null, zone: string}} name
 */
export function exportButton(route, filters, { subject, from, to, zone }) {
  return button("Export CSV", async () => {
    const parts = await readPages(withQuery(route, { ...filters, format: "csv" }));
    const download = `purser-${subject}-${from ? `${from}-` : ""}to-${to ?? today(zone)}.csv`;
    const url = URL.createObjectURL(new Blob(parts, { type: "text/csv" }));
    h("a", { href: url, download }).click();
    setTimeout(() => URL.revokeObjectURL(url), DOWNLOAD_START_MS);
    toast(`Saved as ${download}.`);
  });
}
