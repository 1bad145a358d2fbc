// The overview: what there is, what went today, and what needs the owner.

/** @import { Delegates, Delegations, Wallets } from "../ui/directory.js" */
import { createKeyButton } from "../grants/key-dialogs.js";
import { delegateTerms, delegationTerms, gauges } from "../grants/limits.js";
import { filteredHref, href } from "../platform/address.js";
import { lists } from "../platform/lists.js";
import { fromDecimal } from "../platform/money.js";
import { can } from "../platform/session.js";
import { counted } from "../platform/words.js";
import { approvalList } from "../spending/approvals.js";
import { empty, figures, heading, lacking, notice, panel, sideBySide } from "../ui/blocks.js";
import { ENTRIES_MAX, currencyOf, directory, nameOf } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { NEAR_PERMILLE, fullness, meters } from "../ui/meters.js";
import { paged, readShown } from "../ui/paging.js";
import { walletBadge, walletBalance } from "../ui/wallet-state.js";
import { inCents, link } from "../ui/widgets.js";

const ROWS_MAX = 6;

/**
 * Only grants at the top of a chain are added up, since their counters include all below them.
 * @param {{wallets: Wallets, delegates: Delegates, granted: Delegations}} known
 */
function spentToday({ wallets, delegates, granted }) {
  const roots = [
    ...delegates.items.filter((key) => !key.parent_id).map((key) => ({ wallet: key.wallet_id, ...delegateTerms(key) })),
    ...granted.items.map((delegation) => ({ wallet: delegation.walletId, ...delegationTerms(delegation) })),
  ];
  return inCents(roots.map(({ wallet, used }) => [used.get("dailyAmount") ?? 0n, currencyOf(wallets, wallet)]));
}

/**
 * Each active key with its fullest limit, fullest first.
 * @param {{wallets: Wallets, delegates: Delegates}} known
 */
function nearTheirLimit({ wallets, delegates }) {
  return delegates.items
    .filter((key) => key.status === "active")
    .flatMap((key) => {
      const all = gauges(delegateTerms(key), currencyOf(wallets, key.wallet_id));
      const [gauge] = all.sort((a, b) => fullness(b) - fullness(a));
      return gauge && fullness(gauge) >= NEAR_PERMILLE ? [{ key, gauge }] : [];
    })
    .sort((a, b) => fullness(b.gauge) - fullness(a.gauge));
}

/**
 * @param {ReturnType<typeof nearTheirLimit>} near
 * @param {Delegates} delegates
 */
function nearList(near, delegates) {
  if (!can("delegations:read")) return lacking("delegations:read");
  if (delegates.items.length === 0) {
    return empty("No delegate keys yet", "Create a key with limits, and give it to a bot or an agent.");
  }
  if (near.length === 0)
    return empty("Every key has room", `A key shows here once it has used ${NEAR_PERMILLE / 10}% of a limit.`);
  const rows = near
    .slice(0, ROWS_MAX)
    .map(({ key, gauge }) =>
      h("li", {}, h("div", { class: "lead" }, nameOf(delegates, key.id, "keys")), meters([gauge])),
    );
  return h("ul", { class: "rows" }, rows);
}

/** @param {{delegates: Delegates, granted: Delegations}} known */
function pausedNotice({ delegates, granted }) {
  const keys = delegates.items.filter(({ status }) => status === "paused").length;
  const delegations = granted.items.filter(({ status }) => status === "PAUSED").length;
  return (
    keys + delegations > 0 &&
    notice(
      "Paused, and unable to spend: ",
      keys > 0 && link(filteredHref("keys", { status: "paused" }), counted(keys, "key")),
      keys > 0 && delegations > 0 && " and ",
      delegations > 0 && link(href("delegations"), counted(delegations, "wallet delegation")),
      ".",
    )
  );
}

/** @param {Wallets} wallets */
function balanceList(wallets) {
  if (!can("wallets:read")) return lacking("wallets:read");
  const rows = wallets.items
    .toReversed()
    .slice(0, ROWS_MAX)
    .map((wallet) => {
      const state = wallet.status === "FROZEN" && walletBadge(wallet);
      const name = h("div", { class: "lead" }, nameOf(wallets, wallet.id, "wallets"), state);
      return h("li", {}, name, h("span", { class: "amount" }, walletBalance(wallet)));
    });
  return h("ul", { class: "rows" }, rows);
}

/** @param {Wallets} wallets */
function totalBalance({ items }) {
  const unknown = items.filter(({ balance }) => balance === undefined).length;
  return {
    label: "Balance",
    value: inCents(items.map(({ balance = "0", currency }) => [fromDecimal(balance), currency])),
    note: [`in ${counted(items.length - unknown, "wallet")}`, unknown > 0 && `, without ${unknown} unknown`],
  };
}

export async function overviewPage() {
  const seesGrants = can("delegations:read");
  const [wallets, delegates, granted, approvals] = await Promise.all([
    directory.wallets(),
    directory.delegates(),
    directory.granted(),
    seesGrants ? readShown(lists.pendingApprovals()) : null,
  ]);
  const known = { wallets, delegates, granted };
  const near = nearTheirLimit(known);
  const hasOneZone = new Set(wallets.items.map(({ timeZone }) => timeZone)).size <= 1;
  const spenders = `by keys and grantees${hasOneZone ? "" : ", in each wallet’s own day"}`;
  const waiting = approvals?.items.length ?? 0;
  return [
    heading("Overview", "What your keys are spending, and what needs you.", createKeyButton()),
    !Object.values(known).every((index) => index.complete) &&
      notice(`These figures cover only the newest ${ENTRIES_MAX} keys, wallets and delegations.`),
    pausedNotice(known),
    figures([
      can("wallets:read") && totalBalance(wallets),
      seesGrants && { label: "Spent today", value: spentToday(known), note: spenders },
      seesGrants && {
        label: "Active keys",
        value: String(delegates.items.filter((key) => key.status === "active").length),
        note: `${near.length || "none"} near a limit`,
      },
      seesGrants && { label: "Approvals", value: `${waiting}${approvals?.cursor ? "+" : ""}`, note: "waiting for you" },
    ]),
    approvals &&
      waiting > 0 &&
      panel(
        "Waiting for approval",
        paged(approvals, (items) => approvalList(items, known)),
      ),
    sideBySide(
      panel("Keys near their limit", nearList(near, delegates), link(href("keys"), "All keys")),
      panel("Balances", balanceList(wallets), link(href("wallets"), "All wallets")),
    ),
  ];
}
