// Gives each test a tab of its own in headless Chromium, and fails it on anything that the tab complains of.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { delimiter, join } from "node:path";
import { after, before, test } from "node:test";
import { chromium } from "playwright-core";
import { Service } from "./service.js";

const WAIT_MS = 45_000;
const TEST_MS = 300_000;
const NOON = "2030-06-15T12:00:00Z";
const NO_BACKGROUND_TRAFFIC = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

export const CONSENT = "I am the cardholder, and agree to later charges on these terms";

export function launchChromium() {
  const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
  const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
  assert.ok(executablePath, "install chromium, or name a browser in CHROMIUM");
  return chromium.launch({ executablePath, args: NO_BACKGROUND_TRAFFIC });
}

function cellsOf(line) {
  const cells = [...`,${line}`.matchAll(/,(?:"((?:[^"]|"")*)"|([^,]*))/g)];
  return cells.map(([, quoted, bare]) => bare ?? quoted.replaceAll('""', '"'));
}

/** The console, as a person works it: by the roles and labels of what is on the screen. */
class Tab {
  complaints = [];

  constructor(page, url) {
    this.page = page;
    this.url = url;
    this.dialog = page.getByRole("dialog");
    page.on(
      "console",
      (message) => ["error", "warning"].includes(message.type()) && this.complaints.push(message.text()),
    );
    page.on("pageerror", (error) => this.complaints.push(error.stack));
    page.on("dialog", (alert) => {
      this.complaints.push(`a script opened a box: ${alert.message()}`);
      return alert.dismiss();
    });
  }

  /** Chromium logs each failed request. A test that causes some must account for them. */
  expectComplaints(pattern) {
    assert.ok(
      this.complaints.some((text) => pattern.test(text)),
      `nothing matched ${pattern}`,
    );
    this.complaints = this.complaints.filter((text) => !pattern.test(text));
  }

  async signIn(key) {
    await this.page.goto(`${this.url}/console`);
    await this.page.getByLabel("Account key").fill(key);
    await this.page.keyboard.press("Enter");
    await this.title("Overview");
  }

  /** Waits until the service has ended the session, so that a test may then move its clock. */
  async signOut() {
    await Promise.all([this.page.waitForResponse("**/v1/sessions/current"), this.press("Sign out", this.page)]);
  }

  title(name) {
    return this.page.getByRole("heading", { level: 1, name }).waitFor();
  }

  async open(section) {
    await this.page.getByRole("navigation").getByRole("link", { name: section, exact: true }).click();
    await this.page.getByRole("heading", { level: 1, name: section, exact: true }).waitFor();
  }

  async follow(name) {
    await this.page.getByRole("main").getByRole("link", { name, exact: true }).first().click();
    await this.title(name);
  }

  button(name, within = this.page.getByRole("main")) {
    return within.getByRole("button", { name, exact: true });
  }

  press(name, within) {
    return this.button(name, within).click();
  }

  panel(name) {
    return this.page.getByRole("region", { name, exact: true });
  }

  sees(text, within = this.page) {
    return within.getByText(text).filter({ visible: true }).first().waitFor();
  }

  /** Fills a form's fields by label, and presses `verb`. `true` ticks a box, and `{label}` picks an option. */
  async submit(verb, values = {}, form = this.dialog) {
    for (const [label, value] of Object.entries(values)) {
      const field = form.getByLabel(label, { exact: true }).filter({ visible: true });
      if (typeof value === "boolean") await field.setChecked(value);
      else if (typeof value === "string") await field.fill(value);
      else await field.selectOption(value);
    }
    await this.press(verb, form);
  }

  /** Presses a button, answers its dialog, and waits to be told `outcome`. */
  async perform(opener, verb, values, outcome) {
    await this.press(opener);
    await this.submit(verb, values);
    await this.dialog.waitFor({ state: "detached" });
    await this.sees(outcome, this.page.getByRole("status"));
  }

  /** The next POST to `pattern` reaches the service, and its reply is lost. Gives that reply's body. */
  async submitUnanswered(pattern, verb, values) {
    let lost;
    const lose = async (route) => {
      if (route.request().method() !== "POST") return route.fallback();
      const reply = await route.fetch();
      lost = { status: reply.status(), body: await reply.json() };
      return route.abort();
    };
    await this.page.route(pattern, lose);
    await this.submit(verb, values);
    await this.sees("Purser did not answer", this.dialog);
    await this.page.unroute(pattern, lose);
    this.expectComplaints(/ERR_FAILED/);
    assert.ok(lost.status < 300, JSON.stringify(lost));
    return lost.body;
  }

  /** Copies the secret that a dialog shows, through the clipboard, and closes the dialog. */
  async takeSecret(label) {
    await this.press(`Copy ${label}`, this.dialog);
    await this.sees("Copied", this.dialog);
    await this.press("Done", this.dialog);
    return this.page.evaluate("navigator.clipboard.readText()");
  }

  /** Exports the CSV file, and gives its name and its rows by their columns' names. */
  async exported() {
    const [download] = await Promise.all([this.page.waitForEvent("download"), this.press("Export CSV")]);
    const text = await readFile(await download.path(), "utf8");
    assert.ok(text.startsWith("\uFEFF"), "a spreadsheet is told the encoding");
    const [header, ...rows] = text.trim().split("\r\n").map(cellsOf);
    const named = rows.map((row) => Object.fromEntries(header.map((name, index) => [name, row[index]])));
    return { name: download.suggestedFilename(), rows: named };
  }

  async exportedRows() {
    return (await this.exported()).rows;
  }

  /** The text of each row of a panel's table. */
  rows(panel) {
    return this.panel(panel).locator("tbody tr").allTextContents();
  }

  sections() {
    return this.page.getByRole("navigation").getByRole("link").allTextContents();
  }

  /** Goes to an address such as `reports?by=key`, and waits for its title. */
  async visit(address, title) {
    await this.page.goto("about:blank");
    await this.page.goto(`${this.url}/console#/${address}`);
    await this.title(title);
  }

  /** Waits for a usage bar to read `reading`, and gives how full it is drawn, from 0 to 1. */
  bar(name, reading) {
    const meter = this.page
      .getByRole("meter", { name, exact: true })
      .and(this.page.locator(`[aria-valuetext="${reading}"]`));
    return meter.evaluate((element) => element.value / element.max);
  }
}

/** Starts one service and one browser for the calling file. */
export function consoleSuite() {
  const service = new Service();
  let browser;
  before(async () => {
    await service.start();
    browser = await launchChromium();
  });
  after(async () => {
    await browser?.close();
    await service.stop();
  });

  function consoleTest(name, run) {
    test(name, { timeout: TEST_MS }, async (t) => {
      const context = await browser.newContext({
        permissions: ["clipboard-read", "clipboard-write"],
        timezoneId: "Asia/Tokyo",
      });
      t.after(() => context.close());
      context.setDefaultTimeout(WAIT_MS);
      await context.addInitScript((now) => (Date.now = () => now), Date.parse(NOON));
      const tab = new Tab(await context.newPage(), service.url);
      await context.route(
        (url) => url.origin !== service.url,
        (route) => {
          tab.complaints.push(`the page asked for ${route.request().url()}`);
          return route.abort();
        },
      );
      // A clock that stands at noon: no daily limit resets half-way through a test.
      await service.ok(null, "POST /_local/clock", { now: NOON });
      try {
        await run({ tab, owner: await service.account(), t });
      } finally {
        tab.complaints.forEach((text) => t.diagnostic(text));
      }
      assert.deepEqual(tab.complaints, []);
    });
  }
  return { service, consoleTest };
}
