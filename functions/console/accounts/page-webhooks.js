// The account's webhooks, and the deliveries to them that have failed.

/** @import { FailedDelivery, Webhook } from "../platform/wire.js" */
import { get, path, request } from "../platform/api.js";
import { lists } from "../platform/lists.js";
import { counted } from "../platform/words.js";
import { empty, heading, panel, table } from "../ui/blocks.js";
import { dangerButton } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { paged, readShown } from "../ui/paging.js";
import { changed } from "../ui/view.js";
import { action, actions, badge, chips, clamped, muted, named, shortId, time, twoLines } from "../ui/widgets.js";
import { MANAGE_WEBHOOKS, createWebhookButtons, lastTests, webhookButtons } from "./webhook-dialogs.js";

/** @param {Webhook} webhook */
function target({ url }) {
  return clamped(url, "ltr");
}

/** @param {string} type */
function eventName(type) {
  return type === "*" ? "All events but model calls" : type;
}

/** @param {Webhook[]} webhooks */
function webhookTable(webhooks) {
  /** @param {Webhook} webhook */
  const state = ({ enabled, expiresAt }) =>
    twoLines(badge(enabled ? "enabled" : "disabled"), expiresAt && ["until\u00a0", time(expiresAt)]);
  /** @param {Webhook} webhook */
  const where = (webhook) => {
    const { id, format, createdAt, hasHeaders } = webhook;
    const error = lastTests.get(id)?.error;
    return twoLines(
      target(webhook),
      [format === "slack" && "Slack messages · ", "made\u00a0", time(createdAt), hasHeaders && " · sends headers"],
      error && h("div", { class: "complaint" }, "Its test failed: ", named(error)),
    );
  };
  return table(
    webhooks,
    [
      { title: "URL", kind: "wide", cell: where },
      { title: "Events", cell: ({ events }) => chips(events.map(eventName)) },
      { title: "Status", cell: state },
      { title: "Actions", kind: "buttons", cell: webhookButtons },
    ],
    empty("No webhooks yet", "Create one to hear of payments, approvals and budgets that are running out."),
  );
}

/**
 * @param {FailedDelivery} delivery
 * @param {Webhook} [webhook]
 */
function failureButtons({ id, eventType, status }, webhook) {
  const retry = async () => {
    await request("POST", path`/v1/webhooks/dlq/${id}/retry`);
    await changed("It will be tried again shortly, and for another day.");
  };
  return actions(
    webhook?.enabled && action(MANAGE_WEBHOOKS, status === "DEAD" ? "Retry" : "Retry now", retry, { about: eventType }),
    dangerButton(MANAGE_WEBHOOKS, eventType, {
      title: "Discard this delivery?",
      consequence: `The receiver will never get this ${eventType} event.`,
      verb: "Discard",
      act: () => request("POST", path`/v1/webhooks/dlq/${id}/discard`),
      done: "Delivery discarded.",
    }),
  );
}

/**
 * @param {FailedDelivery[]} deliveries
 * @param {Webhook[]} webhooks
 */
function failureTable(deliveries, webhooks) {
  /** @param {FailedDelivery} delivery */
  const webhookOf = ({ webhookId }) => webhooks.find(({ id }) => id === webhookId);
  /** @param {FailedDelivery} delivery */
  const event = (delivery) => {
    const webhook = webhookOf(delivery);
    const where = webhook ? target(webhook) : muted("Its webhook is gone");
    return twoLines([delivery.eventType, " ", shortId(delivery.eventId)], where);
  };
  /** @param {FailedDelivery} delivery */
  const lastTry = ({ lastError, attempts, lastAttemptAt }) =>
    twoLines(lastError ? named(lastError) : "Queued again", time(lastAttemptAt), ` · ${counted(attempts, "attempt")}`);
  /** @param {FailedDelivery} delivery */
  const state = (delivery) => {
    const { nextAttemptAt: next } = delivery;
    const isOff = webhookOf(delivery)?.enabled === false;
    if (isOff) return twoLines(badge(next ? "pending" : "failed"), "not sent until its webhook is enabled");
    return next ? twoLines(badge("pending"), "next\u00a0", time(next)) : twoLines(badge("failed"), "given up");
  };
  const hasFailedTest = webhooks.some(({ id }) => lastTests.get(id)?.delivered === false);
  return table(
    deliveries.toSorted((a, b) => Date.parse(b.createdAt) - Date.parse(a.createdAt)),
    [
      { title: "Event", kind: "wide", cell: event },
      { title: "Last try", cell: lastTry },
      { title: "Status", cell: state },
      { title: "Actions", kind: "buttons", cell: (each) => failureButtons(each, webhookOf(each)) },
    ],
    empty(
      hasFailedTest ? "A test failed, and no event has yet" : "No failed events",
      "An event that fails is tried again for a day, and then waits here. A test is tried once, and not listed.",
    ),
  );
}

export async function webhooksPage() {
  const [{ data: webhooks }, failures] = await Promise.all([
    /** @type {Promise<{data: Webhook[]}>} */ (get("/v1/webhooks")),
    readShown(lists.failedDeliveries()),
  ]);
  return [
    heading("Webhooks", "Addresses that Purser tells when something happens.", createWebhookButtons()),
    panel("Your webhooks", webhookTable(webhooks)),
    panel(
      "Recent failures",
      paged(failures, (items) => failureTable(items, webhooks)),
    ),
  ];
}
