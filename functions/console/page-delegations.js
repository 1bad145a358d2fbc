// Wallet delegations: those granted to other organisations, and those received from them.

/** @import { Column } from "./blocks.js" */
/** @import { Wallets } from "./directory.js" */
/** @import { Delegation } from "./wire.js" */
import { href } from "./address.js";
import { path, request } from "./api.js";
import { empty, heading, panel, table } from "./blocks.js";
import { ask, dangerButton } from "./dialogs.js";
import { currencyOf, directory, nameOf, walletChoices } from "./directory.js";
import { h } from "./dom.js";
import { choiceField, expiryField, severalField, textField, whenChosen } from "./fields.js";
import { delegationTerms, limitsField, limitsSummary, toDelegationLimits } from "./limits.js";
import { lists } from "./lists.js";
import { paged, readShown } from "./paging.js";
import { account } from "./session.js";
import { action, actions, chips, copyable, link, shortId, statusUntil, twoLines } from "./widgets.js";

const WRITE = ["delegations:write"];
const DELEGABLE = /^(wallets|payments|policies|invoices):/;

/** @param {Wallets} wallets */
function grant(wallets) {
  const wallet =
    wallets.items.length > 0
      ? choiceField("Wallet", walletChoices(wallets))
      : textField("Wallet", { value: account().default_wallet_id });
  const grantee = textField("Grantee’s account id", { hint: "Their console shows it." });
  const held = account().permissions.filter((permission) => DELEGABLE.test(permission));
  const permissions = severalField(
    "Permissions",
    held.map((name) => [name, name]),
    ["wallets:read"],
  );
  const limits = limitsField();
  const expiry = expiryField();
  whenChosen(wallet, (id) => limits.setCurrency(currencyOf(wallets, id)));
  ask({
    title: "Delegate a wallet",
    content: [h("div", { class: "columns" }, wallet.node, grantee.node), permissions.node, limits.node, expiry.node],
    verb: "Delegate",
    async submit() {
      await request("POST", "/v1/delegations", {
        walletId: wallet.read(),
        granteeOrgId: grantee.read(),
        permissions: permissions.read(),
        limits: toDelegationLimits(limits.read()),
        expiresAt: expiry.read(),
      });
      return "Wallet delegated.";
    },
  });
}

/** @param {Delegation} delegation */
function revokeButton({ id, status, granteeOrgId }) {
  return (
    status === "ACTIVE" &&
    dangerButton(WRITE, granteeOrgId, {
      title: "Revoke this delegation?",
      consequence: [
        h("code", {}, granteeOrgId),
        " loses the wallet at once, and the keys it made on it stop working. Any policy or freeze it set stays until you remove it.",
      ],
      verb: "Revoke",
      act: () => request("DELETE", path`/v1/delegations/${id}`),
      done: "Delegation revoked.",
    })
  );
}

/** @param {Delegation} delegation */
function receivedWallet({ walletId, status, permissions }) {
  const readable = status === "ACTIVE" && permissions.includes("wallets:read");
  return readable ? link(href("wallets", walletId), shortId(walletId)) : shortId(walletId);
}

export async function delegationsPage() {
  const [granted, received, wallets] = await Promise.all([
    readShown(lists.delegations("owner")),
    readShown(lists.delegations("grantee")),
    directory.wallets(),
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
      cell: (each) => twoLines(nameOf(wallets, each.walletId, "wallets"), "to\u00a0", shortId(each.granteeOrgId)),
    },
    ...terms,
    { title: "Actions", kind: "buttons", cell: (each) => actions(revokeButton(each)) },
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
      action(WRITE, "Delegate a wallet", () => grant(wallets), { look: "primary" }),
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
