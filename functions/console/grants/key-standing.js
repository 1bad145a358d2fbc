// What is above a delegate key, and what that lets the signed-in account do to it.

/** @import { Delegate } from "../platform/wire.js" */
/** @import { Delegates, Delegations, Wallets } from "../ui/directory.js" */
import { hasEnded } from "../platform/lifetimes.js";
import { ISSUE } from "../platform/session.js";
import { directory } from "../ui/directory.js";

/** @typedef {{wallets: Wallets, delegates: Delegates, granted: Delegations, received: Delegations}} Known */

/** @returns {Promise<Known>} */
export async function readKnown() {
  const [wallets, delegates, granted, received] = await Promise.all([
    directory.wallets(),
    directory.delegates(),
    directory.granted(),
    directory.received(),
  ]);
  return { wallets, delegates, granted, received };
}

/**
 * Looks up the wallets of `keys`, and the keys above them.
 * @param {Delegate[]} keys
 * @param {Known} known
 * @returns {Promise<Delegate[]>} The same keys.
 */
export async function lookUpAbove(keys, known) {
  const { wallets, delegates, granted, received } = known;
  delegates.add(keys);
  const parents = keys.map((key) => key.parent_id).filter((id) => id && !granted.get(id) && !received.get(id));
  const foreign = new Set(received.items.map(({ walletId }) => walletId));
  const own = keys.map((key) => key.wallet_id).filter((id) => !foreign.has(id));
  await Promise.all([delegates.include(parents), wallets.include(own)]);
  const above = [...new Set(parents)].flatMap((id) => delegates.get(id) ?? []);
  if (above.length > 0) await lookUpAbove(above, known);
  return keys;
}

/**
 * Nearest first.
 * @param {Delegate} key
 * @param {Delegates} delegates
 * @returns {Delegate[]}
 */
function keysAbove(key, delegates) {
  const parent = delegates.get(key.parent_id);
  return parent ? [parent, ...keysAbove(parent, delegates)] : [];
}

/**
 * Decides only what to offer. The service checks every request itself.
 * @param {Delegate} key
 * @param {Known} known
 */
export function standingOf(key, { delegates, granted, received }) {
  const above = keysAbove(key, delegates);
  const top = (above.at(-1) ?? key).parent_id;
  const [given, taken] = [granted.get(top), received.get(top)];
  const isLive = !hasEnded(key.status);
  const mayEdit = isLive && !given && taken?.status !== "PAUSED";
  const chain = [key, ...above];
  const models = (chain.at(-1)?.models?.length && chain.find((each) => each.models)?.models) || [];
  return {
    /** The nearest list in its chain. */
    models,
    /** What it takes to hand out or restore its secret's power. No balance bounds a provider's bill. */
    issuing: models.length > 0 ? [...ISSUE, "models:write"] : ISSUE,
    delegation: given ?? taken,
    isGrantees: given !== undefined,
    pausedKeyAbove: above.find(({ paused_by }) => paused_by),
    mayEdit,
    // The owner's pause replaces anyone else's, and only the owner lifts it.
    mayPause: isLive && (!key.paused_by || (key.paused_by === "manager" && !taken)),
    mayResume: key.paused_by === "owner" ? !taken : key.paused_by === "manager" && mayEdit,
  };
}
