// The models that a delegate key may call: choosing them, and showing them with each SDK's settings.

/** @import { Delegate, ModelProvider } from "../platform/wire.js" */
/** @import { Known } from "./key-standing.js" */
import { href } from "../platform/address.js";
import { money } from "../platform/money.js";
import { panel } from "../ui/blocks.js";
import { h } from "../ui/dom.js";
import { behindCheck, listField } from "../ui/fields.js";
import { sdkLines, sdkSettings } from "../ui/sdk-settings.js";
import { badge, chips, link, named } from "../ui/widgets.js";
import { standingOf } from "./key-standing.js";

/**
 * @param {string[]} models
 * @param {ModelProvider[]} providers
 */
function providersIn(models, providers) {
  return providers.filter(({ name }) => models.some((entry) => entry === "*" || entry.startsWith(`${name}/`)));
}

/**
 * Reads as null while its box is not ticked: no models for a top-level key, and its parent's for another.
 * @param {string[] | null} current
 * @param {boolean} hasParent
 * @param {ModelProvider[]} providers
 */
export function modelsField(current, hasParent, providers) {
  const names = providers.map(({ name }) => name);
  const known = names.length > 0 ? `Your providers: ${names.join(", ")}.` : "Add providers under Models.";
  const list = listField("Models", current, {
    placeholder: `${names[0] ?? "openai"}/*`,
    hint: `One a line, as provider/model. A final * matches any ending. An empty list allows none. ${known}`,
  });
  const label = hasParent ? "Allow only some of its parent’s models" : "Let it call models";
  return behindCheck(label, list, current !== null);
}

/**
 * What to copy for each provider that a new key may call, by its label.
 * @param {string[]} models
 * @param {ModelProvider[]} providers
 * @param {string} secret
 */
export function settingsToCopy(models, providers, secret) {
  const entries = providersIn(models, providers).map((each) => [`Settings for ${each.name}`, sdkLines(each, secret)]);
  return /** @type {Record<string, string>} */ (Object.fromEntries(entries));
}

/**
 * @param {Delegate} key
 * @param {Known} known
 * @param {ModelProvider[]} providers
 */
export function modelsPanel(key, known, providers) {
  const { models } = standingOf(key, known);
  if (models.length === 0) return null;
  const inFlight = BigInt(key.in_flight_amount);
  const notes = [
    key.parent_id && (key.models ? "The keys above it must allow a model too." : "It has these from a key above it."),
    inFlight > 0n && ` Calls under way have reserved ${money(inFlight)}, which shows as used until they end.`,
  ].filter(Boolean);
  const rows = providersIn(models, providers).map((provider) => {
    const title = [link(href("models", provider.name), named(provider.name)), !provider.enabled && badge("disabled")];
    const settings = sdkSettings(provider, ["This key, ", h("code", {}, `${key.key_prefix}…`)]);
    return h("li", {}, h("div", { class: "lead" }, title), settings);
  });
  const allowed = h("li", {}, chips(models), notes.length > 0 && h("p", { class: "note" }, notes));
  return panel("Models that it may call", h("ul", { class: "rows" }, allowed, rows));
}
