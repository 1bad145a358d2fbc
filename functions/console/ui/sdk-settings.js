// The two settings that send a model SDK's calls through Purser.

/** @import { ModelProvider } from "../platform/wire.js" */
/** @import { Child } from "./dom.js" */
import { MODEL_APIS } from "../platform/model-apis.js";
import { h } from "./dom.js";
import { copyable } from "./widgets.js";

/**
 * @param {ModelProvider} provider
 * @param {Child} key Says which key to give, since its secret is not at hand.
 */
export function sdkSettings({ name, api, url }, key) {
  const { urlSetting, keySetting } = MODEL_APIS[api];
  /** @type {(setting: string, value: Child) => HTMLElement} */
  const row = (setting, value) => h("div", {}, h("dt", { class: "note" }, setting), h("dd", {}, value));
  const rows = [row(urlSetting, copyable(url, `the base URL of ${name}`)), row(keySetting, key)];
  return h("dl", { class: "settings" }, rows);
}

/**
 * The same as lines for a shell or a .env file, with a key that has just been made.
 * @param {ModelProvider} provider
 * @param {string} secret
 */
export function sdkLines({ api, url }, secret) {
  const { urlSetting, keySetting } = MODEL_APIS[api];
  return `export ${urlSetting}=${url}\nexport ${keySetting}=${secret}`;
}
