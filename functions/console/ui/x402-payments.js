// The panel of x402 payments and withdrawals, which a wallet's page and a key's page both show.

/** @import { Listing } from "../platform/lists.js" */
/** @import { X402Payment } from "../platform/wire.js" */
/** @import { Delegates } from "./directory.js" */
import { money } from "../platform/money.js";
import { empty, panel, table } from "./blocks.js";
import { nameOf } from "./directory.js";
import { h } from "./dom.js";
import { paged } from "./paging.js";
import { badge, explorerLink, muted, named, shortId, time, twoLines } from "./widgets.js";

/**
 * The URL is a seller's own text, which no signature covers, so it is never a link.
 * A withdrawal has a badge, which no such text can imitate.
 * @param {X402Payment} payment
 */
function purpose({ kind, resource, description }) {
  const url = resource ? h("bdi", { class: "clamped", dir: "ltr", title: resource }, resource) : muted("No URL given");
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

/**
 * @param {Listing<X402Payment>} listing
 * @param {{delegates: Delegates}} names
 */
export function x402Panel(listing, { delegates }) {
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
      ],
      empty("No x402 payments yet", ["A key pays a seller with ", h("code", {}, "POST /v1/x402/payments"), "."]),
    );
  return panel("x402 payments", paged(listing, draw));
}
