// The limits that delegate keys and wallet delegations share: one table reads, writes and draws both.

/** @import { Delegate, Delegation } from "../platform/wire.js" */
/** @import { Gauge } from "../ui/meters.js" */
import { fromDecimal, money, toDecimal } from "../platform/money.js";
import { capitalise, counted } from "../platform/words.js";
import { h } from "../ui/dom.js";
import { meters } from "../ui/meters.js";
import { chips, muted } from "../ui/widgets.js";

/**
 * Each window has a limit on an amount and one on a count. `name` begins their fields in the API.
 * @type {{name: string, span: string, current: string, hint?: string}[]}
 */
const WINDOWS = [
  { name: "hourly", span: "per hour", current: "this hour", hint: "Stops an agent that is in a loop." },
  { name: "daily", span: "per day", current: "today" },
  { name: "weekly", span: "per week", current: "this week", hint: "From Monday." },
  { name: "monthly", span: "per month", current: "this month" },
  { name: "total", span: "in total", current: "in total" },
];

/**
 * @typedef {object} Limit
 * @property {string} name Its field on a wallet delegation.
 * @property {keyof Delegate} field Its field on a delegate key.
 * @property {string} label
 * @property {string} [hint]
 * @property {boolean} [isCount]
 * @property {{label: string, field: keyof Delegate}} [usage] For a limit that fills up.
 * @property {(amount: string) => string} [rule] For one that does not.
 */

/** @type {(window: (typeof WINDOWS)[number]) => Limit} */
const amountLimit = ({ name, span, current, hint }) => ({
  name: `${name}Amount`,
  field: `${name}_amount_limit`,
  label: capitalise(span),
  hint,
  usage: { label: capitalise(current), field: `${name}_amount_used` },
});

/** @type {(window: (typeof WINDOWS)[number]) => Limit} */
const countLimit = ({ name, span, current }) => ({
  name: `${name}Count`,
  field: `${name}_tx_limit`,
  label: `Payments ${span}`,
  isCount: true,
  usage: { label: `Payments ${current}`, field: `${name}_tx_used` },
});

/** @type {Limit[]} */
export const LIMITS = [
  {
    name: "maxPerPayment",
    field: "max_amount_per_tx",
    label: "Per payment",
    rule: (amount) => `Up to ${amount} a payment`,
  },
  ...WINDOWS.map(amountLimit),
  ...WINDOWS.map(countLimit),
  { name: "approvalAbove", field: "approval_above", label: "Ask me above", rule: (amount) => `Asks above ${amount}` },
];

/** The labels of the form's limits, by either dialect's names. */
export const LIMIT_LABELS = {
  ...Object.fromEntries(LIMITS.flatMap(({ name, field, label }) => [name, field].map((each) => [each, label]))),
  allowed_payees: "Allow only certain payees",
  allowedPayees: "Allow only certain payees",
};

/**
 * A grant's limits and usage in neither dialect's form, by each limit's `name`.
 * @typedef {{caps: Map<string, bigint>, used: Map<string, bigint>, payees: string[] | null}} Terms
 */

/**
 * @param {(limit: Limit) => unknown} pick
 * @param {(amount: string) => bigint} parse
 */
function collect(pick, parse) {
  const values = new Map();
  for (const limit of LIMITS) {
    const value = pick(limit);
    if (typeof value === "string") values.set(limit.name, parse(value));
    if (typeof value === "number") values.set(limit.name, BigInt(value));
  }
  return /** @type {Map<string, bigint>} */ (values);
}

/**
 * @param {Delegate} delegate
 * @returns {Terms}
 */
export function delegateTerms(delegate) {
  return {
    caps: collect(({ field }) => delegate[field], BigInt),
    used: collect(({ usage }) => usage && delegate[usage.field], BigInt),
    payees: delegate.allowed_payees,
  };
}

/**
 * @param {Delegation} delegation
 * @returns {Terms}
 */
export function delegationTerms({ limits, usage }) {
  return {
    caps: collect(({ name }) => limits[name], fromDecimal),
    used: collect(({ name }) => usage[name], fromDecimal),
    payees: limits.allowedPayees,
  };
}

/**
 * Whether an amount or a count is limited. A threshold or a payee list alone lets a key empty its wallet.
 * @param {Terms} terms
 */
export function isCapped({ caps }) {
  return [...caps.keys()].some((name) => name !== "approvalAbove");
}

/**
 * @param {Terms} terms
 * @param {"name" | "field"} spelling
 * @param {(micros: bigint) => string} write
 */
function toWire({ caps }, spelling, write) {
  const entries = LIMITS.map((limit) => {
    const cap = caps.get(limit.name);
    return [limit[spelling], cap === undefined ? null : limit.isCount ? Number(cap) : write(cap)];
  });
  return /** @type {Record<string, string | number | null>} */ (Object.fromEntries(entries));
}

/** @param {Terms} terms */
export function toDelegateFields(terms) {
  return { ...toWire(terms, "field", String), allowed_payees: terms.payees };
}

/** @param {Terms} terms */
export function toDelegationLimits(terms) {
  return { ...toWire(terms, "name", toDecimal), allowedPayees: terms.payees };
}

/**
 * @param {Terms} terms
 * @param {string} currency
 * @returns {Gauge[]}
 */
export function gauges({ caps, used }, currency) {
  return LIMITS.flatMap(({ name, usage, isCount }) => {
    const limit = caps.get(name);
    if (!usage || limit === undefined) return [];
    const format = isCount ? String : (/** @type {bigint} */ micros) => money(micros, currency);
    return [{ label: usage.label, used: used.get(name) ?? 0n, limit, format }];
  });
}

/**
 * A bar for each limit that fills up, and a line for each of the others.
 * @param {Terms} terms
 * @param {string} currency
 */
export function limitsSummary(terms, currency) {
  const bars = meters(gauges(terms, currency));
  const rules = LIMITS.flatMap(({ name, rule }) => {
    const cap = terms.caps.get(name);
    return rule && cap !== undefined ? [rule(money(cap, currency))] : [];
  });
  if (terms.payees) rules.push(counted(terms.payees.length, "allowed payee"));
  if (!bars && rules.length === 0) return muted("No limits");
  return h("div", { class: "limits" }, bars, rules.length > 0 && chips(rules));
}
