// Signing out, which ends the session on the service as well as in this tab.

import { ApiError, request } from "../platform/api.js";
import { endSession } from "../platform/session.js";
import { toast } from "../ui/toast.js";
import { button } from "../ui/widgets.js";

const STILL_OPEN =
  "This tab has forgotten your session, but Purser did not confirm its end. A copy of it may work for up to an hour, unless you revoke its key.";

/** The tab does not wait for the answer, and the request outlives a tab that is closed straight away. */
async function signOut() {
  const ending = request("DELETE", "/v1/sessions/current", undefined, { keepalive: true });
  endSession();
  await ending.catch((error) => {
    if (!(error instanceof ApiError && error.status === 401)) toast(STILL_OPEN, "failed");
  });
}

export function signOutButton() {
  return button("Sign out", signOut);
}
