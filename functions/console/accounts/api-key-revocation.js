// Revoking an account key, and choosing what becomes of all that it made.

/** @import { ApiKey } from "../platform/wire.js" */
/** @import { Field } from "../ui/fields.js" */
/** @import { Extent } from "./api-key-preview.js" */
import { path, request, reworded } from "../platform/api.js";
import { account, can, endSession } from "../platform/session.js";
import { ask } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { explainedChoiceField, whenChosen } from "../ui/fields.js";
import { action, named } from "../ui/widgets.js";
import { revocationPreview } from "./api-key-preview.js";

const MANAGE_KEYS = "api_keys:write";
const LAST_KEY =
  "Nothing was revoked: the account would be left with no key that can make keys. Create a key with all of this one’s permissions, sign in with it, and revoke this one from there.";

/** @typedef {{label: string, effect: string, query: string, extent: Extent | null, done: string}} Choice */

/** @type {Choice} */
const STOP = {
  label: "Stop it: the key may have leaked",
  effect:
    "The API keys that it made are revoked. What it made or widened is paused, and its webhooks and model providers are disabled, until you have checked them.",
  query: "",
  extent: "byDefault",
  done: "What it made is stopped.",
};
/** @type {Choice} */
const LEAVE = {
  label: "Leave it: the key is only being replaced",
  effect: "All that it made goes on working. Choose this only if the key has not leaked.",
  query: "?cascade=false",
  extent: null,
  done: "What it made goes on working.",
};
/** @type {Choice} */
const END = {
  label: "End it for good",
  effect:
    "Every key, delegation, hold, webhook and model provider that it made ends, and cannot be brought back. What it only widened or resumed is paused.",
  query: "?cascade=true",
  extent: "withCascade",
  done: "What it made has ended.",
};

/**
 * The preview, and ending for good, need every permission that the key has. Stopping does not.
 * @param {ApiKey} key
 * @param {Choice[]} choices
 * @returns {Field<Choice>}
 */
function creationsField({ id, permissions }, choices) {
  const lacked = permissions.filter((permission) => !can(permission));
  const offered = choices.filter((choice) => choice !== END || lacked.length === 0);
  const { node, read } = explainedChoiceField("What it made", offered);
  if (lacked.length > 0) {
    const advice = `To list what it made, or to end that for good, sign in with a key that also holds ${lacked.join(", ")}.`;
    return { node: h("div", { class: "field" }, node, h("p", {}, advice)), read };
  }
  const preview = revocationPreview(id);
  whenChosen({ node, read }, ({ extent }) => preview.show(extent));
  return { node: h("div", { class: "field" }, node, preview.node), read };
}

/**
 * @param {ApiKey} key
 * @param {Choice} choice
 */
function send({ id }, { query }) {
  return request("DELETE", path`/v1/api-keys/${id}` + query).catch(reworded("LAST_KEY", LAST_KEY));
}

/** @param {ApiKey} key */
function revoke(key) {
  const own = key.id === account().key_id;
  const creations = creationsField(key, [STOP, LEAVE, END]);
  const warning = own && h("strong", {}, "You signed in with this key, and will need another to get back in. ");
  ask({
    title: ["Revoke ", named(key.name), "?"],
    content: [h("p", {}, warning, "It stops working at once. This cannot be undone."), creations.node],
    verb: "Revoke",
    destructive: true,
    async submit() {
      const choice = creations.read();
      await send(key, choice);
      if (own) endSession("You revoked the key that you were signed in with.");
      return `API key revoked. ${choice.done}`;
    },
  });
}

/**
 * For a key that has expired, or was replaced, and turns out to have leaked.
 * @param {ApiKey} key
 */
function stopCreations(key) {
  const creations = creationsField(key, [STOP, END]);
  ask({
    title: ["Stop what ", named(key.name), " made?"],
    content: [creations.node],
    verb: "Stop it all",
    destructive: true,
    async submit() {
      const choice = creations.read();
      await send(key, choice);
      return choice.done;
    },
  });
}

/**
 * A key that manages keys can be revoked only with every permission that it has.
 * @param {ApiKey} key
 */
export function revokeApiKeyButton(key) {
  const needs = key.permissions.includes(MANAGE_KEYS) ? key.permissions : [MANAGE_KEYS];
  return key.status === "ACTIVE"
    ? action(needs, "Revoke", () => revoke(key), { look: "danger", about: key.name })
    : action(needs, "Stop what it made", () => stopCreations(key), { about: key.name });
}
