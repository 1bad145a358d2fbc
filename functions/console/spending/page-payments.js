// Payments into and out of the account's wallets.

/** @import { Address } from "../platform/address.js" */
/** @import { Payment } from "../platform/wire.js" */
/** @import { Wallets } from "../ui/directory.js" */
/** @import { Names } from "./payments-export.js" */
import { href } from "../platform/address.js";
import { lists } from "../platform/lists.js";
import { fromDecimal, money } from "../platform/money.js";
import { account } from "../platform/session.js";
import { empty, heading, panel, table } from "../ui/blocks.js";
import { directory, nameOf } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { paged, readShown } from "../ui/paging.js";
import { button, link, muted, named, shortId, time, twoLines } from "../ui/widgets.js";
import { x402Panel } from "../ui/x402-payments.js";
import { direction, exportCsv } from "./payments-export.js";

const SIGNS = { in: "+", out: "−", internal: "" };

/**
 * @param {Payment} payment
 * @param {Names} names
 */
function spender({ delegateId, keyId, initiatedByOrgId }, { delegates, apiKeys }) {
  if (delegateId) return nameOf(delegates, delegateId, "keys");
  if (!initiatedByOrgId) return muted("The payer");
  if (initiatedByOrgId !== account().id) return shortId(initiatedByOrgId);
  return keyId ? ["You, with ", nameOf(apiKeys, keyId)] : "You";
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
function paymentTable(payments, names) {
  const { wallets } = names;
  return table(
    payments,
    [
      { title: "When", cell: (payment) => time(payment.createdAt) },
      {
        title: "Sent by",
        cell: (payment) => twoLines(spender(payment, names), payment.description && named(payment.description)),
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
  const [payments, x402Payments, wallets, delegates, apiKeys] = await Promise.all([
    readShown(lists.payments(walletId)),
    readShown(lists.x402Payments({ wallet_id: walletId })),
    directory.wallets(),
    directory.delegates(),
    directory.apiKeys(),
  ]);
  const names = { wallets, delegates, apiKeys };
  const showsChain = x402Payments.items.length > 0 || Boolean(wallets.get(walletId)?.network);
  return [
    heading(
      "Payments",
      ["Money into and out of ", walletId ? nameOf(wallets, walletId, "wallets") : "your wallets", "."],
      walletId && link(href("payments"), "Show all wallets"),
      payments.items.length > 0 &&
        button(showsChain ? "Export ledger CSV" : "Export CSV", () => exportCsv(walletId, names)),
    ),
    showsChain && x402Panel(x402Payments, names),
    (payments.items.length > 0 || !showsChain) &&
      panel(
        showsChain ? "Ledger payments" : "Newest first",
        paged(payments, (items) => paymentTable(items, names)),
      ),
  ];
}
