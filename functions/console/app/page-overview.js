// The overview: what there is, what was spent, and what needs the owner. It shows what the signed-in key can read.

/** @import { Span } from "../platform/days.js" */
/** @import { Report, Wallet } from "../platform/wire.js" */
/** @import { Delegations, Wallets } from "../ui/directory.js" */
import { createKeyButton } from "../grants/key-dialogs.js";
import { readKnown } from "../grants/key-standing.js";
import { filteredHref, href } from "../platform/address.js";
import { monthOf, today } from "../platform/days.js";
import { lists, read, readReport } from "../platform/lists.js";
import { fromDecimal } from "../platform/money.js";
import { account, can } from "../platform/session.js";
import { counted, monthName, shortDay, zoneName, zonePlace } from "../platform/words.js";
import { SEE_APPROVALS, approvalList, readPending } from "../spending/approvals.js";
import { readLentSpending } from "../spending/lent.js";
import { spendChart } from "../spending/spend-chart.js";
import { empty, figures, heading, notice, panel, sideBySide } from "../ui/blocks.js";
import { nameOf } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { paged } from "../ui/paging.js";
import { refusalTable } from "../ui/refusal-table.js";
import { walletBadge, walletBalance } from "../ui/wallet-state.js";
import { inCents, link, muted, named, time } from "../ui/widgets.js";
import { keysOverview } from "./overview-keys.js";

const WALLETS_SHOWN = 6;
const REFUSALS_SHOWN = 3;
/** Twice what reports lag by while the stream keeps up. */
const BEHIND_MS = 600_000;

/**
 * The month by day, once for each currency that it has, and then for each wallet that is delegated to the account.
 * @param {Span} month
 * @param {Delegations} received
 */
async function readMonth({ from }, received) {
  const asked = { since: from, group_by: "day" };
  const [first, lent] = await Promise.all([readReport(asked), readLentSpending(received, asked)]);
  const others = await Promise.all(first.other_currencies.map((currency) => readReport({ ...asked, currency })));
  return [first, ...others, ...lent.map(({ report }) => report)];
}

/**
 * @param {Report[]} reports
 * @param {Span} span
 */
function spentIn(reports, span) {
  /** @type {[bigint, string][]} */
  const amounts = reports.flatMap(({ data, currency }) =>
    data
      .filter(({ group: { day = "" } }) => span.from <= day && day <= span.to)
      .map(({ amount }) => /** @type {[bigint, string]} */ ([BigInt(amount), currency])),
  );
  return link(filteredHref("reports", span), inCents(amounts));
}

/** @param {Report} report */
function lagNotice({ as_of }) {
  const isBehind = as_of && Date.now() - Date.parse(as_of) > BEHIND_MS;
  return isBehind && notice("The reports are behind. What was spent after ", time(as_of), " may be missing here.");
}

/** @param {Wallets} wallets */
function balanceList(wallets) {
  const first = wallets.get(account().default_wallet_id);
  const others = wallets.items.filter((wallet) => wallet !== first);
  const shown = [...(first ? [first] : []), ...(wallets.complete ? others.toReversed() : others)];
  const rows = shown.slice(0, WALLETS_SHOWN).map((wallet) => {
    const state = wallet.status === "FROZEN" && walletBadge(wallet);
    const name = h("div", { class: "lead" }, nameOf(wallets, wallet.id, "wallets"), state);
    return h("li", {}, name, h("span", { class: "amount" }, walletBalance(wallet)));
  });
  return h("ul", { class: "rows" }, rows);
}

/**
 * A sum of only some wallets would pass for the whole, so a large account gets its first wallet's balance.
 * @param {Wallets} wallets
 */
function totalBalance(wallets) {
  /** @param {Wallet[]} some */
  const sum = (some) => inCents(some.map(({ balance = "0", currency }) => [fromDecimal(balance), currency]));
  const { items, complete } = wallets;
  if (!complete) {
    const first = wallets.get(account().default_wallet_id);
    return first ? { label: "Balance", value: sum([first]), note: ["in ", named(first.name), " alone"] } : false;
  }
  const unknown = items.filter(({ balance }) => balance === undefined).length;
  const note = [`in ${counted(items.length - unknown, "wallet")}`, unknown > 0 && `, without ${unknown} unknown`];
  return { label: "Balance", value: sum(items), note };
}

export async function overviewPage() {
  const zone = account().time_zone;
  const [day, known] = [today(zone), await readKnown()];
  const month = monthOf(day);
  const [spending, refusals, keys, approvals] = await Promise.all([
    // Approvals and balances must show even when no report can be made.
    can("payments:read") ? readMonth(month, known.received).catch((/** @type {Error} */ error) => error) : null,
    can("payments:read") ? read(lists.refusals(), REFUSALS_SHOWN) : null,
    can("delegations:read") ? keysOverview(known, month.from) : null,
    SEE_APPROVALS.some((permission) => can(permission)) ? readPending(known) : null,
  ]);
  const reports = spending instanceof Error ? null : spending;
  const waiting = approvals?.items.length ?? 0;
  const refused = refusals && refusalTable(refusals.items, zone, null);
  const balances =
    can("wallets:read") && panel("Balances", balanceList(known.wallets), link(href("wallets"), "All wallets"));
  const tiles = [
    can("wallets:read") && totalBalance(known.wallets),
    !!reports && {
      label: "Spent today",
      value: spentIn(reports, { from: day, to: day }),
      note: `${shortDay(day)}, ${zonePlace(zone)}`,
    },
    !!reports && { label: "This month", value: spentIn(reports, month), note: monthName(day) },
    !!keys && keys.figure,
    !!approvals && {
      label: "Approvals",
      value: link(href("approvals"), `${waiting}${approvals.cursor ? "+" : ""}`),
      note: "waiting for you",
    },
  ];
  return [
    heading("Overview", "What your keys are spending, and what needs you.", createKeyButton()),
    keys?.notice,
    spending instanceof Error && notice("What was spent cannot be shown: ", spending.message),
    reports && lagNotice(reports[0]),
    tiles.some(Boolean)
      ? figures(tiles)
      : empty("Your key cannot see this", "It reads no wallets, payments or approvals."),
    approvals &&
      waiting > 0 &&
      panel(
        "Waiting for approval",
        paged(approvals, (items) => approvalList(items, known)),
      ),
    (keys || balances) && sideBySide(keys?.panel, balances),
    refused &&
      panel("Latest refusals", refused, muted(`Times in ${zoneName(zone)}`), link(href("refusals"), "All refusals")),
    reports &&
      reports[0].data.length > 0 &&
      panel("This month by day", spendChart(reports[0], month), link(href("reports"), "By team, key or payee")),
  ];
}
