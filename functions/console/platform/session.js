// Who is signed in. The session token lives in this tab's storage; the account key is never kept.

/** @import { Account } from "./wire.js" */

const STORAGE_KEY = "purser.session";

/** Whoever makes or edits a key that spends, or approves a payment, must be able to spend. */
export const ISSUE = ["delegations:write", "payments:write"];

/** A key that holds all of these holds every later permission too, though the API does not list those. */
const ORIGINAL_PERMISSIONS = ["wallets", "payments", "policies", "invoices", "delegations", "api_keys"]
  .flatMap((subject) => [`${subject}:read`, `${subject}:write`])
  .concat("cards:pay");

/** @type {Account | null} */
let signedIn = null;
/** @type {(notice?: string) => void} */
let listener = () => {};

export function token() {
  return sessionStorage.getItem(STORAGE_KEY);
}

/** @param {(notice?: string) => void} changed Called when a session begins or ends. */
export function watchSession(changed) {
  listener = changed;
}

/** @param {string} sessionToken */
export function beginSession(sessionToken) {
  sessionStorage.setItem(STORAGE_KEY, sessionToken);
  listener();
}

/** @param {string} [notice] Why, for the sign-in page. */
export function endSession(notice) {
  sessionStorage.removeItem(STORAGE_KEY);
  signedIn = null;
  listener(notice);
}

/** @param {Account} loaded */
export function setAccount(loaded) {
  signedIn = loaded;
}

export function account() {
  if (!signedIn) throw new Error("You are signed out.");
  return signedIn;
}

/** The signed-in key's permissions, with those that they imply. */
export function heldPermissions() {
  const { permissions } = account();
  const holdsAll = ORIGINAL_PERMISSIONS.every((original) => permissions.includes(original));
  const receiving = permissions.includes("payments:write") ? ["payments:receive"] : [];
  return [...new Set([...permissions, ...receiving, ...(holdsAll ? ["webhooks:read", "webhooks:write"] : [])])];
}

/**
 * Decides only what to offer. The service checks every request itself.
 * @param {string[]} permissions
 */
export function can(...permissions) {
  return permissions.every((permission) => heldPermissions().includes(permission));
}
