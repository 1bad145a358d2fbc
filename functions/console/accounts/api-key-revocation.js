// Revoking an account key, with all that it made or alone.

/** @import { ApiKey, CascadePreview } from "../platform/wire.js" */
/** @import { Field } from "../ui/fields.js" */
import { get, path, request } from "../platform/api.js";
import { account, can, endSession } from "../platform/session.js";
import { explain } from "../platform/words.js";
import { ask } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { checkField, whenChosen } from "../ui/fields.js";
import { action, muted, named, shortId } from "../ui/widgets.js";

const MANAGE_KEYS = "api_keys:write";

/** @type {Record<string, string | undefined>} */
const KINDS = {
  api_key: "API key",
  delegate: "Delegate key",
  delegation: "Wallet delegation",
  card_delegation: "Card delegation",
  hold: "Hold",
};

/** @param {CascadePreview} preview */
function creationList({ data, hasMore }) {
  if (data.length === 0 && !hasMore) return h("p", { class: "muted" }, "Nothing that it made is still in force.");
  const items = data.map(({ kind, id, name }) =>
    h("li", {}, muted(KINDS[kind] ?? kind), " ", name ? named(name) : shortId(id)),
  );
  return [
    hasMore && h("p", { class: "lead" }, "It made more than can be listed here. All of it will end."),
    items.length > 0 && h("ul", { class: "inset", "aria-label": "What will end" }, items),
    h("p", { class: "note" }, "Keys and holds below a delegate key or a delegation end with it."),
  ];
}

/**
 * Filled in after the dialog has opened, so that a slow or failed read cannot hold up a revocation.
 * @param {string} id
 */
function whatWillEnd(id) {
  const place = h("div", { class: "field", "aria-live": "polite" }, muted("Looking up what it made…"));
  /** @type {Promise<CascadePreview>} */ (get(path`/v1/api-keys/${id}/cascade`)).then(
    (preview) => fill(place, creationList(preview)),
    (error) => fill(place, h("p", { class: "complaint" }, "What it made could not be listed. ", explain(error))),
  );
  return place;
}

/**
 * @param {ApiKey} key
 * @returns {Field<boolean>}
 */
function cascadeField({ id, permissions }) {
  const stays = "Keys, delegations and holds that it made stay in force.";
  const lacked = permissions.filter((permission) => !can(permission));
  if (lacked.length > 0) {
    const advice = ` To end them too, sign in with a key that also holds ${lacked.join(", ")}.`;
    return { node: h("p", {}, stays, advice), read: () => false };
  }
  const box = checkField("Also end everything that it made", true);
  const [ending, staying] = [whatWillEnd(id), h("p", {}, stays, " If the key has leaked, they can still be used.")];
  const outcome = h("div");
  whenChosen(box, (on) => fill(outcome, on ? ending : staying));
  return { node: h("div", { class: "field" }, box.node, outcome), read: box.read };
}

/** @param {ApiKey} key */
function revoke(key) {
  const own = key.id === account().key_id;
  const cascade = cascadeField(key);
  const warning = own && h("strong", {}, "You signed in with this key, and will need another to get back in. ");
  ask({
    title: ["Revoke ", named(key.name), "?"],
    content: [h("p", {}, warning, "It stops working at once. This cannot be undone."), cascade.node],
    verb: "Revoke",
    destructive: true,
    async submit() {
      const cascading = cascade.read();
      await request("DELETE", path`/v1/api-keys/${key.id}` + (cascading ? "?cascade=true" : ""));
      if (own) endSession("You revoked the key that you were signed in with.");
      return cascading ? "API key revoked, with everything that it made." : "API key revoked.";
    },
  });
}

/**
 * For a key that was revoked alone or has expired, or whose cascade stopped halfway.
 * @param {ApiKey} key
 */
function endCreations({ id, name }) {
  ask({
    title: ["End what ", named(name), " made?"],
    content: [h("p", {}, "All of it stops working at once. This cannot be undone."), whatWillEnd(id)],
    verb: "End it all",
    destructive: true,
    async submit() {
      await request("DELETE", path`/v1/api-keys/${id}?cascade=true`);
      return "Everything that the key made has ended.";
    },
  });
}

/**
 * A cascade, or revoking a key that manages keys, needs every permission that the key has.
 * @param {ApiKey} key
 */
export function revokeApiKeyButton(key) {
  const [all, about] = [[MANAGE_KEYS, ...key.permissions], key.name];
  if (key.status !== "ACTIVE") return action(all, "End what it made", () => endCreations(key), { about });
  const needs = key.permissions.includes(MANAGE_KEYS) ? all : [MANAGE_KEYS];
  return action(needs, "Revoke", () => revoke(key), { look: "danger", about });
}
