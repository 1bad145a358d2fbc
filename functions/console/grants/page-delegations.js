// Wallet delegations: those granted to other organisations, and those received from them.

/** @import { Delegation } from "../platform/wire.js" */
/** @import { Column } from "../ui/blocks.js" */
import { href } from "../platform/address.js";
import { hasEnded } from "../platform/lifetimes.js";
import { lists, refined } from "../platform/lists.js";
import { account, can } from "../platform/session.js";
import { empty, heading, panel, table } from "../ui/blocks.js";
import { currencyOf, directory, madeBy, unitsOf } from "../ui/directory.js";
import { paged, readShown } from "../ui/paging.js";
import { chips, copyable, link, named, namedWithId, statusUntil, twoLines } from "../ui/widgets.js";
import { delegateWalletButton, delegationButtons } from "./delegation-dialogs.js";
import { delegationTerms, limitsSummary } from "./limits.js";

/** @param {Delegation} delegation */
function walletOf({ walletId, walletName, ownerOrgId, status, permissions }) {
  const reaches = ownerOrgId === account().id || (!hasEnded(status) && permissions.includes("wallets:read"));
  return reaches && can("wallets:read") ? link(href("wallets", walletId), named(walletName)) : named(walletName);
}

export async function delegationsPage() {
  const wallets = await directory.wallets();
  const withWallets = refined(lists.delegations("owner"), async (page) => {
    await wallets.include(page.map(({ walletId }) => walletId));
    return page;
  });
  const [granted, received, apiKeys] = await Promise.all([
    readShown(withWallets),
    readShown(lists.delegations("grantee")),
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
          walletOf(each),
          ["to\u00a0", namedWithId(each.granteeName, each.granteeOrgId)],
          madeBy(apiKeys, each.createdByKeyId),
        ),
    },
    ...terms,
    { title: "Actions", kind: "buttons", cell: (each) => delegationButtons(each, unitsOf(wallets, each.walletId)) },
  ];
  /** @type {Column<Delegation>[]} */
  const receivedColumns = [
    {
      title: "Wallet",
      cell: (each) => twoLines(walletOf(each), "from\u00a0", namedWithId(each.ownerName, each.ownerOrgId)),
    },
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
