// The account's own API keys.

/** @import { ApiKey } from "../platform/wire.js" */
/** @import { ApiKeys, Wallets } from "../ui/directory.js" */
import { filteredHref } from "../platform/address.js";
import { lists, refined } from "../platform/lists.js";
import { account, can } from "../platform/session.js";
import { empty, heading, panel, table } from "../ui/blocks.js";
import { directory, madeBy, nameOf } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { paged, readShown } from "../ui/paging.js";
import { actions, badge, chips, link, named, time, twoLines } from "../ui/widgets.js";
import { createApiKeyButton } from "./api-key-dialogs.js";
import { revokeApiKeyButton } from "./api-key-revocation.js";

/** @param {ApiKey} key */
function lifespan({ status, createdAt, expiresAt }) {
  const word = status === "ACTIVE" ? "until" : "since";
  const end = expiresAt && status !== "REVOKED" && [`${word}\u00a0`, time(expiresAt)];
  return twoLines(badge(status), end && h("div", {}, end), "made\u00a0", time(createdAt));
}

/**
 * @param {ApiKey[]} keys
 * @param {Wallets} wallets
 * @param {ApiKeys} makers
 */
function keyTable(keys, wallets, makers) {
  return table(
    keys,
    [
      {
        title: "Key",
        cell: (key) =>
          twoLines(
            named(key.name),
            h("code", { title: "How the key starts" }, `${key.keyPrefix}…`),
            key.id === account().key_id && " · this session",
            madeBy(makers, key.createdByKeyId),
            can("delegations:read") && h("div", {}, link(filteredHref("audit", { actor: key.id }), "What it changed")),
          ),
      },
      { title: "Permissions", kind: "wide", cell: (key) => chips(key.permissions) },
      { title: "Wallets", cell: (key) => key.walletIds?.map((id) => h("div", {}, nameOf(wallets, id))) ?? "All" },
      { title: "Status", cell: lifespan },
      { title: "Actions", kind: "buttons", cell: (key) => actions(revokeApiKeyButton(key)) },
    ],
    empty("No API keys", "Your key reaches none of this account’s keys."),
  );
}

export async function apiKeysPage() {
  const [wallets, makers] = await Promise.all([directory.wallets(), directory.apiKeys()]);
  const keys = await readShown(
    refined(lists.apiKeys(), async (page) => {
      await wallets.include(page.flatMap(({ walletIds }) => walletIds ?? []));
      return page;
    }),
  );
  const create = createApiKeyButton(wallets);
  return [
    heading("API keys", "Keys that act as your account, each with the permissions you give it.", create),
    panel(
      "Your API keys",
      paged(keys, (items) => keyTable(items, wallets, makers)),
    ),
  ];
}
