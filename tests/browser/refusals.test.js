// Why an agent stopped: refusals, what a key can really spend, and approvals.

import assert from "node:assert/strict";
import { consoleSuite } from "./harness.js";
import { dollars } from "./service.js";

const { service, consoleTest } = consoleSuite();

async function teamOf(owner, terms) {
  const team = await owner.ok("POST /v1/delegates", { name: "team", daily_amount_limit: dollars(10) });
  const fields = { name: "worker", parent_id: team.id, daily_amount_limit: dollars(8), ...terms };
  return { team, worker: await owner.ok("POST /v1/delegates", fields) };
}

consoleTest("a key says what it can really spend, what stops it, and what was refused", async ({ tab, owner }) => {
  const { team, worker } = await teamOf(owner);
  await service.pay(team.api_key, dollars(7));
  await tab.signIn(owner.apiKey);
  await tab.open("Refusals");
  await tab.sees("Nothing refused");
  await tab.visit(`keys/${worker.id}`, "worker");
  await tab.sees("Can spend now$3.00Set by the daily limit of team, above it.");

  await service.pay(team.api_key, dollars(3));
  await service.pay(worker.api_key, dollars(2), { description: "Tide tables" });
  await tab.page.reload();
  await tab.title("Blocked");
  await tab.sees(/Cannot spend now: .*daily.*set on team.*It resets Jun 16, 2030, 09:00/);
  await tab.sees(/daily.*Set on team.*by worker.*Example Data.*Tide tables\$2\.00/, tab.panel("Latest refusals"));
  await tab.open("Overview");
  await tab.sees(/workerBlocked/, tab.panel("Keys near their limit"));

  await owner.ok(`PATCH /v1/delegates/${team.id}`, { daily_amount_limit: dollars(20) });
  await owner.ok(`POST /v1/wallets/${owner.walletId}/freeze`);
  await service.setClock("2030-06-15T12:01:00Z");
  await service.pay(team.api_key, dollars(1));
  await tab.open("Delegate keys");
  await tab.sees(/Blocked.*frozen/, tab.page.getByRole("group", { name: "worker" }));
  await tab.open("Refusals");
  assert.match((await tab.rows("Newest first")).join("|"), /frozen.*by team.*\|.*daily.*by worker/);
  await tab.submit("Apply", { Key: { label: "worker" } }, tab.page.getByRole("form", { name: "Filters" }));
  await tab.page.getByText("frozen").waitFor({ state: "detached" });
  await tab.sees("Tide tables");
});

consoleTest(
  "an approver follows the mail's link, and decides with a key that can take nothing",
  async ({ tab, owner }) => {
    const { worker } = await teamOf(owner, { approval_above: dollars(1) });
    const { secret } = await owner.ok("POST /v1/api-keys", { name: "approver", permissions: ["approvals:decide"] });
    const unwanted = await service.bill(worker.api_key, dollars(2));
    const wanted = await service.bill(worker.api_key, "3500000", { description: "Tide tables" });
    await unwanted();
    const { approval_id } = (await wanted()).body.error.details;
    await service.sweep();
    const mail = (await service.ok(null, "GET /_local/outbox")).findLast(({ text }) => text.includes(approval_id));
    await tab.page.goto(service.url + /\/console#\S*apr_\w+/.exec(mail.text)[0]);
    await tab.page.getByLabel("Account key").fill(secret);
    await tab.press("Sign in");
    await tab.title("Payment of $3.50");
    await tab.sees(
      new RegExp(`Asked byworkerFromMain walletTo.*Example Data.*${service.seller.walletId}.*Tide tables`),
    );
    assert.deepEqual(await tab.sections(), ["Overview", "Approvals"]);
    await tab.press("Approve $3.50 for worker");
    await tab.title("Approved");
    assert.equal((await wanted()).status, 200);

    await tab.open("Overview");
    await tab.press("Deny $2.00 for worker");
    await tab.sees("Denied.");
    await tab.open("Approvals");
    await tab.sees("Nothing is waiting");
    assert.deepEqual((await tab.rows("Decided or lapsed")).map((row) => /(Used|Denied)\$.*/.exec(row)[0]).sort(), [
      "Denied$2.00",
      "Used$3.50",
    ]);
  },
);

consoleTest("approving what no longer fits warns first", async ({ tab, owner }) => {
  const { team, worker } = await teamOf(owner, { approval_above: dollars(1) });
  const { approval_id } = (await service.pay(worker.api_key, "3500000")).body.error.details;
  const status = async () => (await owner.ok(`GET /v1/approvals/${approval_id}`)).status;
  await tab.signIn(owner.apiKey);
  await tab.sees("asks to pay");
  await service.pay(team.api_key, dollars(9));
  await tab.press("Approve $3.50 for worker");
  await tab.sees(/would be refused now: .*set on team.*Only \$1\.00 would go through/, tab.dialog);
  assert.equal(await status(), "PENDING");
  await tab.submit("Approve anyway");
  await tab.sees("still refused until there is room");
  assert.equal(await status(), "APPROVED");
});
