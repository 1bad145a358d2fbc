// Payments that wait for the owner, with Approve and Deny.

/** @import { Approval } from "../platform/wire.js" */
/** @import { Delegates, Delegations, Wallets } from "../ui/directory.js" */
import { path, request } from "../platform/api.js";
import { notAfter } from "../platform/lifetimes.js";
import { money } from "../platform/money.js";
import { ISSUE } from "../platform/session.js";
import { currencyOf, nameOf } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { changed } from "../ui/view.js";
import { action, actions, badge, named, namedWithId, time, twoLines } from "../ui/widgets.js";

const OUTCOMES = {
  approve: "Approved. The payment goes through when its sender tries again.",
  deny: "Denied.",
};

/**
 * @param {Approval} approval
 * @param {keyof typeof OUTCOMES} verdict
 */
async function decide(approval, verdict) {
  await request("POST", path`/v1/approvals/${approval.id}/${verdict}`);
  await changed(OUTCOMES[verdict]);
}

/**
 * @param {Approval[]} approvals
 * @param {{wallets: Wallets, delegates: Delegates, granted: Delegations}} names
 */
export function approvalList(approvals, { wallets, delegates, granted }) {
  const items = approvals.map((approval) => {
    const amount = money(BigInt(approval.amount), currencyOf(wallets, approval.wallet_id));
    const [key, delegation] = [delegates.get(approval.delegate_id), granted.get(approval.delegate_id)];
    const asker = delegation
      ? namedWithId(delegation.granteeName, delegation.granteeOrgId)
      : nameOf(delegates, approval.delegate_id, "keys");
    const isPaused = (key ?? delegation)?.status.toLowerCase() === "paused";
    const about = `${amount} for ${asker.textContent}`;
    // The payee's id or address is shown whole: anyone can choose a name.
    const payeeId = approval.payee_wallet_id ?? approval.pay_to;
    const payee = payeeId ? h("code", {}, payeeId) : "a payee outside Purser";
    const source = nameOf(wallets, approval.wallet_id);
    return h(
      "li",
      {},
      twoLines(
        [asker, ` asks to pay ${amount}`, isPaused && badge("paused")],
        "From ",
        source,
        " to ",
        approval.payee_name && [named(approval.payee_name), " "],
        payee,
        " · lapses ",
        time(notAfter(approval.expires_at, key?.ends_at ?? delegation?.expiresAt)),
        approval.description && h("div", {}, "Its reason: “", named(approval.description), "”"),
      ),
      actions(
        action(ISSUE, "Deny", () => decide(approval, "deny"), { about }),
        action(ISSUE, "Approve", () => decide(approval, "approve"), { about, look: "primary" }),
      ),
    );
  });
  // Oldest first, so that a new request cannot slide under a pointer that is about to approve another.
  return h("ul", { class: "rows" }, items.toReversed());
}
