// The overview's keys: how many are active or paused, and which are near a limit or blocked.

/** @import { Known } from "../grants/key-standing.js" */
/** @import { Delegate } from "../platform/wire.js" */
import { blockage, isBlocked, keyBadge } from "../grants/key-spendable.js";
import { TOP } from "../grants/key-tree.js";
import { delegateTerms, gauges } from "../grants/limits.js";
import { filteredHref, href } from "../platform/address.js";
import { PAGE_SIZE_MAX, lists, readReport } from "../platform/lists.js";
import { can } from "../platform/session.js";
import { counted } from "../platform/words.js";
import { empty, notice, panel } from "../ui/blocks.js";
import { currencyOf, keyName } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { NEAR_PERMILLE, fullness, meters } from "../ui/meters.js";
import { link } from "../ui/widgets.js";

const ROWS_MAX = 6;
const DEAREST_MAX = 10;

/**
 * A large account's keys are not all read. These are its newest live ones, its top ones and the month's dearest.
 * @param {Known} known
 * @param {string} since The month's first day.
 */
async function watchedKeys({ delegates, wallets }, since) {
  if (delegates.complete) return { keys: delegates.items, areAll: true };
  const [newest, top, report] = await Promise.all([
    lists.liveDelegates({}).page(null, PAGE_SIZE_MAX),
    lists.delegates({ parent_id: TOP, status: "active" }).page(null, PAGE_SIZE_MAX),
    // Past its limit on rows, the report is refused.
    can("payments:read") ? readReport({ since, group_by: "key" }).catch(() => null) : null,
  ]);
  delegates.add([...newest.items, ...top.items]);
  const dearest = report?.data.flatMap(({ group: { key } }) => (key?.type === "delegate" ? [key.id] : [])) ?? [];
  await delegates.include(dearest.slice(0, DEAREST_MAX));
  const keys = [...delegates.byId.values()];
  await wallets.include(keys.filter(isNotable).map((key) => key.wallet_id));
  return { keys, areAll: newest.cursor === null };
}

/**
 * @param {Delegate} key
 * @param {string} [currency]
 */
function fullestGauge(key, currency = "USD") {
  return gauges(delegateTerms(key), currency).sort((a, b) => fullness(b) - fullness(a))[0];
}

/**
 * From 0 to 1000, and above that if it is blocked.
 * @param {Delegate} key
 */
function pressure(key) {
  const gauge = fullestGauge(key);
  return (gauge ? fullness(gauge) : 0) + (isBlocked(key) ? 1000 : 0);
}

/** @param {Delegate} key */
function isNotable(key) {
  return key.status === "active" && pressure(key) >= NEAR_PERMILLE;
}

/**
 * @param {Delegate[]} near
 * @param {Known} known
 */
function nearList(near, { wallets, delegates }) {
  if (delegates.items.length === 0) {
    return empty("No delegate keys yet", "Create a key with limits, and give it to a bot or an agent.");
  }
  if (near.length === 0) {
    return empty(
      "No key is near a limit",
      `A key shows here once it has used ${NEAR_PERMILLE / 10}% of one, or is blocked.`,
    );
  }
  const rows = near.slice(0, ROWS_MAX).map((key) => {
    const gauge = fullestGauge(key, currencyOf(wallets, key.wallet_id));
    // A bar with room in it would not say why the key is blocked.
    const showsBar = gauge && (!isBlocked(key) || fullness(gauge) === 1000);
    const name = h("div", { class: "lead" }, keyName(key.id, key.name), isBlocked(key) && keyBadge(key));
    return h("li", {}, name, showsBar ? meters([gauge]) : h("p", { class: "note gauges" }, h("span", {}, blockage(key))));
  });
  return h("ul", { class: "rows" }, rows);
}

/**
 * @param {number} keys
 * @param {number} delegations
 */
function pausedNotice(keys, delegations) {
  return (
    keys + delegations > 0 &&
    notice(
      "Paused, and unable to spend: ",
      keys > 0 && link(filteredHref("keys", { status: "paused" }), counted(keys, "key")),
      keys > 0 && delegations > 0 && " and ",
      delegations > 0 && link(href("delegations"), counted(delegations, "wallet delegation")),
      ".",
    )
  );
}

/**
 * @param {Known} known
 * @param {string} since The month's first day.
 */
export async function keysOverview(known, since) {
  const { keys, areAll } = await watchedKeys(known, since);
  const near = keys.filter(isNotable).sort((a, b) => pressure(b) - pressure(a));
  /** @type {(grants: {status: string}[], wanted: string) => number} */
  const count = (grants, wanted) => grants.filter(({ status }) => status.toLowerCase() === wanted).length;
  const partly = !areAll && h("p", { class: "note padded" }, "Of your newest, top and dearest keys.");
  return {
    notice: pausedNotice(count(keys, "paused"), count(known.granted.items, "paused")),
    figure: {
      label: "Active keys",
      value: `${count(keys, "active")}${areAll ? "" : "+"}`,
      note: `${near.length || "none"} near a limit`,
    },
    panel: panel("Keys near their limit", [nearList(near, known), partly], link(href("keys"), "All keys")),
  };
}
