// Account keys in the console: what they made, ending it with them, their expiry and their permissions.

import assert from "node:assert/strict";
import { consoleSuite } from "./harness.js";
import { dollars } from "./service.js";

const { service, consoleTest } = consoleSuite();

const CASCADE = "Also end everything that it made";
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
const ENDED = [401, "revoked", false, "Revoked", "REVOKED"];

async function listed(tab) {
  const list = tab.dialog.getByRole("list", { name: "What will end" });
  await list.waitFor();
  const lines = await list.getByRole("listitem").allTextContents();
  return lines.map((line) => line.replace(/ \S+…\S+$/, "")).sort();
}

const MADE = ["API key back-door", "Card delegation", "Delegate key siphon", "Hold", "Wallet delegation"];

consoleTest("revoking a key shows what it made, and ends that too", async ({ tab, owner }) => {
  const { states } = await leak(owner);
  await owner.ok("POST /v1/delegates", { name: "bystander", daily_tx_limit: 1 });
  await tab.signIn(owner.apiKey);
  await tab.open("API keys");
  await tab.press("Revoke leaked");
  assert.deepEqual(await listed(tab), MADE);
  await tab.page.keyboard.press("Enter");
  await tab.dialog.waitFor({ state: "detached" });
  assert.deepEqual(await states(), [200, ...IN_FORCE], "a second Enter only cancels");
  await tab.perform("Revoke leaked", "Revoke", {}, "with everything that it made");
  assert.deepEqual(await states(), [401, ...ENDED]);
});

consoleTest("a key is revoked alone, and what it made is ended later", async ({ tab, owner }) => {
  const { states } = await leak(owner);
  await tab.signIn(owner.apiKey);
  await tab.open("API keys");
  await tab.perform("Revoke leaked", "Revoke", { [CASCADE]: false }, "API key revoked.");
  assert.deepEqual(await states(), [401, ...IN_FORCE]);
  await tab.press("End what it made leaked");
  assert.deepEqual(await listed(tab), MADE);
  await tab.submit("End it all");
  await tab.sees("Everything that the key made has ended.");
  assert.deepEqual(await states(), [401, ...ENDED]);
  await tab.press("End what it made leaked");
  await tab.sees("Nothing that it made is still in force.", tab.dialog);
});

consoleTest("a preview that is cut short or fails says so, and the cascade still works", async ({ tab, owner }) => {
  const { states } = await leak(owner);
  await tab.signIn(owner.apiKey);
  await tab.open("API keys");
  await tab.page.route("**/cascade", (route) => route.fulfill({ json: { data: [], hasMore: true } }));
  await tab.press("Revoke leaked");
  await tab.sees("more than can be listed", tab.dialog);
  await tab.submit("Cancel");
  await tab.page.route("**/cascade", (route) => route.abort());
  await tab.press("Revoke leaked");
  await tab.sees("could not be listed", tab.dialog);
  await tab.submit("Revoke");
  await tab.sees("with everything that it made");
  assert.deepEqual(await states(), [401, ...ENDED]);
  tab.expectComplaints(/ERR_FAILED/);
});

consoleTest("a weaker key is offered only the revocations that it may make", async ({ tab, owner }) => {
  const make = (name, permissions) => owner.ok("POST /v1/api-keys", { name, permissions });
  const shopper = await make("shopper", ["cards:pay"]);
  await tab.signIn((await make("janitor", ["api_keys:read", "api_keys:write"])).secret);
  await tab.open("API keys");
  assert.equal(await tab.page.getByRole("button", { name: /^Revoke / }).count(), 2, "not the account's first key");
  await tab.press("Revoke shopper");
  await tab.sees("a key that also holds cards:pay", tab.dialog);
  await tab.submit("Revoke");
  await tab.sees("API key revoked.");
  assert.equal((await service.call(shopper.secret, "GET /v1/account")).status, 401);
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
  await tab.sees("must be in the future", tab.dialog);
  tab.expectComplaints(/status of 400/);
  await tab.submit("Create API key", { Expires: "2030-06-15T21:30" });
  const key = await tab.takeSecret("API key");
  assert.deepEqual((await service.ok(key, "GET /v1/account")).permissions, ["payments:receive"]);
  const row = tab.page.getByRole("row", { name: /^till/ });
  await tab.sees(/Active\s*until\sJun 15, 2030, 21:30/, row);

  await service.ok(null, "POST /_local/clock", { now: "2030-06-15T12:30:00Z" });
  await tab.page.reload();
  await tab.sees(/Expired\s*since\sJun 15, 2030, 21:30/, row);
  assert.equal(await tab.button("Revoke till").count(), 0);
  await tab.press("Sign out", tab.page);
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
