// What can be done to a wallet: open, rename, and add test money.

/** @import { Wallet } from "../platform/wire.js" */
import { path, request } from "../platform/api.js";
import { money, toDecimal } from "../platform/money.js";
import { account } from "../platform/session.js";
import { ask } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { aboveZero, amountField, textField } from "../ui/fields.js";
import { action, named } from "../ui/widgets.js";

const WRITE = ["wallets:write"];

/** @param {Wallet} [wallet] Without one, a new wallet is opened. */
export function nameWalletButton(wallet) {
  const open = () => {
    const name = textField("Name", { value: wallet?.name, placeholder: "Research budget" });
    ask({
      title: wallet ? "Rename the wallet" : "Create a wallet",
      content: [name.node],
      verb: wallet ? "Save" : "Create wallet",
      async submit() {
        const body = { name: name.read() };
        await (wallet ? request("PATCH", path`/v1/wallets/${wallet.id}`, body) : request("POST", "/v1/wallets", body));
        return wallet ? "Wallet renamed." : "Wallet created.";
      },
    });
  };
  return wallet ? action(WRITE, "Rename", open) : action(WRITE, "Create wallet", open, { look: "primary" });
}

/** @param {Wallet} wallet */
export function fundButton({ id, name, currency, accountId }) {
  const open = () => {
    const amount = amountField("Amount", aboveZero, { currency });
    // One for the dialog, so that pressing the button again after a lost answer adds nothing more.
    const idempotencyKey = crypto.randomUUID();
    ask({
      title: ["Add test money to ", named(name)],
      content: [h("p", {}, "This is play money, which exists only in test mode."), amount.node],
      verb: "Add money",
      async submit() {
        await request("POST", path`/v1/wallets/${id}/fund`, { amount: toDecimal(amount.read()), idempotencyKey });
        return `Added ${money(amount.read(), currency)}.`;
      },
    });
  };
  return account().mode === "test" && accountId === account().id && action(WRITE, "Add test money", open);
}
