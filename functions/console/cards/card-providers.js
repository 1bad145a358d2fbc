// Stripe's and Braintree's own card fields. They are frames from the provider, so no card number
// reaches this page or Purser, and their scripts are fetched only when someone asks for them.

import { request } from "../platform/api.js";
import { fill, h } from "../ui/dom.js";

const STRIPE_SCRIPT = "https://js.stripe.com/v3/";
const BRAINTREE_SCRIPTS = "https://js.braintreegateway.com/web/3.144.0/js";

/**
 * Fields that are ready for a card. `collect` hands it to the provider, and gives the provider's handle for it.
 * @typedef {{collect: () => Promise<string>, remove: () => unknown}} CardFields
 */

/**
 * As much of each provider's script as is used here.
 * @typedef {{mount(node: HTMLElement): void, destroy(): void}} StripeCard
 * @typedef {object} Stripe
 * @property {() => {create(type: "card", options: object): StripeCard}} elements
 * @property {(secret: string, data: object) => Promise<{error?: {message: string}}>} confirmCardSetup
 * @typedef {{tokenize(): Promise<{nonce: string}>, teardown(): Promise<void>}} HostedFields
 * @typedef {object} Providers
 * @property {(publishableKey: string) => Stripe} Stripe
 * @property {{client: {create(options: object): Promise<object>}, hostedFields: {create(options: object): Promise<HostedFields>}}} braintree
 */
const providers = /** @type {Providers} */ (/** @type {unknown} */ (window));

/** @type {Map<string, Promise<unknown>>} */
const scripts = new Map();

/** @param {string} src */
function loadScript(src) {
  const loading =
    scripts.get(src) ??
    new Promise((resolve, reject) => {
      const script = h("script", { src });
      script.addEventListener("load", resolve);
      script.addEventListener("error", () => {
        scripts.delete(src);
        reject(new Error("The provider’s card fields did not load. Check your connection or content blocker."));
      });
      document.head.append(script);
    });
  scripts.set(src, loading);
  return loading;
}

/** @returns {Promise<{setupIntentId: string, clientSecret: string}>} */
export function openSetupIntent() {
  return request("POST", "/api/v1/delegation/setup-intent");
}

export async function braintreeClientToken() {
  /** @type {{clientToken: string}} */
  const reply = await request("POST", "/api/v1/delegation/braintree-client-token");
  return reply.clientToken;
}

/** @param {string} label */
function frameHolder(label) {
  const holder = h("div", { class: "provider-field" });
  return {
    holder,
    node: h("div", { class: "field", role: "group", "aria-label": label }, h("p", { class: "lead" }, label), holder),
  };
}

/**
 * @param {HTMLElement} place
 * @param {string} publishableKey
 * @returns {Promise<CardFields>}
 */
export async function stripeFields(place, publishableKey) {
  const [intent] = await Promise.all([openSetupIntent(), loadScript(STRIPE_SCRIPT)]);
  const stripe = providers.Stripe(publishableKey);
  const { holder, node } = frameHolder("Card");
  fill(place, node);
  const card = stripe.elements().create("card", { style: { base: { fontSize: "16px" } } });
  card.mount(holder);
  let confirmed = false;
  return {
    async collect() {
      // An intent is confirmed once, though the enrolment after it may have to be repeated.
      if (!confirmed) {
        const { error } = await stripe.confirmCardSetup(intent.clientSecret, { payment_method: { card } });
        if (error) throw new Error(error.message);
        confirmed = true;
      }
      return intent.setupIntentId;
    },
    remove: () => card.destroy(),
  };
}

/**
 * @param {HTMLElement} place
 * @returns {Promise<CardFields>}
 */
export async function braintreeFields(place) {
  const [authorization] = await Promise.all([
    braintreeClientToken(),
    loadScript(`${BRAINTREE_SCRIPTS}/client.min.js`).then(() =>
      loadScript(`${BRAINTREE_SCRIPTS}/hosted-fields.min.js`),
    ),
  ]);
  const client = await providers.braintree.client.create({ authorization });
  const [number, expiry, code] = ["Card number", "Expiry", "Security code"].map(frameHolder);
  fill(place, number.node, h("div", { class: "columns" }, expiry.node, code.node));
  const hosted = await providers.braintree.hostedFields.create({
    client,
    styles: { input: { "font-size": "16px" } },
    fields: {
      number: { container: number.holder },
      expirationDate: { container: expiry.holder, placeholder: "MM / YY" },
      cvv: { container: code.holder },
    },
  });
  return { collect: async () => (await hosted.tokenize()).nonce, remove: () => hosted.teardown() };
}
