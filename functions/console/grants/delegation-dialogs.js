// Granting, editing and revoking wallet delegations.

/** @import { Delegation } from "../platform/wire.js" */
/** @import { Units, Wallets } from "../ui/directory.js" */
import { path, request } from "../platform/api.js";
import { hasEnded } from "../platform/lifetimes.js";
import { account } from "../platform/session.js";
import { ask, dangerButton } from "../ui/dialogs.js";
import { unitsOf, walletChoices } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { checkField, choiceField, expiryField, severalField, textField, touched, whenChosen } from "../ui/fields.js";
import { action, actions, named, namedWithId } from "../ui/widgets.js";
import { limitsField } from "./limits-field.js";
import { delegationTerms, toDelegationLimits } from "./limits.js";
import { delegationPauseButton } from "./pausing.js";

const WRITE = ["delegations:write"];
const DELEGABLE = /^(wallets|payments|policies|invoices):(read|write)$/;

/** @param {Delegation} [delegation] */
function termsFields(delegation) {
  const held = account().permissions.filter((permission) => DELEGABLE.test(permission));
  const permissions = severalField(
    "Permissions",
    held.map((name) => [name, name]),
    delegation?.permissions ?? ["wallets:read"],
  );
  const limits = limitsField(delegation && delegationTerms(delegation));
  const alerts = checkField("Alert me at 80% and 100% of a limit", delegation?.alerts ?? true);
  const expiry = expiryField(delegation?.expiresAt);
  return {
    nodes: [permissions.node, limits.node, alerts.node, expiry.node],
    setUnits: limits.setUnits,
    read: () => ({
      permissions: permissions.read(),
      limits: toDelegationLimits(limits.read()),
      alerts: alerts.read(),
      expiresAt: expiry.read(),
    }),
  };
}

/** @param {Wallets} wallets */
function grant(wallets) {
  const wallet =
    wallets.items.length > 0
      ? choiceField("Wallet", walletChoices(wallets))
      : textField("Wallet", { value: account().default_wallet_id });
  const grantee = textField("Grantee’s account id", { hint: "Their console shows it." });
  const terms = termsFields();
  whenChosen(wallet, (id) => terms.setUnits(unitsOf(wallets, id)));
  ask({
    title: "Delegate a wallet",
    content: [h("div", { class: "columns" }, wallet.node, grantee.node), terms.nodes],
    verb: "Delegate",
    async submit(postOnce) {
      await postOnce("/v1/delegations", { walletId: wallet.read(), granteeOrgId: grantee.read(), ...terms.read() });
      return "Wallet delegated.";
    },
  });
}

/** @param {Wallets} wallets */
export function delegateWalletButton(wallets) {
  return action(WRITE, "Delegate a wallet", () => grant(wallets), { look: "primary" });
}

/**
 * @param {Delegation} delegation
 * @param {string} about
 * @param {Units} units
 */
function edit(delegation, about, units) {
  const terms = termsFields(delegation);
  terms.setUnits(units);
  const before = terms.read();
  ask({
    title: ["Edit ", named(about)],
    content: [h("p", {}, "What has been spent still counts, and the grantee keeps its keys."), terms.nodes],
    verb: "Save",
    async submit() {
      const after = terms.read();
      const change = touched(before, after);
      if (change.limits) change.limits = touched(before.limits, after.limits);
      await request("PATCH", path`/v1/delegations/${delegation.id}`, change);
      return "Saved. It applies from the next payment.";
    },
  });
}

/**
 * @param {Delegation} delegation One that the account has granted.
 * @param {Units} units
 */
export function delegationButtons(delegation, units) {
  const { id, status, permissions, granteeName, granteeOrgId, walletName } = delegation;
  if (hasEnded(status)) return null;
  const about = `${granteeName} on ${walletName}`;
  return actions(
    action([...WRITE, ...permissions], "Edit", () => edit(delegation, about, units), { about }),
    delegationPauseButton(delegation, about),
    dangerButton(WRITE, about, {
      title: "Revoke this delegation?",
      consequence: [
        namedWithId(granteeName, granteeOrgId),
        " loses the wallet at once, and the keys it made on it stop working. Any policy or freeze it set stays until you remove it.",
      ],
      verb: "Revoke",
      act: () => request("DELETE", path`/v1/delegations/${id}`),
      done: "Delegation revoked.",
    }),
  );
}
