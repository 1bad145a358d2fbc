// An account with more keys and wallets than any page reads.

import assert from "node:assert/strict";
import { consoleSuite } from "./harness.js";
import { dollars } from "./service.js";

const { service, consoleTest } = consoleSuite();

/** More than a page of the API's, which is all that the console reads unasked. */
const CROWD = 105;

async function crowd(owner, route, fields) {
  await service.setClock("2030-06-15T12:01:00Z");
  for (let made = 0; made < CROWD; made += 1) await owner.ok(`POST ${route}`, { name: `short-${made}`, ...fields });
}

/** Fails the test if a page asks for a second page of the whole list. */
function forbidPaging(tab, route) {
  tab.page.on("request", (request) => {
    const { pathname, searchParams } = new URL(request.url());
    if (pathname === route && [...searchParams.keys()].sort().join() === "cursor,limit")
      tab.complaints.push(request.url());
  });
}

consoleTest("a crowd of newer keys hides no figure, name or key", async ({ tab, owner }) => {
  const make = (name, terms) => owner.ok("POST /v1/delegates", { name, daily_amount_limit: dollars(10), ...terms });
  const [team, orchestrator] = [await make("research"), await make("orchestrator")];
  const veteran = await make("veteran", { parent_id: team.id });
  await service.pay(veteran.api_key, dollars(9));
  await crowd(owner, "/v1/delegates", {
    parent_id: orchestrator.id,
    daily_tx_limit: 1,
    expires_at: "2030-06-15T12:02:00Z",
  });
  await service.setClock("2030-06-15T12:03:00Z");
  await service.sweep();
  forbidPaging(tab, "/v1/delegates");
  await tab.signIn(owner.apiKey);
  await tab.sees(/Spent today\$9\.00.*Active keys3/);
  await tab.sees("veteran", tab.panel("Keys near their limit"));

  await tab.open("Delegate keys");
  await tab.press("Show keys below research");
  await tab.page.locator("li li").getByRole("group", { name: "veteran" }).waitFor();
  await tab.submit("Search", { "Find a key by name": "VETER" }, tab.page.getByRole("search"));
  await tab.sees(/veteran.*under research/);
  await tab.follow("veteran");
  await tab.sees("Made underresearch");

  await tab.open("Activity");
  assert.equal((await tab.exportedRows())[0].delegate_name, "veteran");
  await tab.page.getByLabel("Find a key by name").fill("resea");
  await tab.sees("Found 1 key.");
  await tab.press("Apply");
  await tab.sees(/Money in\$0\.00.*Spent\$9\.00/);
  assert.ok(tab.page.url().endsWith(`key=${team.id}`));
});

consoleTest("a crowd of newer wallets changes no default, and an old one is found", async ({ tab, owner }) => {
  const savings = await owner.ok("POST /v1/wallets", { name: "Savings", timeZone: "Europe/Oslo" });
  await crowd(owner, "/v1/wallets");
  forbidPaging(tab, "/v1/wallets");
  await tab.signIn(owner.apiKey);
  await tab.sees("Balance$1,000.00in Main wallet alone");
  const walletOfNewKey = async () => {
    await tab.submit("Create key", { Name: "bot", "Per day": "1" });
    return (await service.ok(await tab.takeSecret("Delegate key"), "GET /v1/delegates/me")).wallet_id;
  };
  await tab.press("Create key");
  assert.equal(await walletOfNewKey(), owner.walletId);
  await tab.press("Create key");
  await tab.dialog.getByLabel("Find a wallet by name").fill("sav");
  await tab.sees("time zone, Europe/Oslo.", tab.dialog);
  assert.equal(await walletOfNewKey(), savings.id);

  await tab.open("API keys");
  await tab.press("Create API key");
  await tab.dialog.getByLabel("Confine it to certain wallets").check();
  await tab.dialog.getByLabel("Main wallet").check();
  await tab.dialog.getByLabel("Find a wallet by name").fill("sav");
  await tab.submit("Create API key", { Name: "books", For: { label: "A bookkeeper" }, Savings: true });
  await tab.takeSecret("API key");
  await tab.sees(/Main walletSavings|SavingsMain wallet/, tab.page.getByRole("row", { name: /^books/ }));

  await tab.open("Wallets");
  await tab.submit("Search", { "Find a wallet by name": "sav" }, tab.page.getByRole("search"));
  await tab.follow("Savings");
});
