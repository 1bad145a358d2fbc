// Payments into and out of the account's wallets, and their export.

/** @import { Address } from "./address.js" */
/** @import { Delegates, Wallets } from "./directory.js" */
/** @import { Payment } from "./wire.js" */
import { href } from "./address.js";
import { empty, heading, panel, table } from "./blocks.js";
import { toCsv } from "./csv.js";
import { directory, nameOf } from "./directory.js";
import { h } from "./dom.js";
import { lists, readAll } from "./lists.js";
import { fromDecimal, money } from "./money.js";
import { paged, readShown } from "./paging.js";
import { account } from "./session.js";
import { toast } from "./toast.js";
import { button, link, muted, named, shortId, time, twoLines } from "./widgets.js";
import { counted } from "./words.js";

/** @typedef {{wallets: Wallets, delegates: Delegates}} Names */

const SIGNS = { in: "+", out: "−", internal: "" };
const DOWNLOAD_START_MS = 60_000;

/**
 * Only the paying side is told who initiated a payment.
 * @param {Payment} payment
 * @param {Wallets} wallets
 */
function direction({ from, to, initiatedByOrgId }, wallets) {
  if (!from || !initiatedByOrgId) return "in";
  return wallets.get(from) && wallets.get(to) ? "internal" : "out";
}

/**
 * @param {Names} names
 * @returns {Record<string, (payment: Payment) => string | null | undefined>}
 */
function csvColumns({ wallets, delegates }) {
  return {
    id: (payment) => payment.id,
    created_at: (payment) => payment.createdAt,
    direction: (payment) => direction(payment, wallets),
    amount: (payment) => payment.amount,
    currency: (payment) => payment.currency,
    from_wallet_id: (payment) => payment.from,
    from_wallet_name: (payment) => wallets.get(payment.from)?.name,
    to_wallet_id: (payment) => payment.to,
    to_wallet_name: (payment) => wallets.get(payment.to)?.name,
    delegate_id: (payment) => payment.delegateId,
    delegate_name: (payment) => delegates.get(payment.delegateId)?.name,
    delegation_id: (payment) => payment.delegationId,
    initiated_by: (payment) => payment.initiatedByOrgId,
    invoice_id: (payment) => payment.invoiceId,
    attempt_id: (payment) => payment.idempotencyKey,
    description: (payment) => payment.description,
  };
}

/**
 * Every payment, and not only those on the screen.
 * @param {string | null} walletId
 * @param {Names} names
 */
async function exportCsv(walletId, names) {
  const payments = await readAll(lists.payments(walletId));
  const columns = csvColumns(names);
  const rows = payments.map((payment) => Object.values(columns).map((cell) => cell(payment)));
  const url = URL.createObjectURL(new Blob([toCsv([Object.keys(columns), ...rows])], { type: "text/csv" }));
  h("a", { href: url, download: "purser-payments.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(url), DOWNLOAD_START_MS);
  toast(`Exported ${counted(payments.length, "payment")}.`);
}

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
