// Adding a card: through the provider's own fields, or a made-up card on the test rail.

/** @import { CardProvider } from "../platform/wire.js" */
/** @import { CardFields } from "./card-providers.js" */
import { account } from "../platform/session.js";
import { capitalise, explain } from "../platform/words.js";
import { notice } from "../ui/blocks.js";
import { ask } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { choiceField, whenChosen } from "../ui/fields.js";
import { consentField } from "./card-consent.js";
import { braintreeClientToken, braintreeFields, openSetupIntent, stripeFields } from "./card-providers.js";

const TEST_VISA = { last4: "4242", brand: "visa", expMonth: 12, expYear: new Date().getUTCFullYear() + 3 };

/**
 * For each provider, how a handle is enrolled, and how to get one that the test rail accepts.
 * @type {Record<CardProvider["provider"], {route: string, body: (handle: string) => object, testHandle: () => Promise<string>}>}
 */
const ENROLMENTS = {
  stripe: {
    route: "finalize-enrollment",
    body: (setupIntentId) => ({ setupIntentId }),
    testHandle: async () => (await openSetupIntent()).setupIntentId,
  },
  braintree: {
    route: "enroll-braintree",
    body: (paymentMethodNonce) => ({ paymentMethodNonce }),
    testHandle: braintreeClientToken,
  },
  visa: {
    route: "enroll-visa",
    body: (cardId) => ({ cardId, ...TEST_VISA }),
    testHandle: async () => crypto.randomUUID(),
  },
};

/**
 * @param {CardProvider} rail
 * @param {HTMLElement} place
 * @returns {Promise<CardFields>}
 */
async function cardFields({ provider, test_rail, publishable_key }, place) {
  if (test_rail) {
    fill(place, notice("This adds a test card. No card details are needed, and nothing real is ever charged."));
    return { collect: ENROLMENTS[provider].testHandle, remove() {} };
  }
  fill(place, h("p", { class: "muted" }, `Loading ${capitalise(provider)}’s card fields…`));
  return provider === "stripe" ? stripeFields(place, publishable_key ?? "") : braintreeFields(place);
}

export function enrolCard() {
  const rails = account().card_providers;
  const choice = choiceField(
    "Provider",
    rails.map(({ provider }, index) => [String(index), capitalise(provider)]),
  );
  const area = h("div");
  const consent = consentField();
  /** @type {Promise<CardFields> | undefined} */
  let fields;
  // Fields that never loaded have said so already, and leave nothing to remove.
  const removeFields = () => fields?.then((ready) => ready.remove()).catch(() => {});

  const dialog = ask({
    title: "Add a card",
    content: [choice.node, area, consent.node],
    verb: "Add card",
    belowFrames: true,
    async submit(postOnce) {
      // First, because collecting the card already saves it with Stripe.
      consent.read();
      const { route, body } = ENROLMENTS[rails[Number(choice.read())].provider];
      const ready = await /** @type {Promise<CardFields>} */ (fields);
      await postOnce(`/api/v1/delegation/${route}`, body(await ready.collect()));
      return "Card added.";
    },
  });
  dialog.addEventListener("close", removeFields);
  whenChosen(choice, (index) => {
    removeFields();
    // A place of its own, so that a slow provider cannot draw over the one chosen after it.
    const place = h("div", { class: "field" });
    fill(area, place);
    fields = cardFields(rails[Number(index)], place);
    fields.catch((error) => fill(place, h("p", { class: "complaint", role: "alert" }, explain(error))));
  });
}
