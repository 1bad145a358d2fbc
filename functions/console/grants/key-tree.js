// Delegate keys as a tree: each under its parent.

/** @import { Delegate } from "../platform/wire.js" */
/** @import { Known } from "./key-standing.js" */
import { href } from "../platform/address.js";
import { currencyOf, delegationName, nameOf } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { actions, badge, link, named, twoLines } from "../ui/widgets.js";
import { revokeKeyButton } from "./key-dialogs.js";
import { standingOf } from "./key-standing.js";
import { delegateTerms, limitsSummary } from "./limits.js";
import { keyPauseButtons } from "./pausing.js";

/**
 * @param {Delegate[]} keys
 * @param {Known} known
 * @param {string} [top] Shows only what is below this key. Without it, a key whose parent is not among `keys` is a root.
 */
export function keyTree(keys, known, top) {
  const { wallets, delegates } = known;
  const ids = new Set(keys.map((key) => key.id));
  /** @param {string} id */
  const childrenOf = (id) => keys.filter((key) => key.parent_id === id);

  /** @param {Delegate} key */
  function row(key) {
    const title = [link(href("keys", key.id), named(key.name)), key.status !== "active" && badge(key.status)];
    const { delegation, models } = standingOf(key, known);
    const wallet = delegation ? delegationName(delegation) : nameOf(wallets, key.wallet_id);
    const parent = key.parent_id !== delegation?.id && key.parent_id;
    const origin = parent && !ids.has(parent) && [" · under ", nameOf(delegates, parent)];
    const calls = models.length > 0 && " · calls models";
    const cause = key.status === "paused" && !key.paused_by && " · paused from above";
    return h(
      "div",
      { class: `key ${key.status}`, role: "group", "aria-label": key.name },
      twoLines(title, h("code", {}, `${key.key_prefix}…`), " · ", wallet, origin, calls, cause),
      limitsSummary(delegateTerms(key), currencyOf(wallets, key.wallet_id)),
      actions(keyPauseButtons(key, known), revokeKeyButton(key)),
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
