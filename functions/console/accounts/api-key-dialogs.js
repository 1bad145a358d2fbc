// Creating the account's own API keys.

/** @import { Wallets } from "../ui/directory.js" */
import { can, heldPermissions } from "../platform/session.js";
import { ask } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { behindCheck, expiryField, explainedChoiceField, severalField, textField, whenChosen } from "../ui/fields.js";
import { severalPickerField, walletOffer } from "../ui/pickers.js";
import { action } from "../ui/widgets.js";

const WRITE = ["api_keys:write"];

const PRESETS = [
  { label: "Something else", permissions: [], effect: "Tick what it needs." },
  {
    label: "A bookkeeper",
    permissions: ["payments:read", "wallets:read", "invoices:read"],
    effect: "It reads reports, activity, balances and invoices, and changes nothing.",
  },
  {
    label: "An approver",
    permissions: ["approvals:decide"],
    effect: "It approves and denies waiting payments. It can move no money and make no key.",
  },
  { label: "A seller", permissions: ["payments:receive"], effect: "It takes payments, and cannot spend." },
];

/** @param {Wallets} wallets */
function createApiKey(wallets) {
  const name = textField("Name", { placeholder: "billing-service" });
  const permissions = severalField(
    "Permissions",
    heldPermissions().map((held) => [held, held]),
  );
  const preset = explainedChoiceField("For", [
    ...PRESETS.filter((each) => can(...each.permissions)),
    { label: "Everything", permissions: heldPermissions(), effect: "It can do all that your own key can." },
  ]);
  whenChosen(preset, (chosen) => permissions.tick(chosen.permissions));
  // A preset's promise no longer holds once a box is changed.
  permissions.node.addEventListener("change", preset.reset);
  const confined = behindCheck("Confine it to certain wallets", severalPickerField("Wallets", walletOffer(wallets)));
  const expiry = expiryField();
  const advice =
    "The key gets only what is ticked. An agent that pays by card needs only cards:pay and delegations:read. To limit what one spends from a wallet or on models, give it a delegate key instead.";
  ask({
    title: "Create an API key",
    content: [
      name.node,
      preset.node,
      permissions.node,
      h("p", { class: "note" }, advice),
      wallets.items.length > 0 && confined.node,
      expiry.node,
    ],
    verb: "Create API key",
    labels: { walletIds: "Wallets" },
    async submit(postOnce) {
      /** @type {{secret: string, nvmApiKey: string}} */
      const made = await postOnce("/v1/api-keys", {
        name: name.read(),
        permissions: permissions.read(),
        walletIds: confined.read(),
        expiresAt: expiry.read(),
      });
      return {
        title: "API key created",
        advice: "Copy it now. Purser keeps only its hash, and cannot show it again.",
        values: { "API key": made.secret, "The same key for Nevermined’s SDK": made.nvmApiKey },
      };
    },
  });
}

/** @param {Wallets} wallets */
export function createApiKeyButton(wallets) {
  return action(WRITE, "Create API key", () => createApiKey(wallets), { look: "primary" });
}
