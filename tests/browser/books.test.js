// The owner's books in the console: activity, holds, reversals, webhooks and alerts.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { consoleSuite } from "./harness.js";
import { dollars } from "./service.js";

const { service, consoleTest } = consoleSuite();

const rowsOf = (tab, panel) => tab.panel(panel).locator("tbody tr");
const keyOf = (owner, name, terms) =>
  owner.ok("POST /v1/delegates", { name, daily_amount_limit: dollars(50), ...terms });
const hold = (key, amount, description) =>
  service.ok(key, "POST /v1/holds", { amount, description, payment_attempt_id: description });

consoleTest("activity is filtered, added up and exported", async ({ tab, owner }) => {
  const [bot, spare] = [await keyOf(owner, "bot"), await owner.ok("POST /v1/wallets", { name: "Spare" })];
  await service.setClock("2030-06-16T23:59:59Z");
  await service.pay(bot.api_key, "1234567");
  await service.setClock("2030-06-17T00:00:00Z");
  await hold(bot.api_key, dollars(7), "A long job");
  await owner.ok("POST /v1/payments", { from: owner.walletId, to: spare.id, amount: "20", idempotencyKey: "move-1" });
  await tab.signIn(owner.apiKey);
  await tab.page.getByTitle("$998.765433", { exact: true }).getByText("$998.77", { exact: true }).waitFor();

  await tab.open("Activity");
  await tab.sees(/Money in\$1,020\.00.*Money out\$21\.23.*Spent\$28\.23.*On hold\$7\.00/);
  await tab.sees(/HoldHeldA long job.*by bot.*\$7\.00set aside/);
  await tab.sees(/Settlement.*To .*Example Data.*−\$1\.234567/);
  const rows = await tab.exportedRows();
  assert.equal(
    Object.keys(rows[0]).slice(0, 17).join(),
    "id,created_at,direction,amount,currency,from_wallet_id,from_wallet_name,to_wallet_id,to_wallet_name," +
      "delegate_id,delegate_name,delegation_id,initiated_by,invoice_id,attempt_id,description,key_id",
  );
  assert.deepEqual(rows.map((row) => `${row.kind} ${row.direction} ${row.balance_change} ${row.budget_used}`).sort(), [
    "deposit in 1000.00 0.00",
    "hold out 0.00 7.00",
    "settlement out -1.234567 1.234567",
    "transfer internal -20.00 20.00",
    "transfer internal 20.00 0.00",
  ]);
  const moved = rows.find((row) => row.balance_change === "-20.00");
  assert.deepEqual([moved.to_wallet_name, moved.attempt_id, moved.initiated_by], ["Spare", "move-1", owner.accountId]);

  const filters = tab.page.getByRole("form", { name: "Filters" });
  await tab.submit("Apply", { "From (UTC)": "2030-06-16", "To (UTC)": "2030-06-15" }, filters);
  await tab.sees("This is before the first day.");
  for (const [values, totals, count] of [
    [{ "To (UTC)": "2030-06-16" }, /in\$0\.00.*Spent\$1\.23/, 1],
    [{ "To (UTC)": "", Key: { label: "bot" } }, /in\$0\.00.*Spent\$8\.23/, 2],
    [{ Kind: { label: "Deposit" } }, "Nothing matches", 0],
    [{ Kind: { label: "Hold" } }, /out\$0\.00.*Spent\$7\.00/, 1],
    [{ Kind: { label: "All" }, Key: { label: "All" }, Wallet: { label: "Spare" } }, /in\$20\.00.*Spent\$0\.00/, 1],
  ]) {
    await tab.submit("Apply", values, filters);
    await tab.sees(totals);
    assert.equal(await rowsOf(tab, "Newest first").count(), count, JSON.stringify(values));
  }
  assert.equal((await tab.exportedRows()).length, 1, "the export is filtered too");

  await tab.page.goto(`${service.url}/console#/activity?to=2030-02-30`);
  await tab.sees("“2030-02-30” is not a date");
  await tab.page.goto(`${service.url}/console#/payments?wallet=${spare.id}`);
  await tab.sees(/Money in\$20\.00/);
});

consoleTest("totals that leave rows out say so, until all are added up", async ({ tab, owner }) => {
  const [deposit] = (await owner.ok("GET /v1/activity")).data;
  await tab.page.route("**/v1/activity?*", (route) => {
    const query = new URL(route.request().url()).searchParams;
    const start = Number(query.get("cursor"));
    const end = Math.min(start + Number(query.get("limit")), 501);
    return route.fulfill({ json: { data: Array(end - start).fill(deposit), cursor: end < 501 ? String(end) : null } });
  });
  await tab.signIn(owner.apiKey);
  await tab.open("Activity");
  await tab.sees(/only the newest 500 rows.*Money in\$500,000\.00/);
  await tab.press("Add up all");
  await tab.sees(/^Money in\$501,000\.00/);
  assert.equal(await tab.page.getByText("only the newest").count(), 0);
});

consoleTest("a payment is reversed in part, once despite a lost reply, and then in full", async ({ tab, owner }) => {
  const buyer = await service.account("Example Buyer");
  const { id } = await buyer.ok("POST /v1/payments", { from: buyer.walletId, to: owner.walletId, amount: "10" });
  await service.pay(owner.apiKey, dollars(1));
  const returned = async () => (await buyer.ok(`GET /v1/payments/${id}`)).reversedAmount;
  await tab.signIn(owner.apiKey);
  await tab.open("Activity");
  const reverse = tab.page.getByRole("main").getByRole("button", { name: /^Reverse/ });
  assert.equal(await reverse.count(), 1, "neither a deposit nor a payment made can be reversed");

  await reverse.click();
  await tab.submit("Reverse", { Amount: "10.01" });
  await tab.sees("Only $10.00 is left");
  await tab.submitUnanswered("**/reverse", "Reverse", { Amount: "2.50", Reason: "Late delivery" });
  await tab.submit("Reverse", { Amount: "3" });
  await tab.sees("An earlier press went through", tab.dialog);
  tab.expectComplaints(/status of 409/);
  await tab.submit("Reverse", { Amount: "2.50" });
  await tab.sees(/\+\$10\.00\$2\.50 returned/);
  await tab.sees(/ReversalLate delivery.*−\$2\.50/);
  assert.equal(await returned(), "2.50");

  await reverse.click();
  await tab.submit("Reverse");
  await tab.sees("TransferReversed");
  assert.deepEqual([await returned(), await reverse.count()], ["10.00", 0]);
});

consoleTest("a key shows what it asks for, holds and spent, and its alerts turn off", async ({ tab, owner }) => {
  const bot = await keyOf(owner, "bot", { can_delegate: true, approval_above: dollars(10) });
  const child = await service.ok(bot.api_key, "POST /v1/delegates", { name: "child", daily_tx_limit: 9 });
  await service.pay(bot.api_key, dollars(2));
  await service.pay(child.api_key, dollars(3));
  await service.pay(bot.api_key, dollars(11), { description: "A year of tide tables" });
  const { hold_id } = await hold(child.api_key, dollars(7), "A long job");
  await hold((await keyOf(owner, "other")).api_key, dollars(1), "Another key's job");
  await service.sweep();
  await tab.signIn(owner.apiKey);
  await tab.sees(new RegExp(`Example Data.* ${service.seller.walletId}.*A year of tide tables`));

  await tab.open("Delegate keys");
  await tab.follow("bot");
  await tab.sees(/Example Data.*2 spends\$5\.00/, tab.panel("Where its money went"));
  assert.match((await rowsOf(tab, "Open holds").allTextContents()).join("|"), /^A long jobby child[^|]*$/);
  await tab.perform("Void the hold of $7.00", "Void", {}, "Hold voided.");
  await tab.panel("Open holds").waitFor({ state: "detached" });
  assert.equal((await owner.ok(`GET /v1/holds/${hold_id}`)).status, "voided");

  await tab.perform(
    "Edit limits",
    "Save",
    { "Alert me at 80% and 100% of a limit, and when one refuses": false },
    "Saved.",
  );
  await tab.sees("AlertsOff");
  await tab.page.getByRole("link", { name: "Its activity" }).click();
  await tab.sees(/Spent\$5\.00/);
});

/** A server on loopback that answers with `status`, and keeps the type or Slack text of each event that it accepts. */
async function startReceiver(t) {
  const receiver = { status: 200, accepted: [] };
  const server = createServer(async (request, response) => {
    const { type, text } = JSON.parse(Buffer.concat(await request.toArray()));
    receiver.password = request.headers.authorization;
    if (receiver.status === 200) receiver.accepted.push(type ?? text);
    response.writeHead(receiver.status, { connection: "close" }).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close());
  return Object.assign(receiver, { url: `http://127.0.0.1:${server.address().port}/hook` });
}

consoleTest("a webhook is created, tested and deleted, and its failures retried", async ({ tab, owner, t }) => {
  const receiver = await startReceiver(t);
  const { url } = receiver;
  await tab.signIn(owner.apiKey);
  await tab.open("Webhooks");
  await tab.press("Create webhook");
  await tab.dialog.getByLabel("Send only certain events").check();
  const boxes = await tab.dialog.getByRole("group", { name: "Events" }).locator("label").allTextContents();
  const everyOffered = await owner.ok("POST /v1/webhooks", { url, events: boxes });
  await owner.ok(`DELETE /v1/webhooks/${everyOffered.id}`);
  const ticked = { "payment.completed": true, "delegate.created": true };
  await tab.submit("Create webhook", { URL: url, "Headers (optional)": "Authorization: Basic a:b\n", ...ticked });
  const secret = await tab.takeSecret("Signing secret");
  assert.match(secret, /^whsec_/);

  await tab.press(`Test ${url}`);
  await tab.sees("The receiver answered 200");
  assert.ok(!(await tab.page.content()).includes(secret), "the secret is shown once");
  assert.equal(receiver.password, "Basic a:b");
  await tab.sees("sends headers");
  await tab.perform(`Headers ${url}`, "Save headers", { Headers: "authorization: Bearer c" }, "Headers saved.");
  await tab.press(`Disable ${url}`);
  await tab.button(`Enable ${url}`).waitFor();
  const [{ enabled, expiresAt }] = (await owner.ok("GET /v1/webhooks")).data;
  assert.deepEqual([enabled, expiresAt], [false, null], "it outlasts the session that made it");
  await tab.press(`Enable ${url}`);
  await tab.sees("Webhook enabled.");
  receiver.status = 503;
  await tab.press(`Test ${url}`);
  await tab.sees(/not delivered.*503/);
  await tab.sees(/Its test failed: .*503.*A test failed, and no event has yet/);

  await service.pay(owner.apiKey, dollars(1));
  await service.sweep();
  await tab.signOut();
  await service.setClock("2030-06-16T13:00:00Z");
  await keyOf(owner, "bot");
  await service.sweep();
  await tab.signIn(owner.apiKey);
  await tab.open("Webhooks");
  await tab.sees(/delegate\.created.*503.*Pending.*payment\.completed.*503.*given up/, tab.panel("Recent failures"));
  await tab.perform("Discard delegate.created", "Discard", {}, "Delivery discarded.");
  await tab.press(`Disable ${url}`);
  await tab.sees("not sent until its webhook is enabled");
  assert.equal(await tab.button("Retry payment.completed").count(), 0);
  await tab.press(`Enable ${url}`);
  receiver.status = 200;
  await tab.press("Retry payment.completed");
  await tab.sees("It will be tried again");
  await service.sweep();
  assert.deepEqual(receiver.accepted, ["webhook.test", "payment.completed"]);
  assert.equal(receiver.password, "Bearer c");
  await tab.perform(`Delete ${url}`, "Delete", {}, "Webhook deleted.");
  await tab.sees(/No webhooks yet.*No failed events/);
});

consoleTest("alerts are sent to Slack, whose URL is never shown", async ({ tab, owner, t }) => {
  const receiver = await startReceiver(t);
  const bot = await keyOf(owner, "looper");
  await tab.signIn(owner.apiKey);
  await tab.open("Webhooks");
  await tab.perform("Send to Slack", "Send to Slack", { URL: `${receiver.url}/T0-secret` }, "Added.");
  await tab.sees("Slack messages");
  await service.pay(bot.api_key, dollars(1));
  await service.pay(bot.api_key, dollars(60));
  await service.sweep();
  assert.equal(receiver.accepted.length, 1, "the refusal, and not the payment");
  assert.match(receiver.accepted[0], /looper/);
  assert.ok(!(await tab.page.content()).includes("T0-secret"));
});
