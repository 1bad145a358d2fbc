// The API's lists, and one way to page through them whichever dialect they are in.

/** @import * as wire from "./wire.js" */
/** @import { Query } from "./api.js" */
import { get, path, withQuery } from "./api.js";

export const PAGE_SIZE_MAX = 100;
/** A search's pages may be short or empty. After so many of those, the reader is asked before more are read. */
const SHORT_PAGES_MAX = 10;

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
 * @template T
 * @param {string} route
 * @param {Query} [filters]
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

/**
 * The API filters by one status. Paused keys are few, so they come with the first page of the active ones.
 * @param {Query} filters
 * @returns {Source<wire.Delegate>}
 */
function liveDelegates(filters) {
  const [active, paused] = ["active", "paused"].map((status) => lists.delegates({ ...filters, status }));
  return {
    url: active.url,
    async page(cursor, size) {
      const [page, held] = await Promise.all([active.page(cursor, size), cursor ? null : paused.page(null, size)]);
      return { ...page, items: [...(held?.items ?? []), ...page.items] };
    },
  };
}

/**
 * Each event comes with the names of the accounts that its page mentions.
 * @param {string | null} subjectId
 * @param {string | null} [actorId]
 * @returns {Source<wire.AuditEvent>}
 */
function events(subjectId, actorId) {
  const url = withQuery("/v1/events", { subject_id: subjectId, actor_key_id: actorId });
  return {
    url,
    async page(after, size) {
      /** @type {{data: wire.AuditEvent[], cursor: string | null, account_names: Record<string, string>}} */
      const { data, cursor, account_names } = await get(withQuery(url, { cursor: after, limit: String(size) }));
      return { items: data.map((event) => ({ ...event, account_names })), cursor };
    },
  };
}

export const lists = {
  /** @type {(filters?: Query) => Source<wire.Delegate>} */
  delegates: (filters) => byCursor("/v1/delegates", filters),
  liveDelegates,
  /** @type {(status?: "pending") => Source<wire.Approval>} */
  approvals: (status) => byCursor("/v1/approvals", { status }),
  /** @type {(filters?: Query) => Source<wire.Refusal>} */
  refusals: (filters) => byCursor("/v1/refusals", filters),
  events,
  /** @type {(filters?: Query) => Source<wire.Wallet>} */
  wallets: (filters) => byCursor("/v1/wallets", filters),
  /** @type {(role: "owner" | "grantee") => Source<wire.Delegation>} */
  delegations: (role) => byCursor("/v1/delegations", { role }),
  /** @type {(filters: Query) => Source<wire.Activity>} */
  activity: (filters) => byCursor("/v1/activity", filters),
  /** @type {(since: string) => Source<wire.Hold>} */
  openHolds: (since) => byCursor("/v1/holds", { status: "held", since }),
  failedDeliveries,
  /** @type {(filters: Query) => Source<wire.X402Payment>} */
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

/**
 * A list whose every page goes through `refine`, which may drop items or look up what they name.
 * @template T
 * @param {Source<T>} source
 * @param {(items: T[]) => T[] | Promise<T[]>} refine
 * @returns {Source<T>}
 */
export function refined({ url, page }, refine) {
  return {
    url,
    async page(after, size) {
      const { items, cursor } = await page(after, size);
      return { items: await refine(items), cursor };
    },
  };
}

/**
 * @param {Query} parameters
 * @returns {Promise<wire.Report>}
 */
export function readReport(parameters) {
  return get(withQuery("/v1/reports/spend", parameters));
}

/** They come on one page. */
export async function readProviders() {
  return /** @type {{data: wire.ModelProvider[]}} */ (await get("/v1/model-providers")).data;
}

/**
 * Reads `count` items, or to the end of the list, or until it has met too many short pages.
 * @template T
 * @param {Source<T>} source
 * @param {number} count
 * @param {string | null} [cursor]
 * @returns {Promise<Listing<T>>}
 */
export async function read(source, count, cursor = null) {
  const items = [];
  let pagesLeft = count / PAGE_SIZE_MAX + SHORT_PAGES_MAX;
  do {
    const page = await source.page(cursor, Math.min(count - items.length, PAGE_SIZE_MAX));
    items.push(...page.items);
    cursor = page.cursor;
  } while (cursor && items.length < count && --pagesLeft > 0);
  return { source, items, cursor };
}

/**
 * @template T
 * @param {Source<T>} source
 */
export async function readAll(source) {
  return (await read(source, Infinity)).items;
}
