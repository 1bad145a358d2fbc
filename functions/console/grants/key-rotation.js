// Rotating a delegate key, and choosing what becomes of the keys below it.

/** @import { Delegate } from "../platform/wire.js" */
import { path, reworded } from "../platform/api.js";
import { ask } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { choiceField, explainedChoiceField, whenChosen } from "../ui/fields.js";
import { named, time } from "../ui/widgets.js";

const AT_ONCE = "0";
const TOO_MANY = "Five of its old keys still work. Wait for one to end, or choose “At once”.";

/** @type {[seconds: string, label: string][]} */
const GRACE_PERIODS = [
  ["3600", "In an hour"],
  ["86400", "In a day"],
  ["604800", "In a week"],
];

const KEYS_BELOW = [
  {
    label: "Pause those that it touched",
    effect:
      "The keys that this key made, rotated, widened or resumed are paused until you have checked them. Those that you made below it go on, if it left them alone.",
    done: " Any key that it made, rotated, widened or resumed is paused.",
  },
  {
    label: "Leave them: it has not leaked",
    effect: "Every key below it goes on paying, whoever holds it.",
    cascade: false,
    done: "",
  },
  {
    label: "Revoke those that it made",
    effect: "The keys that this key made end for good. Those that it only rotated, widened or resumed are paused.",
    cascade: true,
    done: " Any key that it made is revoked, and any that it rotated, widened or resumed is paused.",
  },
];

/**
 * The browser's clock may be wrong, so no period is left out for reaching past the key's end.
 * @param {Delegate} key
 */
function graceField({ ends_at }) {
  /** @type {[string, string][]} */
  const periods = GRACE_PERIODS.map(([seconds, label]) => [seconds, ends_at ? `${label}, or at the key’s end` : label]);
  const end = ends_at ? [" Both old and new end on ", time(ends_at), " at the latest."] : [];
  return choiceField("The old key stops working", [[AT_ONCE, "At once"], ...periods], {
    value: "86400",
    hint: ["If it may have leaked, choose “At once”.", ...end],
  });
}

/** @param {Delegate} key */
export function rotateKey(key) {
  const grace = graceField(key);
  const below = explainedChoiceField("The keys below it", KEYS_BELOW);
  whenChosen(grace, (seconds) => (below.node.hidden = seconds !== AT_ONCE));
  ask({
    title: ["Rotate ", named(key.name)],
    content: [
      h("p", {}, "You get a new key with the same limits. What has been spent still counts."),
      grace.node,
      below.node,
    ],
    verb: "Rotate",
    async submit(postOnce) {
      const withdrawal = grace.read() === AT_ONCE ? below.read() : null;
      const body = { grace_period_seconds: Number(grace.read()), cascade: withdrawal?.cascade };
      /** @type {Promise<{api_key: string, previous_key_expires_at: string}>} */
      const rotating = postOnce(path`/v1/delegates/${key.id}/key/rotate`, body);
      const rotated = await rotating.catch(reworded("too_many_previous_keys", TOO_MANY));
      const advice = withdrawal
        ? `The old key no longer works.${withdrawal.done}`
        : ["The old key ends on ", time(rotated.previous_key_expires_at), "."];
      return { title: "Key rotated", advice, values: { "Delegate key": rotated.api_key } };
    },
  });
}
