// Where a key's money went: what it and the keys below it spent, by payee.

/** @import { Delegate, Report } from "../platform/wire.js" */
import { filteredHref } from "../platform/address.js";
import { money } from "../platform/money.js";
import { counted } from "../platform/words.js";
import { empty, panel } from "../ui/blocks.js";
import { partyName } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { link, twoLines } from "../ui/widgets.js";

/** The chart's too. */
export const DAYS = 30;
const PAYEES_MAX = 10;

/**
 * @param {Report} report Grouped by payee.
 * @param {Delegate} key
 * @param {string} from Its first day.
 */
export function payeesPanel({ data, currency }, key, from) {
  const rows = data.slice(0, PAYEES_MAX).map(({ group: { payee }, count, amount }) => {
    const target = filteredHref("activity", { key: key.id, from, payee: payee?.id, only: payee ? null : "no-payee" });
    const sum = h("span", { class: "amount" }, link(target, money(BigInt(amount), currency)));
    return h("li", {}, twoLines(payee ? partyName(payee) : "Holds with no payee", counted(count, "spend")), sum);
  });
  const some =
    data.length > rows.length ? `The largest ${rows.length} of ${counted(data.length, "payee")} in the` : "The";
  const note = `${some} last ${DAYS} days, with the keys below this one, less what came back. Open holds are not in it.`;
  return panel(
    "Where its money went",
    rows.length > 0
      ? h("ul", { class: "rows" }, rows, h("li", { class: "note" }, note))
      : empty(`Nothing spent in ${DAYS} days`, "Its payees show here, largest first."),
    link(filteredHref("reports", { key: key.id, from, by: "payee" }), "Its report"),
  );
}
