// Choosing a wallet or a key. Where there are more than a list can offer, a box searches for them by name.

/** @import { Source } from "../platform/lists.js" */
/** @import { Delegate, Wallet } from "../platform/wire.js" */
/** @import { Delegates, Wallets } from "./directory.js" */
/** @import { Field } from "./fields.js" */
import { lists, read } from "../platform/lists.js";
import { account } from "../platform/session.js";
import { counted, explain } from "../platform/words.js";
import { h } from "./dom.js";
import { choiceField, severalField } from "./fields.js";

const PAUSE_MS = 250;
const FOUND_MAX = 30;

/** @typedef {[id: string, label: string]} Choice */
/** @typedef {{noun: string, choices: Choice[], search: ((text: string) => Promise<Choice[]>) | null}} Offer */

/**
 * @template {{id: string}} T
 * @param {{complete: boolean, add: (items: T[]) => void}} index Learns what is found.
 * @param {(filters: {q: string}) => Source<T>} list
 * @param {(item: T) => Choice} choice
 * @returns {Offer["search"]}
 */
function searching(index, list, choice) {
  if (index.complete) return null;
  return async (q) => {
    const { items } = await read(list({ q }), FOUND_MAX);
    index.add(items);
    return items.map(choice);
  };
}

/**
 * The account's first wallet leads.
 * @param {Wallets} wallets
 * @returns {Offer}
 */
export function walletOffer(wallets) {
  /** @type {(wallet: Wallet) => Choice} */
  const choice = ({ id, name }) => [id, name];
  const first = wallets.get(account().default_wallet_id);
  const others = [...wallets.byId.values()].filter((wallet) => wallet !== first).toReversed();
  const choices = (first ? [first, ...others] : others).map(choice);
  return { noun: "wallet", choices, search: searching(wallets, lists.wallets, choice) };
}

/**
 * @param {Delegates} delegates
 * @returns {Offer}
 */
export function keyOffer(delegates) {
  /** @type {(key: Delegate) => Choice} */
  const choice = ({ id, name, status }) => [id, status === "active" ? name : `${name} (${status})`];
  const choices = [...delegates.byId.values()].map(choice);
  return { noun: "key", choices, search: searching(delegates, lists.delegates, choice) };
}

/**
 * @param {Offer} offer
 * @param {(found: Choice[]) => void} show
 */
function searchBox({ noun, search }, show) {
  if (!search) return null;
  const label = `Find a ${noun} by name`;
  const box = h("input", { type: "search", placeholder: label, "aria-label": label, maxlength: 200 });
  const outcome = h("p", { class: "note", "aria-live": "polite" });
  let timer = 0;
  const find = async () => {
    const text = box.value.trim();
    const isCurrent = () => text === box.value.trim();
    try {
      const found = text ? await search(text) : null;
      if (!isCurrent()) return;
      const more = found?.length === FOUND_MAX ? ", and there may be more" : "";
      outcome.textContent = found ? `Found ${counted(found.length, noun)}${more}.` : "";
      if (found?.length) show(found);
    } catch (error) {
      if (isCurrent()) outcome.textContent = explain(error);
    }
  };
  box.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(find, PAUSE_MS);
  });
  // Enter would submit the form with the choice that the search is about to replace.
  box.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
  return h("div", { class: "field" }, box, outcome);
}

/**
 * A search puts what it found first, and chooses the first of those.
 * @param {string} label
 * @param {Offer} offer
 * @param {string} [value]
 * @returns {Field<string>}
 */
export function pickerField(label, offer, value) {
  const field = choiceField(label, offer.choices, { value });
  const select = /** @type {HTMLSelectElement} */ (field.node.querySelector("select"));
  const box = searchBox(offer, (found) => {
    const choices = new Map([...found, ...offer.choices]);
    select.replaceChildren(...[...choices].map(([id, text]) => h("option", { value: id }, text)));
    select.dispatchEvent(new Event("change", { bubbles: true }));
  });
  if (box) field.node.append(box);
  return field;
}

/**
 * A search shows what it found, beside all that is ticked.
 * @param {string} legend
 * @param {Offer} offer
 * @returns {Field<string[]>}
 */
export function severalPickerField(legend, offer) {
  let [shown, field] = [offer.choices, severalField(legend, offer.choices)];
  const box = searchBox(offer, (found) => {
    const ticked = field.ticked();
    shown = [...new Map([...shown.filter(([id]) => ticked.includes(id)), ...found])];
    const next = severalField(legend, shown, ticked);
    field.node.replaceWith(next.node);
    field = next;
  });
  return { node: h("div", { class: "field" }, box, field.node), read: () => field.read() };
}
