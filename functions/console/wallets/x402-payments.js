// The panel of x402 payments and withdrawals on a chain wallet's page.

/** @import { Wallet, X402Payment } from "../platform/wire.js" */
import { lists, refined } from "../platform/lists.js";
import { money } from "../platform/money.js";
import { empty, panel, table } from "../ui/blocks.js";
import { directory, nameOf } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { paged, readShown } from "../ui/paging.js";
import { actions, badge, clamped, explorerLink, muted, named, shortId, time, twoLines } from "../ui/widgets.js";
import { showAgainButton } from "./withdrawal.js";

/**
 * The URL is a seller's own text, which no signature covers, so it is never a link.
 * A withdrawal has a badge, which no such text can imitate.
 * @param {X402Payment} payment
 */
function purpose({ kind, resource, description }) {
  const url = resource ? clamped(resource, "ltr") : muted("No URL given");
  return twoLines(kind === "withdrawal" ? badge(kind) : url, description && named(description));
}

/** @param {X402Payment} payment */
function outcome({ status, network, transaction, valid_before }) {
  const notes = {
    signed: ["good until ", time(valid_before)],
    settled: transaction && explorerLink(network, "tx", transaction, "Transaction"),
    lapsed: "nothing moved",
  };
  return twoLines(badge(status), notes[status]);
}

/** @param {Wallet} wallet */
export async function x402Panel(wallet) {
  const delegates = await directory.delegates();
  const listing = await readShown(
    refined(lists.x402Payments({ wallet_id: wallet.id }), async (page) => {
      await delegates.include(page.map(({ delegate_id }) => delegate_id));
      return page;
    }),
  );
  /** @param {X402Payment} payment */
  const origin = ({ created_at, delegate_id }) =>
    twoLines(time(created_at), delegate_id && h("div", {}, "by ", nameOf(delegates, delegate_id, "keys")));
  /** @param {X402Payment[]} payments */
  const draw = (payments) =>
    table(
      payments,
      [
        { title: "For", kind: "wide", cell: purpose },
        { title: "When", cell: origin },
        { title: "To", cell: ({ network, pay_to }) => explorerLink(network, "address", pay_to, shortId(pay_to)) },
        { title: "Status", cell: outcome },
        { title: "Amount", kind: "amount", cell: ({ amount }) => money(BigInt(amount)) },
        { title: "Actions", kind: "buttons", cell: (payment) => actions(showAgainButton(wallet, payment)) },
      ],
      empty("No x402 payments yet", ["A key pays a seller with ", h("code", {}, "POST /v1/x402/payments"), "."]),
    );
  return panel("x402 payments", paged(listing, draw));
}
