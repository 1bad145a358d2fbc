// Limits in every window, a wallet's time zone, and holds that ended without their true cost.

import assert from "node:assert/strict";
import { consoleSuite } from "./harness.js";
import { dollars } from "./service.js";

const { service, consoleTest } = consoleSuite();

const COUNTS = "Limit the number of payments";

consoleTest("a key's hourly limit and its counts are set, fill up and are removed", async ({ tab, owner }) => {
  await tab.signIn(owner.apiKey);
  await tab.press("Create key");
  assert.equal(await tab.dialog.getByLabel("Payments per hour").isVisible(), false);
  await tab.submit("Create key", { Name: "looper", "Per hour": "2", [COUNTS]: true, "Payments per month": "4" });
  const key = await tab.takeSecret("Delegate key");
  assert.equal((await service.pay(key, dollars(1))).status, 200);
  assert.equal((await service.pay(key, dollars(2))).body.error.details.limit, "hourly_amount_limit");

  await tab.open("Delegate keys");
  await tab.follow("looper");
  assert.equal(await tab.bar("This hour", "$1.00 of $2.00"), 0.5);
  assert.equal(await tab.bar("Payments this month", "1 of 4"), 0.25);
  await tab.perform("Edit limits", "Save", { "Payments in total": "9" }, "Saved.");
  await tab.perform("Edit limits", "Save", { [COUNTS]: false }, "Saved.");
  await tab.page.getByRole("link", { name: "History" }).click();
  await tab.sees("Payments in total no limit → 9");
  await tab.sees("Payments per month 4 → no limit");
});

consoleTest("a delegation gets a limit and a count by the hour", async ({ tab, owner }) => {
  const agency = await service.account("Example Agency");
  await tab.signIn(owner.apiKey);
  await tab.open("Wallet delegations");
  const limits = { "Per hour": "8", [COUNTS]: true, "Payments per hour": "2" };
  const terms = { "Grantee’s account id": agency.accountId, "payments:write": true, ...limits };
  await tab.perform("Delegate a wallet", "Delegate", terms, "Wallet delegated.");
  await agency.ok("POST /v1/payments", { from: owner.walletId, to: service.seller.walletId, amount: "2" });
  await tab.page.reload();
  assert.equal(await tab.bar("This hour", "$2.00 of $8.00"), 0.25);
  assert.equal(await tab.bar("Payments this hour", "1 of 2"), 0.5);
});

consoleTest("a wallet's zone is chosen, and its keys, chart and dates keep that calendar", async ({ tab, owner }) => {
  // Still the 15th in Los Angeles.
  await service.setClock("2030-06-16T03:00:00Z");
  await tab.signIn(owner.apiKey);
  await tab.open("Wallets");
  const zone = { "Time zone": { label: "America/Los Angeles" } };
  await tab.perform("Create wallet", "Create wallet", { Name: "West", ...zone }, "Wallet created.");
  await tab.perform("Create wallet", "Create wallet", { Name: "Plain" }, "Wallet created.");
  const zones = (await owner.ok("GET /v1/wallets")).data.map(({ name, timeZone }) => `${name}: ${timeZone}`);
  assert.deepEqual(zones.sort(), ["Main wallet: UTC", "Plain: UTC", "West: America/Los_Angeles"]);

  await tab.open("Delegate keys");
  await tab.press("Create key");
  await tab.dialog.getByLabel("Spends from").selectOption({ label: "West" });
  await tab.sees("time zone, America/Los Angeles.", tab.dialog);
  await tab.submit("Create key", { Name: "coast", "Per day": "9" });
  const hold = { amount: dollars(3), payment_attempt_id: "a", vendor: "Example AI" };
  const key = await tab.takeSecret("Delegate key");
  const { hold_id } = await service.ok(key, "POST /v1/holds", hold);
  await service.ok(key, `POST /v1/holds/${hold_id}/capture`, { amount: dollars(3) });
  await service.sweep();
  await tab.follow("coast");
  await tab.sees("The next day starts Jun 16, 2030, 16:00 your time.");
  assert.equal(await tab.page.locator(".chart title").last().textContent(), "Jun 15: $3.00 in 1 payment");
  await tab.sees(/Example AI1 spend\$3\.00/, tab.panel("Where its money went"));

  await tab.page.getByRole("link", { name: "Its activity" }).click();
  const filters = tab.page.getByRole("form", { name: "Filters" });
  await tab.submit("Apply", { "From (Los Angeles)": "2030-06-16" }, filters);
  await tab.sees("Nothing matches");
  await tab.submit("Apply", { "From (Los Angeles)": "2030-06-15", "To (Los Angeles)": "2030-06-15" }, filters);
  await tab.sees(/Spent\$3\.00/);
});

consoleTest("estimates are corrected and voided, and a cost past the limits shows", async ({ tab, owner }) => {
  const bot = await owner.ok("POST /v1/delegates", { name: "bot", daily_amount_limit: dollars(10) });
  const hold = (amount, model) =>
    service.ok(bot.api_key, "POST /v1/holds", { amount, vendor: "Example AI", model, payment_attempt_id: model });
  await hold(dollars(4), "dead-1");
  await hold(dollars(2), "idle-1");
  await service.setClock("2030-06-15T12:16:00Z");
  await service.sweep();
  await service.sweep();
  await tab.signIn(owner.apiKey);
  await tab.open("Delegate keys");
  await tab.follow("bot");
  await tab.sees("Example AI · dead-1", tab.panel("Estimates: no cost was reported"));
  await tab.press("Correct the estimate of $4.00");
  await tab.submit("Correct");
  await tab.sees("This is needed.");
  await tab.submit("Correct", { "What it cost": "0.20" });
  await tab.bar("Today", "$2.20 of $10.00");

  await tab.open("Activity");
  await tab.sees("HoldEstimatedExample AI · idle-1");
  assert.equal((await tab.exportedRows()).find((row) => row.model === "idle-1").estimated, "true");
  await tab.perform("Void the estimate of $2.00", "Void", {}, "Estimate voided.");
  await tab.sees(/Spent\$0\.20/);
  assert.equal(await tab.page.getByRole("button", { name: /estimate/ }).count(), 0);

  const { hold_id } = await hold(dollars(1), "dear-1");
  await service.ok(bot.api_key, `POST /v1/holds/${hold_id}/capture`, { amount: dollars(12), already_spent: true });
  await tab.page.reload();
  await tab.sees(/Spent\$10\.00.*Past the limits\$2\.20.*\$12\.00budget only\$2\.20 past the limits/);
  const dear = (await tab.exportedRows()).find((row) => row.model === "dear-1");
  assert.deepEqual([dear.vendor, dear.budget_used, dear.uncounted_amount], ["Example AI", "9.80", "2.20"]);
});

consoleTest("an overrun on a later day is told apart from its hold", async ({ tab, owner }) => {
  const bot = await owner.ok("POST /v1/delegates", { name: "bot", daily_amount_limit: dollars(10) });
  const { hold_id } = await service.ok(bot.api_key, "POST /v1/holds", { amount: dollars(1), payment_attempt_id: "a" });
  await service.setClock("2030-06-16T12:00:00Z");
  await service.ok(bot.api_key, `POST /v1/holds/${hold_id}/capture`, { amount: dollars(4), allow_overrun: true });
  await tab.signIn(owner.apiKey);
  await tab.open("Activity");
  await tab.sees(/Hold’s overrunCaptured.*Jun 16.*\$3\.00.*HoldCaptured.*Jun 15.*\$1\.00/);
});
