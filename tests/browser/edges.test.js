// The console off its happy path: hostile names, weak keys, ended sessions, outages, long lists and small screens.

import assert from "node:assert/strict";
import { consoleSuite } from "./harness.js";
import { dollars } from "./service.js";

const { service, consoleTest } = consoleSuite();

const MARKUP = "<img src=x onerror=alert(1)>";
const FORMULA = "=1+1";
const BUDGET = { provider: "stripe", currency: "usd", spendingLimitCents: 500, durationSecs: 3600 };
const SECTIONS = [
  "Overview",
  "Approvals",
  "Delegate keys",
  "Wallets",
  "Wallet delegations",
  "Cards",
  "Reports",
  "Activity",
  "Refusals",
  "API keys",
  "Webhooks",
  "Audit log",
];

/** An account with something on every page, and `name` wherever a person chooses the words. */
async function accountNamed(name) {
  const owner = await service.account(name);
  const { walletId, accountId } = owner;
  await owner.ok(`PATCH /v1/wallets/${walletId}`, { name });
  await owner.ok(`POST /v1/wallets/${walletId}/policies`, { name, monthlyLimit: "500" });
  await owner.ok("POST /v1/delegations", {
    walletId,
    granteeOrgId: service.seller.accountId,
    permissions: ["wallets:read"],
  });
  await owner.ok("POST /v1/payments", { from: walletId, to: service.seller.walletId, amount: "1", description: name });
  const { api_key } = await owner.ok("POST /v1/delegates", {
    name,
    daily_amount_limit: dollars(10),
    approval_above: dollars(6),
  });
  await service.pay(api_key, dollars(7));
  await service.pay(api_key, dollars(4), { service_id: name });
  await service.pay(api_key, dollars(5));
  await service.pay(api_key, dollars(2), { description: name });
  await service.sweep();
  const { id } = await owner.ok("POST /v1/api-keys", { name, permissions: ["cards:pay"] });
  await service.ok(null, "POST /_local/cards", { accountId, provider: "stripe" });
  await owner.ok("POST /api/v1/delegation/create", { ...BUDGET, apiKeyId: id });
  // The markup and the long name are in its path. It is disabled, so nothing is sent.
  await owner.ok("POST /v1/webhooks", { url: `${service.url}/${name}`, events: ["*"], enabled: false });
  return owner;
}

/** Runs `check` on every section, on the pages of the key and the wallet called `name`, and on three dialogs. */
async function onEveryPage(tab, name, check) {
  for (const section of SECTIONS) {
    await tab.open(section);
    await check(section);
  }
  for (const [section, opener] of [
    ["Delegate keys", "Edit limits"],
    ["Wallets", `Freeze ${name}`],
  ]) {
    await tab.open(section);
    await tab.follow(name);
    await tab.press(opener);
    await tab.sees(name, tab.dialog);
    await check(opener);
    await tab.submit("Cancel");
  }
  await tab.open("API keys");
  await tab.page.getByRole("row", { name: "this session" }).getByRole("button").click();
  await tab.sees(name, tab.dialog.getByRole("list"));
  await check("Revoke an API key");
}

// First, since a sweep on the later clock of the other tests discards its session.
consoleTest("the printed link signs in, and leaves the address bar", async ({ tab }) => {
  await service.setClock(null);
  await tab.page.goto(service.signInLink);
  await tab.title("Overview");
  assert.equal(tab.page.url(), `${service.url}/console`);
});

consoleTest("markup in a name stays text on every page", async ({ tab }) => {
  await tab.signIn((await accountNamed(MARKUP)).apiKey);
  await onEveryPage(tab, MARKUP, async (where) => {
    await tab.sees(where === "Webhooks" ? encodeURI(MARKUP) : MARKUP, tab.page.getByRole("main"));
    assert.equal(await tab.page.locator("[onerror], [style], img[src=x]").count(), 0, where);
  });
});

consoleTest("a formula in a name stays text in the CSV", async ({ tab }) => {
  await tab.signIn((await accountNamed(FORMULA)).apiKey);
  await tab.open("Activity");
  const rows = (await tab.exportedRows()).filter(({ kind }) => kind !== "deposit");
  const column = (name) => rows.map((row) => row[name]).sort();
  assert.deepEqual(column("amount"), ["1.00", "4.00", "5.00"]);
  assert.deepEqual(column("from_wallet_name"), ["'=1+1", "'=1+1", "'=1+1"]);
  assert.deepEqual(column("delegate_name"), ["", "'=1+1", "'=1+1"]);
  assert.deepEqual(column("description"), ["", "", "'=1+1"]);
  assert.match(column("key_id").join(), /^,,key_\w+$/);
});

consoleTest("the longest name fits a phone, a tablet and a laptop", async ({ tab }) => {
  const name = "W".repeat(200);
  await tab.signIn((await accountNamed(name)).apiKey);
  await onEveryPage(tab, name, async (where) => {
    for (const width of [360, 840, 1120]) {
      await tab.page.setViewportSize({ width, height: 740 });
      const overflowing = await tab.page
        .locator("html, section, dialog, dialog form > div")
        .evaluateAll((boxes) => boxes.filter((box) => box.scrollWidth > box.clientWidth).map((box) => box.tagName));
      assert.deepEqual(overflowing, [], `${where} at ${width}`);
    }
  });
});

consoleTest("a key linked on a later page of card delegations is not offered", async ({ tab, owner }) => {
  const { key_id } = await owner.ok("GET /v1/account");
  await service.ok(null, "POST /_local/cards", { accountId: owner.accountId, provider: "stripe" });
  await owner.ok("POST /api/v1/delegation/create", { ...BUDGET, apiKeyId: key_id });
  await service.setClock("2030-06-15T12:01:00Z");
  for (let made = 0; made < 100; made += 1) await owner.ok("POST /api/v1/delegation/create", BUDGET);
  await tab.signIn(owner.apiKey);
  await tab.open("Cards");
  assert.equal(await tab.panel("Delegations").getByText("Not linked").count(), 100);
  await tab.press("Create delegation");
  await tab.dialog.waitFor();
  assert.deepEqual(await tab.dialog.getByLabel("API key").locator("option").allTextContents(), [
    "Not linked: any of your keys",
  ]);
  await tab.submit("Cancel");
  await tab.press("Show more");
  await tab.panel("Delegations").locator("tbody tr").nth(100).waitFor();
});

consoleTest("a long list is shown in steps, and exported whole", async ({ tab, owner }) => {
  const count = 105;
  for (let sent = 0; sent < count; sent += 1) {
    await owner.ok("POST /v1/payments", { from: owner.walletId, to: service.seller.walletId, amount: "0.01" });
  }
  await tab.signIn(owner.apiKey);
  await tab.open("Activity");
  const rows = tab.page.locator("tbody tr");
  assert.equal(await rows.count(), 50);
  assert.equal(new Set((await tab.exportedRows()).map(({ id }) => id)).size, count + 1);
  await tab.press("Show more");
  await rows.nth(99).waitFor();
  await tab.press("Show more");
  await tab.button("Show more").waitFor({ state: "detached" });
  assert.equal(await rows.count(), count + 1, "the payments and the opening deposit");
});

consoleTest("a key is created and revoked by keyboard alone", async ({ tab, owner }) => {
  const { keyboard } = tab.page;
  const focused = (control) => control.evaluate((element) => element.matches(":focus"));
  const reach = async (control, key = "Tab") => {
    for (let presses = 0; !(await focused(control)); presses += 1) {
      assert.ok(presses < 30, `${control} cannot be reached`);
      await keyboard.press(key);
    }
  };
  const activate = (control, key) => reach(control, key).then(() => keyboard.press("Enter"));

  await tab.signIn(owner.apiKey);
  await activate(tab.page.getByRole("link", { name: "Delegate keys" }), "Shift+Tab");
  await tab.title("Delegate keys");
  await activate(tab.button("Create key"));
  await tab.dialog.waitFor();
  await keyboard.type("typist-bot");
  await reach(tab.dialog.getByLabel("Per payment"));
  await keyboard.type("2\n");
  await activate(tab.button("Done", tab.dialog));

  const revoke = tab.button("Revoke typist-bot");
  await activate(revoke);
  assert.ok(await focused(tab.button("Cancel", tab.dialog)), "a second Enter does no harm");
  await keyboard.press("Escape");
  await tab.dialog.waitFor({ state: "detached" });
  assert.ok(await focused(revoke), "the focus goes back to where it was");
  await keyboard.press("Enter");
  await activate(tab.button("Revoke", tab.dialog));
  await tab.sees("No active keys");
});

consoleTest("a key with few permissions is offered only what it can do", async ({ tab, owner }) => {
  await owner.ok("POST /v1/delegates", { name: "watched-bot", daily_tx_limit: 1 });
  for (const [permission, open] of [
    ["delegations:read", ["Approvals", "Delegate keys", "Wallet delegations", "Cards", "Audit log"]],
    ["cards:pay", []],
  ]) {
    await tab.signIn((await owner.ok("POST /v1/api-keys", { name: "watcher", permissions: [permission] })).secret);
    assert.deepEqual(await tab.sections(), ["Overview", ...open]);
    const main = tab.page.getByRole("main");
    for (const section of open) {
      await tab.open(section);
      assert.equal(await main.getByText("Your key cannot see this").count(), 0, section);
      assert.equal(await main.getByRole("button", { name: /^(?!Copy|Search)/ }).count(), 0, section);
    }
    await tab.visit("activity", "Activity");
    await tab.sees("Sign in with a key that holds payments:read");
    await tab.signOut();
  }
});

consoleTest("a wrong key is explained, and an ended session returns to its page", async ({ tab, owner }) => {
  const tryKey = async (key) => {
    await tab.page.getByLabel("Account key").fill(key);
    await tab.press("Sign in");
  };
  await tab.page.goto(`${service.url}/console`);
  await tryKey("dk_test_abc");
  await tab.sees("That is a delegate key");
  await tryKey("psr_test_abc");
  await tab.sees("unknown or revoked");
  await tryKey(owner.apiKey);
  await tab.title("Overview");

  await tab.open("Activity");
  await service.setClock("2030-06-15T13:00:01Z");
  await tab.page.getByRole("link", { name: "Audit log" }).click();
  await tab.sees("Your session has ended");
  assert.equal(await tab.page.evaluate("sessionStorage.length"), 0);
  await tryKey(owner.apiKey);
  await tab.title("Audit log");
  tab.expectComplaints(/status of 401/);
});

consoleTest("revoking the key behind the session warns first, then signs out", async ({ tab, owner }) => {
  const { secret } = await owner.ok("POST /v1/api-keys", {
    name: "admin",
    permissions: ["api_keys:read", "api_keys:write"],
  });
  await tab.signIn(secret);
  await tab.open("API keys");
  await tab.press("Revoke admin");
  await tab.sees("You signed in with this key", tab.dialog);
  await tab.submit("Revoke");
  await tab.sees("You revoked the key");
  assert.equal((await service.call(secret, "GET /v1/account")).status, 401);
});

consoleTest("signing out ends the session on the service, or says that it could not", async ({ tab, owner }) => {
  const signIn = () => tab.signIn(owner.apiKey).then(() => tab.page.evaluate("sessionStorage['purser.session']"));
  const session = await signIn();
  await tab.signOut();
  assert.equal((await service.call(session, "GET /v1/account")).status, 401);

  await signIn();
  await tab.page.route("**/v1/sessions/current", (route) => route.fulfill({ status: 503, json: {} }));
  await tab.signOut();
  await tab.sees("did not confirm its end");
  await tab.title("Sign in");
  assert.equal(await tab.page.evaluate("sessionStorage.length"), 0);
  tab.expectComplaints(/status of 503/);
});

consoleTest("an outage and a missing key are explained", async ({ tab, owner }) => {
  await tab.signIn(owner.apiKey);
  await tab.page.route("**/v1/**", (route) => route.abort());
  await tab.sees("may be out of date");
  await tab.sees("$1,000.00");
  await tab.page.getByRole("link", { name: "Activity" }).click();
  await tab.sees("Purser did not answer");
  await tab.page.unroute("**/v1/**");
  await tab.press("Try again");
  await tab.sees("Deposit");
  tab.expectComplaints(/ERR_FAILED/);

  await tab.page.goto(`${service.url}/console#/keys/del_unknown`);
  await tab.title("Not found");
  tab.expectComplaints(/status of 404/);
});

consoleTest("a revocation that fails after its dialog was closed says so", async ({ tab, owner }) => {
  await owner.ok("POST /v1/delegates", { name: "leaked-bot", daily_tx_limit: 1 });
  await tab.signIn(owner.apiKey);
  await tab.open("Delegate keys");
  const sent = new Promise((resolve) => tab.page.route("**/v1/delegates/del_*", resolve, { times: 1 }));
  await tab.press("Revoke leaked-bot");
  await tab.submit("Revoke");
  const request = await sent;
  await tab.page.keyboard.press("Escape");
  await tab.open("Wallets");
  await request.fulfill({ status: 503, json: {} });
  await tab.sees("Revoke leaked-bot?", tab.page.getByRole("dialog", { name: "This may not have been done" }));
  tab.expectComplaints(/status of 503/);
});

consoleTest("a secret outlasts Escape and the Back button, until its reader lets it go", async ({ tab, owner }) => {
  await tab.signIn(owner.apiKey);
  await tab.open("API keys");
  await tab.press("Create API key");
  await tab.submit("Create API key", { Name: "till", For: { label: "A seller" } });
  const [secret, question] = ["API key created", "Have you copied it?"].map((name) =>
    tab.page.getByRole("dialog", { name }),
  );
  await secret.waitFor();
  for (let presses = 0; presses < 5; presses += 1) {
    await tab.page.keyboard.press("Escape");
    await question.waitFor({ state: presses % 2 === 0 ? "visible" : "detached" });
  }
  await tab.press("Go back", question);
  await tab.page.goBack();
  await tab.sees("psr_test_", secret);
  await tab.page.keyboard.press("Escape");
  await tab.press("Close it", question);
  await secret.waitFor({ state: "detached" });
});

consoleTest("a refused form uses its own labels, and names accounts", async ({ tab, owner }) => {
  const agency = await service.account("Example Agency");
  await owner.ok("POST /v1/delegations", {
    walletId: owner.walletId,
    granteeOrgId: agency.accountId,
    permissions: ["wallets:read"],
  });
  await tab.signIn(owner.apiKey);
  await tab.open("Wallet delegations");
  await tab.press("Delegate a wallet");
  for (const [id, complaint] of [
    [owner.accountId, "“Grantee’s account id” is the wallet's owner"],
    ["acct_nobody", "No account has the id under “Grantee’s account id”"],
    [agency.accountId, "Example Agency already has a delegation"],
    ["nobody", "“Grantee’s account id”"],
  ]) {
    await tab.submit("Delegate", { "Grantee’s account id": id });
    await tab.sees(complaint, tab.dialog.getByRole("alert"));
  }
  tab.expectComplaints(/status of 40[049]/);
});

consoleTest("the audit log tells anyone from nobody, and says what an approval was for", async ({ tab, owner }) => {
  const terms = { daily_tx_limit: 5, approval_above: dollars(1), allowed_payees: [] };
  const bot = await owner.ok("POST /v1/delegates", { name: "bot", ...terms });
  await owner.ok(`PATCH /v1/delegates/${bot.id}`, { allowed_payees: null });
  const { approval_id } = (await service.pay(bot.api_key, "3500000")).body.error.details;
  await owner.ok(`POST /v1/approvals/${approval_id}/deny`);
  await tab.signIn(owner.apiKey);
  await tab.open("Audit log");
  await tab.sees("Allowed payees nobody → anyone");
  await tab.sees(
    /Amount \$3\.50Asked by botPayee .*Example Data/,
    tab.page.getByRole("row", { name: "Approval denied" }),
  );
});
