// What can be done to a model provider: add, change, turn on or off, and delete.

/** @import { ModelProvider } from "../platform/wire.js" */
import { goTo, href } from "../platform/address.js";
import { path, request } from "../platform/api.js";
import { MODEL_APIS } from "../platform/model-apis.js";
import { ask, dangerButton } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { choiceField, countField, listField, secretField, textField, touched } from "../ui/fields.js";
import { changed } from "../ui/view.js";
import { action, named } from "../ui/widgets.js";

export const MANAGE_MODELS = ["models:write"];

/** @param {string} [value] */
function baseUrlField(value) {
  return textField("Base URL", {
    value,
    optional: true,
    maxlength: 2048,
    placeholder: "The maker’s own",
    hint: "For another server with the same API, such as vLLM or OpenRouter. Its models need prices of your own.",
  });
}

function addProvider() {
  // Nothing is chosen at first, so that one maker's key is not sent to the other by oversight.
  const api = choiceField("API", [
    ["", "Choose one"],
    ...Object.entries(MODEL_APIS).map(([id, { maker }]) => /** @type {[string, string]} */ ([id, maker])),
  ]);
  const name = textField("Name", { placeholder: "openai", maxlength: 32, hint: "Small letters, digits and hyphens." });
  const key = secretField("Provider’s key", { hint: "It is stored encrypted, and never shown again." });
  const baseUrl = baseUrlField();
  ask({
    title: "Add a model provider",
    content: [h("div", { class: "columns" }, api.node, name.node), key.node, baseUrl.node],
    verb: "Add provider",
    labels: { api_key: "Provider’s key", base_url: "Base URL" },
    async submit(postOnce) {
      if (!api.read()) throw new Error("Choose the API that the provider speaks.");
      const provider = { name: name.read(), api: api.read(), api_key: key.read() };
      await postOnce("/v1/model-providers", { ...provider, base_url: baseUrl.read() || undefined });
      return "Provider added. Give a delegate key its models next.";
    },
  });
}

export function addProviderButton() {
  return action(MANAGE_MODELS, "Add provider", addProvider, { look: "primary" });
}

/** @param {ModelProvider} provider */
function editProvider(provider) {
  const key = secretField("New key", { optional: true, hint: "Leave it empty to keep the key that is stored." });
  const baseUrl = baseUrlField(provider.base_url);
  const output = countField("Output tokens for a call that sets no cap", {
    value: BigInt(provider.default_output_tokens),
    least: 1n,
    placeholder: "The default",
  });
  const extras = listField("Extra fields to pass on", provider.extra_fields, {
    placeholder: "top_k",
    hint: "One a line. A request’s field that Purser does not know is refused, since it might raise the bill. List only those that cannot.",
  });
  const read = () => ({
    api_key: key.read() || undefined,
    base_url: baseUrl.read() || null,
    default_output_tokens: output.read() === null ? null : Number(output.read()),
    extra_fields: extras.read(),
  });
  const before = read();
  ask({
    title: ["Edit ", named(provider.name)],
    content: [key.node, baseUrl.node, output.node, extras.node],
    verb: "Save",
    labels: {
      api_key: "New key",
      base_url: "Base URL",
      default_output_tokens: "Output tokens",
      extra_fields: "Extra fields to pass on",
    },
    async submit() {
      const change = touched(before, read());
      if ("base_url" in change && !change.api_key) throw new Error("A new base URL needs the provider’s key again.");
      await request("PATCH", path`/v1/model-providers/${provider.name}`, change);
      return "Saved. It applies from the next call.";
    },
  });
}

/** @param {ModelProvider} provider */
async function toggle({ name, enabled }) {
  await request("PATCH", path`/v1/model-providers/${name}`, { enabled: !enabled });
  await changed(enabled ? "Provider disabled. Calls to it are refused." : "Provider enabled.");
}

/** @param {ModelProvider} provider */
export function providerButtons(provider) {
  const about = provider.name;
  return [
    action(MANAGE_MODELS, "Edit", () => editProvider(provider), { about }),
    action(MANAGE_MODELS, provider.enabled ? "Disable" : "Enable", () => toggle(provider), { about }),
    dangerButton(MANAGE_MODELS, about, {
      title: ["Delete ", named(about), "?"],
      consequence: "Calls to it are refused from now on, and Purser forgets its key and prices. This cannot be undone.",
      verb: "Delete",
      async act() {
        await request("DELETE", path`/v1/model-providers/${about}`);
        await goTo(href("models"));
      },
      done: "Provider deleted.",
    }),
  ];
}
