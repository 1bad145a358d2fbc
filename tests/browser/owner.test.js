// What an owner comes to the console to do, checked against what the service then allows.

import assert from "node:assert/strict";
import { CONSENT, consoleSuite } from "./harness.js";
import { dollars } from "./service.js";

const { service, consoleTest } = consoleSuite();

const refusal = ({ status, body }) => `${status} ${body.error?.code}`;

consoleTest("a key is created, spends, waits for approval and is revoked", async ({ tab, owner }) => {
  await tab.signIn(owner.apiKey);
  const stored = await tab.page.evaluate(
    "JSON.stringify([sessionStorage, localStorage, document.cookie, location.href])",
  );
  assert.ok(!stored.includes(owner.apiKey), "the account key is not kept");

  await tab.open("Delegate keys");
  await tab.press("Create key");
  await tab.submit("Create key", { Name: "research-agent", "Per day": "20", "Ask me above": "$8.20" });
  const key = await tab.takeSecret("Delegate key");
  const made = await service.ok(key, "GET /v1/delegates/me");
  assert.deepEqual(
    [made.daily_amount_limit, made.approval_above, made.max_amount_per_tx],
    ["20000000", "8200000", null],
  );
  assert.equal(await tab.bar("Today", "$0.00 of $20.00"), 0);
  assert.ok(!(await tab.page.content()).includes(key), "the key is shown once");

  assert.equal((await service.pay(key, dollars(5))).status, 200);
  assert.equal(await tab.bar("Today", "$5.00 of $20.00"), 0.25, "the bar moves with no reload");

  const [wanted, unwanted] = [await service.bill(key, dollars(12)), await service.bill(key, dollars(9))];
  assert.equal(refusal(await wanted()), "403 approval_required");
  assert.equal(refusal(await unwanted()), "403 approval_required");
  await tab.open("Overview");
  await tab.press("Deny $9.00 for research-agent");
  await tab.sees("Denied.");
  assert.equal(refusal(await unwanted()), "403 approval_denied");
  await tab.press("Approve $12.00 for research-agent");
  await tab.panel("Waiting for approval").waitFor({ state: "detached" });
  assert.equal((await wanted()).status, 200);
  await service.sweep();
  await tab.page.reload();
  await tab.sees("$17.00 of $20.00", tab.panel("Keys near their limit"));
  await tab.sees(/Balance\$983\.00.*Spent today\$17\.00/);

  await tab.follow("research-agent");
  await tab.page.getByRole("group", { name: "$17.00 in 30 days" }).waitFor();
  await tab.press("Revoke research-agent");
  await tab.submit("Cancel");
  assert.equal((await service.pay(key, dollars(1))).status, 200, "nothing is revoked until it is confirmed");
  await tab.perform("Revoke research-agent", "Revoke", {}, "Key revoked.");
  await tab.title("Revoked");
  assert.equal(refusal(await service.pay(key, dollars(1))), "401 invalid_token");
});

consoleTest("a card delegation is linked to a key, charged and revoked", async ({ tab, owner }) => {
  const retired = await owner.ok("POST /v1/api-keys", { name: "retired-bot", permissions: ["cards:pay"] });
  await owner.ok(`DELETE /v1/api-keys/${retired.id}`);
  await tab.signIn(owner.apiKey);
  await tab.open("API keys");
  await tab.press("Create API key");
  await tab.submit("Create API key", { Name: "shopping-agent", "cards:pay": true });
  const key = await tab.takeSecret("API key");
  const { key_id, permissions } = await service.ok(key, "GET /v1/account");
  assert.deepEqual(permissions, ["cards:pay"]);

  await tab.open("Cards");
  await tab.perform("Add card", "Add card", { Provider: { label: "Stripe" }, [CONSENT]: true }, "Card added.");
  const offeredKeys = async () => {
    await tab.press("Create delegation");
    const ids = await tab.dialog
      .getByLabel("API key")
      .evaluate((select) => [...select.options].map(({ value }) => value));
    return ids.filter(Boolean).sort();
  };
  const ownKey = (await owner.ok("GET /v1/account")).key_id;
  assert.deepEqual(await offeredKeys(), [key_id, ownKey].sort(), "neither the revoked key nor the session is offered");
  await tab.submit("Create delegation", { "Spending limit": "10.005" });
  await tab.sees("whole cents");
  await tab.submit("Create delegation", { "Spending limit": "19.99", "API key": { value: key_id } });
  await tab.sees("shopping-agent", tab.panel("Delegations"));
  const [delegation] = (await owner.ok("GET /api/v1/delegation")).delegations;
  assert.deepEqual([delegation.apiKeyId, delegation.spendingLimitCents], [key_id, "1999"]);
  assert.deepEqual(await offeredKeys(), [ownKey], "a linked key is not offered again");
  await tab.submit("Cancel");

  assert.equal((await service.chargeCard(key, dollars(4))).success, true);
  await tab.panel("Delegations").getByRole("link").click();
  await tab.sees("Completed", tab.panel("Charges"));
  assert.equal(await tab.bar("Spent", "$4.00 of $19.99"), 0.2);
  await tab.perform(`Revoke ${delegation.id}`, "Revoke", {}, "Delegation revoked.");
  assert.equal((await owner.ok(`GET /api/v1/delegation/${delegation.id}`)).status, "Revoked");
  await tab.open("Cards");
  assert.deepEqual(await offeredKeys(), [key_id, ownKey].sort(), "revoking frees the key");
});

consoleTest("each provider's test card can be added, delegated and removed", async ({ tab, owner }) => {
  await tab.signIn(owner.apiKey);
  await tab.open("Cards");
  const cards = async () =>
    (await owner.ok("GET /api/v1/payment-methods?accessible=true")).map((card) => card.provider);
  const planId = await service.offerPlan(dollars(2));
  for (const [label, extras] of [
    ["Braintree", {}],
    ["Visa", { "What it is for": "Search" }],
  ]) {
    await tab.perform("Add card", "Add card", { Provider: { label }, [CONSENT]: true }, "Card added.");
    assert.deepEqual(await cards(), [label.toLowerCase()]);
    const terms = { "Spending limit": "5", "Plan id": planId, "Most charges": "2", ...extras };
    await tab.perform("Create delegation", "Create delegation", terms, "Delegation created.");
    const [made] = (await owner.ok("GET /api/v1/delegation?accessible=true")).delegations;
    assert.deepEqual([made.provider, made.planId, made.maxTransactions], [label.toLowerCase(), planId, 2]);
    await tab.page.getByRole("button", { name: /^Remove / }).click();
    await tab.submit("Remove");
    await tab.page.getByRole("button", { name: /^Remove / }).waitFor({ state: "detached" });
    assert.deepEqual(await cards(), []);
  }
});

consoleTest("a key is edited, revealed and rotated, and shows under its parent", async ({ tab, owner }) => {
  const terms = { daily_amount_limit: dollars(50), max_amount_per_tx: dollars(5), expires_at: "2031-01-01T00:00:30Z" };
  const parent = await owner.ok("POST /v1/delegates", { name: "planner", can_delegate: true, ...terms });
  const child = await service.ok(parent.api_key, "POST /v1/delegates", { name: "scraper", daily_tx_limit: 4 });
  await service.pay(child.api_key, dollars(3));
  await service.sweep();
  await tab.signIn(owner.apiKey);
  await tab.sees(/Spent today\$3\.00/);
  await tab.open("Delegate keys");
  await tab.page.locator("li li").getByRole("group", { name: "scraper" }).waitFor();
  assert.equal(await tab.bar("Payments today", "1 of 4"), 0.25);

  await tab.follow("planner");
  await tab.press("Edit limits");
  await tab.submit("Save", { "Per day": "1,500" });
  await tab.sees("with no commas");
  await owner.ok(`PATCH /v1/delegates/${parent.id}`, { daily_tx_limit: 7 });
  await tab.submit("Save", { "Per day": "6", "Per payment": "" });
  assert.equal(await tab.bar("Today", "$3.00 of $6.00"), 0.5);
  const edited = await owner.ok(`GET /v1/delegates/${parent.id}`);
  assert.deepEqual(
    [edited.max_amount_per_tx, edited.daily_tx_limit, edited.expires_at],
    [null, 7, parent.expires_at],
    "an emptied limit goes, and what was not touched stays",
  );

  await tab.perform("Reveal", "Send link", {}, "Link sent.");
  assert.match((await service.ok(null, "GET /_local/outbox")).at(-1).text, /\/v1\/reveal\//);

  await tab.press("Rotate");
  await tab.submit("Rotate", { "The old key stops working": { label: "At once" } });
  assert.equal((await service.ok(await tab.takeSecret("Delegate key"), "GET /v1/delegates/me")).id, parent.id);
  assert.equal((await service.call(parent.api_key, "GET /v1/delegates/me")).status, 401);

  await tab.page.getByRole("link", { name: "History" }).click();
  await tab.sees("Per day $50.00 → $6.00");
});

consoleTest("a wallet is funded, frozen and bound by a policy", async ({ tab, owner }) => {
  await tab.signIn(owner.apiKey);
  await tab.open("Wallets");
  await tab.perform("Create wallet", "Create wallet", { Name: "Research" }, "Wallet created.");
  await tab.follow("Research");
  await tab.perform("Add test money", "Add money", { Amount: "1234.000001" }, "Added $1,234.000001.");
  const from = tab.page.url().split("/").at(-1);
  const send = () =>
    service.call(owner.apiKey, "POST /v1/payments", { from, to: service.seller.walletId, amount: "3" });

  await tab.perform("Freeze Research", "Freeze", {}, "Wallet frozen.");
  assert.equal(refusal(await send()), "403 WALLET_FROZEN");
  await tab.press("Unfreeze Research");
  await tab.sees("Wallet unfrozen.");
  await tab.perform("Add policy", "Save", { Name: "Small change", "Per payment": "2.50" }, "Policy saved.");
  assert.equal(refusal(await send()), "403 POLICY_DENIED");
  await tab.perform("Edit Small change", "Save", { "Enforce this policy": false }, "Policy saved.");
  assert.equal((await send()).status, 201);
  await tab.perform("Delete Small change", "Delete", {}, "Policy deleted.");
  await tab.sees("No policies");
});

consoleTest("a wallet is delegated, used by its grantee and taken back", async ({ tab, owner }) => {
  const agency = await service.account("Example Agency");
  const switchTo = async (account) => {
    await tab.signOut();
    await tab.signIn(account.apiKey);
  };
  await tab.signIn(owner.apiKey);
  await tab.open("Wallet delegations");
  const terms = {
    "Grantee’s account id": agency.accountId,
    "payments:write": true,
    "Per day": "40",
    Expires: "2031-01-01T09:00",
  };
  await tab.perform("Delegate a wallet", "Delegate", terms, "Wallet delegated.");
  const [{ expiresAt }] = (await owner.ok("GET /v1/delegations")).data;
  assert.equal(Date.parse(expiresAt), Date.parse("2031-01-01T00:00:00Z"), "the time was typed in the browser's zone");

  await switchTo(agency);
  await tab.press("Create key");
  await tab.submit("Create key", { Name: "agency-bot", "Spends from": { value: owner.walletId }, "Per day": "41" });
  await tab.sees("“Per day” is wider than", tab.dialog.getByRole("alert"));
  tab.expectComplaints(/status of 400/);
  await tab.submit("Create key", { "Per day": "30" });
  const key = await tab.takeSecret("Delegate key");
  assert.equal((await service.pay(key, dollars(10))).status, 200);
  await tab.open("Wallet delegations");
  await tab.panel("Received").getByRole("link").click();
  await tab.sees("$990.00");
  assert.equal(
    await tab.page.getByRole("button", { name: /Freeze|Add/ }).count(),
    0,
    "the grantee is offered no more than it holds",
  );

  await switchTo(owner);
  await tab.open("Delegate keys");
  await tab.follow("agency-bot");
  assert.equal(await tab.button("Rotate").count(), 0, "only the grantee can change its key");
  await tab.open("Wallet delegations");
  assert.equal(await tab.bar("Today", "$10.00 of $40.00"), 0.25);
  await tab.perform("Revoke Example Agency on Main wallet", "Revoke", {}, "Delegation revoked.");
  assert.equal((await service.pay(key, dollars(1))).status, 401);
});
