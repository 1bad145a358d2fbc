// A wallet that several parties freeze, as each of them sees it in the console.

import assert from "node:assert/strict";
import { consoleSuite } from "./harness.js";

const { service, consoleTest } = consoleSuite();

/** Two grantees of the owner's wallet, which is called "Shared". The first has frozen it. */
async function frozenByGrantee(owner) {
  const { walletId } = owner;
  await owner.ok(`PATCH /v1/wallets/${walletId}`, { name: "Shared" });
  const grantees = [await service.account(), await service.account()];
  const permissions = ["wallets:read", "wallets:write"];
  for (const { accountId } of grantees) {
    await owner.ok("POST /v1/delegations", { walletId, granteeOrgId: accountId, permissions });
  }
  await grantees[0].ok(`POST /v1/wallets/${walletId}/freeze`);
  return grantees;
}

async function visit(tab, { apiKey }, walletId) {
  await tab.signIn(apiKey);
  await tab.page.goto(`${service.url}/console#/wallets/${walletId}`);
  await tab.title("Shared");
}

consoleTest("a grantee's freeze outlasts another's, and both are told", async ({ tab, owner }) => {
  const [first, second] = await frozenByGrantee(owner);
  await visit(tab, second, owner.walletId);
  assert.equal(await tab.button("Unfreeze Shared").count(), 0);
  await tab.perform("Freeze Shared", "Freeze", {}, "Wallet frozen.");
  await tab.signOut();

  await visit(tab, first, owner.walletId);
  await tab.press("Unfreeze Shared");
  await tab.sees("Another grantee’s still stands.");
  assert.equal((await owner.ok(`GET /v1/wallets/${owner.walletId}`)).frozenBy, second.accountId);
  await tab.signOut();

  await tab.signIn(owner.apiKey);
  await tab.open("Audit log");
  await tab.sees("One freeze lifted, wallet still frozen");
});

consoleTest("the owner sees every party that froze a wallet, and takes the freeze over", async ({ tab, owner }) => {
  const [first, second] = await frozenByGrantee(owner);
  await service.setClock("2030-06-15T12:01:00Z");
  await second.ok(`POST /v1/wallets/${owner.walletId}/freeze`);
  await visit(tab, owner, owner.walletId);
  await tab.sees(/Frozen by Example Labs .* and Example Labs/);
  const parties = tab.page.getByText("Frozen by").locator("code");
  assert.deepEqual(await parties.evaluateAll((ids) => ids.map((id) => id.title)), [first.accountId, second.accountId]);
  await tab.perform("Freeze Shared", "Freeze", {}, "Wallet frozen.");
  await tab.sees("Frozen by you. Nothing");
  await tab.signOut();

  await visit(tab, first, owner.walletId);
  await tab.sees("Frozen by its owner.");
  assert.equal(await tab.page.getByRole("button", { name: /freeze/i }).count(), 0);
});
