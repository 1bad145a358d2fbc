// The list of delegate keys.

/** @import { Address } from "../platform/address.js" */
import { filteredHref } from "../platform/address.js";
import { lists, refined } from "../platform/lists.js";
import { empty, heading, panel } from "../ui/blocks.js";
import { paged, readShown } from "../ui/paging.js";
import { searchForm } from "../ui/search.js";
import { link } from "../ui/widgets.js";
import { createKeyButton } from "./key-dialogs.js";
import { lookUpAbove, readKnown } from "./key-standing.js";
import { TOP, keyTree, treeBelow } from "./key-tree.js";

const VIEWS = [
  { status: null, title: "Active and paused keys", offer: "Active and paused", none: "No active keys" },
  { status: "paused", title: "Paused keys", offer: "Only paused", none: "No paused keys" },
  { status: "all", title: "All keys", offer: "Include revoked and expired", none: "No delegate keys yet" },
];

/** @param {Address} address */
export async function keysPage({ query }) {
  const view = VIEWS.find(({ status }) => status === query.get("status")) ?? VIEWS[0];
  const [q, known] = [query.get("q"), await readKnown()];
  const none = q
    ? empty("No key matches", "Search for a part of its name, or for how the key starts.")
    : empty(view.none, "A delegate key lets a bot or an agent pay from a wallet, up to limits that you set.");

  async function matches() {
    const status = view.status === "paused" ? view.status : null;
    const source = view.status ? lists.delegates({ q, status }) : lists.liveDelegates({ q });
    const listing = await readShown(refined(source, (page) => lookUpAbove(page, known)));
    return paged(listing, (keys) => keyTree(keys, known) || none);
  }
  const list = q || view.status === "paused" ? matches() : treeBelow(TOP, known, { withEnded: view.status === "all" });
  const others = VIEWS.filter((other) => other !== view);
  return [
    heading("Delegate keys", "Keys that spend from your wallets, each within its own limits.", createKeyButton()),
    known.delegates.items.length > 0 && searchForm("keys", query, "Find a key by name"),
    panel(
      view.title,
      (await list) || none,
      others.map(({ status, offer }) => link(filteredHref("keys", { status, q }), offer)),
    ),
  ];
}
