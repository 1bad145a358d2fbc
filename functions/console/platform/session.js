// Who is signed in. The session token lives in this tab's storage; the account key is never kept.

/** @import { Account } from "./wire.js" */

const STORAGE_KEY = "purser.session";

/** Whoever makes or edits a key that spends must be able to spend. */
export const ISSUE = ["delegations:write", "payments:write"];

const INCLUDED_IN = {
  "payments:receive": ["payments:write"],
  "approvals:decide": [...ISSUE, "delegations:read"],
};

/** @type {Account | null} */
let signedIn = null;
/** @type {(notice?: string) => void} */
let listener = () => {};
let life = new AbortController();

export function token() {
  return sessionStorage.getItem(STORAGE_KEY);
}

/** Aborts when this session ends. */
export function sessionSignal() {
  return life.signal;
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
  life.abort();
  life = new AbortController();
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

/** The signed-in key's permissions, with those that they include. */
export function heldPermissions() {
  const { permissions } = account();
  const implied = Object.entries(INCLUDED_IN).filter(([, all]) => all.every((each) => permissions.includes(each)));
  return [...new Set([...permissions, ...implied.map(([permission]) => permission)])];
}

/**
 * Decides only what to offer. The service checks every request itself.
 * @param {string[]} permissions
 */
export function can(...permissions) {
  return permissions.every((permission) => heldPermissions().includes(permission));
}
