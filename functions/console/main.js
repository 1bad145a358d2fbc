// Starts the console: the sign-in page without a session, and the addressed page with one.

/** @import { Account } from "./wire.js" */
import { takeLinkedSession } from "./address.js";
import { get } from "./api.js";
import { empty } from "./blocks.js";
import { fill, region } from "./dom.js";
import { beginSession, endSession, setAccount, token, watchSession } from "./session.js";
import { createShell } from "./shell.js";
import { showSignIn } from "./sign-in.js";
import { closeView } from "./view.js";
import { actions, button } from "./widgets.js";
import { explain } from "./words.js";

/** @type {ReturnType<typeof createShell> | null} */
let shell = null;

/** @param {string} [notice] */
async function start(notice) {
  closeView();
  shell = null;
  const session = token();
  if (!session) return showSignIn(notice);
  try {
    /** @type {Account} */
    const account = await get("/v1/account");
    if (session !== token()) return;
    setAccount(account);
    shell = createShell();
    fill(region("app"), shell.node);
    await shell.navigate();
  } catch (error) {
    if (session !== token()) return;
    const offers = actions(button("Try again", start), button("Sign out", endSession));
    fill(region("app"), empty("The console could not start", explain(error), offers));
  }
}

/** @param {() => unknown} otherwise */
function followSignInLink(otherwise) {
  const linked = takeLinkedSession();
  if (linked) beginSession(linked);
  else otherwise();
}

watchSession(start);
addEventListener("hashchange", () => followSignInLink(() => shell?.navigate()));
followSignInLink(start);
