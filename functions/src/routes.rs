//! The route table. The template, the binaries, the `cargo lambda watch` router, the local gateway
//! and the OpenAPI document all come from it: after a change, run `cargo run -- generate`.

use purser_domain::accounts::permission::Permission::{self, *};
use purser_service::accounts::auth::{DelegateKeys, Guard};
use purser_store::Rights;

use crate::{
    cards::{agents, catalogue, delegations as card_grants, methods, plans, tokens, x402},
    delegates::{
        activity, approvals, events, holds, keys, model_providers, paying, refusals, reports,
        reveal, sessions, wire::Page as Rows, x402 as buying,
    },
    http::{Html, Nothing, OrCsv},
    route::{Dialect, Route, routes},
    site,
    wallets::{
        api_keys, approvals as wallet_approvals, delegations, invoices, organizations, payments,
        policies, transactions, wallet, webhooks, wire::Page,
    },
};

const PUBLIC: Option<Guard> = None;
const DELEGATE_ONLY: Option<Guard> = Some(Guard::new(&[], DelegateKeys::Only));

/// An account key, or a session, that holds all of `permissions`.
const fn owner(permissions: &'static [Permission]) -> Option<Guard> {
    Some(Guard::new(permissions, DelegateKeys::Refused))
}

/// The same, or a delegate key with `can_delegate`.
const fn owner_or_parent(permissions: &'static [Permission]) -> Option<Guard> {
    Some(Guard::new(permissions, DelegateKeys::Parents))
}

/// The same, or any delegate key.
const fn owner_or_delegate(permissions: &'static [Permission]) -> Option<Guard> {
    Some(Guard::new(permissions, DelegateKeys::Allowed))
}

/// The same guard, which `approvals:decide` passes by itself.
const fn or_approver(guard: Option<Guard>) -> Option<Guard> {
    let Some(guard) = guard else { return None };
    Some(Guard { alone: Some(ApprovalsDecide), ..guard })
}

/// Whoever can make a key that spends must be able to spend.
const ISSUE: &[Permission] = &[DelegationsWrite, PaymentsWrite];

/// The same, for cards.
const ENROL: &[Permission] = &[CardsPay, DelegationsWrite];

const NOTHING: Rights = Rights::empty();
const READ: Rights = Rights::GET;
const LIST: Rights = READ.union(Rights::QUERY);
const SAVE: Rights = READ.union(Rights::PUT);
/// Saving, and also moving counters or passing a fence.
const COUNT: Rights = SAVE.union(Rights::UPDATE);
const DELETE: Rights = Rights::DELETE;
const CHECK: Rights = Rights::CHECK;
const SECRET: Rights = Rights::SECRET;
const CARDS: Rights = Rights::CARDS;
const KMS: Rights = Rights::KMS;
const ENCRYPT: Rights = Rights::ENCRYPT;
const NODE: Rights = Rights::NODE;
/// Mail is encrypted while it waits.
const MAIL: Rights = Rights::MAIL.union(SECRET);

/// The path that API Gateway gives to the function that answers every unknown route.
pub const FALLBACK_PATH: &str = "$default";

routes! {
    Delegates {
        /// Says that the service is up.
        health: GET "/health", PUBLIC, NOTHING, site::health() -> 200 site::Health;
        /// Says that the service can read its table, and serves that table's format.
        ready: GET "/ready", PUBLIC, READ, site::ready() -> 200 site::Health;
        /// This document.
        openapi: GET "/openapi.json", PUBLIC, NOTHING, site::openapi() -> 200 serde_json::Value;
        /// The console.
        console: GET "/console", PUBLIC, NOTHING, site::console() -> 200 Html;
        /// A script, style sheet or image of the console.
        console_file: GET "/console/{file}", PUBLIC, NOTHING, site::console() -> 200 Html;

        /// Exchanges an account key for a session that lasts an hour.
        create_session: POST "/v1/sessions", owner(&[]), SAVE | SECRET, sessions::create() -> 201 sessions::Session;
        /// Ends the calling session.
        end_session: DELETE "/v1/sessions/current",
            owner(&[]), READ | DELETE,
            sessions::end() -> 204 Nothing;
        /// The calling account, and what the calling key may do.
        get_account: GET "/v1/account", owner(&[]), READ | CARDS, sessions::account() -> 200 sessions::Account;

        /// Makes a delegate, and shows its key this once.
        create_delegate: POST "/v1/delegates", owner_or_parent(ISSUE), COUNT | CHECK | SECRET,
            keys::create(keys::DelegateRequest) -> 201 keys::NewDelegate;
        /// Lists delegates.
        list_delegates: GET "/v1/delegates" ? [limit, cursor, since, until, status, wallet_id, parent_id, q],
            owner_or_parent(&[DelegationsRead]), LIST | NODE, keys::list() -> 200 Rows<keys::DetailedDelegate>;
        /// The calling delegate key's limits and usage.
        get_own_delegate: GET "/v1/delegates/me", DELEGATE_ONLY, READ, keys::me() -> 200 keys::Delegate;
        /// Reads a delegate, with what it may spend now.
        get_delegate: GET "/v1/delegates/{id}", owner_or_parent(&[DelegationsRead]), READ | NODE, keys::get() -> 200 keys::DetailedDelegate;
        /// Changes a delegate's name, limits or expiry.
        patch_delegate: PATCH "/v1/delegates/{id}", owner_or_parent(ISSUE), COUNT | CHECK,
            keys::patch(keys::DelegateRequest) -> 200 keys::Delegate;
        /// Revokes a delegate and all below it.
        revoke_delegate: DELETE "/v1/delegates/{id}", owner_or_parent(&[DelegationsWrite]), COUNT | CHECK,
            keys::revoke() -> 200 keys::Delegate;
        /// Stops a delegate and all below it, until it is resumed.
        pause_delegate: POST "/v1/delegates/{id}/pause",
            owner_or_parent(&[DelegationsWrite]), COUNT | CHECK,
            keys::pause() -> 200 keys::Delegate;
        /// Lifts a delegate's pause.
        resume_delegate: POST "/v1/delegates/{id}/resume",
            owner_or_parent(ISSUE), COUNT | CHECK,
            keys::resume() -> 200 keys::Delegate;
        /// What a delegate spent on each recent day.
        get_delegate_usage: GET "/v1/delegates/{id}/usage" ? [days], owner_or_parent(&[DelegationsRead]), READ,
            keys::usage() -> 200 keys::DailyUsage;
        /// Gives a delegate a new key. The old one works until its grace ends.
        rotate_key: POST "/v1/delegates/{id}/key/rotate", owner_or_parent(ISSUE), LIST | COUNT | DELETE | CHECK | MAIL,
            keys::rotate(keys::RotateRequest) -> 200 keys::Rotation;
        /// Mails the account a one-time link to a delegate's key.
        request_reveal: POST "/v1/delegates/{id}/key/reveal", owner(ISSUE), COUNT | MAIL, reveal::request() -> 202 reveal::LinkSent;
        /// The page behind a reveal link. Opening it uses nothing up.
        reveal_page: GET "/v1/reveal/{token}", PUBLIC, NOTHING, reveal::page() -> 200 Html;
        /// Shows the key behind a reveal link, once.
        reveal_key: POST "/v1/reveal/{token}", PUBLIC, SAVE | CHECK | SECRET, reveal::key() -> 200 reveal::RevealedKey;

        /// Adds a model provider, whose key is never shown again.
        create_model_provider: POST "/v1/model-providers", owner(&[ModelsWrite]), SAVE | CHECK | ENCRYPT,
            model_providers::create(model_providers::ModelProviderFields) -> 201 model_providers::ModelProvider;
        /// Lists model providers.
        list_model_providers: GET "/v1/model-providers", owner(&[ModelsRead]), READ,
            model_providers::list() -> 200 Rows<model_providers::ModelProvider>;
        /// Reads a model provider, without its key.
        get_model_provider: GET "/v1/model-providers/{name}", owner(&[ModelsRead]), READ,
            model_providers::get() -> 200 model_providers::ModelProvider;
        /// Changes a model provider's key, address or prices, or turns it on or off.
        patch_model_provider: PATCH "/v1/model-providers/{name}", owner(&[ModelsWrite]), SAVE | CHECK | ENCRYPT,
            model_providers::patch(model_providers::ModelProviderFields) -> 200 model_providers::ModelProvider;
        /// Deletes a model provider and its key.
        delete_model_provider: DELETE "/v1/model-providers/{name}", owner(&[ModelsWrite]), SAVE | DELETE,
            model_providers::delete() -> 204 Nothing;

        /// Signs a seller's price.
        create_quote: POST "/v1/quote", owner(&[PaymentsReceive]), COUNT | SECRET, paying::quote(paying::QuoteRequest) -> 201 paying::Quote;
        /// Pays a quote.
        settle: POST "/v1/settle", owner_or_delegate(&[PaymentsWrite]), COUNT | MAIL,
            paying::settle(paying::SettleRequest) -> 200 paying::Settlement;
        /// Says whether a payment would go through, and writes nothing.
        check_settle: POST "/v1/settle/check", DELEGATE_ONLY, READ | SECRET | NODE, paying::check(paying::CheckRequest) -> 200 paying::Check;
        /// Lists settlements.
        list_settlements: GET "/v1/settlements" ? [limit, cursor, since, until, delegate_id], owner_or_delegate(&[PaymentsRead]), LIST,
            paying::list() -> 200 Rows<paying::Settlement>;
        /// Reads a settlement.
        get_settlement: GET "/v1/settlements/{id}", owner_or_delegate(&[PaymentsRead]), READ, paying::get() -> 200 paying::Settlement;
        /// Marks a settlement as served, once.
        redeem_settlement: POST "/v1/settlements/{id}/redeem", owner(&[PaymentsReceive]), COUNT, paying::redeem() -> 200 paying::Settlement;

        /// Reserves the most that some work can cost.
        create_hold: POST "/v1/holds", owner_or_delegate(&[PaymentsWrite]), COUNT | MAIL, holds::create(holds::HoldRequest) -> 201 holds::Hold;
        /// Lists holds.
        list_holds: GET "/v1/holds" ? [limit, cursor, since, until, status], owner_or_delegate(&[PaymentsRead]), LIST, holds::list() -> 200 Rows<holds::Hold>;
        /// Reads a hold.
        get_hold: GET "/v1/holds/{id}", owner_or_delegate(&[PaymentsRead]), READ, holds::get() -> 200 holds::Hold;
        /// Records what the work cost, and releases the rest.
        capture_hold: POST "/v1/holds/{id}/capture", owner_or_delegate(&[PaymentsReceive]), COUNT | DELETE | MAIL,
            holds::capture(holds::CaptureRequest) -> 200 holds::Hold;
        /// Releases a hold.
        void_hold: POST "/v1/holds/{id}/void", owner_or_delegate(&[PaymentsWrite]), COUNT | DELETE,
            holds::void() -> 200 holds::Hold;

        /// Signs a payment to an x402 seller, from a chain wallet.
        create_x402_payment: POST "/v1/x402/payments", owner_or_delegate(&[PaymentsWrite]), COUNT | MAIL | KMS | NODE,
            buying::create(buying::X402PaymentRequest) -> 201 buying::SignedX402Payment;
        /// Lists x402 payments and withdrawals.
        list_x402_payments: GET "/v1/x402/payments" ? [limit, cursor, since, until, status, kind, delegate_id, wallet_id],
            owner_or_delegate(&[PaymentsRead]), LIST, buying::list() -> 200 Rows<buying::X402Payment>;
        /// Reads an x402 payment or a withdrawal.
        get_x402_payment: GET "/v1/x402/payments/{id}", owner_or_delegate(&[PaymentsRead]), READ, buying::get() -> 200 buying::X402Payment;
        /// Signs a transfer out of a chain wallet, for its owner.
        create_withdrawal: POST "/v1/wallets/{id}/withdrawals", owner(&[PaymentsWrite]), COUNT | KMS | NODE,
            buying::withdraw(buying::WithdrawalRequest) -> 201 buying::SignedX402Payment;

        /// Lists approvals.
        list_approvals: GET "/v1/approvals" ? [limit, cursor, since, until, status, walletId], or_approver(owner(&[DelegationsRead])), LIST | NODE,
            approvals::list() -> 200 Rows<approvals::ListedApproval>;
        /// Lets a waiting payment through, once.
        approve: POST "/v1/approvals/{id}/approve", or_approver(owner(ISSUE)), SAVE, approvals::approve() -> 200 approvals::Approval;
        /// Refuses a waiting payment.
        deny: POST "/v1/approvals/{id}/deny", or_approver(owner(ISSUE)), SAVE, approvals::deny() -> 200 approvals::Approval;
        /// Everything that moved money or used budget.
        list_activity: GET "/v1/activity" ? [limit, cursor, since, until, wallet_id, delegate_id, delegation_id, kind, payee, model, estimated, format],
            owner_or_delegate(&[PaymentsRead]), LIST | NODE, activity::list() -> 200 OrCsv<Rows<activity::Activity>>;
        /// What was spent, by key, team, payee, model, kind or day.
        get_spend_report: GET "/v1/reports/spend" ? [since, until, group_by, wallet_id, delegate_id, delegation_id, kind, payee, model, currency, format],
            owner_or_delegate(&[PaymentsRead]), LIST, reports::spend() -> 200 OrCsv<reports::SpendReport>;
        /// Lists the spends that were refused in the last 30 days.
        list_refusals: GET "/v1/refusals" ? [limit, cursor, since, until, delegate_id],
            owner_or_delegate(&[PaymentsRead]), LIST, refusals::list() -> 200 Rows<refusals::Refusal>;
        /// The audit log.
        list_events: GET "/v1/events" ? [limit, cursor, since, until, subject_id, actor_key_id], owner(&[DelegationsRead]), LIST, events::list() -> 200 events::Events;
    }

    Wallets {
        /// Lets another organisation act on a wallet.
        create_delegation: POST "/v1/delegations", owner(&[DelegationsWrite]), SAVE | CHECK,
            delegations::create(delegations::DelegationRequest) -> 201 delegations::Delegation;
        /// Lists the delegations granted, or with `role=grantee` those received.
        list_delegations: GET "/v1/delegations" ? [limit, cursor, since, until, walletId, role], owner(&[DelegationsRead]), LIST,
            delegations::list() -> 200 Page<delegations::Delegation>;
        /// Reads a delegation, from either side.
        get_delegation: GET "/v1/delegations/{id}",
            owner(&[DelegationsRead]), READ,
            delegations::get() -> 200 delegations::Delegation;
        /// Changes a delegation's permissions, limits or expiry.
        patch_delegation: PATCH "/v1/delegations/{id}",
            owner(&[DelegationsWrite]), COUNT | CHECK,
            delegations::patch(delegations::DelegationChange) -> 200 delegations::Delegation;
        /// Stops a delegation's writes and keys, until it is resumed.
        pause_delegation: POST "/v1/delegations/{id}/pause",
            owner(&[DelegationsWrite]), COUNT,
            delegations::pause() -> 200 delegations::Delegation;
        /// Lifts a delegation's pause.
        resume_delegation: POST "/v1/delegations/{id}/resume",
            owner(&[DelegationsWrite]), COUNT | CHECK,
            delegations::resume() -> 200 delegations::Delegation;
        /// Revokes a delegation.
        revoke_delegation: DELETE "/v1/delegations/{id}", owner(&[DelegationsWrite]), COUNT,
            delegations::revoke() -> 200 delegations::RevokedDelegation;

        /// Opens a ledger wallet, or with `network` a chain wallet.
        create_wallet: POST "/v1/wallets", owner(&[WalletsWrite]), SAVE | MAIL | KMS | NODE,
            wallet::create(wallet::WalletFields) -> 201 wallet::Wallet;
        /// Lists the caller's own wallets.
        list_wallets: GET "/v1/wallets" ? [limit, cursor, since, until, q], owner(&[WalletsRead]), LIST | NODE, wallet::list() -> 200 Page<wallet::Wallet>;
        /// Reads a wallet.
        get_wallet: GET "/v1/wallets/{id}" ? [qr], owner(&[WalletsRead]), READ | NODE, wallet::get() -> 200 wallet::Wallet;
        /// Reads a wallet's balance.
        get_balance: GET "/v1/wallets/{id}/balance", owner(&[WalletsRead]), READ | NODE, wallet::balance() -> 200 wallet::Balance;
        /// Changes a wallet's names or metadata.
        update_wallet: PATCH "/v1/wallets/{id}", owner(&[WalletsWrite]), COUNT, wallet::update(wallet::WalletFields) -> 200 wallet::Wallet;
        /// Stops all spending from a wallet.
        freeze_wallet: POST "/v1/wallets/{id}/freeze", owner(&[WalletsWrite]), COUNT, wallet::freeze() -> 200 wallet::Wallet;
        /// Lifts a freeze.
        unfreeze_wallet: POST "/v1/wallets/{id}/unfreeze", owner(&[WalletsWrite]), COUNT, wallet::unfreeze() -> 200 wallet::Wallet;
        /// Adds play money, in test mode.
        fund_wallet: POST "/v1/wallets/{id}/fund", owner(&[WalletsWrite]), COUNT, wallet::fund(wallet::FundRequest) -> 200 wallet::Funded;
        /// Adds play money to the wallet that the body names, in test mode.
        fund_sandbox: POST "/v1/sandbox/fund", owner(&[WalletsWrite]), COUNT, wallet::fund_named(wallet::FundRequest) -> 200 wallet::Funded;

        /// Pays another wallet.
        send_payment: POST "/v1/payments", owner(&[PaymentsWrite]), COUNT | MAIL,
            payments::send(payments::PaymentRequest) -> 201 payments::Payment;
        /// Lists payments of every kind.
        list_payments: GET "/v1/payments" ? [limit, cursor, since, until, walletId, status], owner(&[PaymentsRead]), LIST,
            payments::list() -> 200 Page<payments::Payment>;
        /// Reads a payment.
        get_payment: GET "/v1/payments/{id}", owner(&[PaymentsRead]), READ, payments::get() -> 200 payments::Payment;

        /// Gives back all or part of a payment that the caller received.
        reverse_payment: POST "/v1/payments/{id}/reverse", owner(&[PaymentsWrite]), COUNT,
            payments::reverse(payments::ReversalRequest) -> 200 payments::Payment;
        /// Lists what changed a wallet's balance.
        list_transactions: GET "/v1/wallets/{id}/transactions" ? [limit, cursor, since, until], owner(&[PaymentsRead]), LIST,
            transactions::list() -> 200 Page<transactions::LedgerEntry>;

        /// Adds a policy to a wallet.
        create_policy: POST "/v1/wallets/{id}/policies", owner(&[PoliciesWrite]), COUNT,
            policies::create(policies::PolicyFields) -> 201 policies::Policy;
        /// Lists a wallet's policies.
        list_policies: GET "/v1/wallets/{id}/policies", owner(&[PoliciesRead]), READ, policies::list() -> 200 Page<policies::Policy>;
        /// Reads a policy.
        get_policy: GET "/v1/wallets/{id}/policies/{policy_id}", owner(&[PoliciesRead]), READ, policies::get() -> 200 policies::Policy;
        /// Changes a policy.
        update_policy: PATCH "/v1/wallets/{id}/policies/{policy_id}", owner(&[PoliciesWrite]), COUNT,
            policies::update(policies::PolicyFields) -> 200 policies::Policy;
        /// Removes a policy.
        delete_policy: DELETE "/v1/wallets/{id}/policies/{policy_id}", owner(&[PoliciesWrite]), COUNT, policies::delete() -> 204 Nothing;

        /// Drafts an invoice.
        create_invoice: POST "/v1/invoices", owner(&[InvoicesWrite]), COUNT, invoices::create(invoices::InvoiceRequest) -> 201 invoices::Invoice;
        /// Lists invoices.
        list_invoices: GET "/v1/invoices" ? [limit, cursor, since, until, walletId, customerId, status], owner(&[InvoicesRead]), LIST,
            invoices::list() -> 200 Page<invoices::Invoice>;
        /// Reads an invoice.
        get_invoice: GET "/v1/invoices/{id}", owner(&[InvoicesRead]), READ, invoices::get() -> 200 invoices::Invoice;
        /// Makes an invoice payable by anyone who has its id.
        finalize_invoice: POST "/v1/invoices/{id}/finalize", owner(&[InvoicesWrite]), COUNT, invoices::finalize() -> 200 invoices::Invoice;
        /// Voids an unpaid invoice.
        void_invoice: POST "/v1/invoices/{id}/void", owner(&[InvoicesWrite]), COUNT, invoices::void() -> 200 invoices::Invoice;
        /// Pays an invoice, once.
        pay_invoice: POST "/v1/invoices/{id}/pay", owner(&[PaymentsWrite]), COUNT | MAIL,
            invoices::pay(invoices::PayInvoiceRequest) -> 201 payments::Payment;

        /// Makes an account key no stronger than the calling one, and shows it this once.
        create_api_key: POST "/v1/api-keys", owner(&[ApiKeysWrite]), SAVE | CHECK | SECRET,
            api_keys::create(api_keys::KeyRequest) -> 201 api_keys::NewApiKey;
        /// Lists account keys.
        list_api_keys: GET "/v1/api-keys" ? [limit, cursor, since, until], owner(&[ApiKeysRead]), LIST, api_keys::list() -> 200 Page<api_keys::ApiKey>;
        /// Reads an account key, without its secret.
        get_api_key: GET "/v1/api-keys/{id}", owner(&[ApiKeysRead]), READ, api_keys::get() -> 200 api_keys::ApiKey;
        /// Revokes an account key and its sessions, and stops what it made unless `cascade` is false.
        revoke_api_key: DELETE "/v1/api-keys/{id}" ? [cascade], owner(&[ApiKeysWrite]), LIST | COUNT | DELETE | MAIL,
            api_keys::revoke() -> 204 Nothing;
        /// Lists what revoking an account key would stop.
        preview_cascade: GET "/v1/api-keys/{id}/cascade" ? [limit, cursor], owner(&[ApiKeysWrite]), LIST,
            api_keys::preview_cascade() -> 200 Page<api_keys::Affected>;

        /// Makes a webhook, and shows its secret this once.
        create_webhook: POST "/v1/webhooks", owner(&[WebhooksWrite]), SAVE | CHECK | SECRET,
            webhooks::create(webhooks::WebhookRequest) -> 201 webhooks::NewWebhook;
        /// Lists webhooks.
        list_webhooks: GET "/v1/webhooks", owner(&[WebhooksRead]), READ, webhooks::list() -> 200 webhooks::Webhooks;
        /// Reads a webhook, without its secret.
        get_webhook: GET "/v1/webhooks/{id}", owner(&[WebhooksRead]), READ, webhooks::get() -> 200 webhooks::Webhook;
        /// Changes a webhook's address, events or headers, or turns it on or off.
        update_webhook: PATCH "/v1/webhooks/{id}", owner(&[WebhooksWrite]), SAVE | CHECK | SECRET,
            webhooks::update(webhooks::WebhookChange) -> 200 webhooks::Webhook;
        /// Deletes a webhook.
        delete_webhook: DELETE "/v1/webhooks/{id}", owner(&[WebhooksWrite]), SAVE, webhooks::delete() -> 204 Nothing;
        /// Sends a webhook one test event, and says how it answered.
        test_webhook: POST "/v1/webhooks/{id}/test", owner(&[WebhooksWrite]), READ | SECRET,
            webhooks::test() -> 200 webhooks::WebhookTest;
        /// Lists the deliveries that were given up, or those that are still being tried.
        list_dead_letters: GET "/v1/webhooks/dlq" ? [limit, offset, status], owner(&[WebhooksRead]), LIST,
            webhooks::dead_letters() -> 200 webhooks::DeadLetters;
        /// Gives a failed delivery another day of tries.
        retry_dead_letter: POST "/v1/webhooks/dlq/{id}/retry", owner(&[WebhooksWrite]), SAVE,
            webhooks::retry() -> 200 webhooks::DeadLetterOutcome;
        /// Gives up a failed delivery.
        discard_dead_letter: POST "/v1/webhooks/dlq/{id}/discard", owner(&[WebhooksWrite]), SAVE,
            webhooks::discard() -> 200 webhooks::DeadLetterOutcome;

        /// The calling organisation.
        get_organization: GET "/v1/organizations/me", owner(&[]), READ, organizations::me() -> 200 organizations::Organization;
        /// Reads an approval.
        get_approval: GET "/v1/approvals/{id}", or_approver(owner_or_delegate(&[DelegationsRead])), READ | NODE,
            wallet_approvals::get() -> 200 wallet_approvals::WalletApproval;
        /// Refuses a waiting payment, and keeps the reason.
        reject_approval: POST "/v1/approvals/{id}/reject", or_approver(owner(ISSUE)), SAVE,
            wallet_approvals::reject(wallet_approvals::Rejection) -> 200 wallet_approvals::WalletApproval;
    }

    Cards {
        /// Starts enrolling a card with Stripe.
        create_setup_intent: POST "/api/v1/delegation/setup-intent", owner(ENROL), SAVE | SECRET | CARDS,
            methods::setup_intent() -> 201 methods::SetupIntent;
        /// Enrols the card of a confirmed SetupIntent.
        finalize_enrollment: POST "/api/v1/delegation/finalize-enrollment", owner(ENROL), SAVE | CARDS,
            methods::finalize(methods::FinalizeRequest) -> 201 methods::Card;
        /// Starts enrolling a card with Braintree.
        create_braintree_token: POST "/api/v1/delegation/braintree-client-token", owner(ENROL), SAVE | SECRET | CARDS,
            methods::client_token() -> 201 methods::ClientToken;
        /// Enrols the card behind a Braintree nonce.
        enroll_braintree: POST "/api/v1/delegation/enroll-braintree", owner(ENROL), SAVE | CARDS,
            methods::enroll_braintree(methods::BraintreeRequest) -> 201 methods::Card;
        /// Enrols a Visa card, on the test rail only.
        enroll_visa: POST "/api/v1/delegation/enroll-visa", owner(ENROL), SAVE,
            methods::enroll_visa(methods::VisaRequest) -> 201 methods::Card;
        /// Lists cards.
        list_cards: GET "/api/v1/payment-methods" ? [provider, accessible], owner(&[DelegationsRead]), LIST,
            methods::list() -> 200 Vec<methods::Card>;
        /// Removes a card, and revokes its delegations.
        remove_card: DELETE "/api/v1/payment-methods/{id}", owner(&[DelegationsWrite]), LIST | COUNT | DELETE | CARDS,
            methods::remove() -> 200 methods::Success;

        /// Caps what may be charged to a card.
        create_card_delegation: POST "/api/v1/delegation/create", owner(ENROL), LIST | COUNT | CHECK,
            card_grants::create(card_grants::CardDelegationRequest) -> 201 card_grants::NewCardDelegation;
        /// Lists card delegations.
        list_card_delegations: GET "/api/v1/delegation" ? [accessible, page, offset], owner(&[DelegationsRead]), LIST,
            card_grants::list() -> 200 card_grants::CardDelegations;
        /// Reads a card delegation.
        get_card_delegation: GET "/api/v1/delegation/{id}", owner(&[DelegationsRead]), READ,
            card_grants::get() -> 200 card_grants::CardDelegation;
        /// Revokes a card delegation, and with it the tokens already issued.
        revoke_card_delegation: DELETE "/api/v1/delegation/{id}", owner(&[DelegationsWrite]), COUNT | DELETE,
            card_grants::revoke() -> 200 methods::Success;
        /// Lists a delegation's charges.
        list_card_charges: GET "/api/v1/delegation/{id}/transactions" ? [page, offset], owner(&[DelegationsRead]), LIST,
            card_grants::charges() -> 200 card_grants::Transactions;

        /// Chooses a delegation, and issues an x402 access token for it.
        create_access_token: POST "/api/v1/x402/permissions", owner(&[CardsPay]), LIST | COUNT | CHECK | SECRET,
            tokens::issue(tokens::TokenRequest) -> 201 tokens::AccessToken;
        /// Says whether a token would settle. For the plan's seller or the token's buyer.
        x402_verify: POST "/api/v1/x402/verify", owner(&[]), COUNT | CHECK | SECRET | CARDS,
            x402::verify(x402::X402Request) -> 200 x402::Verification;
        /// Burns credits, charging the card first if too few are held. For the seller or the buyer.
        x402_settle: POST "/api/v1/x402/settle", owner(&[]), COUNT | DELETE | CHECK | SECRET | CARDS,
            x402::settle(x402::X402Request) -> 200 x402::Receipt;
        /// Lists the card rails that this deployment has.
        x402_supported: GET "/api/v1/x402/supported", PUBLIC, CARDS, x402::supported() -> 200 x402::Supported;
    }

    Plans {
        /// Registers a plan of credits.
        create_plan: POST "/api/v1/protocol/plans", owner(&[PaymentsReceive]), SAVE,
            plans::create(plans::PlanRequest) -> 201 plans::NewPlan;
        /// Lists the caller's plans.
        list_plans: GET "/api/v1/protocol/plans" ? [page, offset, sortBy, sortOrder, orgId], owner(&[PaymentsReceive]), LIST,
            catalogue::plans() -> 200 catalogue::Plans;
        /// Reads a plan.
        get_plan: GET "/api/v1/protocol/plans/{id}", PUBLIC, READ, plans::get() -> 200 plans::Plan;
        /// Reads a buyer's credits on a plan.
        get_plan_balance: GET "/api/v1/protocol/plans/{id}/balance/{address}", PUBLIC, READ,
            plans::balance() -> 200 plans::PlanBalance;
        /// Registers an agent that takes some plans.
        create_agent: POST "/api/v1/protocol/agents", owner(&[PaymentsReceive]), SAVE,
            agents::create(agents::AgentRequest) -> 201 agents::NewAgent;
        /// Registers a plan and an agent that takes it, or neither.
        create_agent_and_plan: POST "/api/v1/protocol/agents/plans", owner(&[PaymentsReceive]), SAVE,
            agents::create_with_plan(agents::AgentAndPlanRequest) -> 201 agents::NewAgentAndPlan;
        /// Lists the caller's agents.
        list_agents: GET "/api/v1/protocol/agents" ? [page, offset, sortBy, sortOrder, orgId], owner(&[PaymentsReceive]), LIST,
            catalogue::agents() -> 200 catalogue::Agents;
        /// Reads an agent.
        get_agent: GET "/api/v1/protocol/agents/{id}", PUBLIC, READ, agents::get() -> 200 agents::Agent;
        /// Replaces an agent's name and description.
        update_agent: PUT "/api/v1/protocol/agents/{id}", owner(&[PaymentsReceive]), SAVE,
            agents::update(agents::AgentFields) -> 200 methods::Success;
        /// Lists the plans that an agent takes.
        list_agent_plans: GET "/api/v1/protocol/agents/{id}/plans" ? [page, offset], PUBLIC, READ,
            catalogue::agent_plans() -> 200 catalogue::Plans;
        /// Lets an agent take a plan.
        add_agent_plan: POST "/api/v1/protocol/agents/{id}/plan/{plan_id}", owner(&[PaymentsReceive]), SAVE | DELETE,
            agents::add_plan() -> 200 methods::Success;
        /// Stops an agent taking a plan, from tokens already issued too.
        remove_agent_plan: DELETE "/api/v1/protocol/agents/{id}/plan/{plan_id}", owner(&[PaymentsReceive]), SAVE,
            agents::remove_plan() -> 200 methods::Success;
    }
}

/// Answers every request that no row matches, in the dialect that its path suggests.
#[allow(non_upper_case_globals, reason = "a row has the name of its binary")]
pub static not_found: Route = Route {
    name: "not_found",
    method: "ANY",
    path: FALLBACK_PATH,
    query: &[],
    // A wrong path is the first thing to say.
    is_page: true,
    dialect: Dialect::Wallets,
    guard: PUBLIC,
    rights: NOTHING,
    handler: |call| Box::pin(async move { site::not_found(call) }),
};

/// Every HTTP function: the rows, and the fallback.
pub fn functions() -> Vec<&'static Route> {
    [all(), vec![&not_found]].concat()
}
