// Withdrawing from a chain wallet. Purser signs the transfer, and someone else must submit it.

/** @import { Wallet, Withdrawal } from "../platform/wire.js" */
import { path } from "../platform/api.js";
import { money } from "../platform/money.js";
import { networkName } from "../platform/networks.js";
import { account } from "../platform/session.js";
import { notice } from "../ui/blocks.js";
import { ask } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { aboveZero, addressField, amountField } from "../ui/fields.js";
import { action, named, time } from "../ui/widgets.js";

/**
 * A repeat gets no transaction once anything has stopped the withdrawal.
 * @param {Withdrawal} withdrawal
 */
function nextStep({ status, amount, pay_to, network, valid_before, transaction }) {
  if (status === "settled") return "This withdrawal has been submitted already, and the money has moved.";
  if (!transaction || typeof transaction === "string") {
    throw new Error(
      "An earlier press signed this withdrawal, but its transaction can no longer be shown: its hour has passed, or a freeze or a policy now forbids it. Close this form to start another.",
    );
  }
  return {
    title: "Withdrawal signed, but not sent",
    advice: [
      h("b", {}, "Nothing moves until some account submits this transaction"),
      ` on ${networkName(network)} within the hour, by `,
      time(valid_before),
      `. Any account with ETH for the fee can, with a value of 0. It pays ${money(BigInt(amount))} to `,
      h("code", {}, pay_to),
      ", whoever submits it. Copy it now: it is not shown again.",
    ],
    values: { "To (the USDC contract)": transaction.to, Data: transaction.data },
  };
}

/**
 * @param {Wallet} wallet
 * @param {string} network
 */
function withdraw({ id, name }, network) {
  const to = addressField("To address", `It must be able to receive USDC on ${networkName(network)}.`);
  const amount = amountField("Amount", aboveZero);
  const warning = notice(
    "Purser only signs. Nothing moves until some account submits the transaction within the hour. Once signed, it cannot be cancelled.",
  );
  ask({
    title: ["Withdraw from ", named(name)],
    content: [to.node, amount.node, warning],
    verb: "Sign withdrawal",
    // The form's idempotency key serves as the attempt id.
    submit: async (postOnce) =>
      nextStep(await postOnce(path`/v1/wallets/${id}/withdrawals`, { to: to.read(), amount: String(amount.read()) })),
  });
}

/** @param {Wallet} wallet */
export function withdrawButton(wallet) {
  const { network, accountId, status } = wallet;
  const offered = network && accountId === account().id && status === "ACTIVE";
  return offered && action(["payments:write"], "Withdraw", () => withdraw(wallet, network));
}
