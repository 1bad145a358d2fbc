// Runs `purser serve` on a throwaway store, and calls it as an agent or a seller would.

import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

const BINARY = process.env.PURSER_BIN ?? fileURLToPath(new URL("../../target/debug/purser", import.meta.url));
const TIMEOUT_MS = 60_000;

export const dollars = (whole) => `${whole}000000`;

function printedLink(child) {
  return new Promise((resolve, reject) => {
    createInterface({ input: child.stdout }).on("line", (line) => {
      const link = /http:\/\/127\.0\.0\.1:\d+\/console#session=\S+/.exec(line);
      if (link) resolve(link[0]);
    });
    let log = "";
    child.stderr.on("data", (chunk) => (log = (log + chunk).slice(-2000)));
    child.on("error", (cause) => reject(new Error(`cannot run ${BINARY}: build it, or set PURSER_BIN`, { cause })));
    child.on("close", (code) => reject(new Error(`purser serve ended with ${code}: ${log}`)));
    setTimeout(() => reject(new Error(`purser serve printed no sign-in link: ${log}`)), TIMEOUT_MS).unref();
  });
}

export class Service {
  async start() {
    this.data = await mkdtemp(join(tmpdir(), "purser-browser-"));
    this.child = spawn(BINARY, ["serve", "--port", "0", "--data", this.data], { stdio: ["ignore", "pipe", "pipe"] });
    process.once("exit", () => this.child.kill());
    this.signInLink = await printedLink(this.child);
    this.url = new URL(this.signInLink).origin;
    this.seller = await this.account("Example Data");
  }

  async stop() {
    if (this.child.pid && this.child.kill()) await once(this.child, "exit");
    await rm(this.data, { recursive: true, force: true });
  }

  /** `route` is a method and a path: "GET /health". */
  async call(key, route, body) {
    const [method, path] = route.split(" ");
    const response = await fetch(this.url + path, {
      method,
      headers: { "content-type": "application/json", ...(key && { authorization: `Bearer ${key}` }) },
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    const text = await response.text();
    return { status: response.status, body: text ? JSON.parse(text) : null };
  }

  async ok(key, route, body) {
    const reply = await this.call(key, route, body);
    assert.ok(reply.status < 300, `${route} answered ${reply.status} ${JSON.stringify(reply.body)}`);
    return reply.body;
  }

  setClock(now) {
    return this.ok(null, "POST /_local/clock", { now });
  }

  /** Also brings the reports up to date. */
  sweep() {
    return this.ok(null, "POST /_local/sweep");
  }

  /** An account of its own, with $1,000 and `ok` bound to its key. */
  async account(name = "Example Labs", time_zone = undefined) {
    const made = await this.ok(null, "POST /_local/accounts", {
      name,
      time_zone,
      email: "ops@example.com",
      balance: dollars(1000),
    });
    return { ...made, ok: (route, body) => this.ok(made.apiKey, route, body) };
  }

  /** Gives a function that tries to pay one quote, the same attempt each time. */
  async bill(key, micros, quoteFields) {
    const { quote_token } = await this.seller.ok("POST /v1/quote", { quote_amount: micros, ...quoteFields });
    const attempt = { quote_token, payment_attempt_id: randomUUID() };
    return () => this.call(key, "POST /v1/settle", attempt);
  }

  async pay(key, micros, quoteFields) {
    const settle = await this.bill(key, micros, quoteFields);
    return settle();
  }

  /** A chain wallet with $100 of play USDC. */
  async chainWallet(owner, name) {
    const wallet = await owner.ok("POST /v1/wallets", { name, network: "eip155:84532" });
    await owner.ok(`POST /v1/wallets/${wallet.id}/fund`, { amount: "100" });
    return wallet;
  }

  /** Runs an operator's command on this service's table. */
  operate(...words) {
    return promisify(execFile)(BINARY, [...words, "--data", this.data], { timeout: TIMEOUT_MS });
  }

  /** The operator exports a chain wallet's key, which closes it. */
  exportWallet(id) {
    return this.operate("wallet", "export", "--wallet", id);
  }

  /** Asks Purser to sign the sample seller's demand, with `url` put in it. `deliver` takes that to the seller. */
  async buy(key, micros, { url, description } = {}) {
    const paywall = `${this.url}/_local/paywall?amount=${micros}`;
    const demand = await (await fetch(paywall)).json();
    demand.resource.url = url ?? paywall;
    const order = { payment_required: demand, payment_attempt_id: randomUUID(), description };
    const { status, body } = await this.call(key, "POST /v1/x402/payments", order);
    const deliver = async () => {
      const sale = await fetch(paywall, { headers: { [body.header.name]: body.header.value } });
      assert.equal(sale.status, 200);
    };
    return { status, body, deliver };
  }

  async offerPlan(micros) {
    const { planId } = await this.seller.ok("POST /api/v1/protocol/plans", {
      metadataAttributes: { name: "Search credits" },
      priceConfig: { amounts: [micros], receivers: [], isCrypto: false, currency: "USD" },
      creditsConfig: { amount: "10", minAmount: "1", maxAmount: "1", durationSecs: "0" },
      accessLimit: "credits",
    });
    return planId;
  }

  /** The seller offers a plan at this price, and `key` uses it, which charges a card. */
  async chargeCard(key, micros) {
    const planId = await this.offerPlan(micros);
    const { accessToken } = await this.ok(key, "POST /api/v1/x402/permissions", { planId });
    return this.seller.ok("POST /api/v1/x402/settle", {
      paymentRequired: { x402Version: 2, accepts: [{ scheme: "nvm:card-delegation", network: "stripe", planId }] },
      x402AccessToken: accessToken,
    });
  }
}
