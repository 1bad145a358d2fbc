// The approvals that wait and those that have ended, and the page of one, which its mail links to.

/** @import { Address } from "../platform/address.js" */
/** @import { Approval } from "../platform/wire.js" */
/** @import { Askers } from "./approvals.js" */
import { href } from "../platform/address.js";
import { lists, refined } from "../platform/lists.js";
import { can } from "../platform/session.js";
import { empty, facts, heading, notice, panel, table } from "../ui/blocks.js";
import { directory, partyName } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { paged, readShown } from "../ui/paging.js";
import { badge, clamped, link, named, time, twoLines } from "../ui/widgets.js";
import {
  amountOf,
  approvalList,
  askerOf,
  decisionButtons,
  lapseOf,
  lookUpAskers,
  obstacleTo,
  payeeOf,
  readApproval,
  readPending,
} from "./approvals.js";

/** @type {Record<string, string | undefined>} */
const STATES = {
  pending: "It waits for a decision. Approving does not pay: its sender must try again.",
  approved: "It is paid when its sender tries again, if it fits then.",
  used: "It was approved, and its sender has made the payment.",
  denied: "It was denied, and nothing was paid.",
  expired: "It lapsed, or its key has ended. Nothing was paid.",
};

/** @returns {Promise<Askers>} */
async function readAskers() {
  const [delegates, granted] = await Promise.all([directory.delegates(), directory.granted()]);
  return { delegates, granted };
}

/**
 * @param {Approval[]} approvals
 * @param {Askers} askers
 */
function endedTable(approvals, askers) {
  /** @param {Approval} approval */
  const payee = ({ payee_wallet_id, pay_to, payee_name: name }) => {
    const id = payee_wallet_id ?? pay_to;
    return id ? partyName({ id, name }) : "No payee";
  };
  return table(
    approvals,
    [
      { title: "Asked by", cell: (each) => twoLines(askerOf(each, askers), time(each.created_at)) },
      {
        title: "To",
        kind: "wide",
        cell: (each) => twoLines(payee(each), each.description && clamped(each.description)),
      },
      { title: "Status", cell: ({ status }) => badge(status) },
      { title: "Amount", kind: "amount", cell: (each) => link(href("approvals", each.id), amountOf(each)) },
    ],
    null,
  );
}

export async function approvalsPage() {
  const askers = await readAskers();
  const [waiting, ended] = await Promise.all([
    readPending(askers),
    readShown(refined(lists.approvals(), (page) => page.filter(({ status }) => status !== "pending"))),
  ]);
  const none = empty("Nothing is waiting", "A payment waits here when it is above its key’s “Ask me above”.");
  return [
    heading("Approvals", "Payments that need a person’s word first."),
    panel(
      "Waiting for approval",
      paged(waiting, (items) => (items.length > 0 ? approvalList(items, askers) : none)),
    ),
    ended.items.length > 0 &&
      panel(
        "Decided or lapsed",
        paged(ended, (items) => endedTable(items, askers)),
      ),
  ];
}

/** @param {Address} address */
export async function approvalPage({ id }) {
  const [approval, askers] = await Promise.all([readApproval(id), readAskers()]);
  await lookUpAskers([approval], askers);
  const { status, wallet_name, description, resource } = approval;
  const obstacle = obstacleTo(approval);
  const details = facts({
    "Asked by": askerOf(approval, askers),
    From: wallet_name && named(wallet_name),
    To: payeeOf(approval),
    "Its reason": description && named(description),
    "Its URL": resource && clamped(resource, "ltr"),
    Attempt: h("code", {}, approval.payment_attempt_id),
    Asked: time(approval.created_at),
    Lapses: ["pending", "approved"].includes(status) && lapseOf(approval, askers),
  });
  return [
    heading(
      [named(`Payment of ${amountOf(approval)}`), badge(status)],
      STATES[status],
      status === "pending" && decisionButtons(approval),
    ),
    status === "pending" &&
      !can("approvals:decide") &&
      notice("To decide, sign in with a key that holds approvals:decide."),
    obstacle && notice(obstacle),
    panel("Details", details, link(href("approvals"), "All approvals")),
  ];
}
