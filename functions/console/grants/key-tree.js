// Delegate keys as a tree: each under the key that made it.

/** @import { Delegate } from "../platform/wire.js" */
/** @import { Wallets } from "../ui/directory.js" */
import { href } from "../platform/address.js";
import { currencyOf, nameOf } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { actions, badge, link, named, shortId, twoLines } from "../ui/widgets.js";
import { revokeKeyButton } from "./key-dialogs.js";
import { delegateTerms, limitsSummary } from "./limits.js";

/**
 * @param {Delegate[]} keys
 * @param {Wallets} wallets
 * @param {string} [top] Shows only what is below this key. Without it, a key whose parent is not among `keys` is a root.
 */
export function keyTree(keys, wallets, top) {
  const ids = new Set(keys.map((key) => key.id));
  /** @param {string} id */
  const childrenOf = (id) => keys.filter((key) => key.parent_id === id);

  /** @param {Delegate} key */
  function row(key) {
    const title = [link(href("keys", key.id), named(key.name)), key.status !== "active" && badge(key.status)];
    const origin = key.parent_id && !ids.has(key.parent_id) && [" · under ", shortId(key.parent_id)];
    return h(
      "div",
      { class: `key ${key.status}`, role: "group", "aria-label": key.name },
      twoLines(title, h("code", {}, `${key.key_prefix}…`), " · ", nameOf(wallets, key.wallet_id), origin),
      limitsSummary(delegateTerms(key), currencyOf(wallets, key.wallet_id)),
      actions(revokeKeyButton(key)),
    );
  }

  /**
   * @param {Delegate[]} siblings
   * @returns {HTMLElement | false}
   */
  function branch(siblings) {
    const items = siblings.map((key) => h("li", {}, row(key), branch(childrenOf(key.id))));
    return items.length > 0 && h("ul", { class: "tree" }, items);
  }

  return branch(top ? childrenOf(top) : keys.filter((key) => !ids.has(key.parent_id ?? "")));
}
