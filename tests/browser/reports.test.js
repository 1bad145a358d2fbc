// Closing a month in the console: reports, the rows behind their figures, and their files.

import assert from "node:assert/strict";
import { consoleSuite } from "./harness.js";
import { dollars } from "./service.js";

const { service, consoleTest } = consoleSuite();

const filtersOf = (tab) => tab.page.getByRole("form", { name: "Filters" });
const keyOf = (owner, name, terms) => owner.ok("POST /v1/delegates", { name, daily_tx_limit: 20, ...terms });

/** In June the research team spends $2 itself and $7 below it, support $4, and the owner's API key $1. */
async function spendInJune(owner) {
  const [research, support] = [await keyOf(owner, "research"), await keyOf(owner, "support")];
  const crawler = await keyOf(owner, "crawler", { parent_id: research.id });
  await service.pay(research.api_key, dollars(2), { description: "Maps" });
  await service.pay(crawler.api_key, dollars(7), { description: "Tide tables" });
  await service.pay(owner.apiKey, dollars(1), { description: "Lunch" });
  await service.setClock("2030-06-16T12:00:00Z");
  const work = { amount: dollars(5), vendor: "Example AI", model: "small-1", payment_attempt_id: "a" };
  const { hold_id } = await service.ok(support.api_key, "POST /v1/holds", work);
  await service.ok(support.api_key, `POST /v1/holds/${hold_id}/capture`, { amount: dollars(4) });
  await service.sweep();
}

/** Follows a figure, checks that its rows add up to it, and comes back. */
async function rowsBehind(tab, figure, spent) {
  await figure.click();
  await tab.title("Activity");
  await tab.sees(`Spent${spent}as limits count it`);
  const rows = await tab.rows("Newest first");
  await tab.page.goBack();
  await tab.title("Reports");
  return rows;
}

consoleTest(
  "a month is shown by team, key, payee and model, and each figure leads to its rows",
  async ({ tab, owner }) => {
    await spendInJune(owner);
    await tab.signIn(owner.apiKey);
    await tab.sees(/Spent today\$10\.00Jun 15, UTCThis month\$14\.00/);
    await tab.open("Reports");
    assert.deepEqual(await tab.rows("By team"), ["research64%2$9.00", "support29%1$4.00", "Your API keys7%1$1.00"]);
    await rowsBehind(tab, tab.panel("Over time").getByRole("link", { name: "Jun 16: $4.00 in 1 spend" }), "$4.00");

    for (const [label, amounts] of Object.entries({
      Team: ["$9.00", "$4.00", "$1.00"],
      Key: ["$7.00", "$4.00", "$2.00", "$1.00"],
      Payee: ["$10.00", "$4.00"],
      Model: ["$10.00", "$4.00"],
      Kind: ["$10.00", "$4.00"],
      Day: ["$10.00", "$4.00"],
    })) {
      await tab.submit("Apply", { "Group by": { label } }, filtersOf(tab));
      const figures = tab.panel(`By ${label.toLowerCase()}`).getByRole("link", { name: /^\$/ });
      await figures.first().waitFor();
      assert.deepEqual(await figures.allTextContents(), amounts, label);
      for (const [index, amount] of amounts.entries()) await rowsBehind(tab, figures.nth(index), amount);
    }

    await tab.open("Reports");
    await tab.panel("By team").getByRole("link", { name: "research" }).click();
    await tab.sees("research itself");
    assert.deepEqual(await tab.rows("By team"), ["crawler78%1$7.00", "research itself22%1$2.00"]);
    assert.match((await rowsBehind(tab, tab.page.getByRole("link", { name: "$2.00" }), "$2.00")).join(), /^[^,]*Maps/);
  },
);

consoleTest("a bookkeeper closes a month with the owner's figures and names", async ({ tab, owner }) => {
  await spendInJune(owner);
  const spare = await owner.ok("POST /v1/wallets", { name: "Spare" });
  await service.setClock("2030-07-03T12:00:00Z");
  await owner.ok("POST /v1/payments", { from: owner.walletId, to: spare.id, amount: "20" });
  await service.sweep();
  await tab.signIn((await owner.ok("POST /v1/api-keys", { name: "books", permissions: ["payments:read"] })).secret);
  assert.deepEqual(await tab.sections(), ["Overview", "Reports", "Activity", "Refusals"]);
  await tab.sees(/Spent today\$10\.00.*This month\$14\.00/);

  await tab.open("Reports");
  await tab.sees("These days are closed");
  await tab.submit("Apply", { "Then by": { label: "Payee" } }, filtersOf(tab));
  await tab.sees(/research.*Example Data.*\$9\.00supportExample AI/, tab.panel("By team and payee"));
  const report = await tab.exported();
  assert.equal(report.name, "purser-spend-2030-06-01-to-2030-06-30.csv");
  assert.deepEqual(
    report.rows.map((row) => row.amount),
    ["9.00", "4.00", "1.00"],
  );
  await tab.page.getByRole("link", { name: "Last month" }).click();
  await tab.sees("Nothing spent");

  await tab.open("Activity");
  await tab.sees(/Tide tables.*by crawler.*from Main wallet/);
  await tab.submit("Apply", { "From (UTC)": "2030-07-01", "To (UTC)": "2030-07-31" }, filtersOf(tab));
  await tab.sees(/Money in\$20\.00/);
  const { name, rows } = await tab.exported();
  assert.equal(name, "purser-activity-2030-07-01-to-2030-07-31.csv");
  assert.deepEqual(
    rows.map((row) => `${row.direction} ${row.to_wallet_name}`),
    ["internal Spare", "internal Spare"],
  );
});

consoleTest("a grantee sees what its key spent today", async ({ tab, owner }) => {
  const agency = await service.account("Example Agency");
  const terms = { granteeOrgId: agency.accountId, permissions: ["payments:read", "payments:write"] };
  await owner.ok("POST /v1/delegations", { walletId: owner.walletId, ...terms });
  await service.pay((await keyOf(agency, "agency-bot", { wallet_id: owner.walletId })).api_key, dollars(6));
  await service.sweep();
  for (const viewer of [agency, owner]) {
    await tab.signIn(viewer.apiKey);
    await tab.sees(/Spent today\$6\.00/);
    await tab.open("Reports");
    if (viewer === agency) await tab.panel("From wallets delegated to you").getByRole("link", { name: "$6.00" }).click();
    await rowsBehind(tab, tab.panel("By team").getByRole("link", { name: "$6.00" }), "$6.00");
    await tab.signOut();
  }
});

consoleTest("a key's page shows a reversal, and what the keys below it paid", async ({ tab, owner }) => {
  const team = await keyOf(owner, "team");
  const worker = await keyOf(owner, "worker", { parent_id: team.id });
  await service.pay(worker.api_key, dollars(8), { description: "Tide tables" });
  const [{ payment_id }] = (await owner.ok("GET /v1/activity?kind=settlement")).data;
  await service.setClock("2030-06-16T12:00:00Z");
  await service.seller.ok(`POST /v1/payments/${payment_id}/reverse`, { amount: "3" });
  await service.sweep();
  await tab.signIn(owner.apiKey);
  await tab.visit(`keys/${team.id}`, "team");
  await tab.sees(
    /Reversal.*\+\$3\.00.*Tide tables.*by worker.*Example Data.*\$3\.00 returned/,
    tab.panel("Latest activity"),
  );
  await tab.sees(/1 spend\$5\.00/, tab.panel("Where its money went"));
  await tab.open("Reports");
  await tab.page.getByRole("link", { name: "Jun 16: −$3.00" }).click();
  await tab.sees(/Reversal.*\+\$3\.00/);
});

consoleTest("filters and rows keep one named zone, and Apply reads the list again", async ({ tab }) => {
  await service.setClock("2031-01-01T05:00:00Z");
  const owner = await service.account("Example West", "America/Los_Angeles");
  await service.setClock("2031-02-01T05:00:00Z");
  await service.pay(owner.apiKey, dollars(2));
  await tab.signIn(owner.apiKey);
  await tab.open("Activity");
  await tab.sees(/Times in America\/Los Angeles.*DepositDec 31, 2030, 21:00/);
  await tab.submit("Apply", { "From (Los Angeles)": "2031-01-01", "To (Los Angeles)": "2031-01-31" }, filtersOf(tab));
  await tab.sees(/Money in\$0\.00.*Spent\$2\.00.*Jan 31, 2031, 21:00/);
  await service.pay(owner.apiKey, dollars(3));
  await tab.press("Apply");
  await tab.sees(/Spent\$5\.00/);
});
