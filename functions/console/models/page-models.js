// The account's model providers, and the page of one.

/** @import { Address } from "../platform/address.js" */
/** @import { ModelProvider } from "../platform/wire.js" */
import { filteredHref, href } from "../platform/address.js";
import { get, path } from "../platform/api.js";
import { readProviders } from "../platform/lists.js";
import { MODEL_APIS } from "../platform/model-apis.js";
import { can } from "../platform/session.js";
import { counted } from "../platform/words.js";
import { empty, facts, heading, notice, panel, sideBySide, table } from "../ui/blocks.js";
import { h } from "../ui/dom.js";
import { sdkSettings } from "../ui/sdk-settings.js";
import { actions, badge, chips, clamped, link, named, time, twoLines } from "../ui/widgets.js";
import { pricesPanel } from "./prices.js";
import { addProviderButton, providerButtons } from "./provider-dialogs.js";

/** @param {ModelProvider} provider */
function status({ enabled }) {
  return badge(enabled ? "enabled" : "disabled");
}

/** @param {ModelProvider} provider */
function keyEnd({ api_key_last4 }) {
  return api_key_last4 ? h("code", {}, `…${api_key_last4}`) : "Stored";
}

/** @param {ModelProvider} provider */
function server({ base_url }) {
  return clamped(base_url, "ltr");
}

export async function modelsPage() {
  /** @param {ModelProvider} provider */
  const title = ({ name, api }) => twoLines(link(href("models", name), named(name)), `${MODEL_APIS[api].maker} API`);
  const list = table(
    await readProviders(),
    [
      { title: "Provider", cell: title },
      { title: "Calls go to", kind: "wide", cell: server },
      { title: "Key", cell: keyEnd },
      { title: "Status", cell: status },
      { title: "Actions", kind: "buttons", cell: (provider) => actions(providerButtons(provider)) },
    ],
    empty("No providers yet", "Add one with its key. Then allow its models on a delegate key, for the agent."),
  );
  const calls = can("payments:read") && link(filteredHref("activity", { kind: "model" }), "Model calls");
  return [
    heading(
      "Models",
      "Purser keeps the provider’s key. An agent gets a delegate key, whose limits bind each call.",
      addProviderButton(),
    ),
    panel("Providers", list, calls),
  ];
}

/** @param {Address} address */
export async function providerPage({ id: name }) {
  /** @type {ModelProvider} */
  const provider = await get(path`/v1/model-providers/${name}`);
  const anyKey = ["A ", link(href("keys"), "delegate key"), " whose models include ", h("code", {}, `${name}/…`)];
  const settings = h("div", { class: "padded" }, sdkSettings(provider, anyKey));
  const details = facts({
    "Calls go to": server(provider),
    Key: keyEnd(provider),
    "Output cap": `${counted(provider.default_output_tokens, "token")}, if a call sets none`,
    "Extra fields": provider.extra_fields.length > 0 && chips(provider.extra_fields),
    Added: time(provider.created_at),
  });
  const history = can("delegations:read") && link(filteredHref("audit", { subject: provider.id }), "History");
  return [
    heading([named(name), status(provider)], "Model provider", providerButtons(provider)),
    !provider.enabled &&
      notice("Calls to it are refused. If it was disabled after a leak, check its base URL and prices first."),
    sideBySide(
      panel(`Settings for ${MODEL_APIS[provider.api].maker}’s SDK`, settings),
      panel("Details", details, history),
    ),
    pricesPanel(provider),
  ];
}
