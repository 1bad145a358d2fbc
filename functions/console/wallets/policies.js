// A wallet's policies: rules that bind every payment from it, whoever sends it.

/** @import { Delegation, Policy, Wallet } from "../platform/wire.js" */
import { get, path, request } from "../platform/api.js";
import { fromDecimal, money, toDecimal } from "../platform/money.js";
import { account } from "../platform/session.js";
import { calendarNote, counted } from "../platform/words.js";
import { empty, panel, table } from "../ui/blocks.js";
import { ask, dangerButton } from "../ui/dialogs.js";
import { accountName } from "../ui/directory.js";
import { h } from "../ui/dom.js";
import { aboveZero, amountField, checkField, group, payeeListField, textField, touched } from "../ui/fields.js";
import { action, actions, badge, chips, muted, named, twoLines } from "../ui/widgets.js";

const WRITE = ["policies:write"];
const AMOUNT_RULES = /** @type {const} */ ([
  { field: "maxTransactionAmount", label: "Per payment", per: "a payment" },
  { field: "dailySpendingLimit", label: "Per day", per: "a day" },
  { field: "monthlyLimit", label: "Per month", per: "a month" },
]);

/**
 * @param {Wallet} wallet
 * @param {Policy} [policy] Without one, a new policy is added.
 */
function editPolicy({ id, currency, timeZone }, policy) {
  const name = textField("Name", { value: policy?.name, placeholder: "Monthly ceiling" });
  const amounts = AMOUNT_RULES.map(({ field, label }) => {
    const current = policy?.[field];
    const options = { value: current ? fromDecimal(current) : null, currency, placeholder: "No limit" };
    return {
      field,
      ...amountField(label, (micros) => (micros === null ? null : toDecimal(aboveZero(micros))), options),
    };
  });
  const approved = payeeListField("Allow only certain payees", policy?.approvedRecipients ?? null);
  const blocked = payeeListField("Block certain payees", policy?.blockedRecipients ?? null, "One a line.");
  const enabled = checkField("Enforce this policy", policy?.enabled ?? true);
  const read = () => ({
    name: name.read(),
    ...Object.fromEntries(amounts.map((amount) => [amount.field, amount.read()])),
    approvedRecipients: approved.read(),
    blockedRecipients: blocked.read(),
    enabled: enabled.read(),
  });
  const before = policy ? read() : {};
  ask({
    title: policy ? ["Edit ", named(policy.name)] : "Add a policy",
    content: [
      name.node,
      group(
        "Limits for the whole wallet",
        amounts.map((amount) => amount.node),
      ),
      h("p", { class: "note" }, calendarNote(timeZone)),
      approved.node,
      blocked.node,
      enabled.node,
    ],
    verb: "Save",
    labels: {
      ...Object.fromEntries(AMOUNT_RULES.map(({ field, label }) => [field, label])),
      approvedRecipients: "Allow only certain payees",
      blockedRecipients: "Block certain payees",
    },
    async submit(postOnce) {
      if (policy) await request("PATCH", path`/v1/wallets/${id}/policies/${policy.id}`, touched(before, read()));
      else await postOnce(path`/v1/wallets/${id}/policies`, read());
      return "Policy saved.";
    },
  });
}

/**
 * @param {Wallet} wallet
 * @param {Policy} policy
 */
function deletePolicyButton(wallet, policy) {
  return dangerButton(WRITE, policy.name, {
    title: ["Delete ", named(policy.name), "?"],
    consequence: "Its rules stop binding payments from this wallet at once.",
    verb: "Delete",
    act: () => request("DELETE", path`/v1/wallets/${wallet.id}/policies/${policy.id}`),
    done: "Policy deleted.",
  });
}

/**
 * @param {Policy} policy
 * @param {string} currency
 */
function rules(policy, currency) {
  const stated = AMOUNT_RULES.flatMap(({ field, per }) => {
    const amount = policy[field];
    return amount ? [`Up to ${money(fromDecimal(amount), currency)} ${per}`] : [];
  });
  if (policy.approvedRecipients) stated.push(counted(policy.approvedRecipients.length, "allowed payee"));
  if (policy.blockedRecipients) stated.push(counted(policy.blockedRecipients.length, "blocked payee"));
  return stated.length > 0 ? chips(stated) : muted("No rules");
}

/**
 * @param {Wallet} wallet
 * @param {boolean} writable False for a grantee whose delegation does not let it write policies.
 * @param {Delegation[]} delegations They name whoever manages one.
 */
export async function policyPanel(wallet, writable, delegations) {
  /** @type {{data: Policy[]}} */
  const { data } = await get(path`/v1/wallets/${wallet.id}/policies`);
  const me = account().id;
  const isOwner = wallet.accountId === me;
  /** @param {Policy} policy */
  const buttons = (policy) => [
    (isOwner || policy.managedByOrgId === me) &&
      action(WRITE, "Edit", () => editPolicy(wallet, policy), { about: policy.name }),
    isOwner && deletePolicyButton(wallet, policy),
  ];
  const list = table(
    data,
    [
      {
        title: "Policy",
        cell: ({ name, managedByOrgId: manager }) =>
          twoLines(named(name), manager !== me && ["Managed by ", accountName(manager, delegations)]),
      },
      { title: "Rules", cell: (policy) => rules(policy, wallet.currency) },
      { title: "Status", cell: (policy) => badge(policy.enabled ? "active" : "off") },
      { title: "Actions", kind: "buttons", cell: (policy) => writable && actions(buttons(policy)) },
    ],
    empty("No policies", "A policy caps what leaves this wallet, across all its keys and grantees together."),
  );
  return panel("Policies", list, writable && action(WRITE, "Add policy", () => editPolicy(wallet)));
}
