// The official x402 client, with an `exact` scheme that has Purser sign. Only this module needs @x402/core.

import { x402Client } from "@x402/core/client";

import { documentIn } from "./payment.js";
import { Unfinished } from "./unfinished.js";

/** @import { PaymentRequired, PaymentRequirements, SchemeNetworkClient } from "@x402/core/types" */
/** @typedef {PaymentRequirements & {maxAmountRequired?: string, resource?: string}} Offer With version 1's fields. */

/** By a key's prefix: its network's names in versions 2 and 1, and that network's USDC. */
const NETWORKS = /** @type {const} */ ([
  ["dk_live_", "eip155:8453", "base", "0x833589fCD6eDb6E08f4c7C32D4f71b54bdA02913"],
  ["dk_test_", "eip155:84532", "base-sepolia", "0x036CbD53842c5426634e7929541eC2318f3dCF7e"],
]);
const IDENTIFIER = "payment-identifier";

/**
 * The official client, paying through Purser, with its $1 cap lifted.
 * @param {import("./client.js").Purser} bot
 * @returns {x402Client}
 */
export function createX402Client(bot) {
  const row = NETWORKS.find(([prefix]) => bot.key.startsWith(prefix));
  if (!row) throw new TypeError("an x402 client needs a delegate key, which starts with dk_live_ or dk_test_");
  const [, network, networkV1, usdc] = row;
  const scheme = schemeOf(bot, usdc);
  return new x402Client((_, offers) => cheapest(offers))
    .register(network, scheme)
    .registerV1(networkV1, scheme)
    .setSpendControls({ maxAmountPerPayment: false });
}

/** @param {Offer} offer */
function amountOf(offer) {
  return offer.amount ?? offer.maxAmountRequired;
}

/** @param {Offer[]} offers */
function cheapest(offers) {
  const rank = (/** @type {Offer} */ offer) =>
    (offer.extra?.assetTransferMethod ?? "eip3009") === "eip3009" &&
    (offer.extra?.paymentFlow === "upfront" || (offer.extra?.paymentFlow ?? "authorization") === "authorization") &&
    /^\d+$/.test(amountOf(offer))
      ? Number(amountOf(offer))
      : Infinity;
  return offers.reduce((best, offer) => (rank(offer) < rank(best) ? offer : best));
}

/**
 * @param {import("./client.js").Purser} bot
 * @param {string} usdc
 * @returns {SchemeNetworkClient}
 */
function schemeOf(bot, usdc) {
  /**
   * A scheme is shown only the offer, and its hook the whole demand.
   * @type {WeakMap<Offer, PaymentRequired>}
   */
  const demands = new WeakMap();
  const unfinished = new Unfinished();

  /** @param {Offer} offer */
  async function pay(offer) {
    const demand = demands.get(offer);
    const purchase = JSON.stringify([demand?.resource?.url ?? offer.resource, offer.payTo, amountOf(offer)]);
    return unfinished.resume(purchase, (attemptId) => bot.pay({ ...demand, accepts: [offer] }, { attemptId }));
  }

  return {
    scheme: "exact",
    schemeHooks: {
      async onBeforePaymentCreation({ selectedRequirements, paymentRequired }) {
        demands.set(selectedRequirements, paymentRequired);
      },
    },
    findDefaultAsset: (asset) =>
      String(asset).toLowerCase() === usdc.toLowerCase() ? { asset: usdc, decimals: 6, symbol: "USDC" } : undefined,
    async createPaymentPayload(x402Version, offer) {
      const { payload, headers } = await pay(offer);
      if (x402Version === 1) return { x402Version, ...{ scheme: offer.scheme, network: offer.network }, payload };
      // The official client writes its own header, so it needs the id that Purser put in this one.
      const filled = documentIn(headers["PAYMENT-SIGNATURE"]).extensions?.[IDENTIFIER];
      return { x402Version, payload, ...(filled && { extensions: { [IDENTIFIER]: filled } }) };
    },
  };
}
