// A form whose reply is lost: pressing its button again must make nothing twice.

import assert from "node:assert/strict";
import { CONSENT, consoleSuite } from "./harness.js";

const { service, consoleTest } = consoleSuite();

const WENT_THROUGH = "An earlier press went through";

/** Gives the body of the reply that was lost. */
async function pressTwice(tab, opener, route, verb, values) {
  await tab.press(opener);
  const lost = await tab.submitUnanswered(`**${route}`, verb, values);
  await tab.submit(verb);
  return lost;
}

const count = async (owner, route) => (await owner.ok(`GET ${route}`)).data.length;

consoleTest("a wallet, its test money, a policy and a delegation are each made once", async ({ tab, owner }) => {
  await tab.signIn(owner.apiKey);
  await tab.open("Wallets");
  const { id } = await pressTwice(tab, "Create wallet", "/v1/wallets", "Create wallet", { Name: "Once" });
  await tab.sees("Wallet created.");
  assert.equal(await count(owner, "/v1/wallets"), 2);

  await tab.follow("Once");
  await pressTwice(tab, "Add test money", "/fund", "Add money", { Amount: "5" });
  await tab.sees("Added $5.00.");
  assert.equal((await owner.ok(`GET /v1/wallets/${id}`)).balance, "5.00");

  await pressTwice(tab, "Add policy", "/policies", "Save", { Name: "Cap", "Per day": "3" });
  await tab.sees("Policy saved.");
  assert.equal(await count(owner, `/v1/wallets/${id}/policies`), 1);

  await tab.open("Wallet delegations");
  const grantee = { "Grantee’s account id": service.seller.accountId };
  await pressTwice(tab, "Delegate a wallet", "/v1/delegations", "Delegate", grantee);
  await tab.sees("Wallet delegated.");
  assert.equal(await count(owner, "/v1/delegations?role=owner"), 1);
});

consoleTest("a key is made or rotated once, and the second press shows the first secret", async ({ tab, owner }) => {
  await tab.signIn(owner.apiKey);
  const made = await pressTwice(tab, "Create key", "/v1/delegates", "Create key", { Name: "bot", "Per day": "1" });
  assert.equal(await tab.takeSecret("Delegate key"), made.api_key);
  assert.equal(await count(owner, "/v1/delegates"), 1);

  await tab.open("Delegate keys");
  await tab.follow("bot");
  const rotated = await pressTwice(tab, "Rotate", "/rotate", "Rotate");
  assert.equal(await tab.takeSecret("Delegate key"), rotated.api_key);

  await tab.open("API keys");
  const values = { Name: "reader", "wallets:read": true };
  const { secret } = await pressTwice(tab, "Create API key", "/v1/api-keys", "Create API key", values);
  assert.equal(await tab.takeSecret("API key"), secret);
});

consoleTest("a card and its delegation are each made once", async ({ tab, owner }) => {
  await tab.signIn(owner.apiKey);
  await tab.open("Cards");
  // The second press collects the card anew, so it is another request under the same key.
  await pressTwice(tab, "Add card", "/finalize-enrollment", "Add card", { [CONSENT]: true });
  await tab.sees(WENT_THROUGH, tab.dialog);
  tab.expectComplaints(/status of 409/);
  assert.equal((await owner.ok("GET /api/v1/payment-methods")).length, 1);

  await tab.page.reload();
  await pressTwice(tab, "Create delegation", "/delegation/create", "Create delegation", { "Spending limit": "5" });
  await tab.sees("Delegation created.");
  assert.equal((await owner.ok("GET /api/v1/delegation")).totalResults, 1);
});

consoleTest("a form that is changed after a lost reply makes nothing, and a new form does", async ({ tab, owner }) => {
  await tab.signIn(owner.apiKey);
  await tab.open("Wallets");
  await tab.press("Create wallet");
  await tab.submitUnanswered("**/v1/wallets", "Create wallet", { Name: "First" });
  await tab.submit("Create wallet", { Name: "Second" });
  await tab.sees(WENT_THROUGH, tab.dialog);
  tab.expectComplaints(/status of 409/);
  assert.equal(await count(owner, "/v1/wallets"), 2);

  await tab.submit("Cancel");
  await tab.perform("Create wallet", "Create wallet", { Name: "First" }, "Wallet created.");
  assert.equal(await count(owner, "/v1/wallets"), 3);
});
