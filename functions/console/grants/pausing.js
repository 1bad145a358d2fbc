// Pausing and resuming delegate keys and wallet delegations.

/** @import { Delegate, Delegation } from "../platform/wire.js" */
/** @import { Child } from "../ui/dom.js" */
/** @import { Known } from "./key-standing.js" */
import { href } from "../platform/address.js";
import { path, request } from "../platform/api.js";
import { notice } from "../ui/blocks.js";
import { ask } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { action, link, named } from "../ui/widgets.js";
import { standingOf } from "./key-standing.js";

const WRITE = ["delegations:write"];

/**
 * @param {"Pause" | "Resume"} verb
 * @param {{needs: string[], about: string, consequence: Child, act: () => Promise<string>}} step
 */
function askingButton(verb, { needs, about, consequence, act }) {
  const title = [`${verb} `, named(about), "?"];
  const confirm = () => ask({ title, content: [h("p", {}, consequence)], verb, submit: act });
  return action(needs, verb, confirm, { about });
}

/**
 * @param {Delegate} key
 * @param {Known} known
 */
export function keyPauseButtons(key, known) {
  const { mayPause, mayResume, issuing } = standingOf(key, known);
  const pause = askingButton("Pause", {
    needs: WRITE,
    about: key.name,
    consequence:
      key.status === "paused"
        ? "It is paused already. With your own pause it stays so, whatever else is resumed."
        : "It stops spending at once, and so does every key below it. Its limits, holds and approvals are kept.",
    act: () => request("POST", path`/v1/delegates/${key.id}/pause`).then(() => "Key paused."),
  });
  const resume = askingButton("Resume", {
    needs: issuing,
    about: key.name,
    consequence:
      "Whoever holds its secret can spend again. If it was paused after a leak, first check its limits, and rotate it “At once” if its own secret may be known.",
    async act() {
      /** @type {Delegate} */
      const { status } = await request("POST", path`/v1/delegates/${key.id}/resume`);
      return status === "paused" ? "Its own pause is lifted. A pause above it still stands." : "Key resumed.";
    },
  });
  return [mayPause && pause, mayResume && resume];
}

/**
 * Says which pauses hold a key, so that its owner knows where to resume it.
 * @param {Delegate} key
 * @param {Known} known
 */
export function pauseNotice(key, known) {
  if (key.status !== "paused") return null;
  const { delegation, isGrantees, pausedKeyAbove, mayResume } = standingOf(key, known);
  const manager = delegation ? "the grantee or a key above it" : "a key above it";
  const owner = delegation && !isGrantees ? "the wallet’s owner" : "your account";
  const pauser = key.paused_by === "owner" ? owner : manager;
  const causes = [
    key.paused_by && [` It was paused by ${pauser}${mayResume ? "" : ", and you cannot resume it"}.`],
    pausedKeyAbove && [" ", link(href("keys", pausedKeyAbove.id), named(pausedKeyAbove.name)), ", above it, is paused."],
    delegation?.status === "PAUSED" && [" Its ", link(href("delegations"), "wallet delegation"), " is paused."],
  ].filter(Boolean);
  return notice("This key cannot spend.", ...(causes.length > 0 ? causes : [" A key or delegation above it is paused."]));
}

/**
 * Resuming gives its permissions back, so it needs them all.
 * @param {Delegation} delegation
 * @param {string} about
 */
export function delegationPauseButton({ id, status, permissions }, about) {
  if (status === "PAUSED") {
    return askingButton("Resume", {
      needs: [...WRITE, ...permissions],
      about,
      consequence:
        "The grantee and its keys can use the wallet again. If it was paused after a leak, first check its grantee, permissions and limits.",
      act: () => request("POST", path`/v1/delegations/${id}/resume`).then(() => "Delegation resumed."),
    });
  }
  return askingButton("Pause", {
    needs: WRITE,
    about,
    consequence:
      "The grantee and its keys stop spending and making changes at once, and can still read. Its limits, keys and holds are kept.",
    act: () => request("POST", path`/v1/delegations/${id}/pause`).then(() => "Delegation paused."),
  });
}
