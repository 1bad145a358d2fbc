// Puts names to ids. What the signed-in key may not read, or is too far down a list, shows as its id.

/** @import { Listing, Source } from "../platform/lists.js" */
/** @import { ApiKey, Delegate, Delegation, Wallet } from "../platform/wire.js" */
import { href } from "../platform/address.js";
import { lists, read, readProviders } from "../platform/lists.js";
import { can } from "../platform/session.js";
import { h } from "./dom.js";
import { link, named, namedWithId, shortId } from "./widgets.js";

/** Bounds the requests that drawing one page can make. */
export const ENTRIES_MAX = 500;

/** @template {{id: string}} T */
class Index {
  /** @param {Pick<Listing<T>, "items" | "cursor">} listing */
  constructor({ items, cursor }) {
    this.items = items;
    this.complete = cursor === null;
    this.byId = new Map(items.map((item) => [item.id, item]));
  }

  /** @param {string | null} id */
  get(id) {
    return id ? this.byId.get(id) : undefined;
  }
}

/** @typedef {Index<Wallet>} Wallets */
/** @typedef {Index<Delegate>} Delegates */
/** @typedef {Index<Delegation>} Delegations */
/** @typedef {Index<ApiKey>} ApiKeys */

/**
 * @template {{id: string}} T
 * @param {string} permission
 * @param {Source<T>} source
 * @returns {Promise<Index<T>>}
 */
async function index(permission, source) {
  return new Index(can(permission) ? await read(source, ENTRIES_MAX) : { items: [], cursor: null });
}

export const directory = {
  wallets: () => index("wallets:read", lists.wallets()),
  delegates: () => index("delegations:read", lists.delegates()),
  granted: () => index("delegations:read", lists.delegations("owner")),
  received: () => index("delegations:read", lists.delegations("grantee")),
  apiKeys: () => index("api_keys:read", lists.apiKeys()),
  /** They only add hints to a key's page and forms, which must open even if this is refused, as for a confined key. */
  providers: async () => (can("models:read") ? readProviders().catch(() => []) : []),
};

/**
 * @param {Wallets | Delegates | ApiKeys} entries
 * @param {string} id
 * @param {"wallets" | "keys"} [section] Where its own page is, to link to it.
 */
export function nameOf(entries, id, section) {
  const entry = entries.get(id);
  if (!entry) return shortId(id);
  return section ? link(href(section, id), named(entry.name)) : named(entry.name);
}

/**
 * The other side of a payment.
 * @param {Wallets} wallets
 * @param {{id: string, name: string | null}} party
 */
export function partyName(wallets, { id, name }) {
  if (wallets.get(id) || !name) return nameOf(wallets, id, "wallets");
  // A model provider goes by its name.
  return name === id ? named(name) : namedWithId(name, id);
}

/** @param {Delegation} delegation */
export function delegationName({ walletName, granteeName }) {
  return h("span", {}, named(walletName), ", delegated to ", named(granteeName));
}

/**
 * Another account's wallet, as a choice beside the account's own.
 * @param {Delegation} delegation
 * @returns {[string, string]}
 */
export function receivedChoice({ walletId, walletName, ownerName }) {
  return [walletId, `${walletName} (delegated to you by ${ownerName})`];
}

/**
 * A line that names the account key which made something, if the API says.
 * @param {ApiKeys} apiKeys
 * @param {string | null} id
 */
export function madeBy(apiKeys, id) {
  return id && h("div", {}, "made by ", nameOf(apiKeys, id));
}

/**
 * @param {Wallets} wallets
 * @param {string} id
 */
export function currencyOf(wallets, id) {
  return wallets.get(id)?.currency ?? "USD";
}

/** @typedef {{currency: string, timeZone?: string}} Units What a wallet's limits are counted in. */

/**
 * @param {Wallets} wallets
 * @param {string} id
 * @returns {Units}
 */
export function unitsOf(wallets, id) {
  return { currency: currencyOf(wallets, id), timeZone: wallets.get(id)?.timeZone };
}

/**
 * Oldest first, so that the account's first wallet leads.
 * @param {Wallets} wallets
 * @returns {[string, string][]}
 */
export function walletChoices(wallets) {
  return wallets.items.toReversed().map((wallet) => [wallet.id, wallet.name]);
}
