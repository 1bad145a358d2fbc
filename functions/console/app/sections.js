// The table of the console's sections, from which the navigation and the routing both come.

/** @import { Address } from "../platform/address.js" */
/** @import { Child } from "../ui/dom.js" */
import { apiKeysPage } from "../accounts/page-api-keys.js";
import { webhooksPage } from "../accounts/page-webhooks.js";
import { cardDelegationPage, cardsPage } from "../cards/page-cards.js";
import { delegationsPage } from "../grants/page-delegations.js";
import { keyPage } from "../grants/page-key.js";
import { keysPage } from "../grants/page-keys.js";
import { modelsPage, providerPage } from "../models/page-models.js";
import { can } from "../platform/session.js";
import { SEE_APPROVALS } from "../spending/approvals.js";
import { activityPage } from "../spending/page-activity.js";
import { approvalPage, approvalsPage } from "../spending/page-approvals.js";
import { refusalsPage } from "../spending/page-refusals.js";
import { reportsPage } from "../spending/page-reports.js";
import { walletPage, walletsPage } from "../wallets/page-wallets.js";
import { auditPage } from "./page-audit.js";
import { overviewPage } from "./page-overview.js";

/** @typedef {(address: Address) => Promise<Child[]>} Page */

/**
 * @typedef {object} Section
 * @property {string} name Its place in the address.
 * @property {string} title
 * @property {string} icon A path on a grid of 20 by 20.
 * @property {Page} page
 * @property {Page} [detail] The page of one item.
 * @property {string[]} [needs] Without any of these permissions it shows nothing.
 * @property {boolean} [live] Whether it reads itself again while it is watched.
 */

/** @type {Section[]} */
export const SECTIONS = [
  {
    name: "overview",
    title: "Overview",
    icon: "M3 3h6v8H3zM12 3h5v4h-5zM12 10h5v7h-5zM3 14h6v3H3z",
    page: overviewPage,
    live: true,
  },
  {
    name: "approvals",
    title: "Approvals",
    icon: "M10 2.5a7.5 7.5 0 1 0 0 15 7.5 7.5 0 0 0 0-15zM6.5 10.5l2.5 2.5 4.5-5.5",
    page: approvalsPage,
    detail: approvalPage,
    needs: SEE_APPROVALS,
    live: true,
  },
  {
    name: "keys",
    title: "Delegate keys",
    icon: "M9 11a3.5 3.5 0 1 0-5 5 3.5 3.5 0 0 0 5-5l8-8M14 6l2.5 2.5",
    page: keysPage,
    detail: keyPage,
    needs: ["delegations:read"],
    live: true,
  },
  {
    name: "wallets",
    title: "Wallets",
    icon: "M14 6V3.5H4.5a1.5 1.5 0 0 0 0 3H17v10H4.5A1.5 1.5 0 0 1 3 15V5M13 11.5h1",
    page: walletsPage,
    detail: walletPage,
    needs: ["wallets:read"],
    live: true,
  },
  {
    name: "delegations",
    title: "Wallet delegations",
    icon: "M3 6.5h13M13 3l3.5 3.5L13 10M17 13.5H4M7 10l-3.5 3.5L7 17",
    page: delegationsPage,
    needs: ["delegations:read"],
    live: true,
  },
  {
    name: "cards",
    title: "Cards",
    icon: "M2.5 4.5h15v11h-15zM2.5 8.5h15M5.5 12.5h3",
    page: cardsPage,
    detail: cardDelegationPage,
    needs: ["delegations:read"],
    live: true,
  },
  {
    name: "models",
    title: "Models",
    icon: "M5.5 5.5h9v9h-9zM8 2.5v3M12 2.5v3M8 14.5v3M12 14.5v3M2.5 8h3M2.5 12h3M14.5 8h3M14.5 12h3",
    page: modelsPage,
    detail: providerPage,
    needs: ["models:read"],
  },
  {
    name: "reports",
    title: "Reports",
    icon: "M3 17h14M5.5 14v-4M10 14V3.5M14.5 14V7",
    page: reportsPage,
    needs: ["payments:read"],
  },
  {
    name: "activity",
    title: "Activity",
    icon: "M4.5 2.5h11v15L13 16l-3 1.5L7 16l-2.5 1.5zM7.5 7h5M7.5 11h5",
    page: activityPage,
    needs: ["payments:read"],
  },
  {
    name: "refusals",
    title: "Refusals",
    icon: "M10 2.5a7.5 7.5 0 1 0 0 15 7.5 7.5 0 0 0 0-15zM4.7 4.7l10.6 10.6",
    page: refusalsPage,
    needs: ["payments:read"],
  },
  {
    name: "api-keys",
    title: "API keys",
    icon: "M6.5 6l-4 4 4 4M13.5 6l4 4-4 4M11 4L9 16",
    page: apiKeysPage,
    needs: ["api_keys:read"],
  },
  {
    name: "webhooks",
    title: "Webhooks",
    icon: "M11 2.5L4 11.5h5.5L9 17.5l7-9h-5.5z",
    page: webhooksPage,
    needs: ["webhooks:read"],
    live: true,
  },
  {
    name: "audit",
    title: "Audit log",
    icon: "M10 2.5a7.5 7.5 0 1 0 0 15 7.5 7.5 0 0 0 0-15zM10 6v4l2.5 2",
    page: auditPage,
    needs: ["delegations:read"],
  },
];

/** @param {Section} section */
export function isOpen({ needs }) {
  return needs?.some((permission) => can(permission)) ?? true;
}
