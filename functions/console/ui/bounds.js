// Words for what stops a spend.

/** @import { Bound } from "../platform/wire.js" */
import { named, time } from "./widgets.js";

/**
 * To follow a colon.
 * @param {Bound} bound
 * @param {string} spenderId Another grant's bound is named as that one's.
 */
export function stoppage({ reason, delegate_id, delegate_name, resets_at }, spenderId) {
  const above = delegate_id !== spenderId && delegate_name ? [" (set on ", named(delegate_name), ")"] : [];
  return [reason, ...above, ".", ...(resets_at ? [" It resets ", time(resets_at), "."] : [])];
}
