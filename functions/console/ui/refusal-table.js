// Spends that were refused, as the Refusals page, the overview and a key's page show them.

/** @import { Refusal } from "../platform/wire.js" */
import { money } from "../platform/money.js";
import { capitalise, kindName } from "../platform/words.js";
import { table } from "./blocks.js";
import { keyName, partyName } from "./directory.js";
import { h } from "./dom.js";
import { clamped, muted, named, shortId, time, twoLines } from "./widgets.js";

/**
 * A delegation has no page like a key's, and a row does not say which of the two it names.
 * @param {Refusal} refusal
 */
function spender({ delegate_id, delegate_name, key_id }) {
  if (!delegate_id) return key_id && ["API key ", shortId(key_id)];
  return key_id ? named(delegate_name ?? delegate_id) : keyName(delegate_id, delegate_name);
}

/**
 * @param {Refusal[]} refusals
 * @param {string} zone
 * @param {HTMLElement | null} whenEmpty
 */
export function refusalTable(refusals, zone, whenEmpty) {
  /** @param {Refusal} refusal */
  const why = ({ reason, refused_by, refused_by_name, delegate_id, resets_at }) =>
    twoLines(
      capitalise(reason),
      refused_by !== delegate_id && refused_by_name && h("div", {}, "Set on ", named(refused_by_name)),
      resets_at && ["Resets ", time(resets_at, zone)],
    );
  /** @param {Refusal} refusal */
  const what = ({ kind, counterparty, description }) =>
    twoLines(
      [kindName(kind), ...(counterparty ? [" to ", partyName(counterparty)] : [])],
      description && clamped(description),
    );
  return table(
    refusals,
    [
      { title: "Why", kind: "wide", cell: why },
      { title: "When", cell: (each) => twoLines(time(each.created_at, zone), "by ", spender(each)) },
      { title: "What", cell: what },
      {
        title: "Amount",
        kind: "amount",
        cell: ({ amount, currency }) => (amount ? money(BigInt(amount), currency) : muted("Not priced")),
      },
    ],
    whenEmpty,
  );
}
