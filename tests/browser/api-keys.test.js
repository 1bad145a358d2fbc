// Account keys in the console: what they made, stopping it with them, their expiry and their permissions.

import assert from "node:assert/strict";
import { consoleSuite } from "./harness.js";
import { dollars } from "./service.js";

const { service, consoleTest } = consoleSuite();

const CHOICE = "What it made";
const LEAVE = { [CHOICE]: { label: "Leave it: the key is only being replaced" } };
const END = { [CHOICE]: { label: "End it for good" } };
const BUDGET = { provider: "stripe", currency: "usd", spendingLimitCents: 500, durationSecs: 3600 };

/** A key called "leaked" that has made one thing of each kind. `states` reads how the key and each of them stand. */
async function leak(owner) {
  const permissions = ["api_keys:write", "delegations:write", "payments:write", "cards:pay"];
  const key = await owner.ok("POST /v1/api-keys", { name: "leaked", permissions });
  const make = (route, body) => service.ok(key.secret, `POST ${route}`, body);
  await service.ok(null, "POST /_local/cards", { accountId: owner.accountId, provider: "stripe" });
  const child = await make("/v1/api-keys", { name: "back-door", permissions });
  const delegate = await make("/v1/delegates", { name: "siphon", daily_tx_limit: 5 });
  const hold = await make("/v1/holds", { amount: dollars(1), payment_attempt_id: "held" });
  const { delegationId } = await make("/api/v1/delegation/create", BUDGET);
  await make("/v1/delegations", {
    walletId: owner.walletId,
    granteeOrgId: service.seller.accountId,
    permissions: ["payments:write"],
  });
  const states = async () => [
    (await service.call(key.secret, "GET /v1/account")).status,
    (await service.call(child.secret, "GET /v1/account")).status,
    (await owner.ok(`GET /v1/delegates/${delegate.id}`)).status,
    (await owner.ok(`GET /v1/holds/${hold.hold_id}`)).status === "held",
    (await owner.ok(`GET /api/v1/delegation/${delegationId}`)).status,
    (await owner.ok("GET /v1/delegations")).data[0].status,
  ];
  return { key, states };
}

const IN_FORCE = [200, "active", true, "Active", "ACTIVE"];
const STOPPED = [401, "paused", true, "Active", "PAUSED"];
const ENDED = [401, "revoked", false, "Revoked", "REVOKED"];

async function listed(tab) {
  const list = tab.dialog.getByRole("list", { name: "What will stop" });
  await list.waitFor();
  const lines = await list.getByRole("listitem").allTextContents();
  return lines.map((line) => line.replace(/ \S+…\w+/, "")).sort();
}

consoleTest("revoking a key shows what it made, and stops that too", async ({ tab, owner }) => {
  const { states } = await leak(owner);
  await owner.ok("POST /v1/delegates", { name: "bystander", daily_tx_limit: 1 });
  await tab.signIn(owner.apiKey);
  await tab.open("API keys");
  await tab.press("Revoke leaked");
  assert.deepEqual(await listed(tab), [
    "API key back-door: is revoked",
    "Delegate key siphon: is paused",
    "Wallet delegation: is paused",
  ]);
  await tab.page.keyboard.press("Enter");
  await tab.dialog.waitFor({ state: "detached" });
  assert.deepEqual(await states(), [200, ...IN_FORCE], "a second Enter only cancels");
  await tab.perform("Revoke leaked", "Revoke", {}, "What it made is stopped.");
  assert.deepEqual(await states(), [401, ...STOPPED]);
});

consoleTest("a key is replaced, and what it made is ended later", async ({ tab, owner }) => {
  const { states } = await leak(owner);
  await tab.signIn(owner.apiKey);
  await tab.open("API keys");
  await tab.perform("Revoke leaked", "Revoke", LEAVE, "What it made goes on working.");
  assert.deepEqual(await states(), [401, ...IN_FORCE]);
  await tab.press("Stop what it made leaked");
  await tab.dialog.getByLabel(CHOICE).selectOption(END[CHOICE]);
  assert.deepEqual(await listed(tab), [
    "API key back-door: is revoked",
    "Card delegation: is revoked",
    "Delegate key siphon: is revoked",
    "Hold: ends",
    "Wallet delegation: is revoked",
  ]);
  await tab.submit("Stop it all");
  await tab.sees("What it made has ended.");
  assert.deepEqual(await states(), [401, ...ENDED]);
  await tab.press("Stop what it made leaked");
  await tab.sees("There is nothing else that this would stop.", tab.dialog);
});

consoleTest("a long preview is paged, and shows a grant once, with its harshest effect", async ({ tab, owner }) => {
  const permissions = ["api_keys:write", "delegations:write", "payments:write"];
  const key = await owner.ok("POST /v1/api-keys", { name: "leaked", permissions });
  const child = await service.ok(key.secret, "POST /v1/api-keys", { name: "back-door", permissions });
  const bots = [];
  while (bots.length < 99) {
    bots.push(await service.ok(key.secret, "POST /v1/delegates", { name: `bot-${bots.length}`, daily_tx_limit: 1 }));
  }
  await service.ok(child.secret, `PATCH /v1/delegates/${bots[0].id}`, { daily_tx_limit: 2 });
  await service.ok(child.secret, "POST /v1/delegates", { name: "last", daily_tx_limit: 1 });
  await tab.signIn(owner.apiKey);
  await tab.open("API keys");
  await tab.press("Revoke leaked");
  await tab.dialog.getByLabel(CHOICE).selectOption(END[CHOICE]);
  assert.equal((await listed(tab)).length, 100);
  await tab.press("Show more", tab.dialog);
  await tab.sees("last", tab.dialog.getByRole("list"));
  const lines = await listed(tab);
  assert.equal(lines.length, 101);
  assert.ok(lines.every((line) => line.endsWith("is revoked")));
  assert.equal(await tab.button("Show more", tab.dialog).count(), 0);
});

consoleTest("a preview that fails says so, and the revocation still works", async ({ tab, owner }) => {
  const { states } = await leak(owner);
  await tab.signIn(owner.apiKey);
  await tab.open("API keys");
  await tab.page.route("**/cascade?*", (route) => route.abort());
  await tab.press("Revoke leaked");
  await tab.sees("could not be listed", tab.dialog);
  await tab.submit("Revoke", END);
  await tab.sees("What it made has ended.");
  assert.deepEqual(await states(), [401, ...ENDED]);
  tab.expectComplaints(/ERR_FAILED/);
});

consoleTest("a weaker key cannot preview, and still stops what a key made", async ({ tab, owner }) => {
  const make = (name, permissions) => owner.ok("POST /v1/api-keys", { name, permissions });
  const issuer = await make("issuer", ["delegations:write", "payments:write"]);
  const bot = await service.ok(issuer.secret, "POST /v1/delegates", { name: "bot", daily_tx_limit: 1 });
  await tab.signIn((await make("janitor", ["api_keys:read", "api_keys:write"])).secret);
  await tab.open("API keys");
  assert.equal(await tab.page.getByRole("button", { name: /^Revoke / }).count(), 2, "not the account's first key");
  await tab.press("Revoke issuer");
  await tab.sees("a key that also holds payments:write, delegations:write", tab.dialog);
  assert.equal(await tab.dialog.getByRole("option", { name: END[CHOICE].label }).count(), 0);
  await tab.submit("Revoke");
  await tab.sees("API key revoked.");
  assert.equal((await service.call(issuer.secret, "GET /v1/account")).status, 401);
  assert.equal((await owner.ok(`GET /v1/delegates/${bot.id}`)).status, "paused");
});

consoleTest("the last key that can make keys is kept, with advice", async ({ tab, owner }) => {
  await tab.signIn(owner.apiKey);
  await tab.open("API keys");
  await tab.page.getByRole("row", { name: "this session" }).getByRole("button").click();
  await tab.submit("Revoke");
  await tab.sees("sign in with it, and revoke this one from there", tab.dialog.getByRole("alert"));
  await owner.ok("GET /v1/account");
  tab.expectComplaints(/status of 409/);
});

consoleTest("a key gets what is ticked, and is offered no more than it holds", async ({ tab, owner }) => {
  await tab.signIn(owner.apiKey);
  await tab.open("API keys");
  await tab.press("Create API key");
  await tab.submit("Create API key", { Name: "successor", For: { label: "Everything" } });
  const { permissions } = await service.ok(await tab.takeSecret("API key"), "GET /v1/account");
  assert.deepEqual(permissions, (await owner.ok("GET /v1/account")).permissions);
  await tab.signOut();

  const given = permissions.filter((permission) => !permission.startsWith("webhooks:"));
  await tab.signIn((await owner.ok("POST /v1/api-keys", { name: "no-hooks", permissions: given })).secret);
  await tab.visit("webhooks", "Webhooks");
  await tab.sees("Your key cannot see this");
  await tab.open("API keys");
  await tab.press("Create API key");
  const offered = tab.dialog.getByRole("group", { name: "Permissions" }).locator("label");
  assert.deepEqual(await offered.allTextContents(), given);
});

consoleTest("the audit log shows what one key changed, webhooks and pauses included", async ({ tab, owner }) => {
  const permissions = ["delegations:read", "delegations:write", "webhooks:write"];
  const { secret } = await owner.ok("POST /v1/api-keys", { name: "suspect", permissions });
  const bot = await owner.ok("POST /v1/delegates", { name: "bot", daily_tx_limit: 1 });
  const url = `${service.url}/hook`;
  await service.ok(secret, "POST /v1/webhooks", { url, events: ["delegate.paused"], enabled: false });
  await service.ok(secret, `POST /v1/delegates/${bot.id}/pause`);
  await service.operate("account", "email", "--account", owner.accountId, "--email", "new@example.com");
  await tab.signIn(owner.apiKey);
  await tab.open("Audit log");
  await tab.sees(/e-mail address changed.*by the operator.*ops@example.com → new@example.com/);
  await tab.open("API keys");
  await tab.page
    .getByRole("row", { name: /^suspect/ })
    .getByRole("link", { name: "What it changed" })
    .click();
  await tab.sees("Every change made by suspect.");
  const events = await tab.page.locator("tbody td:first-child").allTextContents();
  assert.deepEqual(events.sort(), ["Delegate key pausedbot", `Webhook created${url}`]);
});

consoleTest("what a key made or paid names it", async ({ tab, owner }) => {
  const { key } = await leak(owner);
  const payment = { from: owner.walletId, to: service.seller.walletId, amount: "1" };
  await service.ok(key.secret, "POST /v1/payments", payment);
  await tab.signIn(owner.apiKey);
  await tab.open("API keys");
  await tab.sees("made by leaked", tab.page.getByRole("row", { name: "back-door" }));
  await tab.open("Wallet delegations");
  await tab.sees("made by leaked", tab.panel("Granted"));
  await tab.open("Delegate keys");
  await tab.follow("siphon");
  await tab.sees("Made byleaked", tab.panel("Details"));
  await tab.open("Cards");
  await tab.panel("Delegations").getByRole("link").click();
  await tab.sees("Made byleaked", tab.panel("Details"));
  await tab.open("Activity");
  await tab.sees("by you, with leaked");
});

consoleTest("a key that only receives is made to expire, and does", async ({ tab, owner }) => {
  await tab.signIn(owner.apiKey);
  await tab.open("API keys");
  await tab.press("Create API key");
  await tab.submit("Create API key", { Name: "till", "payments:receive": true, Expires: "2030-06-15T20:00" });
  await tab.sees("“Expires” must be in the future", tab.dialog);
  tab.expectComplaints(/status of 400/);
  await tab.submit("Create API key", { Expires: "2030-06-15T21:30" });
  const key = await tab.takeSecret("API key");
  assert.deepEqual((await service.ok(key, "GET /v1/account")).permissions, ["payments:receive"]);
  const row = tab.page.getByRole("row", { name: /^till/ });
  await tab.sees(/Active\s*until\sJun 15, 2030, 21:30/, row);

  await service.setClock("2030-06-15T12:30:00Z");
  await tab.page.reload();
  await tab.sees(/Expired\s*since\sJun 15, 2030, 21:30/, row);
  assert.equal(await tab.button("Revoke till").count(), 0);
  await tab.signOut();
  await tab.page.getByLabel("Account key").fill(key);
  await tab.press("Sign in");
  await tab.sees("has expired");
  tab.expectComplaints(/status of 401/);
});

consoleTest("payments:receive is not offered on a wallet delegation", async ({ tab, owner }) => {
  const permissions = ["delegations:read", "delegations:write", "payments:read", "payments:receive"];
  await tab.signIn((await owner.ok("POST /v1/api-keys", { name: "granter", permissions })).secret);
  await tab.open("Wallet delegations");
  await tab.press("Delegate a wallet");
  const offered = tab.dialog.getByRole("group", { name: "Permissions" }).locator("label");
  assert.deepEqual(await offered.allTextContents(), ["payments:read"]);
});

consoleTest("a preset ticks what its role needs, and stops vouching once a box is changed", async ({ tab, owner }) => {
  await tab.signIn(owner.apiKey);
  await tab.open("API keys");
  for (const [label, expected] of Object.entries({
    "A bookkeeper": ["wallets:read", "payments:read", "invoices:read"],
    "An approver": ["approvals:decide"],
    "A seller": ["payments:receive"],
  })) {
    await tab.press("Create API key");
    await tab.submit("Create API key", { Name: label, For: { label } });
    assert.deepEqual((await service.ok(await tab.takeSecret("API key"), "GET /v1/account")).permissions, expected);
  }
  await tab.press("Create API key");
  await tab.dialog.getByLabel("For", { exact: true }).selectOption({ label: "A seller" });
  await tab.sees("It takes payments, and cannot spend.");
  await tab.dialog.getByLabel("payments:write").check();
  assert.equal(await tab.dialog.getByText("cannot spend").count(), 0);
});
