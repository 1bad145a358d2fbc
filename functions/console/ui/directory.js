// Puts names to ids. An index starts with the newest entries, and looks up the others that a page names.

/** @import { Listing, Source } from "../platform/lists.js" */
/** @import { ApiKey, Delegate, Delegation, Wallet } from "../platform/wire.js" */
import { href } from "../platform/address.js";
import { get, outOfSight } from "../platform/api.js";
import { PAGE_SIZE_MAX, lists, read, readProviders } from "../platform/lists.js";
import { account, can } from "../platform/session.js";
import { h } from "./dom.js";
import { link, named, namedWithId, shortId } from "./widgets.js";

/** Bounds the requests that drawing one page can make. */
export const ENTRIES_MAX = 500;

/** @template {{id: string}} T */
class Index {
  /** @type {Map<string, Promise<unknown>>} */
  #lookups = new Map();

  /** @param {Listing<T>} listing */
  constructor({ source, items, cursor }) {
    this.route = source.url.split("?")[0];
    this.items = items;
    this.complete = cursor === null;
    this.byId = new Map(items.map((item) => [item.id, item]));
  }

  /** @param {string | null | undefined} id */
  get(id) {
    return id ? this.byId.get(id) : undefined;
  }

  /** @param {T[]} items */
  add(items) {
    items.forEach((item) => this.byId.set(item.id, item));
  }

  /** @param {(string | null | undefined)[]} ids Those that the signed-in key may not read stay unknown. */
  async include(ids) {
    if (this.complete) return;
    const missing = ids.flatMap((id) => (id && !this.get(id) ? [id] : []));
    for (const id of missing) {
      if (this.#lookups.has(id)) continue;
      const reading = /** @type {Promise<T>} */ (get(`${this.route}/${encodeURIComponent(id)}`));
      this.#lookups.set(
        id,
        reading.then((item) => this.add([item]), outOfSight),
      );
    }
    await Promise.all(missing.map((id) => this.#lookups.get(id)));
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
 * @param {number} [count]
 * @returns {Promise<Index<T>>}
 */
async function index(permission, source, count = ENTRIES_MAX) {
  return new Index(can(permission) ? await read(source, count) : { source, items: [], cursor: null });
}

export const directory = {
  /** With the account's first, however old. */
  async wallets() {
    const wallets = await index("wallets:read", lists.wallets(), PAGE_SIZE_MAX);
    await wallets.include([account().default_wallet_id]);
    return wallets;
  },
  delegates: () => index("delegations:read", lists.delegates(), PAGE_SIZE_MAX),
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
 * A name that came with a row. It links to the key's page if that can be read.
 * @param {string} id
 * @param {string | null} name
 */
export function keyName(id, name) {
  const label = name ? named(name) : shortId(id);
  return can("delegations:read") ? link(href("keys", id), label) : label;
}

/**
 * The other side of a payment.
 * @param {{id: string, name: string | null}} party
 */
export function partyName({ id, name }) {
  if (name === id || !/^(wal_|plan_|0x)/.test(id)) return named(name ?? id);
  return name ? namedWithId(name, id) : shortId(id);
}

/**
 * An account that shares a wallet with this one. It chose its own name, so its id stands beside that.
 * @param {string} id
 * @param {Delegation[]} delegations
 */
export function accountName(id, delegations) {
  const name =
    delegations.find(({ granteeOrgId }) => granteeOrgId === id)?.granteeName ??
    delegations.find(({ ownerOrgId }) => ownerOrgId === id)?.ownerName;
  return name ? namedWithId(name, id) : shortId(id);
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
