// The account's own API keys.

/** @import { ApiKey } from "../platform/wire.js" */
/** @import { Wallets } from "../ui/directory.js" */
import { lists } from "../platform/lists.js";
import { account } from "../platform/session.js";
import { empty, heading, panel, table } from "../ui/blocks.js";
import { directory, nameOf } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { paged, readShown } from "../ui/paging.js";
import { actions, badge, chips, named, time, twoLines } from "../ui/widgets.js";
import { createApiKeyButton, revokeApiKeyButton } from "./api-key-dialogs.js";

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
      { title: "Actions", kind: "buttons", cell: (key) => actions(revokeApiKeyButton(key)) },
    ],
    empty("No API keys", "Your key reaches none of this account’s keys."),
  );
}

export async function apiKeysPage() {
  const [keys, wallets] = await Promise.all([readShown(lists.apiKeys()), directory.wallets()]);
  const create = createApiKeyButton(wallets);
  return [
    heading("API keys", "Keys that act as your account, each with the permissions you give it.", create),
    panel(
      "Your API keys",
      paged(keys, (items) => keyTable(items, wallets)),
    ),
  ];
}
