// Forms, and the dialogs that hold them: asking, confirming, and showing a secret once.

/** @import { PostOnce } from "../platform/api.js" */
/** @import { Child } from "./dom.js" */
import { ApiError, postingOnce } from "../platform/api.js";
import { explain, relabelled } from "../platform/words.js";
import { h, region } from "./dom.js";
import { FieldError } from "./fields.js";
import { changed, redraw } from "./view.js";
import { action, actions, button, copyButton, whileBusy } from "./widgets.js";

/** The labels that many forms share, by the API's names. */
const LABELS = {
  name: "Name",
  amount: "Amount",
  reason: "Reason",
  permissions: "Permissions",
  expires_at: "Expires",
  expiresAt: "Expires",
};

/**
 * Shows a failure in place, so that what was typed is kept.
 * @param {Child[]} content
 * @param {HTMLButtonElement[]} buttons The last one submits.
 * @param {() => Promise<unknown>} submit
 */
export function form(content, buttons, submit) {
  const complaint = h("p", { class: "complaint", role: "alert" });
  const element = h(
    "form",
    { novalidate: true },
    h("div", { class: "fields" }, ...content),
    h("footer", {}, complaint, actions(buttons)),
  );
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    complaint.textContent = "";
    whileBusy(buttons[buttons.length - 1], submit).catch((error) => {
      if (!(error instanceof FieldError)) complaint.textContent = explain(error);
    });
  });
  return element;
}

/**
 * A browser's own modal covers everything else, a bank's 3-D Secure frame included. This one stays
 * in the page, and does by hand what the browser would.
 * @param {HTMLDialogElement} dialog
 */
function showBelowFrames(dialog) {
  const opener = /** @type {HTMLElement | null} */ (document.activeElement);
  dialog.show();
  region("app").inert = true;
  dialog.addEventListener("keydown", (event) => event.key === "Escape" && dialog.close());
  dialog.addEventListener("close", () => {
    region("app").inert = false;
    opener?.focus();
  });
}

/**
 * @param {Child} title
 * @param {HTMLElement} body
 * @param {(dialog: HTMLDialogElement) => void} [show]
 */
function openDialog(title, body, show = (dialog) => dialog.showModal()) {
  const id = `title-${crypto.randomUUID()}`;
  const dialog = h("dialog", { "aria-labelledby": id }, h("h2", { id }, title), body);
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  show(dialog);
  return dialog;
}

/**
 * For a form that was closed while its request was on the way. Unlike a toast, this cannot be missed.
 * @param {Child} title The form's.
 * @param {unknown} error
 */
function showLateFailure(title, error) {
  const isRefused = error instanceof ApiError && error.status >= 400 && error.status < 500;
  const advice = isRefused
    ? explain(error)
    : "Purser did not confirm it. Look whether it was done, and repeat it if not.";
  const content = [h("p", { class: "lead" }, title), h("p", { role: "alert" }, advice)];
  const close = h("button", { type: "submit", class: "primary" }, "Close");
  const dialog = openDialog(
    isRefused ? "This was not done" : "This may not have been done",
    form(content, [close], async () => dialog.close()),
  );
  dialog.dataset.stays = "true";
  dialog.addEventListener("close", () => redraw());
}

/**
 * @typedef {object} Question
 * @property {Child} title
 * @property {Child[]} content
 * @property {string} verb The label of the button that does it.
 * @property {(postOnce: PostOnce) => Promise<string | Secrets>} submit Does it, and gives what to tell the person.
 *   What it makes through `postOnce` is made once, however often the button is pressed.
 * @property {Record<string, string>} [labels] Its fields' labels by the API's names, to word a refusal with.
 * @property {boolean} [destructive]
 * @property {boolean} [belowFrames]
 */

/** @typedef {{title: string, advice: Child, values: Record<string, string>, canShowAgain?: boolean}} Secrets */

/**
 * The focus starts on the first field, or on Cancel if there is none or the step is destructive.
 * @param {Question} question
 */
export function ask({ title, content, verb, submit, labels, destructive, belowFrames }) {
  const buttons = [
    button("Cancel", () => dialog.close()),
    h("button", { type: "submit", class: destructive ? "primary danger" : "primary" }, verb),
  ];
  const postOnce = postingOnce();
  const body = form(content, buttons, async () => {
    const outcome = await submit(postOnce).catch((error) => {
      if (error instanceof ApiError) error.message = relabelled(error.message, { ...LABELS, ...labels });
      if (!dialog.open) showLateFailure(title, error);
      throw error;
    });
    dialog.close();
    if (typeof outcome === "string") await changed(outcome);
    else showSecrets(outcome);
  });
  // Left to itself, Chromium focuses the box around the fields once that has to scroll.
  const first = destructive ? buttons[0] : body.querySelector("input, select, textarea, button");
  first?.setAttribute("autofocus", "");
  const dialog = openDialog(title, body, belowFrames ? showBelowFrames : undefined);
  return dialog;
}

/**
 * A button, labelled with the step's verb, that asks before it acts.
 * @param {string[]} needs The permissions without which it is left out.
 * @param {string} about What it acts on.
 * @param {{title: Child, consequence: Child, verb: string, act: () => Promise<unknown>, done: string}} step
 */
export function dangerButton(needs, about, { title, consequence, verb, act, done }) {
  const confirm = () =>
    ask({ title, content: [h("p", {}, consequence)], verb, destructive: true, submit: () => act().then(() => done) });
  return action(needs, verb, confirm, { look: "danger", about });
}

/**
 * Keeps a dialog through a change of page, and makes Escape ask first.
 * @param {HTMLDialogElement} dialog
 */
function guard(dialog) {
  /** @param {Event} event */
  function askFirst(event) {
    event.preventDefault();
    const buttons = [
      button("Go back", () => question.close()),
      h("button", { type: "submit", class: "primary danger" }, "Close it"),
    ];
    const closeBoth = async () => [question, dialog].forEach((each) => each.close());
    const question = openDialog(
      "Have you copied it?",
      form([h("p", {}, "It is not shown again.")], buttons, closeBoth),
    );
  }
  dialog.dataset.stays = "true";
  // A browser lets `cancel` be refused only once in a row.
  dialog.addEventListener("keydown", (event) => event.key === "Escape" && askFirst(event));
  dialog.addEventListener("cancel", askFirst);
}

/**
 * The page is read again only afterwards: a session that ended just then would take the secret with it.
 * @param {Secrets} secrets
 */
export function showSecrets({ title, advice, values, canShowAgain }) {
  const rows = Object.entries(values).map(([label, value]) => {
    const holder = h("code", {}, value);
    const secret = h("div", { class: "secret" }, holder, copyButton(holder, { about: label }));
    return h("div", { class: "field" }, h("p", { class: "lead" }, label), secret);
  });
  const done = h("button", { type: "submit", class: "primary" }, "Done");
  const dialog = openDialog(
    title,
    form([h("p", {}, advice), rows], [done], async () => dialog.close()),
  );
  if (!canShowAgain) guard(dialog);
  dialog.addEventListener("close", () => changed(`${title}.`));
}
