// Withdrawing from a chain wallet. Purser signs the transfer, and someone else must submit it.

/** @import { Wallet, Withdrawal, X402Payment } from "../platform/wire.js" */
import { get, path, request } from "../platform/api.js";
import { PAGE_SIZE_MAX, lists, read } from "../platform/lists.js";
import { fromDecimal, money } from "../platform/money.js";
import { networkName } from "../platform/networks.js";
import { account, can } from "../platform/session.js";
import { counted } from "../platform/words.js";
import { notice } from "../ui/blocks.js";
import { ask, showSecrets } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { aboveZero, addressField, agreementField, amountField } from "../ui/fields.js";
import { changed } from "../ui/view.js";
import { action, button, named, time } from "../ui/widgets.js";

const WRITE = ["payments:write"];

/**
 * A repeat gets no transaction once anything has stopped the withdrawal.
 * @param {Withdrawal} withdrawal
 */
function nextStep({ status, amount, pay_to, network, valid_before, transaction }) {
  if (status === "settled") return "This withdrawal has been submitted already, and the money has moved.";
  if (!transaction || typeof transaction === "string") {
    throw new Error(
      "This withdrawal was signed, but its transaction can no longer be shown: its hour has passed, or a freeze, a policy or a revoked key now forbids it.",
    );
  }
  const { to, data } = transaction;
  return {
    title: "Withdrawal signed, but not sent",
    advice: [
      h("b", {}, "Nothing moves until some account submits this transaction"),
      ` on ${networkName(network)} within the hour, by `,
      time(valid_before),
      `. It pays ${money(BigInt(amount))} to `,
      h("code", {}, pay_to),
      ", whoever submits it. From any account with ETH for the fee, send the data to the contract with a value of 0: in a wallet app that takes hex data, or with the command.",
    ],
    values: {
      "To (the USDC contract)": to,
      Data: data,
      "With Foundry’s cast": `cast send ${to} ${data} --rpc-url "$NODE" --interactive`,
    },
    canShowAgain: can("payments:read"),
  };
}

/**
 * The chain pays whichever is submitted first, and refuses what the balance then lacks.
 * @param {string} walletId
 */
async function readSigned(walletId) {
  if (!can("payments:read")) return [];
  const signed = lists.x402Payments({ wallet_id: walletId, kind: "withdrawal", status: "signed" });
  return (await read(signed, PAGE_SIZE_MAX)).items;
}

/**
 * @param {string} id
 * @param {string} network
 */
async function withdraw(id, network) {
  const [{ name, balance }, signed] = await Promise.all([
    /** @type {Promise<Wallet>} */ (get(path`/v1/wallets/${id}`)),
    readSigned(id),
  ]);
  const held = balance === undefined ? null : fromDecimal(balance);
  const to = addressField("To address", `It must be able to receive USDC on ${networkName(network)}.`);
  /** @type {(micros: bigint) => HTMLElement} */
  const all = (micros) => button("All", () => amount.set(micros), { look: "quiet" });
  const hint = held === null ? null : [`The wallet holds ${money(held)}.`, all(held)];
  const amount = amountField("Amount", aboveZero, { hint });
  const open = signed.reduce((sum, each) => sum + BigInt(each.amount), 0n);
  const earlier = `${counted(signed.length, "withdrawal")} of ${money(open)} ${signed.length > 1 ? "in all are" : "is"}`;
  const another = signed.length > 0 && agreementField("Sign another all the same", "Tick this, or cancel.");
  const warning = another
    ? `${earlier} signed and not yet final. Unless already submitted, that is still in the balance, and the chain refuses whatever the balance then lacks. “Show transaction”, on the wallet’s page, shows it again.`
    : "Purser only signs. Nothing moves until some account submits the transaction within the hour. Once signed, it cannot be cancelled.";
  ask({
    title: ["Withdraw from ", named(name)],
    content: [to.node, amount.node, notice(warning), another && another.node],
    verb: "Sign withdrawal",
    labels: { to: "To address" },
    async submit(postOnce) {
      const body = { to: to.read(), amount: String(amount.read()) };
      if (another) another.read();
      // The form's idempotency key serves as the attempt id.
      return nextStep(await postOnce(path`/v1/wallets/${id}/withdrawals`, body));
    },
  });
}

/** @param {Wallet} wallet */
export function withdrawButton({ id, network, accountId, status }) {
  const offered = network && accountId === account().id && status === "ACTIVE";
  return offered && action(WRITE, "Withdraw", () => withdraw(id, network));
}

/**
 * The same attempt id signs nothing new.
 * @param {Wallet} wallet
 * @param {X402Payment} payment
 */
export function showAgainButton({ id, accountId }, { kind, status, pay_to, amount, payment_attempt_id }) {
  async function show() {
    const step = nextStep(
      await request("POST", path`/v1/wallets/${id}/withdrawals`, { to: pay_to, amount, payment_attempt_id }),
    );
    if (typeof step === "string") await changed(step);
    else showSecrets(step);
  }
  const offered = kind === "withdrawal" && status === "signed" && accountId === account().id;
  return offered && action(WRITE, "Show transaction", show, { about: `of ${money(BigInt(amount))}` });
}
