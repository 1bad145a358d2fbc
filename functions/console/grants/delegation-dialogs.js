// Granting and revoking wallet delegations.

/** @import { Delegation } from "../platform/wire.js" */
/** @import { Wallets } from "../ui/directory.js" */
import { path, request } from "../platform/api.js";
import { account } from "../platform/session.js";
import { ask, dangerButton } from "../ui/dialogs.js";
import { currencyOf, walletChoices } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { choiceField, expiryField, severalField, textField, whenChosen } from "../ui/fields.js";
import { action } from "../ui/widgets.js";
import { limitsField } from "./limits-field.js";
import { toDelegationLimits } from "./limits.js";

const WRITE = ["delegations:write"];
const DELEGABLE = /^(wallets|payments|policies|invoices):(read|write)$/;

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
    async submit(postOnce) {
      await postOnce("/v1/delegations", {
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

/** @param {Wallets} wallets */
export function delegateWalletButton(wallets) {
  return action(WRITE, "Delegate a wallet", () => grant(wallets), { look: "primary" });
}

/** @param {Delegation} delegation */
export function revokeDelegationButton({ id, status, granteeOrgId }) {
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
