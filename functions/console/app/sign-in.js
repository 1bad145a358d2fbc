// The sign-in page, which exchanges an account key for a session and forgets the key.

import { ApiError, request } from "../platform/api.js";
import { beginSession } from "../platform/session.js";
import { notice } from "../ui/blocks.js";
import { form } from "../ui/dialogs.js";
import { fill, h, region } from "../ui/dom.js";
import { textField } from "../ui/fields.js";
import { brand } from "./shell.js";

const NOT_A_KEY = "That key is unknown or revoked, or has expired. Check that you copied all of it.";
/** Leaves room for a key wrapped for Nevermined's SDK. */
const KEY_LENGTH_MAX = 4096;

/** @param {string} key */
async function signIn(key) {
  if (key.startsWith("dk_")) throw new Error("That is a delegate key, which can only spend. Use an account key.");
  // Anything else cannot be sent in a header.
  if (!/^[!-~]+$/.test(key)) throw new Error(NOT_A_KEY);
  try {
    /** @type {{token: string}} */
    const session = await request("POST", "/v1/sessions", {}, { credential: key });
    beginSession(session.token);
  } catch (error) {
    throw error instanceof ApiError && error.status === 401 ? new Error(NOT_A_KEY) : error;
  }
}

/** @param {string} [reason] Why the last session ended. */
export function showSignIn(reason) {
  const key = textField("Account key", {
    type: "password",
    placeholder: "psr_…",
    maxlength: KEY_LENGTH_MAX,
    hint: "It is exchanged for a session of one hour in this tab, and is not kept.",
  });
  const submit = h("button", { type: "submit", class: "primary" }, "Sign in");
  const card = h(
    "div",
    { class: "panel" },
    h("h1", {}, "Sign in"),
    form([reason && notice(reason), key.node], [submit], () => signIn(key.read())),
  );
  const help = h("p", { class: "note" }, "No key? Whoever runs this service can issue one.");
  document.title = "Sign in · Purser";
  fill(region("app"), h("main", { class: "sign-in" }, brand(), card, help));
  key.node.querySelector("input")?.focus();
}
