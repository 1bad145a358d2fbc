// What the console asks of a deployment, where each request is a function call and a new account may run ten at once.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";
import { consoleSuite, launchChromium } from "./harness.js";

const { service, consoleTest } = consoleSuite();

const FOR_GOOD = "public, max-age=31536000, immutable";
const HASH = /\.[0-9a-f]{16}\./;

async function fetchFile(path) {
  const response = await fetch(service.url + path);
  const { status, headers } = response;
  const text = await response.text();
  return { status, type: headers.get("content-type"), cache: headers.get("cache-control"), text };
}

test("the first visit makes at most five requests, and the next asks only for the page", async (t) => {
  // Not a consoleTest, whose interception of requests turns the browser's cache off.
  const browser = await launchChromium();
  t.after(() => browser.close());
  const page = await browser.newPage();
  const devtools = await page.context().newCDPSession(page);
  await devtools.send("Network.enable");
  let answers;
  devtools.on("Network.responseReceived", ({ response }) => answers.push(response));
  async function visit() {
    await page.goto("about:blank");
    answers = [];
    await page.goto(`${service.url}/console`, { waitUntil: "networkidle" });
    await page.getByLabel("Account key").waitFor();
    return answers.map(({ url, headers }) => [new URL(url).pathname, headers["cache-control"]]);
  }

  const [document, ...files] = await visit();
  assert.ok(answers.length <= 5, `${answers.length} requests`);
  assert.deepEqual(document, ["/console", "no-store"]);
  assert.deepEqual(
    new Set(files.map(([path, cache]) => `${path.replace(HASH, ".HASH.")}: ${cache}`)),
    new Set(["console.HASH.css", "logo.HASH.svg", "main.HASH.js"].map((name) => `/console/${name}: ${FOR_GOOD}`)),
  );

  await visit();
  const transferred = await page.evaluate(
    "performance.getEntriesByType('resource').filter((entry) => entry.transferSize > 0).map((entry) => entry.name)",
  );
  assert.deepEqual(transferred, []);
});

test("a page of another release gets this release's files, and may not keep them", async () => {
  const named = (await fetchFile("/console")).text.match(/\/console\/[^"]+/g);
  assert.equal(named.length, 3);
  for (const path of named) {
    const file = await fetchFile(path);
    assert.equal(file.cache, FOR_GOOD);
    assert.equal(path.split(".")[1], createHash("sha256").update(file.text).digest("hex").slice(0, 16));
    for (const hash of [".0123456789abcdef.", "."]) {
      assert.deepEqual(await fetchFile(path.replace(HASH, hash)), { ...file, cache: "no-store" });
    }
  }
  for (const name of ["gone.0123456789abcdef.js", "main.0123456789abcdef.css", "main.min.js", "main..js"]) {
    const { status, cache } = await fetchFile(`/console/${name}`);
    assert.deepEqual([status, cache], [404, "no-store"], name);
  }
});

test("the page and the reveal page's style sheet are never cached, and no source is served", async () => {
  for (const [name, expected] of Object.entries({
    "index.html": 200,
    "reveal.css": 200,
    "reveal.0123456789abcdef.css": 200,
    "theme.css": 404,
    "api.js": 404,
  })) {
    const { status, cache } = await fetchFile(`/console/${name}`);
    assert.deepEqual([status, cache], [expected, "no-store"], name);
  }
});

consoleTest("at most four reads are in flight, and a change does not wait for them", async ({ tab, owner }) => {
  await tab.page.addInitScript(() => {
    const send = globalThis.fetch;
    const reads = (globalThis.reads = { open: 0, most: 0, gate: null });
    globalThis.fetch = async (url, options) => {
      if (options.method !== "GET") return send(url, options);
      reads.most = Math.max(reads.most, ++reads.open);
      await reads.gate?.promise;
      return send(url, options).finally(() => reads.open--);
    };
  });
  await tab.signIn(owner.apiKey);

  // The service stalls, and its owner goes from page to page.
  await tab.page.evaluate("void (reads.gate = Promise.withResolvers())");
  for (const name of ["Audit log", "Cards", "Wallet delegations", "Activity"]) {
    await tab.page.getByRole("navigation").getByRole("link", { name, exact: true }).click();
    await tab.page.getByRole("link", { name, exact: true }).and(tab.page.locator("[aria-current]")).waitFor();
  }
  assert.equal(await tab.page.evaluate("reads.most"), 4);

  await tab.signOut();
  await tab.page.getByLabel("Account key").fill(owner.apiKey);
  await tab.press("Sign in");
  await tab.page.waitForFunction(() => globalThis.sessionStorage.length === 1);

  await tab.page.evaluate("reads.gate.resolve()");
  await tab.sees("Deposit");
  assert.equal(await tab.page.evaluate("reads.most"), 4);
});
