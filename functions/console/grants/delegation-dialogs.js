// Granting, editing and revoking wallet delegations.

/** @import { Delegation } from "../platform/wire.js" */
/** @import { Units, Wallets } from "../ui/directory.js" */
import { ApiError, path, request } from "../platform/api.js";
import { hasEnded } from "../platform/lifetimes.js";
import { account } from "../platform/session.js";
import { ask, dangerButton } from "../ui/dialogs.js";
import { directory, unitsOf } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { expiryField, severalField, textField, touched, whenChosen } from "../ui/fields.js";
import { pickerField, walletOffer } from "../ui/pickers.js";
import { action, actions, named, namedWithId } from "../ui/widgets.js";
import { alertsField, limitsField } from "./limits-field.js";
import { LIMIT_LABELS, delegationTerms, toDelegationLimits } from "./limits.js";
import { delegationPauseButton } from "./pausing.js";

const WRITE = ["delegations:write"];
const GRANTEE = "Grantee’s account id";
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
  const alerts = alertsField(delegation?.alerts);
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

/**
 * The API's words for these do not say which account is meant.
 * @param {unknown} error
 * @param {string} granteeId
 * @returns {Promise<never>}
 */
async function aboutGrantee(error, granteeId) {
  if (!(error instanceof ApiError)) throw error;
  if (error.code === "DELEGATION_EXISTS") {
    const name = (await directory.granted()).items.find(({ granteeOrgId }) => granteeOrgId === granteeId)?.granteeName;
    throw new Error(
      `${name ?? "That account"} already has a delegation on this wallet. Edit that, or revoke it first.`,
    );
  }
  if (error.status === 404 && !error.code?.startsWith("WALLET")) {
    throw new Error(`No account has the id under “${GRANTEE}”. It starts with acct_.`);
  }
  throw error;
}

/** @param {Wallets} wallets */
function grant(wallets) {
  const wallet =
    wallets.items.length > 0
      ? pickerField("Wallet", walletOffer(wallets))
      : textField("Wallet", { value: account().default_wallet_id });
  const grantee = textField(GRANTEE, { hint: "Their console shows it." });
  const terms = termsFields();
  whenChosen(wallet, (id) => terms.setUnits(unitsOf(wallets, id)));
  ask({
    title: "Delegate a wallet",
    content: [h("div", { class: "columns" }, wallet.node, grantee.node), terms.nodes],
    verb: "Delegate",
    labels: { ...LIMIT_LABELS, walletId: "Wallet", granteeOrgId: GRANTEE },
    async submit(postOnce) {
      const body = { walletId: wallet.read(), granteeOrgId: grantee.read(), ...terms.read() };
      await postOnce("/v1/delegations", body).catch((error) => aboutGrantee(error, body.granteeOrgId));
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
    labels: LIMIT_LABELS,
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
