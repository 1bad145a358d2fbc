// Freezing and unfreezing a wallet, which its owner and several grantees may each have frozen.

/** @import { Delegation, Wallet } from "../platform/wire.js" */
import { path, request } from "../platform/api.js";
import { lists, read } from "../platform/lists.js";
import { account, can } from "../platform/session.js";
import { notice } from "../ui/blocks.js";
import { dangerButton } from "../ui/dialogs.js";
import { accountName } from "../ui/directory.js";
import { changed } from "../ui/view.js";
import { action, named, time } from "../ui/widgets.js";

const WRITE = ["wallets:write"];

/**
 * A wallet names only the first party that froze it. Its owner finds the others in its latest event.
 * @param {Wallet} wallet
 * @returns {Promise<string[]>}
 */
async function alsoFrozenBy({ id, accountId, frozenBy }) {
  if (accountId !== account().id || frozenBy === accountId || !can("delegations:read")) return [];
  const state = (await read(lists.events(id), 1)).items[0]?.after;
  return state?.frozen_by === frozenBy && Array.isArray(state.also_frozen_by) ? state.also_frozen_by : [];
}

/**
 * @param {Wallet} wallet
 * @param {Delegation[]} delegations They name the grantees.
 */
export async function freezeNotice(wallet, delegations) {
  if (wallet.closedAt) {
    return notice(
      "Closed for good on ",
      time(wallet.closedAt),
      ", when its private key was exported. It cannot be unfrozen, and only that key can move its funds. Send nothing more to it.",
    );
  }
  if (!wallet.frozenBy) return null;
  const me = account().id;
  /** @param {string} party */
  const who = (party) =>
    party === me ? "you" : party === wallet.accountId ? "its owner" : accountName(party, delegations);
  const others = (await alsoFrozenBy(wallet)).flatMap((party) => [" and ", who(party)]);
  const advice = wallet.accountId === me && wallet.frozenBy !== me && " Unfreezing it lifts every grantee’s freeze.";
  return notice("Frozen by ", who(wallet.frozenBy), others, ". Nothing can be paid from it.", advice);
}

/** @param {Wallet} wallet */
function freezeButton({ id, name, frozenBy }) {
  return dangerButton(WRITE, name, {
    title: ["Freeze ", named(name), "?"],
    consequence: frozenBy
      ? "A grantee has frozen it already. With your freeze it stays frozen, whatever that grantee does."
      : "Nobody can pay from it until it is unfrozen. It can still receive money.",
    verb: "Freeze",
    act: () => request("POST", path`/v1/wallets/${id}/freeze`),
    done: "Wallet frozen.",
  });
}

/** @param {Wallet} wallet */
function unfreezeButton({ id, name }) {
  async function unfreeze() {
    /** @type {Wallet} */
    const { status } = await request("POST", path`/v1/wallets/${id}/unfreeze`);
    await changed(status === "FROZEN" ? "Your freeze is lifted. Another grantee’s still stands." : "Wallet unfrozen.");
  }
  return action(WRITE, "Unfreeze", unfreeze, { about: name });
}

/**
 * Nothing adds to the owner's freeze. The owner lifts any freeze, and a grantee only its own.
 * @param {Wallet} wallet
 */
export function freezeButtons(wallet) {
  if (wallet.closedAt) return [];
  const [me, { accountId, frozenBy }] = [account().id, wallet];
  return [
    frozenBy !== me && frozenBy !== accountId && freezeButton(wallet),
    frozenBy && [accountId, frozenBy].includes(me) && unfreezeButton(wallet),
  ];
}
