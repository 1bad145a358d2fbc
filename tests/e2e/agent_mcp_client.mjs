// The official MCP client, on the server that its arguments start. It prints the server's tools, and then the result
// of each call that it reads, as lines of JSON. See support/agent.py.
import { createInterface } from "node:readline";

import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";

const [command, ...args] = process.argv.slice(2);
const { PURSER_URL, PURSER_KEY } = process.env;
const client = new Client({ name: "purser-tests", version: "0" });
await client.connect(new StdioClientTransport({ command, args, env: { PURSER_URL, PURSER_KEY } }));

console.log(JSON.stringify(await client.listTools()));
for await (const line of createInterface({ input: process.stdin })) {
  console.log(JSON.stringify(await client.callTool(JSON.parse(line))));
}
await client.close();
