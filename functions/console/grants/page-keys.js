// The list of delegate keys.

/** @import { Address } from "../platform/address.js" */
/** @import { Delegate } from "../platform/wire.js" */
/** @import { Delegates } from "../ui/directory.js" */
import { filteredHref, href } from "../platform/address.js";
import { lists } from "../platform/lists.js";
import { empty, heading, notice, panel } from "../ui/blocks.js";
import { ENTRIES_MAX } from "../ui/directory.js";
import { paged, readShown } from "../ui/paging.js";
import { link } from "../ui/widgets.js";
import { createKeyButton } from "./key-dialogs.js";
import { readKnown } from "./key-standing.js";
import { keyTree } from "./key-tree.js";

/** @type {{filter?: string, status?: "active" | "paused", title: string, offer: string, none: string}[]} */
const VIEWS = [
  { status: "active", title: "Active and paused keys", offer: "Active and paused", none: "No active keys" },
  { filter: "paused", status: "paused", title: "Paused keys", offer: "Only paused", none: "No paused keys" },
  { filter: "all", title: "All keys", offer: "Include revoked and expired", none: "No delegate keys yet" },
];

/**
 * The API filters by one status, and asking it for the paused keys would read every key at each refresh.
 * @param {Delegate[]} active
 * @param {Delegates} delegates
 */
function withPaused(active, delegates) {
  const keys = [...delegates.items.filter(({ status }) => status === "paused"), ...active];
  const once = [...new Map(keys.map((key) => [key.id, key])).values()];
  return once.sort((a, b) => Date.parse(b.created_at) - Date.parse(a.created_at) || b.id.localeCompare(a.id));
}

/** @param {Address} address */
export async function keysPage({ query }) {
  const view = VIEWS.find(({ filter }) => filter === query.get("status")) ?? VIEWS[0];
  const [keys, known] = await Promise.all([readShown(lists.delegates(view.status)), readKnown()]);
  const none = empty(view.none, "A delegate key lets a bot or an agent pay from a wallet, up to limits that you set.");
  const others = VIEWS.filter((other) => other !== view);
  return [
    heading("Delegate keys", "Keys that spend from your wallets, each within its own limits.", createKeyButton()),
    !view.filter &&
      !known.delegates.complete &&
      notice(`A paused key that is not among your newest ${ENTRIES_MAX} shows under “Only paused”.`),
    panel(
      view.title,
      paged(keys, (items) => keyTree(view.filter ? items : withPaused(items, known.delegates), known) || none),
      others.map(({ filter, offer }) => link(filter ? filteredHref("keys", { status: filter }) : href("keys"), offer)),
    ),
  ];
}
