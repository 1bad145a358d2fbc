// Wallet delegations: those granted to other organisations, and those received from them.

/** @import { Delegation } from "../platform/wire.js" */
/** @import { Column } from "../ui/blocks.js" */
import { href } from "../platform/address.js";
import { lists } from "../platform/lists.js";
import { account } from "../platform/session.js";
import { empty, heading, panel, table } from "../ui/blocks.js";
import { currencyOf, directory, madeBy, nameOf } from "../ui/directory.js";
import { paged, readShown } from "../ui/paging.js";
import { actions, chips, copyable, link, shortId, statusUntil, twoLines } from "../ui/widgets.js";
import { delegateWalletButton, revokeDelegationButton } from "./delegation-dialogs.js";
import { delegationTerms, limitsSummary } from "./limits.js";

/** @param {Delegation} delegation */
function receivedWallet({ walletId, status, permissions }) {
  const readable = status === "ACTIVE" && permissions.includes("wallets:read");
  return readable ? link(href("wallets", walletId), shortId(walletId)) : shortId(walletId);
}

export async function delegationsPage() {
  const [granted, received, wallets, apiKeys] = await Promise.all([
    readShown(lists.delegations("owner")),
    readShown(lists.delegations("grantee")),
    directory.wallets(),
    directory.apiKeys(),
  ]);
  /** @type {Column<Delegation>[]} */
  const terms = [
    { title: "Permissions", cell: ({ permissions }) => chips(permissions) },
    {
      title: "Limits",
      kind: "wide",
      cell: (each) => limitsSummary(delegationTerms(each), currencyOf(wallets, each.walletId)),
    },
    { title: "Status", cell: ({ status, expiresAt }) => statusUntil(status, expiresAt) },
  ];
  /** @type {Column<Delegation>[]} */
  const grantedColumns = [
    {
      title: "Wallet",
      cell: (each) =>
        twoLines(
          nameOf(wallets, each.walletId, "wallets"),
          ["to\u00a0", shortId(each.granteeOrgId)],
          madeBy(apiKeys, each.createdByKeyId),
        ),
    },
    ...terms,
    { title: "Actions", kind: "buttons", cell: (each) => actions(revokeDelegationButton(each)) },
  ];
  /** @type {Column<Delegation>[]} */
  const receivedColumns = [
    { title: "Wallet", cell: (each) => twoLines(receivedWallet(each), "from\u00a0", shortId(each.ownerOrgId)) },
    ...terms,
  ];
  const noneGranted = empty(
    "Nothing granted",
    "Delegate a wallet to let another organisation use it with its own keys.",
  );
  const noneReceived = empty("Nothing received", "To be delegated a wallet, give its owner your account id.");
  return [
    heading(
      "Wallet delegations",
      ["Access between organisations. Your account id is ", copyable(account().id, "your account id")],
      delegateWalletButton(wallets),
    ),
    panel(
      "Granted",
      paged(granted, (items) => table(items, grantedColumns, noneGranted)),
    ),
    panel(
      "Received",
      paged(received, (items) => table(items, receivedColumns, noneReceived)),
    ),
  ];
}
