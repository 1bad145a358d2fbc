// The API's replies, as far as the console reads them. Only the type checker loads this file.

/** Whole millionths, as the delegate-key routes write an amount: "5000000". */
type Micros = string;
/** As the wallet routes write an amount: "5.00". */
type Decimal = string;
/** As the card routes write an amount: "500". */
type Cents = string;

export interface Account {
  id: string;
  name: string;
  email: string;
  mode: "test" | "live";
  key_id: string;
  permissions: string[];
  default_wallet_id: string;
  /** That of its first wallet. */
  time_zone: string;
  card_providers: CardProvider[];
}

export interface CardProvider {
  provider: "stripe" | "braintree" | "visa";
  test_rail: boolean;
  publishable_key: string | null;
}

export interface Delegate {
  id: string;
  name: string;
  wallet_id: string;
  wallet_name: string;
  parent_id: string | null;
  parent_name: string | null;
  /** `budget` leaves out the wallet's balance and policies. Null is no bound that the reader may see. */
  spendable: { amount: Micros | null; budget: Micros | null; bound_by: Bound | null };
  status: "active" | "paused" | "revoked" | "expired";
  /** Null unless it is paused itself. */
  paused_by: "owner" | "manager" | null;
  key_prefix: string;
  can_delegate: boolean;
  alerts: boolean;
  max_amount_per_tx: Micros | null;
  /** These four for each window that grants/limits.js lists. */
  [limit: `${string}_amount_limit`]: Micros | null;
  [limit: `${string}_tx_limit`]: number | null;
  [used: `${string}_amount_used`]: Micros;
  [used: `${string}_tx_used`]: number;
  approval_above: Micros | null;
  allowed_payees: string[] | null;
  /** Its own list. Null is none on a top-level key, and its parent's on another. */
  models: string[] | null;
  in_flight_amount: Micros;
  time_zone: string;
  resets_at: string;
  expires_at: string | null;
  /** The earliest expiry in its chain. */
  ends_at: string | null;
  previous_key_expires_at: string | null;
  last_used_at: string | null;
  created_by_key_id: string | null;
  created_at: string;
}

export interface DayUsage {
  date: string;
  amount: Micros;
  count: number;
}

/** A limit, a pause, a freeze, a policy or the balance. */
export interface Bound {
  code: string;
  limit: string | null;
  delegate_id: string | null;
  delegate_name: string | null;
  resets_at: string | null;
  reason: string;
}

export interface Approval {
  id: string;
  status: string;
  delegate_id: string;
  delegate_name: string | null;
  wallet_name: string | null;
  amount: Micros;
  /** This and the names are null on one from an older release. */
  currency: string | null;
  payee_wallet_id: string | null;
  payee_name: string | null;
  pay_to: string | null;
  description: string | null;
  resource: string | null;
  payment_attempt_id: string;
  would_refuse: Bound | null;
  max_amount: Micros | null;
  created_at: string;
  expires_at: string;
}

/** One approval is read in the wallet routes' form. */
export interface WalletApproval {
  id: string;
  status: string;
  requestedBy: string;
  requestedByName: string | null;
  walletName: string | null;
  amount: Decimal;
  currency: string | null;
  to: string | null;
  toName: string | null;
  description: string | null;
  resource: string | null;
  idempotencyKey: string;
  wouldRefuse: Bound | null;
  maxAmount: Decimal | null;
  createdAt: string;
  expiresAt: string;
}

export interface Refusal {
  delegate_id: string | null;
  delegate_name: string | null;
  key_id: string | null;
  kind: string;
  refused_by: string | null;
  refused_by_name: string | null;
  reason: string;
  resets_at: string | null;
  amount: Micros | null;
  currency: string;
  counterparty: { id: string; name: string | null } | null;
  description: string | null;
  created_at: string;
}

export interface Spender {
  id: string;
  name: string | null;
  type: "delegate" | "delegation";
}

/** A null key or team is the account's own API keys. */
export interface ReportGroup {
  key?: Spender | null;
  team?: Spender | null;
  payee?: { id: string; name: string | null; type: "wallet" | "address" | "vendor" | "plan" } | null;
  model?: string | null;
  kind?: string;
  day?: string;
}

export interface ReportRow {
  group: ReportGroup;
  /** Signed. */
  amount: Micros;
  count: number;
  estimated_amount: Micros;
  uncounted_amount: Micros;
}

export interface Report {
  data: ReportRow[];
  total: Micros;
  currency: string;
  other_currencies: string[];
  as_of: string | null;
}

export interface Activity {
  id: string;
  kind: string;
  status: string;
  /** Null for a charge to the account's own card. */
  wallet_id: string | null;
  amount: Micros;
  currency: string;
  /** Signed. */
  balance_change: Micros;
  budget_used: Micros;
  /** Signed. */
  chain_change: Micros;
  is_withdrawal: boolean;
  is_internal: boolean;
  wallet_name: string | null;
  delegate_name: string | null;
  counterparty: { id: string; name: string | null } | null;
  delegate_id: string | null;
  delegation_id: string | null;
  key_id: string | null;
  payment_id: string | null;
  reversed_amount: Micros;
  description: string | null;
  reference: string | null;
  resource: string | null;
  vendor: string | null;
  model: string | null;
  tokens: Record<"input" | "cache_read" | "cache_write" | "output", number> | null;
  /** Its full cost was never reported. */
  estimated: boolean;
  /** What it cost beyond what the limits had room to count. */
  uncounted_amount: Micros;
  created_at: string;
}

export interface Hold {
  hold_id: string;
  wallet_id: string;
  amount: Micros;
  payee_wallet_id: string | null;
  delegate_id: string | null;
  description: string | null;
  vendor: string | null;
  model: string | null;
  on_expiry: "release" | "capture";
  expires_at: string;
}

export interface ModelProvider {
  id: string;
  name: string;
  api: "openai" | "anthropic";
  base_url: string;
  /** The base URL to give an SDK. */
  url: string;
  /** Empty for a short key. */
  api_key_last4: string;
  enabled: boolean;
  prices: Record<string, ModelPrice>;
  default_output_tokens: number;
  extra_fields: string[];
  created_at: string;
}

export type ModelPrice = Record<"input" | "output" | "cache_read" | "cache_write" | "cache_write_1h", Decimal> &
  Record<"context_tokens" | "max_output_tokens" | "max_image_tokens", number>;

export interface Webhook {
  id: string;
  format: "json" | "slack";
  /** For Slack, only its start. */
  url: string;
  events: string[];
  enabled: boolean;
  hasHeaders: boolean;
  expiresAt: string | null;
  createdAt: string;
}

export interface FailedDelivery {
  id: string;
  webhookId: string;
  eventId: string;
  eventType: string;
  status: "PENDING" | "DEAD";
  attempts: number;
  lastError: string | null;
  lastAttemptAt: string;
  nextAttemptAt: string | null;
  createdAt: string;
}

export interface X402Payment {
  kind: "payment" | "withdrawal";
  status: "signed" | "settled" | "lapsed";
  amount: Micros;
  pay_to: string;
  network: string;
  resource: string | null;
  description: string | null;
  wallet_id: string;
  delegate_id: string | null;
  payment_attempt_id: string;
  valid_before: string;
  /** The hash of the one that settled it. */
  transaction: string | null;
  created_at: string;
}

export interface Withdrawal extends Omit<X402Payment, "transaction"> {
  transaction: X402Payment["transaction"] | { to: string; data: string };
}

export interface AuditEvent {
  type: string;
  subject_id: string;
  actor: { account_id: string | null; key_id: string | null };
  at: string;
  before: Record<string, unknown> | null;
  after: Record<string, unknown> | null;
  /** From its page. */
  account_names: Record<string, string | undefined>;
}

export interface Wallet {
  id: string;
  accountId: string;
  name: string;
  /** Absent when a chain wallet's node is silent. */
  balance?: Decimal;
  currency: string;
  timeZone: string;
  network: string | null;
  address: string | null;
  addressQr?: string[];
  /** Only where one chain wallet is read. */
  reconciliation?: { paid: Decimal; signed: Decimal; received: Decimal | null };
  status: "ACTIVE" | "FROZEN";
  frozenBy: string | null;
  closedAt: string | null;
  createdAt: string;
}

export interface Balance {
  balance: Decimal;
  available: Decimal;
  pending: Decimal;
}

export interface Policy {
  id: string;
  name: string;
  enabled: boolean;
  maxTransactionAmount: Decimal | null;
  dailySpendingLimit: Decimal | null;
  monthlyLimit: Decimal | null;
  approvedRecipients: string[] | null;
  blockedRecipients: string[] | null;
  managedByOrgId: string;
}

export interface Delegation {
  id: string;
  walletId: string;
  walletName: string;
  ownerOrgId: string;
  ownerName: string;
  granteeOrgId: string;
  granteeName: string;
  permissions: string[];
  status: "ACTIVE" | "PAUSED" | "REVOKED" | "EXPIRED";
  alerts: boolean;
  limits: Record<string, Decimal | number | null> & { allowedPayees: string[] | null };
  usage: Record<string, Decimal | number | undefined>;
  timeZone: string;
  expiresAt: string | null;
  createdByKeyId: string | null;
}

export interface ApiKey {
  id: string;
  name: string;
  keyPrefix: string;
  permissions: string[];
  walletIds: string[] | null;
  status: "ACTIVE" | "REVOKED" | "EXPIRED";
  expiresAt: string | null;
  createdByKeyId: string | null;
  createdAt: string;
}

/** Something that revoking an account key would stop, and what would become of it. */
export interface Affected {
  kind: string;
  id: string;
  name: string | null;
  byDefault: string | null;
  withCascade: string;
}

export interface Card {
  id: string;
  provider: CardProvider["provider"];
  brand: string;
  last4: string;
  expMonth: number;
  expYear: number;
  status: "Active" | "Revoked";
  restingUntil: string | null;
}

export interface CardDelegation {
  delegationId: string;
  providerPaymentMethodId: string;
  status: "Active" | "Exhausted" | "Expired" | "Revoked";
  currency: string;
  spendingLimitCents: Cents;
  amountSpentCents: Cents;
  transactionCount: number;
  maxTransactions: number | null;
  apiKeyId: string | null;
  planId: string | null;
  createdByKeyId: string | null;
  createdAt: string;
  expiresAt: string;
}

export interface Charge {
  providerTransactionId: string | null;
  amountCents: Cents;
  currency: string;
  reversedAmountCents: Cents;
  status: "completed" | "failed" | "pending" | "reversed";
  failureReason: string | null;
  createdAt: string;
}
