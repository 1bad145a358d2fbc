// Payments into and out of the account's wallets.

/** @import { Address } from "./address.js" */
/** @import { Delegates, Wallets } from "./directory.js" */
/** @import { Names } from "./payments-export.js" */
/** @import { Payment } from "./wire.js" */
import { href } from "./address.js";
import { empty, heading, panel, table } from "./blocks.js";
import { directory, nameOf } from "./directory.js";
import { h } from "./dom.js";
import { lists } from "./lists.js";
import { fromDecimal, money } from "./money.js";
import { paged, readShown } from "./paging.js";
import { direction, exportCsv } from "./payments-export.js";
import { account } from "./session.js";
import { button, link, muted, named, shortId, time, twoLines } from "./widgets.js";

const SIGNS = { in: "+", out: "−", internal: "" };

/**
 * @param {Payment} payment
 * @param {Delegates} delegates
 */
function spender({ delegateId, initiatedByOrgId }, delegates) {
  if (delegateId) return nameOf(delegates, delegateId, "keys");
  if (!initiatedByOrgId) return muted("The payer");
  return initiatedByOrgId === account().id ? "You" : shortId(initiatedByOrgId);
}

/**
 * @param {Payment} payment
 * @param {Wallets} wallets
 */
function signedAmount(payment, wallets) {
  const way = direction(payment, wallets);
  return h("span", { class: way }, SIGNS[way] + money(fromDecimal(payment.amount), payment.currency));
}

/**
 * @param {Payment[]} payments
 * @param {Names} names
 */
function paymentTable(payments, { wallets, delegates }) {
  return table(
    payments,
    [
      { title: "When", cell: (payment) => time(payment.createdAt) },
      {
        title: "Sent by",
        cell: (payment) => twoLines(spender(payment, delegates), payment.description && named(payment.description)),
      },
      { title: "From", cell: (payment) => (payment.from ? nameOf(wallets, payment.from) : "A card") },
      { title: "To", cell: (payment) => nameOf(wallets, payment.to) },
      { title: "Amount", kind: "amount", cell: (payment) => signedAmount(payment, wallets) },
    ],
    empty("No payments yet", "Payments show here once they are made. A refused one moves nothing and is not listed."),
  );
}

/** @param {Address} address */
export async function paymentsPage({ query }) {
  const walletId = query.get("wallet");
  const [payments, wallets, delegates] = await Promise.all([
    readShown(lists.payments(walletId)),
    directory.wallets(),
    directory.delegates(),
  ]);
  const names = { wallets, delegates };
  return [
    heading(
      "Payments",
      ["Money into and out of ", walletId ? nameOf(wallets, walletId, "wallets") : "your wallets", "."],
      payments.items.length > 0 && button("Export CSV", () => exportCsv(walletId, names)),
    ),
    panel(
      "Newest first",
      paged(payments, (items) => paymentTable(items, names)),
      walletId && link(href("payments"), "Show all wallets"),
    ),
  ];
}
