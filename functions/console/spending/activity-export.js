// Activity as a CSV file.

/** @import { ActivityFilters } from "../platform/lists.js" */
/** @import { Activity, Payment } from "../platform/wire.js" */
/** @import { Names } from "./activity-lines.js" */
import { get, path } from "../platform/api.js";
import { lists, readAll } from "../platform/lists.js";
import { toDecimal } from "../platform/money.js";
import { account } from "../platform/session.js";
import { counted } from "../platform/words.js";
import { h } from "../ui/dom.js";
import { toast } from "../ui/toast.js";
import { direction, isIncoming } from "./activity-lines.js";
import { toCsv } from "./csv.js";

const DOWNLOAD_START_MS = 60_000;

/**
 * A reversal names the payment that it gave back, and is not that payment.
 * @param {Activity} line
 */
function ownPaymentId({ kind, payment_id }) {
  return kind === "reversal" ? null : payment_id;
}

/**
 * A line lacks its payment's attempt, invoice and initiator.
 * @param {Activity[]} lines
 * @param {ActivityFilters} filters
 */
async function paymentsBehind(lines, { wallet_id, since, until }) {
  const wanted = new Set(lines.flatMap((line) => ownPaymentId(line) ?? []));
  const listed = wanted.size > 0 ? await readAll(lists.payments({ walletId: wallet_id, since, until })) : [];
  /** @type {Map<string | null, Payment>} */
  const payments = new Map(listed.map((payment) => [payment.id, payment]));
  // A hold may have been captured after the last day.
  for (const id of wanted) if (!payments.has(id)) payments.set(id, await get(path`/v1/payments/${id}`));
  return payments;
}

/**
 * New columns go at the end, where they move none that a spreadsheet refers to.
 * @param {Names} names
 * @returns {Record<string, (line: Activity, payment?: Payment) => string | bigint | null | undefined>}
 */
function csvColumns({ wallets, delegates }) {
  /** @param {Activity} line */
  const otherWallet = ({ counterparty }) => (counterparty?.id.startsWith("wal_") ? counterparty.id : null);
  /** @param {Activity} line */
  const from = (line) => (isIncoming(line) ? otherWallet(line) : line.wallet_id);
  /** @param {Activity} line */
  const to = (line) => (isIncoming(line) ? line.wallet_id : otherWallet(line));
  return {
    id: (line) => line.id,
    created_at: (line) => line.created_at,
    direction: (line) => direction(line, wallets),
    amount: (line) => toDecimal(BigInt(line.amount)),
    currency: (line) => line.currency,
    from_wallet_id: from,
    from_wallet_name: (line) => wallets.get(from(line))?.name,
    to_wallet_id: to,
    to_wallet_name: (line) => wallets.get(to(line))?.name,
    delegate_id: (line) => line.delegate_id,
    delegate_name: (line) => delegates.get(line.delegate_id)?.name,
    delegation_id: (line) => line.delegation_id,
    initiated_by: (line, payment) =>
      payment?.initiatedByOrgId ?? (line.key_id && !line.delegation_id ? account().id : null),
    invoice_id: (_, payment) => payment?.invoiceId,
    attempt_id: (_, payment) => payment?.idempotencyKey,
    description: (line) => line.description,
    key_id: (line) => line.key_id,
    kind: (line) => line.kind,
    status: (line) => line.status,
    wallet_id: (line) => line.wallet_id,
    balance_change: (line) => BigInt(line.balance_change),
    budget_used: (line) => BigInt(line.budget_used),
    reversed_amount: (line) => BigInt(line.reversed_amount),
    counterparty_id: (line) => line.counterparty?.id,
    counterparty_name: (line) => line.counterparty?.name,
    payment_id: (line) => line.payment_id,
    reference: (line) => line.reference,
    resource: (line) => line.resource,
    vendor: (line) => line.vendor,
    model: (line) => line.model,
    estimated: (line) => String(line.estimated),
    uncounted_amount: (line) => BigInt(line.uncounted_amount),
    input_tokens: (line) => line.tokens?.input.toString(),
    cache_read_tokens: (line) => line.tokens?.cache_read.toString(),
    cache_write_tokens: (line) => line.tokens?.cache_write.toString(),
    output_tokens: (line) => line.tokens?.output.toString(),
  };
}

/**
 * Every line that the filters match, and not only those on the screen.
 * @param {ActivityFilters} filters
 * @param {Names} names
 */
export async function exportCsv(filters, names) {
  const lines = await readAll(lists.activity(filters));
  const payments = await paymentsBehind(lines, filters);
  const columns = csvColumns(names);
  const rows = lines.map((line) => Object.values(columns).map((cell) => cell(line, payments.get(ownPaymentId(line)))));
  const url = URL.createObjectURL(new Blob([toCsv([Object.keys(columns), ...rows])], { type: "text/csv" }));
  h("a", { href: url, download: "purser-activity.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(url), DOWNLOAD_START_MS);
  toast(`Exported ${counted(lines.length, "row")}.`);
}
