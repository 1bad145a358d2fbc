// Creating and revoking the account's own API keys.

/** @import { ApiKey } from "../platform/wire.js" */
/** @import { Wallets } from "../ui/directory.js" */
import { path, request } from "../platform/api.js";
import { account, endSession } from "../platform/session.js";
import { ask, dangerButton } from "../ui/dialogs.js";
import { walletChoices } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { behindCheck, severalField, textField } from "../ui/fields.js";
import { action, named } from "../ui/widgets.js";

const WRITE = ["api_keys:write"];

/** @param {Wallets} wallets */
function createApiKey(wallets) {
  const name = textField("Name", { placeholder: "billing-service" });
  const permissions = severalField(
    "Permissions",
    account().permissions.map((held) => [held, held]),
  );
  const confined = behindCheck("Confine it to certain wallets", severalField("Wallets", walletChoices(wallets)));
  const advice =
    "An agent that pays by card needs only cards:pay and delegations:read. To limit what one spends from a wallet, give it a delegate key instead.";
  ask({
    title: "Create an API key",
    content: [
      name.node,
      permissions.node,
      h("p", { class: "note" }, advice),
      wallets.items.length > 0 && confined.node,
    ],
    verb: "Create API key",
    async submit() {
      /** @type {{secret: string, nvmApiKey: string}} */
      const made = await request("POST", "/v1/api-keys", {
        name: name.read(),
        permissions: permissions.read(),
        walletIds: confined.read(),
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

/** @param {ApiKey} key */
export function revokeApiKeyButton({ id, name, status }) {
  const own = id === account().key_id;
  return (
    status === "ACTIVE" &&
    dangerButton(WRITE, name, {
      title: ["Revoke ", named(name), "?"],
      consequence: [
        own && h("strong", {}, "You signed in with this key, and will need another to get back in. "),
        "It stops working at once. Keys and delegations that it made stay in force. This cannot be undone.",
      ],
      verb: "Revoke",
      async act() {
        await request("DELETE", path`/v1/api-keys/${id}`);
        if (own) endSession("You revoked the key that you were signed in with.");
      },
      done: "API key revoked.",
    })
  );
}
