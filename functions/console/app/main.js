// Starts the console: the sign-in page without a session, and the addressed page with one.

/** @import { Account } from "../platform/wire.js" */
import { takeLinkedSession } from "../platform/address.js";
import { get } from "../platform/api.js";
import { beginSession, setAccount, token, watchSession } from "../platform/session.js";
import { explain } from "../platform/words.js";
import { empty } from "../ui/blocks.js";
import { fill, region } from "../ui/dom.js";
import { closeView } from "../ui/view.js";
import { actions, button } from "../ui/widgets.js";
import { createShell } from "./shell.js";
import { showSignIn } from "./sign-in.js";
import { signOutButton } from "./sign-out.js";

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
    const offers = actions(button("Try again", start), signOutButton());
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
