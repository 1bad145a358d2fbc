// Calls a maker's TypeScript SDK as each line of its input says, and answers with a line. See sdks.py.

import { createInterface } from "node:readline";

import Anthropic from "@anthropic-ai/sdk";
import OpenAI from "openai";

const CLIENTS = { openai: OpenAI, anthropic: Anthropic };
const FINALS = { chat: "finalChatCompletion", responses: "finalResponse", messages: "finalMessage" };

let tries = 0;
const send = globalThis.fetch;
// The SDKs default to their makers' hosts.
globalThis.fetch = (url, options) => {
  if (new URL(url).hostname !== "127.0.0.1") throw new Error(`${url} is not on loopback`);
  tries += 1;
  return send(url, options);
};

async function call({ api, base_url, key, retries }, method, parameters, leaves) {
  const client = new CLIENTS[api]({ baseURL: base_url, apiKey: key, maxRetries: retries ?? undefined });
  const path = method.replace(/_(.)/g, (_, letter) => letter.toUpperCase()).split(".");
  const name = path.pop();
  const pending = path.reduce((resource, part) => resource[part], client)[name](parameters);
  if (name === "stream") return pending[FINALS[path.find((part) => part !== "beta")]]();
  const result = await pending;
  if (!result[Symbol.asyncIterator]) return result;
  const items = [];
  for await (const item of result) {
    if (leaves) return item;
    items.push(item);
  }
  return items;
}

for await (const line of createInterface({ input: process.stdin })) {
  tries = 0;
  try {
    console.log(JSON.stringify(await call(...JSON.parse(line))));
  } catch (error) {
    const { status = null, message, code = null } = error;
    console.log(JSON.stringify({ raised: error.constructor.name, status, message, code, tries }));
  }
}
