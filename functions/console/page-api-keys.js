// The account's own API keys.

/** @import { Wallets } from "./directory.js" */
/** @import { ApiKey } from "./wire.js" */
import { path, request } from "./api.js";
import { empty, heading, panel, table } from "./blocks.js";
import { ask, dangerButton } from "./dialogs.js";
import { directory, nameOf, walletChoices } from "./directory.js";
import { h } from "./dom.js";
import { behindCheck, severalField, textField } from "./fields.js";
import { lists } from "./lists.js";
import { paged, readShown } from "./paging.js";
import { account, endSession } from "./session.js";
import { action, actions, badge, chips, named, time, twoLines } from "./widgets.js";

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

/** @param {ApiKey} key */
function revokeButton({ id, name, status }) {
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

/**
 * @param {ApiKey[]} keys
 * @param {Wallets} wallets
 */
function keyTable(keys, wallets) {
  return table(
    keys,
    [
      {
        title: "Key",
        cell: (key) =>
          twoLines(
            named(key.name),
            h("code", {}, `${key.keyPrefix}…`),
            key.id === account().key_id && " · this session",
          ),
      },
      { title: "Permissions", kind: "wide", cell: (key) => chips(key.permissions) },
      { title: "Wallets", cell: (key) => key.walletIds?.map((id) => h("div", {}, nameOf(wallets, id))) ?? "All" },
      { title: "Status", cell: (key) => twoLines(badge(key.status), "made ", time(key.createdAt)) },
      { title: "Actions", kind: "buttons", cell: (key) => actions(revokeButton(key)) },
    ],
    empty("No API keys", "Your key reaches none of this account’s keys."),
  );
}

export async function apiKeysPage() {
  const [keys, wallets] = await Promise.all([readShown(lists.apiKeys()), directory.wallets()]);
  const create = action(WRITE, "Create API key", () => createApiKey(wallets), { look: "primary" });
  return [
    heading("API keys", "Keys that act as your account, each with the permissions you give it.", create),
    panel(
      "Your API keys",
      paged(keys, (items) => keyTable(items, wallets)),
    ),
  ];
}
