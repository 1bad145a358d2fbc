// What revoking an account key would stop, a page at a time.

/** @import { Affected } from "../platform/wire.js" */
import { lists, read } from "../platform/lists.js";
import { explain } from "../platform/words.js";
import { fill, h } from "../ui/dom.js";
import { actions, button, muted, named, shortId } from "../ui/widgets.js";

/** @typedef {"byDefault" | "withCascade"} Extent */

const STEP = 100;

/** @type {Record<string, string | undefined>} */
const KINDS = {
  api_key: "API key",
  delegate: "Delegate key",
  delegation: "Wallet delegation",
  card_delegation: "Card delegation",
  hold: "Hold",
  model_provider: "Model provider",
  webhook: "Webhook",
};
/** @type {Record<string, string | undefined>} */
const EFFECTS = { blocked: "cannot be captured", ended: "ends" };

/**
 * A grant comes once for each key that touched it, and the harshest effect is the one that it gets.
 * @param {Affected[]} rows
 * @param {Extent} extent
 */
function stoppedOnce(rows, extent) {
  /** @type {Map<string, Affected & {effect: string}>} */
  const stopped = new Map();
  for (const row of rows) {
    const effect = row[extent];
    if (effect && stopped.get(row.id)?.effect !== "revoked") stopped.set(row.id, { ...row, effect });
  }
  return [...stopped.values()];
}

/** @param {Affected & {effect: string}} row */
function line({ kind, id, name, effect }) {
  const outcome = muted(`: ${EFFECTS[effect] ?? `is ${effect}`}`);
  return h("li", {}, muted(KINDS[kind] ?? kind), " ", name ? named(name) : shortId(id), outcome);
}

/**
 * Filled in after the dialog has opened, so that a slow or failed read cannot hold up a revocation.
 * @param {string} keyId
 * @returns {{node: HTMLElement, show: (extent: Extent | null) => void}}
 */
export function revocationPreview(keyId) {
  const node = h("div", { "aria-live": "polite", tabindex: -1 });
  /** @type {Extent | null} */
  let extent = null;
  /** @type {{items: Affected[], cursor: string | null} | null} */
  let known = null;
  /** @type {string | null} */
  let failure = null;

  async function readOn() {
    try {
      const { items, cursor } = await read(lists.affected(keyId), STEP, known?.cursor);
      [known, failure] = [{ items: [...(known?.items ?? []), ...items], cursor }, null];
    } catch (error) {
      failure = explain(error);
    }
    draw();
  }

  function draw() {
    if (!extent) return fill(node);
    const lines = stoppedOnce(known?.items ?? [], extent).map(line);
    const showMore = () => readOn().then(() => node.focus({ preventScroll: true }));
    const more = known?.cursor && [
      h("p", { class: "lead" }, "There is more. It stops whether or not you list it."),
      actions(button("Show more", showMore)),
    ];
    const content = h(
      "div",
      { class: "field" },
      !known && !failure && muted("Looking up what it made…"),
      known && !more && lines.length === 0 && muted("There is nothing else that this would stop."),
      lines.length > 0 && [
        h("ul", { class: "inset", "aria-label": "What will stop" }, lines),
        h("p", { class: "note" }, "The keys below a delegate key or a delegation stop with it."),
      ],
      more,
      failure && h("p", { class: "complaint" }, "What it made could not be listed. ", failure),
    );
    fill(node, content);
  }

  readOn();
  return {
    node,
    show(chosen) {
      extent = chosen;
      draw();
    },
  };
}
