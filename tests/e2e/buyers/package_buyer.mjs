// Calls the TypeScript package as each line of its input says, and answers with a line. See support/package_buyers.py.

import { createInterface } from "node:readline";
import { inspect } from "node:util";

import { isPublic } from "../../../clients/typescript/src/addresses.js";
import { Purser } from "../../../clients/typescript/src/index.js";

/** @type {Purser} */
let bot;
/** @type {typeof fetch | undefined} */
let wrapped;
/** @type {ReturnType<Purser["createFetch"]> | undefined} */
let dropIn;
let store = { ids: [], fails: false };

/** @param {Response} response */
async function replyOf(response) {
  return { status: response.status, text: await response.text() };
}

/** All of a reply and its payment. */
async function allOf(response, payment) {
  const goods = Buffer.from(await response.arrayBuffer()).toString("base64");
  const { outcome = null, reason = null } = payment ?? {};
  return { status: response.status, headers: Object.fromEntries(response.headers), goods, outcome, reason };
}

const calls = {
  connect({ url, key, timeout, retryFor, allowPrivate }) {
    bot = new Purser({ url, key, timeoutMs: timeout * 1000, retryForMs: retryFor * 1000, allowPrivate });
    wrapped = dropIn = undefined;
    store = { ids: [], fails: false };
    return { shown: inspect(bot, { depth: null }) };
  },

  async fetch({ url, timeout, ...options }) {
    const { response, payment } = await bot.fetch(url, { ...options, timeoutMs: timeout && timeout * 1000 });
    return { ...(await replyOf(response)), paid: payment?.amount ?? null };
  },

  async buy({ url, body, ...options }) {
    const stream = body && new Blob([body]).stream();
    const { response, payment } = await bot.fetch(url, { ...options, body: stream, redirect: "follow" });
    return allOf(response, payment);
  },

  async dropIn({ url, file, ...init }) {
    if (file) {
      init.body = new FormData();
      init.body.set("file", new Blob([file]));
    }
    dropIn ??= bot.createFetch();
    const response = await dropIn(new Request(url, init));
    return allOf(response, response.payment);
  },

  /** Aborts when `cue` answers. */
  async abortAndRepeat({ url, cue, waits }) {
    dropIn ??= bot.createFetch();
    const controller = new AbortController();
    const first = dropIn(url, { signal: controller.signal }).catch(() => {});
    await fetch(cue);
    controller.abort();
    if (waits) await first;
    return replyOf(await dropIn(url));
  },

  async storing({ way, url, fails, ...options }) {
    const onPayment = async (payment) => {
      await new Promise(setImmediate);
      store.ids.push(payment.attemptId);
      if (store.fails) throw new Error("the disk is full");
    };
    store.fails = fails;
    if (way === "fetch") return calls.fetch({ url, onPayment, ...options });
    dropIn ??= bot.createFetch({ onPayment });
    return replyOf(await dropIn(url));
  },

  stored: () => ({ ids: store.ids }),

  pay: ({ demand }) => bot.pay(demand),

  arePublic: ({ addresses }) => ({ public: addresses.filter(isPublic) }),

  async wrapped({ url }) {
    const { wrapFetchWithPayment } = await import("@x402/fetch");
    const { createX402Client } = await import("../../../clients/typescript/src/x402.js");
    wrapped ??= wrapFetchWithPayment(fetch, createX402Client(bot));
    return replyOf(await wrapped(url, { redirect: "manual", signal: AbortSignal.timeout(60_000) }));
  },

  hold({ amount, cost, raises, meanwhile = [], ...options }) {
    const work = async (hold) => {
      if (cost !== undefined) hold.cost = cost;
      for (const { url, json, ...request } of meanwhile) {
        const reply = await fetch(url, { ...request, body: json && JSON.stringify(json) });
        if (!reply.ok) throw new Error(await reply.text());
      }
      if (raises) throw new EvalError("the work failed");
      return { id: hold.id };
    };
    return bot.hold(amount, work, options);
  },

  budget: () => bot.budget(),

  usage: ({ id }) => bot.usage(id),

  async createKey({ expiresAt, ...terms }) {
    const { id, name, key } = await bot.createKey({ ...terms, expiresAt: expiresAt && new Date(expiresAt) });
    return { id, name, key };
  },

  async revokeKey({ id }) {
    await bot.revokeKey(id);
    return {};
  },
};

for await (const line of createInterface({ input: process.stdin })) {
  const [call, fields] = JSON.parse(line);
  try {
    console.log(JSON.stringify(await calls[call](fields)));
  } catch (error) {
    const { name, message, code, details, attemptId, payment, response } = error;
    const [paid, goods] = [payment?.amount ?? null, response ? (await allOf(response)).goods : undefined];
    console.log(JSON.stringify({ error: name, message, code, details, attemptId, paid, goods }));
  }
}
