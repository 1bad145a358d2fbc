// Creating the account's own API keys.

/** @import { Wallets } from "../ui/directory.js" */
import { heldPermissions } from "../platform/session.js";
import { ask } from "../ui/dialogs.js";
import { walletChoices } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { behindCheck, expiryField, severalField, textField } from "../ui/fields.js";
import { action, actions, button } from "../ui/widgets.js";

const WRITE = ["api_keys:write"];

/** @param {Wallets} wallets */
function createApiKey(wallets) {
  const name = textField("Name", { placeholder: "billing-service" });
  const permissions = severalField(
    "Permissions",
    heldPermissions().map((held) => [held, held]),
  );
  const tickAll = () => permissions.node.querySelectorAll("input").forEach((box) => (box.checked = true));
  const confined = behindCheck("Confine it to certain wallets", severalField("Wallets", walletChoices(wallets)));
  const expiry = expiryField();
  const advice =
    "The key gets only what is ticked. A seller’s server needs only payments:receive, which cannot spend and is part of payments:write. An agent that pays by card needs only cards:pay and delegations:read. To limit what one spends from a wallet or on models, give it a delegate key instead.";
  ask({
    title: "Create an API key",
    content: [
      name.node,
      permissions.node,
      actions(button("Tick all permissions", tickAll)),
      h("p", { class: "note" }, advice),
      wallets.items.length > 0 && confined.node,
      expiry.node,
    ],
    verb: "Create API key",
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
