// The list of delegate keys.

/** @import { Address } from "../platform/address.js" */
import { filteredHref, href } from "../platform/address.js";
import { lists } from "../platform/lists.js";
import { empty, heading, panel } from "../ui/blocks.js";
import { directory } from "../ui/directory.js";
import { paged, readShown } from "../ui/paging.js";
import { link } from "../ui/widgets.js";
import { createKeyButton } from "./key-dialogs.js";
import { keyTree } from "./key-tree.js";

/** @param {Address} address */
export async function keysPage({ query }) {
  const all = query.get("status") === "all";
  const [keys, wallets] = await Promise.all([
    readShown(lists.delegates(all ? undefined : "active")),
    directory.wallets(),
  ]);
  const none = empty(
    all ? "No delegate keys yet" : "No active keys",
    "A delegate key lets a bot or an agent pay from a wallet, up to limits that you set.",
  );
  return [
    heading("Delegate keys", "Keys that spend from your wallets, each within its own limits.", createKeyButton()),
    panel(
      all ? "All keys" : "Active keys",
      paged(keys, (items) => keyTree(items, wallets) || none),
      all
        ? link(href("keys"), "Show only active")
        : link(filteredHref("keys", { status: "all" }), "Include revoked and expired"),
    ),
  ];
}
