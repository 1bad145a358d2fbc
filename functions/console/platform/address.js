// The console's addresses, which live in the fragment: #/keys/del_123?status=all

/** @typedef {{section: string, id: string, query: URLSearchParams}} Address */

/** Sections by their earlier names, which bookmarks still hold. */
const RENAMED = new Map([["payments", "activity"]]);

/**
 * @param {string} section
 * @param {string} [id]
 */
export function href(section, id) {
  return id ? `#/${section}/${encodeURIComponent(id)}` : `#/${section}`;
}

/**
 * @param {string} section
 * @param {Record<string, string | null | undefined>} filters An empty one is left out.
 */
export function filteredHref(section, filters) {
  const given = Object.entries(filters).flatMap(([name, value]) => (value ? [[name, value]] : []));
  return given.length > 0 ? `${href(section)}?${new URLSearchParams(given)}` : href(section);
}

/** @returns {Address} */
export function currentAddress() {
  const [route, query] = location.hash.split("?");
  const [, section, id = ""] = route.split("/");
  return { section: RENAMED.get(section) ?? (section || "overview"), id, query: new URLSearchParams(query) };
}

/**
 * Waits until the page has been switched, so that one that is gone is not read again.
 * @param {string} target
 */
export async function goTo(target) {
  if (location.hash === target) return;
  location.hash = target;
  await new Promise((arrive) => addEventListener("hashchange", arrive, { once: true }));
}

export function isLocalStack() {
  return ["127.0.0.1", "localhost", "[::1]"].includes(location.hostname);
}

/**
 * Takes the token out of a sign-in link, and out of the history. Only the local stack's links are
 * honoured: elsewhere a stranger's link could get someone to enrol a card in the stranger's account.
 */
export function takeLinkedSession() {
  if (!location.hash.startsWith("#session=")) return null;
  const token = new URLSearchParams(location.hash.slice(1)).get("session");
  history.replaceState(null, "", location.pathname);
  return isLocalStack() ? token : null;
}
