// What can be done to a wallet: open, rename, and add test money.

/** @import { Wallet } from "../platform/wire.js" */
import { isLocalStack } from "../platform/address.js";
import { path, request } from "../platform/api.js";
import { money, toDecimal } from "../platform/money.js";
import { ownNetwork } from "../platform/networks.js";
import { account } from "../platform/session.js";
import { zoneName } from "../platform/words.js";
import { ask } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { aboveZero, amountField, choiceField, textField } from "../ui/fields.js";
import { action, named } from "../ui/widgets.js";

const WRITE = ["wallets:write"];

/**
 * Reads as "" for the service's default, which is the zone of the account's first wallet.
 * @param {string} usual That zone.
 */
function timeZoneField(usual) {
  const own = new Intl.DateTimeFormat().resolvedOptions().timeZone;
  const others = [...new Set([own, "UTC", ...Intl.supportedValuesOf("timeZone")])].filter((zone) => zone !== usual);
  /** @type {[string, string][]} */
  const choices = others.map((zone) => [zone, `${zoneName(zone)}${zone === own ? ", as this browser" : ""}`]);
  const first = `${zoneName(usual)}, as your first wallet`;
  return choiceField("Time zone", [["", first], ...choices], {
    hint: "Its limits reset by this zone’s clock and calendar. It cannot be changed later.",
  });
}

function createWallet() {
  const zone = timeZoneField(account().time_zone);
  const network = ownNetwork();
  const name = textField("Name", { placeholder: "Research budget" });
  const kind = choiceField(
    "Kind",
    [
      ["", "Ledger wallet"],
      [network.id, `Chain wallet: USDC on ${network.name}`],
    ],
    { hint: "A ledger wallet pays other accounts here. A chain wallet has an address, and pays any x402 seller." },
  );
  ask({
    title: "Create a wallet",
    content: [name.node, kind.node, zone.node],
    verb: "Create wallet",
    labels: { timeZone: "Time zone", network: "Kind" },
    async submit(postOnce) {
      const wallet = { name: name.read(), network: kind.read() || undefined, timeZone: zone.read() || undefined };
      await postOnce("/v1/wallets", wallet);
      return kind.read() ? "Wallet created. Its page shows the address to fund." : "Wallet created.";
    },
  });
}

export function createWalletButton() {
  return action(WRITE, "Create wallet", createWallet, { look: "primary" });
}

/** @param {Wallet} wallet */
export function renameWalletButton(wallet) {
  const open = () => {
    const name = textField("Name", { value: wallet.name });
    ask({
      title: "Rename the wallet",
      content: [name.node],
      verb: "Save",
      async submit() {
        await request("PATCH", path`/v1/wallets/${wallet.id}`, { name: name.read() });
        return "Wallet renamed.";
      },
    });
  };
  return action(WRITE, "Rename", open);
}

/** @param {Wallet} wallet */
export function fundButton({ id, name, currency, accountId, network, closedAt }) {
  const open = () => {
    const amount = amountField("Amount", aboveZero, { currency });
    ask({
      title: ["Add test money to ", named(name)],
      content: [h("p", {}, "This is play money, which exists only in test mode."), amount.node],
      verb: "Add money",
      async submit(postOnce) {
        await postOnce(path`/v1/wallets/${id}/fund`, { amount: toDecimal(amount.read()) });
        return `Added ${money(amount.read(), currency)}.`;
      },
    });
  };
  // Only the local stack has play USDC.
  const takesPlayMoney = account().mode === "test" && !closedAt && (!network || isLocalStack());
  return takesPlayMoney && accountId === account().id && action(WRITE, "Add test money", open);
}
