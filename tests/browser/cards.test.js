// Cards in the console: consent to later charges, rests after a decline, and keys that may not see them.

import assert from "node:assert/strict";
import { CONSENT, consoleSuite } from "./harness.js";
import { dollars } from "./service.js";

const { service, consoleTest } = consoleSuite();

const BUDGET = { provider: "stripe", currency: "usd", spendingLimitCents: 500, durationSecs: 86_400 };

consoleTest("no provider's card is enrolled without consent to the terms", async ({ tab, owner }) => {
  await tab.signIn(owner.apiKey);
  await tab.open("Cards");
  const posted = [];
  tab.page.on("request", (request) => request.method() === "POST" && posted.push(request.url()));
  for (const label of ["Stripe", "Braintree", "Visa"]) {
    posted.length = 0;
    await tab.press("Add card");
    await tab.submit("Add card", { Provider: { label } });
    await tab.sees("without your consent", tab.dialog);
    await tab.sees(/What:.*When:.*How much:.*To stop:/, tab.dialog);
    assert.deepEqual(posted, [], label);
    await tab.submit("Add card", { [CONSENT]: true });
    await tab.sees(label, tab.panel("Your cards").locator("tbody .note"));
  }
  assert.equal((await owner.ok("GET /api/v1/payment-methods")).length, 3);
});

async function declinedCard(owner) {
  const card = { accountId: owner.accountId, provider: "stripe", behaviour: "decline" };
  await service.ok(null, "POST /_local/cards", card);
  await owner.ok("POST /api/v1/delegation/create", BUDGET);
  assert.equal((await service.chargeCard(owner.apiKey, dollars(2))).errorReason, "CARD_DECLINED");
}

consoleTest("a declined card shows until when it rests", async ({ tab, owner }) => {
  await declinedCard(owner);
  await tab.signIn(owner.apiKey);
  await tab.open("Cards");
  await tab.sees(/Resting\s*until\sJun 15, 2030, 22:00/, tab.panel("Your cards"));
  await tab.sees("Its card is resting", tab.panel("Delegations"));
  await tab.press("Create delegation");
  assert.match(await tab.dialog.getByLabel("Card", { exact: true }).textContent(), /resting/);
  await tab.submit("Cancel");
  await tab.panel("Delegations").getByRole("link").click();
  await tab.sees(/is not charged until\sJun 15, 2030, 22:00/);

  await tab.signOut();
  await service.setClock("2030-06-15T13:00:00Z");
  await tab.signIn(owner.apiKey);
  await tab.open("Cards");
  await tab.sees("Active", tab.panel("Your cards"));
});

consoleTest("a card that rests for good asks to be enrolled again", async ({ tab, owner }) => {
  await declinedCard(owner);
  // The test rail has no decline that lasts, so its date is put in the reply.
  const [card] = await owner.ok("GET /api/v1/payment-methods");
  const json = [{ ...card, restingUntil: "9999-01-01T00:00:00Z" }];
  await tab.page.route("**/payment-methods", (route) => route.fulfill({ json }));
  await tab.signIn(owner.apiKey);
  await tab.open("Cards");
  await tab.sees(/Resting\s*until it is enrolled again/, tab.panel("Your cards"));
  await tab.panel("Delegations").getByRole("link").click();
  await tab.sees("until it is enrolled again. Add the card again");
});

consoleTest("a key confined to a wallet sees its linked delegation, and no cards", async ({ tab, owner }) => {
  const permissions = ["cards:pay", "delegations:read", "delegations:write"];
  const key = await owner.ok("POST /v1/api-keys", { name: "confined", permissions, walletIds: [owner.walletId] });
  await service.ok(null, "POST /_local/cards", { accountId: owner.accountId, provider: "stripe" });
  await owner.ok("POST /api/v1/delegation/create", { ...BUDGET, apiKeyId: key.id });
  await tab.signIn(key.secret);
  await tab.open("Cards");
  await tab.sees("confined to some wallets", tab.panel("Your cards"));
  assert.equal(await tab.page.getByRole("button", { name: /Add card|Create delegation/ }).count(), 0);
  await tab.panel("Delegations").getByRole("link").click();
  await tab.sees("No charges yet");
  tab.expectComplaints(/status of 403/);
});

consoleTest("a dispute shows on the buyer's charge, and as a debt of the seller's", async ({ tab, owner }) => {
  await service.ok(null, "POST /_local/cards", { accountId: owner.accountId, provider: "stripe" });
  const { delegationId } = await owner.ok("POST /api/v1/delegation/create", BUDGET);
  await service.chargeCard(owner.apiKey, dollars(2));
  const [charge] = (await owner.ok(`GET /api/v1/delegation/${delegationId}/transactions`)).transactions;
  const { walletId, apiKey, ok } = service.seller;
  const { balance } = await ok(`GET /v1/wallets/${walletId}/balance`);
  await service.operate("payout", "--wallet", walletId, "--amount", balance, "--reference", "wire-1");
  await service.operate("charges", "reverse", "--charge", charge.id, "--reference", "dp_1", "--amount", "1.25");

  await tab.signIn(owner.apiKey);
  await tab.open("Cards");
  await tab.panel("Delegations").getByRole("link").click();
  await tab.sees(/\$2\.00\s*\$1\.25 returned/, tab.panel("Charges"));

  await tab.press("Sign out", tab.page);
  await tab.signIn(apiKey);
  await tab.open("Overview");
  await tab.sees(/Balance\s*−\$1\.25/);
  await tab.open("Wallets");
  await tab.sees("−$1.25", tab.panel("Your wallets"));
  await tab.panel("Your wallets").getByRole("link").click();
  await tab.sees("owes $1.25");
  await tab.sees(/Available\s*\$0\.00/);
});
