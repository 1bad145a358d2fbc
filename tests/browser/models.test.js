// Model providers, their prices, the keys that may call them, and their calls in the books.

import assert from "node:assert/strict";
import { consoleSuite } from "./harness.js";
import { dollars } from "./service.js";

const { service, consoleTest } = consoleSuite();

const SECRET = "throwaway-provider-key-wxyz";
const PRICE = { input: "2", output: "40", context_tokens: 100000, max_output_tokens: 4096 };
const sampleServer = () => `${service.url}/_local/sample/v1`;
const addProvider = (owner, terms) =>
  owner.ok("POST /v1/model-providers", {
    name: "local",
    api: "openai",
    api_key: SECRET,
    base_url: sampleServer(),
    prices: { "sample-*": PRICE },
    ...terms,
  });

/** Gives "served", or the refusal's code. */
async function ask(key, model = "sample-1", base = "/models/local/v1") {
  const request = { model, messages: [{ role: "user", content: "Hello" }] };
  const { body } = await service.call(key, `POST ${base}/chat/completions`, request);
  return body.error?.code ?? "served";
}

consoleTest("a provider is added, priced, changed and deleted, and its key is never shown", async ({ tab, owner }) => {
  const bot = await owner.ok("POST /v1/delegates", { name: "bot", daily_amount_limit: dollars(5), models: ["*"] });
  const stored = () => owner.ok("GET /v1/model-providers/local");
  await tab.signIn(owner.apiKey);
  await tab.open("Models");
  await tab.sees("No providers yet");
  const provider = { Name: "local", "Provider’s key": SECRET, "Base URL": sampleServer() };
  await tab.press("Add provider");
  await tab.submit("Add provider", provider);
  await tab.sees("Choose the API");
  await tab.submit("Add provider", { API: { label: "OpenAI" } });
  await tab.follow("local");
  await tab.sees("…wxyz");
  await tab.press("Copy the base URL of local");
  await tab.sees("Copied");
  assert.equal(await tab.page.evaluate("navigator.clipboard.readText()"), `${service.url}/models/local/v1`);
  assert.equal(await ask(bot.api_key), "model_not_priced");

  await tab.press("Add price");
  await tab.submit("Save", { Model: "sample-*", Input: "2", Output: "40", Context: "100000" });
  await tab.sees("Write a whole number");
  await tab.submit("Save", { "Longest output": "4096" });
  await tab.sees("Price saved.");
  assert.equal(await ask(bot.api_key), "served");
  await owner.ok("PATCH /v1/model-providers/local", { prices: { "sample-*": PRICE, other: PRICE } });
  await tab.perform("Edit the price of sample-*", "Save", { Input: "3", "Cache read": "0.3" }, "Price saved.");
  const { "sample-*": price, ...others } = (await stored()).prices;
  assert.deepEqual([price.cache_read, price.cache_write, price.cache_write_1h], ["0.30", "3.00", "6.00"]);
  assert.deepEqual(Object.keys(others), ["other"], "someone else's price stands");
  await tab.perform("Delete the price of other", "Delete", {}, "Price deleted.");

  await tab.press("Edit local");
  await tab.submit("Save", { "Base URL": `${service.url}/_local/elsewhere` });
  await tab.sees("needs the provider’s key again");
  const changes = { "Base URL": sampleServer(), "New key": `${SECRET}-2222`, "Extra fields to pass on": "top_k" };
  await tab.submit("Save", changes);
  await tab.sees("…2222");
  assert.deepEqual((await stored()).extra_fields, ["top_k"]);
  await tab.press("Disable local");
  await tab.sees("Provider disabled.");
  assert.equal(await ask(bot.api_key), "model_not_allowed");

  await tab.page.getByRole("link", { name: "History" }).click();
  await tab.sees(/Price of other .*input 2\.00.* → none/);
  assert.ok(!(await tab.page.content()).includes(SECRET));
  await tab.open("Models");
  await tab.follow("local");
  await tab.perform("Delete local", "Delete", {}, "Provider deleted.");
  await tab.sees("No providers yet");
});

consoleTest("a key is given models, and the settings that it shows make a call", async ({ tab, owner }) => {
  await addProvider(owner);
  await addProvider(owner, { name: "second", api: "anthropic" });
  await tab.signIn(owner.apiKey);
  await tab.press("Create key");
  await tab.submit("Create key", { Name: "fleet", "Per day": "1", "Let it call models": true, Models: "local/*" });
  await tab.sees("Key created", tab.dialog);
  assert.equal(await tab.dialog.getByText("ANTHROPIC").count(), 0);
  const settings = await tab.takeSecret("Settings for local");
  const [, url, key] = /^export OPENAI_BASE_URL=(\S+)\nexport OPENAI_API_KEY=(\S+)$/.exec(settings);
  assert.equal(await ask(key, "sample-1", url.replace(service.url, "")), "served");
  await service.sweep();

  await tab.open("Delegate keys");
  await tab.follow("fleet");
  await tab.sees(/local\/\*localOPENAI_BASE_URL/, tab.panel("Models that it may call"));
  await tab.sees(/^local1 spend\$0\.01/, tab.panel("Where its money went"));
  await tab.press("Create key below");
  const narrowed = { "Allow only some of its parent’s models": true, Models: "second/*" };
  await tab.submit("Create key", { Name: "worker", "Per day": "1", ...narrowed });
  await tab.sees("wider than", tab.dialog.getByRole("alert"));
  tab.expectComplaints(/status of 400/);
  await tab.submit("Create key", { Models: "local/sample-2" });
  const worker = await tab.takeSecret("Delegate key");
  assert.deepEqual([await ask(worker), await ask(worker, "sample-2")], ["model_not_allowed", "served"]);

  await tab.perform("Edit limits", "Save", { "Let it call models": false }, "Saved.");
  await tab.panel("Models that it may call").waitFor({ state: "detached" });
  assert.equal(await ask(worker, "sample-2"), "model_not_allowed");
});

consoleTest("calls show in Activity and its file, with their model, tokens and cost", async ({ tab, owner }) => {
  await addProvider(owner);
  const bot = await owner.ok("POST /v1/delegates", { name: "bot", daily_amount_limit: dollars(5), models: ["*"] });
  await ask(bot.api_key);
  await tab.signIn(owner.apiKey);
  await tab.open("Models");
  await tab.page.getByRole("link", { name: "Model calls" }).click();
  await tab.sees(/Model call.*sample-1Tokens: 20 in, 249 out.*by bot.*To local.*\$0\.01budget only/);
  const [{ kind, counterparty_name, model, budget_used, input_tokens, output_tokens, estimated }, ...rest] =
    await tab.exportedRows();
  assert.deepEqual(
    [kind, counterparty_name, model, budget_used, input_tokens, output_tokens, estimated, rest.length],
    ["model", "local", "sample-1", "0.01", "20", "249", "false", 0],
  );
});

consoleTest("a key without models:write is offered nothing that would hand out models", async ({ tab, owner }) => {
  await addProvider(owner);
  await owner.ok("POST /v1/delegates", { name: "bot", daily_amount_limit: dollars(5), models: ["*"] });
  await tab.signIn(owner.apiKey);
  await tab.open("API keys");
  await tab.press("Create API key");
  const held = ["models:read", "delegations:read", "delegations:write", "payments:write"];
  await tab.submit("Create API key", { Name: "clerk", ...Object.fromEntries(held.map((name) => [name, true])) });
  const clerk = await tab.takeSecret("API key");
  await tab.signOut();
  await tab.signIn(clerk);
  await tab.press("Create key");
  await tab.sees("Per hour", tab.dialog);
  assert.equal(await tab.dialog.getByLabel("Let it call models").count(), 0);
  await tab.submit("Cancel");
  const offered = () => tab.page.getByRole("main").getByRole("button").allTextContents();
  await tab.open("Delegate keys");
  await tab.follow("bot");
  assert.deepEqual(await offered(), ["Edit limits", "Pause", "Revoke", "Copy", "Copy"]);
  await tab.follow("local");
  assert.deepEqual(await offered(), ["Copy"]);
});
