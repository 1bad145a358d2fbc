// Delegate keys as a tree: each under its parent.

/** @import { Delegate } from "../platform/wire.js" */
/** @import { Child } from "../ui/dom.js" */
/** @import { Known } from "./key-standing.js" */
import { href } from "../platform/address.js";
import { hasEnded } from "../platform/lifetimes.js";
import { lists, refined } from "../platform/lists.js";
import { currencyOf, delegationName } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { keepOpen, paged, readShown, wasOpened } from "../ui/paging.js";
import { redraw } from "../ui/view.js";
import { actions, button, link, named, time, twoLines } from "../ui/widgets.js";
import { revokeKeyButton } from "./key-dialogs.js";
import { blockage, isBlocked, keyBadge } from "./key-spendable.js";
import { lookUpAbove, standingOf } from "./key-standing.js";
import { delegateTerms, limitsSummary } from "./limits.js";
import { keyPauseButtons } from "./pausing.js";

/** The API's word for the parent of the keys that have no key above them. */
export const TOP = "none";

/**
 * @param {Delegate} key
 * @param {Known} known
 * @param {{isApart?: boolean, offer?: Child}} [options] Apart: its parent is not drawn above it.
 */
function row(key, known, { isApart, offer } = {}) {
  const isStopped = key.status !== "active" || isBlocked(key);
  const title = [link(href("keys", key.id), named(key.name)), isStopped && keyBadge(key)];
  const { delegation, models } = standingOf(key, known);
  const wallet = delegation ? delegationName(delegation) : named(key.wallet_name);
  const origin = isApart &&
    key.parent_id !== delegation?.id &&
    key.parent_name && [" · under ", named(key.parent_name)];
  const calls = models.length > 0 && " · calls models";
  const cause = key.status === "paused" && !key.paused_by && " · paused from above";
  const grace =
    key.previous_key_expires_at && h("div", {}, "Old secret works until ", time(key.previous_key_expires_at));
  const stop = blockage(key);
  return h(
    "div",
    { class: `key ${key.status}`, role: "group", "aria-label": key.name },
    twoLines(title, h("code", {}, `${key.key_prefix}…`), " · ", wallet, origin, calls, cause, grace, offer),
    h(
      "div",
      { class: "limits" },
      limitsSummary(delegateTerms(key), currencyOf(known.wallets, key.wallet_id)),
      stop && h("p", { class: isBlocked(key) ? "complaint" : "note" }, stop),
    ),
    actions(keyPauseButtons(key, known), revokeKeyButton(key)),
  );
}

/**
 * @param {Delegate[]} keys
 * @param {Known} known
 * @param {string} [top] Shows only what is below this key. Without it, a key whose parent is not among `keys` is a root.
 */
export function keyTree(keys, known, top) {
  const ids = new Set(keys.map((key) => key.id));
  /** @param {string} id */
  const childrenOf = (id) => keys.filter((key) => key.parent_id === id);
  /** @type {(siblings: Delegate[], isApart?: boolean) => HTMLElement | false} */
  const branch = (siblings, isApart) => {
    const items = siblings.map((key) => h("li", {}, row(key, known, { isApart }), branch(childrenOf(key.id))));
    return items.length > 0 && h("ul", { class: "tree" }, items);
  };
  const roots = top ? childrenOf(top) : keys.filter((key) => !ids.has(key.parent_id ?? ""));
  return branch(roots, !top);
}

/**
 * The keys below a parent. An account with more keys than one page holds gets a level at a time.
 * @param {string} parent A key's id, or `TOP`.
 * @param {Known} known
 * @param {{withEnded: boolean}} options
 * @returns {Promise<HTMLElement | false>}
 */
export async function treeBelow(parent, known, options) {
  if (known.delegates.complete) {
    const keys = await lookUpAbove(known.delegates.items, known);
    const shown = keys.filter(({ status }) => options.withEnded || !hasEnded(status));
    return keyTree(shown, known, parent === TOP ? undefined : parent);
  }
  /** @param {string} id */
  const childrenOf = (id) => (options.withEnded ? lists.delegates : lists.liveDelegates)({ parent_id: id });
  const listing = await readShown(refined(childrenOf(parent), (page) => lookUpAbove(page, known)));
  const opened = listing.items.filter(({ id }) => wasOpened(childrenOf(id)));
  const branches = await Promise.all(opened.map(({ id }) => treeBelow(id, known, options)));

  /** @param {Delegate} key */
  function item(key) {
    const below = branches[opened.indexOf(key)];
    const open = () => {
      keepOpen(childrenOf(key.id));
      return redraw();
    };
    const opener = below === undefined && button("Show keys below", open, { look: "quiet", about: key.name });
    return h("li", {}, row(key, known, { offer: !below && h("div", {}, opener || "No keys below") }), below);
  }
  const isEmpty = listing.items.length === 0 && !listing.cursor;
  return !isEmpty && paged(listing, (keys) => h("ul", { class: "tree" }, keys.map(item)));
}
