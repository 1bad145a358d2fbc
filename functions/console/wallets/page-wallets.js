// The account's wallets, and the page of one wallet, which may be another account's.

/** @import { Address } from "../platform/address.js" */
/** @import { Balance, Wallet } from "../platform/wire.js" */
import { filteredHref, href } from "../platform/address.js";
import { get, path } from "../platform/api.js";
import { lists } from "../platform/lists.js";
import { fromDecimal, money } from "../platform/money.js";
import { account, can } from "../platform/session.js";
import { empty, facts, figures, heading, lacking, panel, table } from "../ui/blocks.js";
import { directory } from "../ui/directory.js";
import { paged, readShown } from "../ui/paging.js";
import { actions, badge, copyable, link, named, shortId, time, twoLines } from "../ui/widgets.js";
import { freezeButtons, freezeNotice } from "./freezes.js";
import { policyPanel } from "./policies.js";
import { fundButton, nameWalletButton } from "./wallet-dialogs.js";

/** @param {Wallet[]} wallets */
function walletTable(wallets) {
  return table(
    wallets,
    [
      { title: "Wallet", cell: ({ id, name }) => twoLines(link(href("wallets", id), named(name)), shortId(id)) },
      { title: "Status", cell: ({ status }) => badge(status) },
      { title: "Balance", kind: "amount", cell: ({ balance, currency }) => money(fromDecimal(balance), currency) },
      { title: "Actions", kind: "buttons", cell: (wallet) => actions(freezeButtons(wallet)) },
    ],
    empty("No wallets", "Your key reaches none of this account’s own wallets."),
  );
}

export async function walletsPage() {
  return [
    heading("Wallets", "Where the money is. Freezing a wallet stops every payment from it.", nameWalletButton()),
    panel("Your wallets", paged(await readShown(lists.wallets()), walletTable)),
  ];
}

/**
 * What the account may do on a wallet: anything if it is the owner, or else what it was delegated.
 * @param {Wallet} wallet
 * @returns {Promise<(permission: string) => boolean>}
 */
async function rightsOn(wallet) {
  if (wallet.accountId === account().id) return can;
  const { items } = await directory.received();
  const delegation = items.find(({ walletId, status }) => walletId === wallet.id && status === "ACTIVE");
  return (permission) => can(permission) && (delegation?.permissions.includes(permission) ?? false);
}

/** @param {Address} address */
export async function walletPage({ id }) {
  /** @type {Wallet} */
  const wallet = await get(path`/v1/wallets/${id}`);
  const may = await rightsOn(wallet);
  const seesPolicies = may("policies:read");
  const [funds, frozen, policies] = await Promise.all([
    /** @type {Promise<Balance>} */ (get(path`/v1/wallets/${id}/balance`)),
    freezeNotice(wallet),
    seesPolicies
      ? policyPanel(wallet, may("policies:write"))
      : !can("policies:read") && panel("Policies", lacking("policies:read")),
  ]);
  const me = account().id;
  /** @param {string} decimal */
  const amount = (decimal) => money(fromDecimal(decimal), wallet.currency);
  return [
    heading(
      [named(wallet.name), badge(wallet.status)],
      wallet.accountId === me ? "Your wallet" : "A wallet delegated to you",
      may("wallets:write") && [fundButton(wallet), nameWalletButton(wallet), ...freezeButtons(wallet)],
    ),
    frozen,
    figures([
      { label: "Balance", value: amount(funds.balance), note: wallet.currency },
      { label: "Available", value: amount(funds.available), note: "to spend now" },
      { label: "On hold", value: amount(funds.pending), note: "set aside for unfinished work" },
    ]),
    policies,
    panel(
      "Details",
      facts({
        Id: copyable(id, "the id"),
        Owner: wallet.accountId !== me && shortId(wallet.accountId),
        Created: time(wallet.createdAt),
      }),
      may("payments:read") && link(filteredHref("payments", { wallet: id }), "Payments"),
    ),
  ];
}
