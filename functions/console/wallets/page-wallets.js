// The account's wallets, and the page of one wallet, which may be another account's.

/** @import { Address } from "../platform/address.js" */
/** @import { Balance, Delegation, Wallet } from "../platform/wire.js" */
import { filteredHref, href } from "../platform/address.js";
import { get, path } from "../platform/api.js";
import { hasEnded } from "../platform/lifetimes.js";
import { lists } from "../platform/lists.js";
import { fromDecimal, money } from "../platform/money.js";
import { networkName } from "../platform/networks.js";
import { account, can } from "../platform/session.js";
import { zoneName } from "../platform/words.js";
import { empty, facts, figures, heading, lacking, notice, panel, table } from "../ui/blocks.js";
import { accountName, directory } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { paged, readShown } from "../ui/paging.js";
import { searchForm } from "../ui/search.js";
import { walletBadge, walletBalance } from "../ui/wallet-state.js";
import { actions, copyable, inCents, link, named, shortId, time, twoLines } from "../ui/widgets.js";
import { freezeButtons, freezeNotice } from "./freezes.js";
import { policyPanel } from "./policies.js";
import { receivingPanel } from "./receiving.js";
import { createWalletButton, fundButton, renameWalletButton } from "./wallet-dialogs.js";
import { withdrawButton } from "./withdrawal.js";
import { x402Panel } from "./x402-payments.js";

const ROWS_AT_A_GLANCE = 10;

/** @param {Wallet} wallet */
function holdings({ network }) {
  return network ? `USDC on ${networkName(network)}` : "Ledger money";
}

/**
 * @param {Wallet[]} wallets
 * @param {boolean} isSearch
 */
function walletTable(wallets, isSearch) {
  return table(
    wallets,
    [
      { title: "Wallet", cell: ({ id, name }) => twoLines(link(href("wallets", id), named(name)), shortId(id)) },
      { title: "Holds", cell: holdings },
      { title: "Time zone", cell: ({ timeZone }) => zoneName(timeZone) },
      { title: "Status", cell: walletBadge },
      { title: "Balance", kind: "amount", cell: walletBalance },
      { title: "Actions", kind: "buttons", cell: (wallet) => actions(freezeButtons(wallet)) },
    ],
    isSearch
      ? empty("No wallet matches", "Search for a part of its name, or for its id.")
      : empty("No wallets", "Your key reaches none of this account’s own wallets."),
  );
}

/** @param {Address} address */
export async function walletsPage({ query }) {
  const q = query.get("q");
  const wallets = await readShown(lists.wallets({ q }));
  return [
    heading("Wallets", "Where the money is. Freezing a wallet stops every payment from it.", createWalletButton()),
    (q || wallets.items.length > ROWS_AT_A_GLANCE) && searchForm("wallets", query, "Find a wallet by name"),
    panel(
      "Your wallets",
      paged(wallets, (items) => walletTable(items, Boolean(q))),
    ),
  ];
}

/**
 * What the account may do on a wallet: anything if it is the owner, or else what it was delegated.
 * @param {Wallet} wallet
 * @param {Delegation | undefined} delegation
 * @returns {(permission: string) => boolean}
 */
function rightsOn(wallet, delegation) {
  if (wallet.accountId === account().id) return can;
  const usable = delegation?.permissions.filter((each) => delegation.status === "ACTIVE" || each.endsWith(":read"));
  return (permission) => can(permission) && (usable?.includes(permission) ?? false);
}

/**
 * Purser does not search the chain for deposits, so what came in is worked out from the rest.
 * @param {Wallet} wallet
 */
function chainFunds(wallet) {
  const { balance, reconciliation: books } = wallet;
  /** @param {string | null | undefined} decimal */
  const amount = (decimal) => (decimal ? inCents([[fromDecimal(decimal), wallet.currency]]) : "Unknown");
  const note = balance === undefined ? "The chain’s node is not answering" : holdings(wallet);
  const first = { label: "Balance", value: amount(balance), note };
  if (!books) return figures([first]);
  const least = fromDecimal(books.signed) > 0n ? "at least: " : "";
  return figures([
    first,
    { label: "Paid", value: amount(books.paid), note: "settled, with withdrawals" },
    { label: "Signed", value: amount(books.signed), note: "and not yet final" },
    { label: "Received", value: amount(books.received), note: `${least}its balance and what it paid` },
  ]);
}

/** @param {Wallet} wallet */
async function fundsOf(wallet) {
  if (wallet.network) return chainFunds(wallet);
  /** @type {Balance} */
  const funds = await get(path`/v1/wallets/${wallet.id}/balance`);
  /** @param {string} decimal */
  const amount = (decimal) => inCents([[fromDecimal(decimal), wallet.currency]]);
  const debt = -fromDecimal(funds.available);
  const owing = `This wallet owes ${money(debt, wallet.currency)} for card charges that were refunded or disputed.`;
  return [
    debt > 0n && notice(`${owing} It pays nothing until that is made good.`),
    figures([
      { label: "Balance", value: amount(funds.balance), note: wallet.currency },
      { label: "Available", value: amount(debt > 0n ? "0" : funds.available), note: "to spend now" },
      { label: "On hold", value: amount(funds.pending), note: "set aside for unfinished work" },
    ]),
  ];
}

/** @param {Address} address */
export async function walletPage({ id }) {
  /** @type {Wallet} */
  const wallet = await get(path`/v1/wallets/${id}?qr=true`);
  const { items: delegations } = await (wallet.accountId === account().id ? directory.granted() : directory.received());
  const delegation = delegations.find(
    ({ walletId, granteeOrgId, status }) => walletId === id && granteeOrgId === account().id && !hasEnded(status),
  );
  const may = rightsOn(wallet, delegation);
  const seesPolicies = may("policies:read");
  const [funds, frozen, policies, payments] = await Promise.all([
    fundsOf(wallet),
    freezeNotice(wallet, delegations),
    seesPolicies
      ? policyPanel(wallet, may("policies:write"), delegations)
      : !can("policies:read") && panel("Policies", lacking("policies:read")),
    wallet.network && may("payments:read") && x402Panel(wallet),
  ]);
  const me = account().id;
  return [
    heading(
      [named(wallet.name), walletBadge(wallet)],
      wallet.accountId === me ? "Your wallet" : "A wallet delegated to you",
      withdrawButton(wallet),
      may("wallets:write") && [fundButton(wallet), renameWalletButton(wallet), ...freezeButtons(wallet)],
    ),
    delegation?.status === "PAUSED" && notice("Its owner has paused your delegation. You can read, and not pay."),
    frozen,
    funds,
    receivingPanel(wallet),
    policies,
    payments,
    panel(
      "Details",
      facts({
        Id: copyable(id, "the id"),
        Address: wallet.closedAt && h("code", {}, wallet.address),
        Owner: wallet.accountId !== me && accountName(wallet.accountId, delegations),
        "Time zone": zoneName(wallet.timeZone),
        Created: time(wallet.createdAt),
      }),
      may("payments:read") && link(filteredHref("activity", { wallet: id }), "Its activity"),
    ),
  ];
}
