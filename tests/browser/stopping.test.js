// Pausing, rotating and changing grants in the console, and the ends that it shows for them.

import assert from "node:assert/strict";
import { consoleSuite } from "./harness.js";
import { dollars } from "./service.js";

const { service, consoleTest } = consoleSuite();

const AT_ONCE = { "The old key stops working": { label: "At once" } };
const AGENCY = "Example Agency on Main wallet";

const makeKey = (maker, name, terms) => service.ok(maker, "POST /v1/delegates", { name, daily_tx_limit: 9, ...terms });
const statusOf = async (owner, { id }) => (await owner.ok(`GET /v1/delegates/${id}`)).status;
const paying = async ({ api_key }) => (await service.pay(api_key, dollars(1))).body.error?.code ?? "paid";
const offers = (tab) => tab.page.locator("main .heading").getByRole("button").allTextContents();

async function teamOf(owner, terms) {
  const team = await makeKey(owner.apiKey, "team", { can_delegate: true, ...terms });
  return { team, worker: await makeKey(team.api_key, "worker") };
}

async function agencyOf(owner) {
  const agency = await service.account("Example Agency");
  const delegation = await owner.ok("POST /v1/delegations", {
    walletId: owner.walletId,
    granteeOrgId: agency.accountId,
    permissions: ["wallets:read", "wallets:write", "payments:read", "payments:write"],
    limits: { monthlyAmount: "300", maxPerPayment: "290" },
    expiresAt: "2031-01-01T00:00:30Z",
  });
  return { agency, delegation, bot: await makeKey(agency.apiKey, "agency-bot", { wallet_id: owner.walletId }) };
}

async function visit(tab, { id, name }) {
  await tab.page.goto(`${service.url}/console#/keys/${id}`);
  await tab.title(name);
}

consoleTest("a key is paused with those below it, stays in sight, and is resumed", async ({ tab, owner }) => {
  const { worker } = await teamOf(owner);
  await makeKey(owner.apiKey, "bystander");
  await tab.signIn(owner.apiKey);
  await tab.open("Delegate keys");
  await tab.perform("Pause team", "Pause", {}, "Key paused.");
  assert.equal(await paying(worker), "delegate_paused");
  await tab.sees(/Paused.*paused from above/, tab.page.locator("li li").getByRole("group", { name: "worker" }));
  assert.equal(await tab.button("Resume worker").count(), 0);

  await tab.open("Overview");
  await tab.page.getByRole("link", { name: "2 keys" }).click();
  await tab.panel("Paused keys").waitFor();
  assert.equal(await tab.panel("Paused keys").getByRole("group").count(), 2);
  await tab.follow("worker");
  await tab.sees("team, above it, is paused.");
  await tab.perform("Pause worker", "Pause", {}, "Key paused.");
  await tab.perform("Resume worker", "Resume", {}, "A pause above it still stands.");

  await tab.follow("team");
  assert.deepEqual(await offers(tab), ["Edit limits", "Create key below", "Rotate", "Reveal", "Resume", "Revoke"]);
  await tab.perform("Edit limits", "Save", { "Per day": "5" }, "Saved.");
  await tab.perform("Resume team", "Resume", {}, "Key resumed.");
  assert.equal(await paying(worker), "paid");
});

consoleTest("each side is offered only the pauses that it may lift", async ({ tab, owner }) => {
  const { agency, bot } = await agencyOf(owner);
  await agency.ok(`POST /v1/delegates/${bot.id}/pause`);
  await tab.signIn(owner.apiKey);
  await visit(tab, bot);
  assert.deepEqual(await offers(tab), ["Pause", "Revoke"]);
  await tab.perform("Pause agency-bot", "Pause", {}, "Key paused.");
  await tab.button("Resume agency-bot").waitFor();
  await tab.page.getByRole("link", { name: "History" }).click();
  await tab.sees("Pause taken over by the wallet’s owner");
  await tab.signOut();

  await tab.page.goto("about:blank");
  await tab.signIn(agency.apiKey);
  await visit(tab, bot);
  await tab.sees("paused by the wallet’s owner, and you cannot resume it");
  assert.deepEqual(await offers(tab), ["Edit limits", "Create key below", "Rotate", "Reveal", "Revoke"]);
});

consoleTest("a delegation is paused, and its grantee can only read", async ({ tab, owner }) => {
  const { agency, bot } = await agencyOf(owner);
  await tab.signIn(owner.apiKey);
  await tab.open("Wallet delegations");
  await tab.perform(`Pause ${AGENCY}`, "Pause", {}, "Delegation paused.");
  await tab.sees(/Paused\s*until/, tab.panel("Granted"));
  assert.equal(await paying(bot), "delegate_paused");
  await tab.open("Overview");
  await tab.sees("Paused, and unable to spend: 1 key and 1 wallet delegation.");
  await tab.signOut();

  await tab.signIn(agency.apiKey);
  await visit(tab, bot);
  await tab.sees("Its wallet delegation is paused.");
  assert.deepEqual(await offers(tab), ["Pause", "Revoke"]);
  await tab.open("Activity");
  await tab.page.getByLabel("Wallet").selectOption({ label: "Main wallet (delegated to you by Example Labs)" });
  await tab.open("Wallet delegations");
  await tab.sees(/from\sExample Labs/, tab.panel("Received"));
  await tab.follow("Main wallet");
  await tab.sees("Its owner has paused your delegation.");
  assert.deepEqual(await offers(tab), []);
  await tab.signOut();

  await tab.signIn(owner.apiKey);
  await tab.open("Wallet delegations");
  await tab.perform(`Resume ${AGENCY}`, "Resume", {}, "Delegation resumed.");
  assert.equal(await paying(bot), "paid");
});

consoleTest("a delegation is edited in place, and only what was touched is sent", async ({ tab, owner }) => {
  const { delegation, bot } = await agencyOf(owner);
  await service.pay(bot.api_key, dollars(285));
  await tab.signIn(owner.apiKey);
  await tab.open("Wallet delegations");
  await tab.press(`Edit ${AGENCY}`);
  const sent = tab.page.waitForRequest((request) => request.method() === "PATCH");
  await tab.submit("Save", { "Per month": "500", "Per payment": "" });
  assert.deepEqual((await sent).postDataJSON(), { limits: { maxPerPayment: null, monthlyAmount: "500.00" } });
  assert.equal(await tab.bar("This month", "$285.00 of $500.00"), 0.57);
  assert.equal((await service.pay(bot.api_key, dollars(200))).status, 200);

  await tab.perform(`Edit ${AGENCY}`, "Save", { "wallets:write": false, Expires: "" }, "Saved.");
  const { permissions, expiresAt } = await owner.ok(`GET /v1/delegations/${delegation.id}`);
  assert.deepEqual([permissions, expiresAt], [["wallets:read", "payments:read", "payments:write"], null]);
  await tab.open("Audit log");
  await tab.sees(/Wallet delegation updatedMain wallet, delegated to Example Agency.*Per month \$300.00 → \$500.00/);
});

consoleTest("rotating at once says and does what was chosen for the keys below", async ({ tab, owner }) => {
  await tab.signIn(owner.apiKey);
  for (const [choice, told, status] of [
    [{}, "widened or resumed is paused", "paused"],
    [{ "The keys below it": { label: "Leave them: it has not leaked" } }, /no longer works\.$/, "active"],
    [{ "The keys below it": { label: "Revoke those that it made" } }, "that it made is revoked", "revoked"],
  ]) {
    const { team, worker } = await teamOf(owner);
    await tab.open("Overview");
    await visit(tab, team);
    await tab.press("Rotate");
    assert.ok(await tab.dialog.getByLabel("The keys below it").isHidden(), "a routine rotation stops nothing");
    await tab.submit("Rotate", { ...AT_ONCE, ...choice });
    await tab.sees(told, tab.page.getByRole("dialog", { name: "Key rotated" }));
    await tab.takeSecret("Delegate key");
    assert.equal(await statusOf(owner, worker), status);
  }
});

consoleTest("no page promises a time past the end of a key's chain", async ({ tab, owner }) => {
  const END = "Jun 15, 2030, 23:00";
  const { team, worker } = await teamOf(owner, { approval_above: dollars(2) });
  await service.pay(worker.api_key, dollars(3));
  await service.ok(worker.api_key, "POST /v1/holds", {
    amount: "1",
    payment_attempt_id: "a",
    expires_in_seconds: 86400,
  });
  await owner.ok(`PATCH /v1/delegates/${team.id}`, { expires_at: "2030-06-15T14:00:00Z" });
  await tab.signIn(owner.apiKey);
  await tab.sees(`lapses ${END}`);
  await visit(tab, worker);
  await tab.sees(`Expires${END}, with a key or delegation above it`, tab.panel("Details"));
  await tab.sees("Last spentJun 15, 2030, 21:00", tab.panel("Details"));
  await tab.sees(END, tab.panel("Open holds"));
  assert.equal(await tab.page.getByText("The next day starts").count(), 0);

  await tab.press("Rotate");
  await tab.sees(`end on ${END} at the latest`, tab.dialog);
  await tab.submit("Rotate");
  await tab.sees(`The old key ends on ${END}.`, tab.dialog);
  await tab.takeSecret("Delegate key");
  await tab.sees(`Its old secret still works, until ${END}. The key last spent on Jun 15, 2030, 21:00.`);
  await tab.open("Delegate keys");
  await tab.sees(`Old secret works until ${END}`, tab.page.getByRole("group", { name: "worker" }));
});

consoleTest("an owner makes a key below its own, and every key keeps a cap", async ({ tab, owner }) => {
  const team = await makeKey(owner.apiKey, "team");
  await tab.signIn(owner.apiKey);
  await visit(tab, team);
  await tab.press("Edit limits");
  await tab.submit("Save", { "Payments per day": "", "Ask me above": "1" });
  await tab.sees("Set a limit on an amount", tab.dialog);
  await tab.submit("Cancel");

  await tab.press("Create key below");
  await tab.submit("Create key", { Name: "worker", "Ask me above": "1", "Allow only certain payees": true });
  await tab.sees("Set a limit on an amount", tab.dialog);
  await tab.submit("Create key", { "Per day": "2" });
  const made = await service.ok(await tab.takeSecret("Delegate key"), "GET /v1/delegates/me");
  assert.equal(made.parent_id, team.id);
  await tab.sees("worker", tab.panel("Keys below this one"));
});
