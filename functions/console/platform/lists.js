// The API's lists, and one way to page through them whichever dialect they are in.

/** @import * as wire from "./wire.js" */
import { get, path } from "./api.js";

const PAGE_SIZE_MAX = 100;

/**
 * @template T
 * @typedef {object} Source
 * @property {string} url
 * @property {(cursor: string | null, size: number) => Promise<{items: T[], cursor: string | null}>} page
 */

/**
 * What has been read of a list. `cursor` is null once that is all of it.
 * @template T
 * @typedef {{source: Source<T>, items: T[], cursor: string | null}} Listing
 */

/**
 * @param {string} url
 * @param {Record<string, string | null | undefined>} parameters
 */
function withQuery(url, parameters) {
  const target = new URL(url, location.origin);
  for (const [name, value] of Object.entries(parameters)) {
    if (value) target.searchParams.set(name, value);
  }
  return target.pathname + target.search;
}

/**
 * @template T
 * @param {string} route
 * @param {Record<string, string | null | undefined>} [filters]
 * @returns {Source<T>}
 */
function byCursor(route, filters = {}) {
  const url = withQuery(route, filters);
  return {
    url,
    async page(cursor, size) {
      /** @type {{data: T[], cursor: string | null}} */
      const reply = await get(withQuery(url, { cursor, limit: String(size) }));
      return { items: reply.data, cursor: reply.cursor };
    },
  };
}

/**
 * The card routes number their pages, so the size must not vary. They call the size `offset`.
 * @template T
 * @param {string} url
 * @param {"delegations" | "transactions"} field
 * @returns {Source<T>}
 */
function byNumber(url, field) {
  return {
    url,
    async page(cursor) {
      const page = Number(cursor ?? 1);
      /** @type {Record<typeof field, T[]> & {totalResults: number}} */
      const reply = await get(withQuery(url, { page: String(page), offset: String(PAGE_SIZE_MAX) }));
      return { items: reply[field], cursor: page * PAGE_SIZE_MAX < reply.totalResults ? String(page + 1) : null };
    },
  };
}

/**
 * Those that are still being tried and those that were given up are two lists, read side by side.
 * @returns {Source<wire.FailedDelivery>}
 */
function failedDeliveries() {
  const url = "/v1/webhooks/dlq";
  return {
    url,
    async page(offset, size) {
      /** @type {(status: string) => Promise<{data: wire.FailedDelivery[], hasMore: boolean}>} */
      const withStatus = (status) => get(withQuery(url, { status, offset, limit: String(size) }));
      const replies = await Promise.all(["PENDING", "DEAD"].map(withStatus));
      const hasMore = replies.some((reply) => reply.hasMore);
      return { items: replies.flatMap((reply) => reply.data), cursor: hasMore ? String(Number(offset) + size) : null };
    },
  };
}

/** @typedef {Partial<Record<"since" | "until" | "delegate_id" | "wallet_id" | "kind", string | null>>} ActivityFilters */

export const lists = {
  /** @type {(status?: "active" | "paused") => Source<wire.Delegate>} */
  delegates: (status) => byCursor("/v1/delegates", { status }),
  /** @type {(delegateId: string) => Source<wire.Settlement>} */
  settlements: (delegateId) => byCursor("/v1/settlements", { delegate_id: delegateId }),
  /** @type {() => Source<wire.Approval>} */
  pendingApprovals: () => byCursor("/v1/approvals", { status: "pending" }),
  /** @type {(subjectId: string | null, actorId?: string | null) => Source<wire.AuditEvent>} */
  events: (subjectId, actorId) => byCursor("/v1/events", { subject_id: subjectId, actor_key_id: actorId }),
  /** @type {() => Source<wire.Wallet>} */
  wallets: () => byCursor("/v1/wallets"),
  /** @type {(role: "owner" | "grantee") => Source<wire.Delegation>} */
  delegations: (role) => byCursor("/v1/delegations", { role }),
  /** @type {(filters: Partial<Record<"walletId" | "since" | "until", string | null>>) => Source<wire.Payment>} */
  payments: (filters) => byCursor("/v1/payments", filters),
  /** @type {(filters: ActivityFilters) => Source<wire.Activity>} */
  activity: (filters) => byCursor("/v1/activity", filters),
  /** @type {(since: string) => Source<wire.Hold>} */
  openHolds: (since) => byCursor("/v1/holds", { status: "held", since }),
  failedDeliveries,
  /** @type {(filters: {wallet_id?: string | null, delegate_id?: string}) => Source<wire.X402Payment>} */
  x402Payments: (filters) => byCursor("/v1/x402/payments", filters),
  /** @type {() => Source<wire.ApiKey>} */
  apiKeys: () => byCursor("/v1/api-keys"),
  /** @type {(keyId: string) => Source<wire.Affected>} */
  affected: (keyId) => byCursor(path`/v1/api-keys/${keyId}/cascade`),
  /** @type {() => Source<wire.CardDelegation>} */
  cardDelegations: () => byNumber("/api/v1/delegation", "delegations"),
  /** @type {(delegationId: string) => Source<wire.Charge>} */
  charges: (delegationId) => byNumber(path`/api/v1/delegation/${delegationId}/transactions`, "transactions"),
};

/** They come on one page. */
export async function readProviders() {
  return /** @type {{data: wire.ModelProvider[]}} */ (await get("/v1/model-providers")).data;
}

/**
 * Reads `count` items, or to the end of the list.
 * @template T
 * @param {Source<T>} source
 * @param {number} count
 * @param {string | null} [cursor]
 * @returns {Promise<Listing<T>>}
 */
export async function read(source, count, cursor = null) {
  const items = [];
  do {
    const page = await source.page(cursor, Math.min(count - items.length, PAGE_SIZE_MAX));
    items.push(...page.items);
    cursor = page.cursor;
  } while (cursor && items.length < count);
  return { source, items, cursor };
}

/**
 * @template T
 * @param {Source<T>} source
 */
export async function readAll(source) {
  return (await read(source, Infinity)).items;
}
