// Payments as a CSV file, and the direction that the file and the page both give each one.

/** @import { Payment } from "../platform/wire.js" */
/** @import { ApiKeys, Delegates, Wallets } from "../ui/directory.js" */
import { lists, readAll } from "../platform/lists.js";
import { counted } from "../platform/words.js";
import { h } from "../ui/dom.js";
import { toast } from "../ui/toast.js";
import { toCsv } from "./csv.js";

/** @typedef {{wallets: Wallets, delegates: Delegates, apiKeys: ApiKeys}} Names */

const DOWNLOAD_START_MS = 60_000;

/**
 * Only the paying side is told who initiated a payment.
 * @param {Payment} payment
 * @param {Wallets} wallets
 */
export function direction({ from, to, initiatedByOrgId }, wallets) {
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
    key_id: (payment) => payment.keyId,
  };
}

/**
 * Every payment, and not only those on the screen.
 * @param {string | null} walletId
 * @param {Names} names
 */
export async function exportCsv(walletId, names) {
  const payments = await readAll(lists.payments(walletId));
  const columns = csvColumns(names);
  const rows = payments.map((payment) => Object.values(columns).map((cell) => cell(payment)));
  const url = URL.createObjectURL(new Blob([toCsv([Object.keys(columns), ...rows])], { type: "text/csv" }));
  h("a", { href: url, download: "purser-payments.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(url), DOWNLOAD_START_MS);
  toast(`Exported ${counted(payments.length, "payment")}.`);
}
