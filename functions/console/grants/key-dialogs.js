// What can be done to a delegate key: create, edit, reveal and revoke.

/** @import { PostOnce } from "../platform/api.js" */
/** @import { Delegate, ModelProvider } from "../platform/wire.js" */
import { path, request } from "../platform/api.js";
import { hasEnded } from "../platform/lifetimes.js";
import { ISSUE, account, can } from "../platform/session.js";
import { moment } from "../platform/words.js";
import { ask, dangerButton } from "../ui/dialogs.js";
import { directory, receivedChoice, unitsOf } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { checkField, expiryField, textField, touched, whenChosen } from "../ui/fields.js";
import { pickerField, walletOffer } from "../ui/pickers.js";
import { action, named } from "../ui/widgets.js";
import { modelsField, settingsToCopy } from "./key-models.js";
import { alertsField, limitsField } from "./limits-field.js";
import { LIMIT_LABELS, delegateTerms, isCapped, toDelegateFields } from "./limits.js";

const NEEDS_A_CAP =
  "Set a limit on an amount or on the number of payments. “Ask me above” and a list of payees cap nothing by themselves.";
const LABELS = {
  ...LIMIT_LABELS,
  wallet_id: "Spends from",
  models: "Models",
  can_delegate: "Let it make narrower keys",
};

/**
 * @param {{providers: ModelProvider[], inherited?: string[], key?: Delegate}} setting A key with a parent has
 *   `inherited`, the models that it gets without a list of its own.
 */
function keyFields({ providers, inherited, key }) {
  const name = textField("Name", { value: key?.name, placeholder: "research-agent" });
  const limits = limitsField(key && delegateTerms(key));
  const models = modelsField(key?.models ?? null, inherited !== undefined, providers);
  const offersModels = key?.models || (inherited ? inherited.length > 0 : can("models:write"));
  const canDelegate = checkField("Let it make narrower keys of its own", key?.can_delegate);
  const alerts = alertsField(key?.alerts);
  const expiry = expiryField(key?.expires_at, "It also ends with any key or delegation above it.");
  // One that was stored with no cap can still be narrowed or renamed.
  const needsCap = !key || isCapped(delegateTerms(key));
  return {
    name: name.node,
    terms: [limits.node, offersModels && models.node, canDelegate.node, alerts.node, expiry.node],
    setUnits: limits.setUnits,
    /** @param {string} secret */
    settings: (secret) => settingsToCopy(models.read() ?? inherited ?? [], providers, secret),
    /** @returns {Record<string, unknown>} */
    read() {
      const fields = {
        name: name.read(),
        ...toDelegateFields(limits.read()),
        models: models.read(),
        can_delegate: canDelegate.read(),
        alerts: alerts.read(),
        expires_at: expiry.read(),
      };
      if (needsCap && !isCapped(limits.read())) throw new Error(NEEDS_A_CAP);
      return fields;
    },
  };
}

/**
 * @param {PostOnce} postOnce
 * @param {ReturnType<typeof keyFields>} fields
 * @param {{wallet_id: string} | {parent_id: string}} source
 */
async function issue(postOnce, fields, source) {
  /** @type {{api_key: string}} */
  const made = await postOnce("/v1/delegates", { ...fields.read(), ...source });
  const advice = "Copy it now, and give it to the agent. To see it again you will need a link sent by e-mail.";
  return { title: "Key created", advice, values: { "Delegate key": made.api_key, ...fields.settings(made.api_key) } };
}

async function createKey() {
  const [wallets, received, providers] = await Promise.all([
    directory.wallets(),
    directory.received(),
    directory.providers(),
  ]);
  const offer = walletOffer(wallets);
  const { choices } = offer;
  if (choices.length === 0) choices.push([account().default_wallet_id, "Your first wallet"]);
  const payable = received.items.filter(
    ({ status, permissions }) => status === "ACTIVE" && permissions.includes("payments:write"),
  );
  choices.push(...payable.map(receivedChoice));
  const fields = keyFields({ providers });
  const wallet = pickerField("Spends from", offer);
  whenChosen(wallet, (id) => {
    const timeZone = payable.find(({ walletId }) => walletId === id)?.timeZone;
    fields.setUnits({ ...unitsOf(wallets, id), ...(timeZone && { timeZone }) });
  });
  ask({
    title: "Create a delegate key",
    content: [h("div", { class: "columns" }, fields.name, wallet.node), fields.terms],
    verb: "Create key",
    labels: LABELS,
    submit: async (postOnce) => issue(postOnce, fields, { wallet_id: wallet.read() }),
  });
}

/**
 * @param {Delegate} parent
 * @param {string} currency
 * @param {string[]} inherited The parent's models.
 */
export async function createKeyBelow(parent, currency, inherited) {
  const fields = keyFields({ providers: await directory.providers(), inherited });
  fields.setUnits({ currency, timeZone: parent.time_zone });
  const sharing = ["What it spends also counts against ", named(parent.name), ", whose limits it cannot pass."];
  const pause = parent.status === "paused" && " It is paused while that is.";
  ask({
    title: ["Create a key below ", named(parent.name)],
    content: [h("p", {}, sharing, pause), fields.name, fields.terms],
    verb: "Create key",
    labels: LABELS,
    submit: async (postOnce) => issue(postOnce, fields, { parent_id: parent.id }),
  });
}

export function createKeyButton() {
  return action(ISSUE, "Create key", createKey, { look: "primary" });
}

/**
 * @param {Delegate} key
 * @param {string} currency
 * @param {string[]} models Those that it may call now.
 */
export async function editKey(key, currency, models) {
  const inherited = key.parent_id ? models : undefined;
  const fields = keyFields({ providers: await directory.providers(), inherited, key });
  fields.setUnits({ currency, timeZone: key.time_zone });
  const before = fields.read();
  ask({
    title: ["Edit ", named(key.name)],
    content: [fields.name, fields.terms],
    verb: "Save",
    labels: LABELS,
    async submit() {
      await request("PATCH", path`/v1/delegates/${key.id}`, touched(before, fields.read()));
      return "Saved. It applies from the next payment.";
    },
  });
}

/** @param {Delegate} key */
export function revealKey(key) {
  ask({
    title: ["Reveal ", named(key.name)],
    content: [h("p", {}, "Purser will e-mail ", named(account().email), " a link that shows the key once.")],
    verb: "Send link",
    async submit(postOnce) {
      /** @type {{expires_at: string}} */
      const sent = await postOnce(path`/v1/delegates/${key.id}/key/reveal`);
      return `Link sent. It works until ${moment(sent.expires_at)}.`;
    },
  });
}

/** @param {Delegate} key */
export function revokeKeyButton(key) {
  return (
    !hasEnded(key.status) &&
    dangerButton(["delegations:write"], key.name, {
      title: ["Revoke ", named(key.name), "?"],
      consequence: "It stops working at once, and so does every key below it. This cannot be undone.",
      verb: "Revoke",
      act: () => request("DELETE", path`/v1/delegates/${key.id}`),
      done: "Key revoked.",
    })
  );
}
