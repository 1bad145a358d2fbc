// The least that can stand in for Lambda's Node.js runtime. It uses node:http, which the SDK loads
// anyway, because fetch would add to the start.

import { request } from "node:http";
import { text } from "node:stream/consumers";

import { handler } from "./handler.js";

const INVOCATIONS = `http://${process.env.AWS_LAMBDA_RUNTIME_API}/2018-06-01/runtime/invocation`;

/**
 * @param {string} method
 * @param {string} path
 * @param {string} [body]
 * @returns {Promise<import("node:http").IncomingMessage>}
 */
function call(method, path, body) {
  return new Promise((resolve, reject) => {
    request(`${INVOCATIONS}/${path}`, { method }, resolve).on("error", reject).end(body);
  });
}

/** @returns {Promise<never>} */
async function serve() {
  for (;;) {
    const next = await call("GET", "next");
    const reply = await handler(JSON.parse(await text(next)));
    const id = next.headers["lambda-runtime-aws-request-id"];
    (await call("POST", `${id}/response`, JSON.stringify(reply))).resume();
  }
}

serve();
