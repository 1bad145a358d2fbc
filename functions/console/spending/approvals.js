// Payments that wait for the owner: what each asks for, and Approve and Deny.

/** @import { Approval, WalletApproval } from "../platform/wire.js" */
/** @import { Delegates, Delegations } from "../ui/directory.js" */
import { href } from "../platform/address.js";
import { get, path, request } from "../platform/api.js";
import { notAfter } from "../platform/lifetimes.js";
import { lists, refined } from "../platform/lists.js";
import { fromDecimal, money } from "../platform/money.js";
import { stoppage } from "../ui/bounds.js";
import { ask } from "../ui/dialogs.js";
import { keyName } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { readShown } from "../ui/paging.js";
import { changed } from "../ui/view.js";
import { action, actions, link, named, namedWithId, time, twoLines } from "../ui/widgets.js";

const DECIDE = ["approvals:decide"];
/** Either lets a key read them. */
export const SEE_APPROVALS = [...DECIDE, "delegations:read"];

/** @typedef {{delegates: Delegates, granted: Delegations}} Askers */

/**
 * @param {string} id
 * @returns {Promise<Approval>}
 */
export async function readApproval(id) {
  /** @type {WalletApproval} */
  const one = await get(path`/v1/approvals/${id}`);
  return {
    id: one.id,
    status: one.status === "REJECTED" ? "denied" : one.status.toLowerCase(),
    delegate_id: one.requestedBy,
    delegate_name: one.requestedByName,
    wallet_name: one.walletName,
    amount: String(fromDecimal(one.amount)),
    currency: one.currency,
    payee_wallet_id: one.to,
    pay_to: null,
    payee_name: one.toName,
    description: one.description,
    resource: one.resource,
    payment_attempt_id: one.idempotencyKey,
    would_refuse: one.wouldRefuse,
    max_amount: one.maxAmount && String(fromDecimal(one.maxAmount)),
    created_at: one.createdAt,
    expires_at: one.expiresAt,
  };
}

/**
 * @param {Approval[]} approvals
 * @param {Askers} askers
 */
export async function lookUpAskers(approvals, { delegates, granted }) {
  const waiting = approvals.filter(({ status, delegate_id }) => status === "pending" && !granted.get(delegate_id));
  await delegates.include(waiting.map(({ delegate_id }) => delegate_id));
  return approvals;
}

/** @param {Askers} askers */
export function readPending(askers) {
  return readShown(refined(lists.approvals("pending"), (page) => lookUpAskers(page, askers)));
}

/** @param {Approval} approval */
export function amountOf({ amount, currency }) {
  return money(BigInt(amount), currency ?? "USD");
}

/**
 * @param {Approval} approval
 * @param {Askers} askers
 */
export function askerOf({ delegate_id, delegate_name }, { delegates, granted }) {
  const delegation = granted.get(delegate_id);
  return delegation
    ? namedWithId(delegation.granteeName, delegation.granteeOrgId)
    : keyName(delegate_id, delegates.get(delegate_id)?.name ?? delegate_name);
}

/**
 * The id or address is shown whole: anyone can choose a name.
 * @param {Approval} approval
 */
export function payeeOf({ payee_name, payee_wallet_id, pay_to }) {
  const id = payee_wallet_id ?? pay_to;
  return [payee_name && named(payee_name), payee_name && " ", id ? h("code", {}, id) : "a payee outside Purser"];
}

/**
 * @param {Approval} approval
 * @param {Askers} askers
 */
export function lapseOf({ expires_at, delegate_id }, { delegates, granted }) {
  return time(notAfter(expires_at, delegates.get(delegate_id)?.ends_at ?? granted.get(delegate_id)?.expiresAt));
}

/** @param {Approval} approval */
export function obstacleTo(approval) {
  const { would_refuse, max_amount: amount, delegate_id } = approval;
  const left = amount && amount !== "0" && ` Only ${amountOf({ ...approval, amount })} would go through.`;
  return would_refuse && ["Even if approved, it would be refused now: ", ...stoppage(would_refuse, delegate_id), left];
}

/**
 * It is read again first, since the page may be older than the key's last spend.
 * @param {string} id
 */
async function approve(id) {
  const approval = await readApproval(id);
  const obstacle = obstacleTo(approval);
  const send = () => request("POST", path`/v1/approvals/${id}/approve`);
  if (!obstacle)
    return send().then(() => changed("Approved. It is paid when its sender tries again, if it still fits."));
  ask({
    title: `Approve ${amountOf(approval)}, which cannot be paid now?`,
    content: [
      h("p", {}, obstacle),
      h("p", {}, "An approval lifts no limit. It counts if there is room before it lapses."),
    ],
    verb: "Approve anyway",
    destructive: true,
    submit: () => send().then(() => "Approved. It is still refused until there is room."),
  });
}

/** @param {Approval} approval */
export function decisionButtons(approval) {
  const about = `${amountOf(approval)} for ${approval.delegate_name ?? approval.delegate_id}`;
  const deny = () => request("POST", path`/v1/approvals/${approval.id}/deny`).then(() => changed("Denied."));
  return [
    action(DECIDE, "Deny", deny, { about }),
    action(DECIDE, "Approve", () => approve(approval.id), { about, look: "primary" }),
  ];
}

/**
 * @param {Approval[]} approvals
 * @param {Askers} askers
 */
export function approvalList(approvals, askers) {
  const items = approvals.map((approval) => {
    const obstacle = obstacleTo(approval);
    return h(
      "li",
      {},
      twoLines(
        [askerOf(approval, askers), " asks to pay ", link(href("approvals", approval.id), amountOf(approval))],
        approval.wallet_name ? ["From ", named(approval.wallet_name), " to "] : "To ",
        payeeOf(approval),
        [" · lapses ", lapseOf(approval, askers)],
        approval.description && h("div", {}, "Its reason: “", named(approval.description), "”"),
        obstacle && h("div", { class: "complaint" }, obstacle),
      ),
      actions(decisionButtons(approval)),
    );
  });
  // Oldest first, so that a new request cannot slide under a pointer that is about to approve another.
  return h("ul", { class: "rows" }, items.toReversed());
}
