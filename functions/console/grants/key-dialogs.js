// What can be done to a delegate key: create, edit, rotate, reveal and revoke.

/** @import { Delegate } from "../platform/wire.js" */
import { path, request } from "../platform/api.js";
import { ISSUE, account } from "../platform/session.js";
import { moment } from "../platform/words.js";
import { ask, dangerButton } from "../ui/dialogs.js";
import { currencyOf, directory, walletChoices } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { checkField, choiceField, expiryField, textField, touched, whenChosen } from "../ui/fields.js";
import { action, named, time } from "../ui/widgets.js";
import { limitsField } from "./limits-field.js";
import { delegateTerms, toDelegateFields } from "./limits.js";

/** @type {[seconds: string, label: string][]} */
const GRACE_PERIODS = [
  ["0", "At once"],
  ["3600", "In an hour"],
  ["86400", "In a day"],
  ["604800", "In a week"],
];

/** @param {Delegate} [key] */
function keyFields(key) {
  const name = textField("Name", { value: key?.name, placeholder: "research-agent" });
  const limits = limitsField(key && delegateTerms(key));
  const canDelegate = checkField("Let it make narrower keys of its own", key?.can_delegate);
  const alerts = checkField("Alert me at 80% and 100% of a limit", key?.alerts ?? true);
  const expiry = expiryField(key?.expires_at);
  return {
    name: name.node,
    terms: [limits.node, canDelegate.node, alerts.node, expiry.node],
    setCurrency: limits.setCurrency,
    hasLimit: () => limits.read().caps.size > 0 || limits.read().payees !== null,
    /** @returns {Record<string, unknown>} */
    read: () => ({
      name: name.read(),
      ...toDelegateFields(limits.read()),
      can_delegate: canDelegate.read(),
      alerts: alerts.read(),
      expires_at: expiry.read(),
    }),
  };
}

async function createKey() {
  const [wallets, received] = await Promise.all([directory.wallets(), directory.received()]);
  const choices = walletChoices(wallets);
  if (choices.length === 0) choices.push([account().default_wallet_id, "Your first wallet"]);
  for (const { status, permissions, walletId } of received.items) {
    if (status === "ACTIVE" && permissions.includes("payments:write"))
      choices.push([walletId, `${walletId} (delegated to you)`]);
  }
  const fields = keyFields();
  const wallet = choiceField("Spends from", choices, { value: account().default_wallet_id });
  whenChosen(wallet, (id) => fields.setCurrency(currencyOf(wallets, id)));
  ask({
    title: "Create a delegate key",
    content: [h("div", { class: "columns" }, fields.name, wallet.node), fields.terms],
    verb: "Create key",
    async submit(postOnce) {
      const body = fields.read();
      if (!fields.hasLimit()) throw new Error("Set at least one limit.");
      /** @type {{api_key: string}} */
      const made = await postOnce("/v1/delegates", { ...body, wallet_id: wallet.read() });
      const advice = "Copy it now, and give it to the agent. To see it again you will need a link sent by e-mail.";
      return { title: "Key created", advice, values: { "Delegate key": made.api_key } };
    },
  });
}

export function createKeyButton() {
  return action(ISSUE, "Create key", createKey, { look: "primary" });
}

/**
 * @param {Delegate} key
 * @param {string} currency
 */
export function editKey(key, currency) {
  const fields = keyFields(key);
  fields.setCurrency(currency);
  const before = fields.read();
  ask({
    title: ["Edit ", named(key.name)],
    content: [fields.name, fields.terms],
    verb: "Save",
    async submit() {
      await request("PATCH", path`/v1/delegates/${key.id}`, touched(before, fields.read()));
      return "Saved. It applies from the next payment.";
    },
  });
}

/** @param {Delegate} key */
export function rotateKey(key) {
  const grace = choiceField("The old key stops working", GRACE_PERIODS, {
    value: "86400",
    hint: "If it has leaked, choose “At once”.",
  });
  ask({
    title: ["Rotate ", named(key.name)],
    content: [h("p", {}, "You get a new key with the same limits. What has been spent still counts."), grace.node],
    verb: "Rotate",
    async submit(postOnce) {
      const seconds = Number(grace.read());
      /** @type {{api_key: string, previous_key_expires_at: string}} */
      const rotated = await postOnce(path`/v1/delegates/${key.id}/key/rotate`, {
        grace_period_seconds: seconds,
      });
      const advice = seconds
        ? ["The old key works until ", time(rotated.previous_key_expires_at), "."]
        : "The old key no longer works.";
      return { title: "Key rotated", advice, values: { "Delegate key": rotated.api_key } };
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
    key.status === "active" &&
    dangerButton(["delegations:write"], key.name, {
      title: ["Revoke ", named(key.name), "?"],
      consequence: "It stops working at once, and so does every key made with it. This cannot be undone.",
      verb: "Revoke",
      act: () => request("DELETE", path`/v1/delegates/${key.id}`),
      done: "Key revoked.",
    })
  );
}
