// A seller behind x402's Express middleware, with x402's facilitator in the same process. See support/sellers.py.

import { x402Facilitator } from "@x402/core/facilitator";
import { toFacilitatorEvmSigner } from "@x402/evm";
import { registerExactEvmScheme } from "@x402/evm/exact/facilitator";
import { ExactEvmScheme } from "@x402/evm/exact/server";
import { paymentMiddleware, x402ResourceServer } from "@x402/express";
import express from "express";
import { createWalletClient, defineChain, http, publicActions } from "viem";
import { privateKeyToAccount } from "viem/accounts";

/** @typedef {{version: 1 | 2, status: number, offer: object}} Route */
/** @type {{port: number, node: string, network: string, facilitatorKey: string, routes: Record<string, Route>}} */
const settings = JSON.parse(process.argv[2]);

// Not viem's preset for Base Sepolia, which names a public node.
const chain = defineChain({
  id: Number(settings.network.split(":")[1]),
  name: "Test chain",
  nativeCurrency: { name: "Ether", symbol: "ETH", decimals: 18 },
  rpcUrls: { default: { http: [settings.node] } },
});
const account = privateKeyToAccount(settings.facilitatorKey);
const client = createWalletClient({ account, chain, transport: http(settings.node), pollingInterval: 50 });
const signer = toFacilitatorEvmSigner({ ...client.extend(publicActions), address: account.address });
const facilitator = registerExactEvmScheme(new x402Facilitator(), { signer, networks: settings.network });
const server = new x402ResourceServer(facilitator).register(settings.network, new ExactEvmScheme());

/**
 * The middleware no longer speaks version 1, but the facilitator does.
 * @param {Route} route
 * @returns {import("express").RequestHandler}
 */
function version1Paywall(route) {
  return async (request, response, next) => {
    const offer = { ...route.offer, resource: `http://${request.host}${request.originalUrl}` };
    const demand = (error) => response.status(402).json({ x402Version: 1, error, accepts: [offer] });

    const header = request.get("X-PAYMENT");
    if (!header) return demand("X-PAYMENT header is required");
    const payment = JSON.parse(atob(header));
    const verdict = await facilitator.verify(payment, offer);
    if (!verdict.isValid) return demand(verdict.invalidReason);
    if (route.status < 400) {
      const receipt = await facilitator.settle(payment, offer);
      if (!receipt.success) return demand(receipt.errorReason);
      response.set("X-PAYMENT-RESPONSE", btoa(JSON.stringify(receipt)));
    }
    next();
  };
}

const routes = Object.entries(settings.routes);
const priced = routes
  .filter(([, route]) => route.version === 2)
  .map(([path, route]) => [`GET ${path}`, { accepts: route.offer }]);
const app = express().use(paymentMiddleware(Object.fromEntries(priced), server));
for (const [path, route] of routes) {
  if (route.version === 1) app.get(path, version1Paywall(route));
  app.get(path, (_, response) => response.status(route.status).json({ sold: path }));
}
app.listen(settings.port, "127.0.0.1");
