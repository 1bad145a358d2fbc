// What can be done to a webhook: create, test, give headers, turn on or off, and delete.

/** @import { Webhook } from "../platform/wire.js" */
import { path, request } from "../platform/api.js";
import { can } from "../platform/session.js";
import { ask, dangerButton } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { behindCheck, headersField, secretField, severalField, textField } from "../ui/fields.js";
import { toast } from "../ui/toast.js";
import { changed, redraw } from "../ui/view.js";
import { action, actions, named } from "../ui/widgets.js";

export const MANAGE_WEBHOOKS = ["webhooks:write"];
const LABELS = { url: "URL", events: "Events", headers: "Headers" };
const HEADERS_HINT = "Up to five, one a line, for a receiver that wants credentials. They are never shown again.";

/** @type {[subject: string, verbs: string[], needs: string][]} */
const EVENTS = [
  ["payment", ["completed", "reversed"], "payments:read"],
  ["x402", ["signed", "settled", "lapsed"], "payments:read"],
  ["model", ["completed"], "payments:read"],
  ["spend", ["refused"], "payments:read"],
  ["budget", ["threshold", "overrun"], "delegations:read"],
  ["card", ["declined"], "delegations:read"],
  ["approval", ["requested", "approved", "denied", "used", "expired"], "delegations:read"],
  [
    "delegate",
    ["created", "updated", "rotated", "reveal_requested", "revealed", "paused", "resumed", "revoked", "expired"],
    "delegations:read",
  ],
  ["delegation", ["created", "updated", "paused", "resumed", "revoked", "expired"], "delegations:read"],
  ["card_delegation", ["created", "revoked", "expired"], "delegations:read"],
  ["api_key", ["created", "revoked"], "api_keys:read"],
  ["policy", ["created", "updated", "deleted"], "policies:read"],
  ["wallet", ["frozen", "unfrozen", "closed"], "wallets:read"],
  ["model_provider", ["created", "updated", "deleted"], "models:read"],
  ["webhook", ["created", "updated", "deleted"], "webhooks:write"],
  ["account", ["updated"], "delegations:read"],
];

/** What a person in a channel would act on. */
const ALARMS = ["spend.refused", "budget.threshold", "budget.overrun", "card.declined", "approval.requested"];

/**
 * The outcome of each webhook's last test from this tab. The service keeps none.
 * @type {Map<string, {delivered: boolean, error: string | null}>}
 */
export const lastTests = new Map();

/**
 * Only what the signed-in key can read.
 * @param {string[]} [ticked]
 */
function someEventsField(ticked) {
  const readable = EVENTS.filter(([, , needs]) => can(needs));
  const types = readable.flatMap(([subject, verbs]) => verbs.map((verb) => `${subject}.${verb}`));
  return severalField(
    "Events",
    types.map((type) => [type, type]),
    ticked,
  );
}

/** It reads as null for `*`. */
function eventsField() {
  const some = someEventsField();
  if (!EVENTS.every(([, , needs]) => can(needs))) return some;
  const { node, read } = behindCheck("Send only certain events", some);
  const note = h("p", { class: "note" }, "model.completed comes with every model call, so it is sent only if ticked.");
  return { node: h("div", { class: "field" }, node, note), read };
}

function createWebhook() {
  const url = textField("URL", {
    placeholder: "https://example.com/purser",
    maxlength: 2048,
    hint: "A public https address. It gets a signed POST for each event.",
  });
  const events = eventsField();
  const headers = headersField("Headers (optional)", HEADERS_HINT);
  ask({
    title: "Create a webhook",
    content: [url.node, headers.node, events.node],
    verb: "Create webhook",
    labels: LABELS,
    async submit(postOnce) {
      const webhook = { url: url.read(), headers: headers.read(), events: events.read() ?? ["*"] };
      /** @type {{secret: string}} */
      const made = await postOnce("/v1/webhooks", webhook);
      const advice = "Copy it now: it is not shown again. Your receiver checks each delivery’s signature with it.";
      return { title: "Webhook created", advice, values: { "Signing secret": made.secret } };
    },
  });
}

function sendToSlack() {
  const url = secretField("URL", {
    hint: "That of a Slack incoming webhook. Whoever has it can post to the channel, so it is never shown again.",
  });
  const events = someEventsField(ALARMS);
  ask({
    title: "Send alerts to Slack",
    content: [url.node, events.node],
    verb: "Send to Slack",
    labels: LABELS,
    async submit(postOnce) {
      await postOnce("/v1/webhooks", { format: "slack", url: url.read(), events: events.read() });
      return "Added. “Test” posts a message to the channel.";
    },
  });
}

export function createWebhookButtons() {
  return [
    action(MANAGE_WEBHOOKS, "Send to Slack", sendToSlack),
    action(MANAGE_WEBHOOKS, "Create webhook", createWebhook, { look: "primary" }),
  ];
}

/** @param {Webhook} webhook */
async function sendTest({ id }) {
  /** @type {{delivered: boolean, statusCode: number | null, error: string | null, durationMs: number}} */
  const { delivered, statusCode, error, durationMs } = await request("POST", path`/v1/webhooks/${id}/test`);
  lastTests.set(id, { delivered, error });
  await redraw();
  if (!delivered) throw new Error(`The test was not delivered: ${error}`);
  toast(`Test delivered. The receiver answered ${statusCode} in ${durationMs} ms.`);
}

/** @param {Webhook} webhook */
function replaceHeaders({ id, hasHeaders }) {
  const effect = hasHeaders ? " They replace all that it has now, so leave this empty to remove those." : "";
  const headers = headersField("Headers", HEADERS_HINT + effect);
  ask({
    title: "Set the webhook’s headers",
    content: [headers.node],
    verb: "Save headers",
    labels: LABELS,
    async submit() {
      /** @type {Webhook} */
      const saved = await request("PATCH", path`/v1/webhooks/${id}`, { headers: headers.read() });
      return saved.hasHeaders ? "Headers saved." : "The webhook has no headers now.";
    },
  });
}

/** @param {Webhook} webhook */
async function toggle({ id, enabled }) {
  await request("PATCH", path`/v1/webhooks/${id}`, { enabled: !enabled });
  await changed(enabled ? "Webhook disabled. It misses the events until it is enabled." : "Webhook enabled.");
}

/** @param {Webhook} webhook */
export function webhookButtons(webhook) {
  const about = webhook.url;
  return actions(
    action(MANAGE_WEBHOOKS, "Test", () => sendTest(webhook), { about }),
    webhook.format !== "slack" && action(MANAGE_WEBHOOKS, "Headers", () => replaceHeaders(webhook), { about }),
    action(MANAGE_WEBHOOKS, webhook.enabled ? "Disable" : "Enable", () => toggle(webhook), { about }),
    dangerButton(MANAGE_WEBHOOKS, about, {
      title: "Delete this webhook?",
      consequence: [named(about), " gets no more events, not even those still being tried. This cannot be undone."],
      verb: "Delete",
      act: () => request("DELETE", path`/v1/webhooks/${webhook.id}`),
      done: "Webhook deleted.",
    }),
  );
}
