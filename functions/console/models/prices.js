// The owner's own prices for a provider's models.

/** @import { ModelPrice, ModelProvider } from "../platform/wire.js" */
import { get, path, request } from "../platform/api.js";
import { fromDecimal, money, toDecimal } from "../platform/money.js";
import { grouped } from "../platform/words.js";
import { empty, panel, table } from "../ui/blocks.js";
import { ask, dangerButton } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { amountField, countField, group, required, textField } from "../ui/fields.js";
import { action, actions, named, twoLines } from "../ui/widgets.js";
import { MANAGE_MODELS } from "./provider-dialogs.js";

/**
 * @template {keyof ModelPrice} Name
 * @typedef {object} Part
 * @property {Name} field
 * @property {string} label
 * @property {{words: string, of: (price: ModelPrice) => ModelPrice[Name]}} [otherwise] What it is if left empty.
 */

const AS_INPUT = { words: "As input", of: (/** @type {ModelPrice} */ { input }) => input };

/** @type {Part<"input" | "output" | "cache_read" | "cache_write">[]} */
const MAIN_RATES = [
  { field: "input", label: "Input" },
  { field: "output", label: "Output" },
  { field: "cache_read", label: "Cache read", otherwise: AS_INPUT },
  { field: "cache_write", label: "Cache write", otherwise: AS_INPUT },
];
/** @type {Part<"cache_write_1h">} */
const HOURS_CACHE = {
  field: "cache_write_1h",
  label: "Cache write, for an hour",
  otherwise: { words: "Twice input", of: ({ input }) => toDecimal(2n * fromDecimal(input)) },
};
/** @type {Part<"context_tokens" | "max_output_tokens" | "max_image_tokens">[]} */
const SIZES = [
  { field: "context_tokens", label: "Context" },
  { field: "max_output_tokens", label: "Longest output" },
  {
    field: "max_image_tokens",
    label: "Largest image",
    otherwise: { words: "As context", of: ({ context_tokens }) => context_tokens },
  },
];

/**
 * A part that only followed another shows as empty, so that it goes on following it.
 * @template {keyof ModelPrice} Name
 * @param {Part<Name>} part
 * @param {ModelPrice} [price]
 */
function stated({ field, otherwise }, price) {
  return price && price[field] !== otherwise?.of(price) ? price[field] : null;
}

/**
 * The API replaces all prices at once, so they are read again first, to keep someone else's change.
 * @param {string} name
 * @param {(prices: Map<string, object>) => void} change
 */
async function changePrices(name, change) {
  const url = path`/v1/model-providers/${name}`;
  const prices = new Map(Object.entries(/** @type {ModelProvider} */ (await get(url)).prices));
  change(prices);
  await request("PATCH", url, { prices: Object.fromEntries(prices) });
}

/**
 * @param {ModelProvider} provider
 * @param {[string, ModelPrice]} [current] Without one, a price is added.
 */
function editPrice(provider, current) {
  const [oldName, price] = current ?? [];
  const model = textField("Model", {
    value: oldName,
    placeholder: "small-*",
    hint: "Its name, or the start of one and *. The longest match is used.",
  });
  const rates = [...MAIN_RATES, HOURS_CACHE].map((part) => {
    const { field, label, otherwise } = part;
    /** @param {bigint | null} micros */
    const accept = (micros) => (micros === null && otherwise ? undefined : toDecimal(required(micros)));
    const rate = stated(/** @type {Part<typeof field>} */ (part), price);
    const options = { value: rate ? fromDecimal(rate) : null, placeholder: otherwise?.words };
    return { field, ...amountField(label, accept, options) };
  });
  const sizes = SIZES.map((part) => {
    const size = stated(part, price);
    const options = { value: size === null ? null : BigInt(size), placeholder: part.otherwise?.words ?? "" };
    const { node, read } = countField(part.label, { ...options, optional: Boolean(part.otherwise) });
    return { field: part.field, node, read: () => (read() === null ? undefined : Number(read())) };
  });
  /** @param {{node: HTMLElement}[]} inputs */
  const nodes = (inputs) => inputs.map(({ node }) => node);
  ask({
    title: oldName ? ["Edit the price of ", named(oldName)] : "Add a price",
    content: [
      model.node,
      group("Dollars for a million tokens", nodes(rates)),
      group("Tokens", nodes(sizes)),
      h("p", { class: "note" }, "A call is counted at these prices, so take them from the provider’s own list."),
    ],
    verb: "Save",
    labels: {
      prices: "Model",
      ...Object.fromEntries([...MAIN_RATES, HOURS_CACHE, ...SIZES].map(({ field, label }) => [field, label])),
    },
    async submit() {
      const name = model.read();
      const parts = Object.fromEntries([...rates, ...sizes].map(({ field, read }) => [field, read()]));
      if (name !== oldName && Object.hasOwn(provider.prices, name)) throw new Error(`“${name}” has a price already.`);
      await changePrices(provider.name, (prices) => {
        if (oldName) prices.delete(oldName);
        prices.set(name, parts);
      });
      return "Price saved. It applies from the next call.";
    },
  });
}

/** @param {ModelProvider} provider */
export function pricesPanel(provider) {
  /** @param {[string, ModelPrice]} entry */
  const buttons = (entry) => {
    const about = `the price of ${entry[0]}`;
    return actions(
      action(MANAGE_MODELS, "Edit", () => editPrice(provider, entry), { about }),
      dangerButton(MANAGE_MODELS, about, {
        title: ["Delete the price of ", named(entry[0]), "?"],
        consequence: "A call to a model that is left with no price is refused.",
        verb: "Delete",
        act: () => changePrices(provider.name, (prices) => prices.delete(entry[0])),
        done: "Price deleted.",
      }),
    );
  };
  /** @param {[string, ModelPrice]} entry */
  const model = ([name, price]) =>
    twoLines(named(name), `${grouped(price.context_tokens)} context, ${grouped(price.max_output_tokens)} output`);
  const list = table(
    Object.entries(provider.prices),
    [
      { title: "Model", kind: "wide", cell: model },
      ...MAIN_RATES.map(({ field, label }) => ({
        title: label,
        kind: /** @type {const} */ ("amount"),
        cell: (/** @type {[string, ModelPrice]} */ [, price]) => money(fromDecimal(price[field])),
      })),
      { title: "Actions", kind: "buttons", cell: buttons },
    ],
    empty(
      "No prices of your own",
      "Purser has the list prices for OpenAI’s and Anthropic’s own servers. A call to a model with no price is refused.",
    ),
  );
  return panel(
    "Your prices, for a million tokens",
    list,
    action(MANAGE_MODELS, "Add price", () => editPrice(provider)),
  );
}
