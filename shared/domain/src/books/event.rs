//! The audit log: what each thing that can allow a spend, or redirect notifications, was before and after a change.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    accounts::{
        account::{AccountKey, Actor},
        permission::Permission,
    },
    grants::grant::{Grant, Holder},
    id::{AccountId, EventId, SecretHash, WalletId, WebhookId},
    models::provider::ModelProvider,
    notifications::webhook::Webhook,
    rules::policy::Policy,
    spending::approval::Approval,
    wallets::wallet::{Party, Wallet},
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Event {
    pub id: EventId,
    /// Such as `delegate.revoked`.
    pub kind: String,
    pub actor: Actor,
    pub at: Timestamp,
    /// The thing after the change, or as a deleted one last stood.
    pub subject: Subject,
    pub before: Option<Subject>,
    pub deleted: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Subject {
    Grant(Box<Grant>),
    Key(AccountKey),
    Policy {
        wallet: Party,
        wallet_version: u64,
        policy: Policy,
    },
    Freeze {
        wallet: Party,
        wallet_version: u64,
        frozen_by: Option<AccountId>,
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        also_frozen_by: Vec<AccountId>,
    },
    Approval(Approval),
    Webhook {
        account: AccountId,
        id: WebhookId,
        url: String,
        events: BTreeSet<String>,
        enabled: bool,
        has_headers: bool,
    },
    ModelProvider(Box<ModelProvider>),
    Account {
        id: AccountId,
        email: String,
    },
}

impl Subject {
    /// The grant's terms: without its keys, or what changes with no new version.
    pub fn grant(grant: &Grant) -> Self {
        let mut grant =
            Grant { created_by: None, has_loose_ends: false, lanes: None, ..grant.clone() };
        if let Holder::Key(holder) = &mut grant.holder {
            holder.key.hash = SecretHash::default();
            holder.key.sealed.clear();
            holder.in_grace.clear();
        }
        Self::Grant(Box::new(grant))
    }

    /// The key without its hash.
    pub fn key(key: &AccountKey) -> Self {
        Self::Key(AccountKey { hash: SecretHash::default(), ..key.clone() })
    }

    /// The webhook without its secrets.
    pub fn webhook(account: &AccountId, webhook: &Webhook) -> Self {
        let Webhook { id, url, events, enabled, .. } = webhook.clone();
        let has_headers = webhook.sealed_headers.is_some();
        Self::Webhook { account: account.clone(), id, url, events, enabled, has_headers }
    }

    pub fn model_provider(provider: &ModelProvider) -> Self {
        Self::ModelProvider(Box::new(provider.without_key()))
    }

    pub fn policy(wallet: &Wallet, policy: &Policy) -> Self {
        Self::Policy {
            wallet: wallet.party(),
            wallet_version: wallet.version,
            policy: policy.clone(),
        }
    }

    pub fn freeze(wallet: &Wallet) -> Self {
        Self::Freeze {
            wallet: wallet.party(),
            wallet_version: wallet.version,
            frozen_by: wallet.frozen_by.clone(),
            also_frozen_by: wallet.also_frozen_by.clone(),
        }
    }

    pub fn noun(&self) -> &'static str {
        match self {
            Self::Grant(grant) => match grant.holder {
                Holder::Key(_) => "delegate",
                Holder::Organisation { .. } => "delegation",
                Holder::OwnKeys { .. } => "card_delegation",
            },
            Self::Key(_) => "api_key",
            Self::Policy { .. } => "policy",
            Self::Freeze { .. } => "wallet",
            Self::Approval(_) => "approval",
            Self::Webhook { .. } => "webhook",
            Self::ModelProvider(_) => "model_provider",
            Self::Account { .. } => "account",
        }
    }

    pub fn id(&self) -> &str {
        match self {
            Self::Grant(grant) => grant.id.as_str(),
            Self::Key(key) => key.id.as_str(),
            Self::Policy { policy, .. } => policy.id.as_str(),
            Self::Freeze { wallet, .. } => wallet.wallet.as_str(),
            Self::Approval(approval) => approval.id.as_str(),
            Self::Webhook { id, .. } => id.as_str(),
            Self::ModelProvider(provider) => provider.id.as_str(),
            Self::Account { id, .. } => id.as_str(),
        }
    }

    pub fn owner(&self) -> &AccountId {
        match self {
            Self::Grant(grant) => &grant.owner,
            Self::Key(key) => &key.account,
            Self::Policy { wallet, .. } | Self::Freeze { wallet, .. } => &wallet.account,
            Self::Approval(approval) => &approval.payer.account,
            Self::ModelProvider(provider) => &provider.account,
            Self::Webhook { account, .. } | Self::Account { id: account, .. } => account,
        }
    }

    /// The accounts that it names.
    pub fn accounts(&self) -> Vec<&AccountId> {
        match self {
            Self::Grant(grant) => Vec::from_iter(grant.grantee()),
            Self::Policy { policy, .. } => vec![&policy.managed_by],
            Self::Freeze { frozen_by, also_frozen_by, .. } => {
                frozen_by.iter().chain(also_frozen_by).collect()
            }
            _ => Vec::new(),
        }
    }

    /// A grantee also sees the history of the keys that it made.
    pub fn other_reader(&self) -> Option<&AccountId> {
        match self {
            Self::Grant(grant) if grant.issuer != grant.owner => Some(&grant.issuer),
            _ => None,
        }
    }

    /// What a key needs to read the thing itself, and so its history.
    pub fn read_permission(&self) -> Permission {
        match self {
            Self::Grant(_) | Self::Approval(_) | Self::Account { .. } => {
                Permission::DelegationsRead
            }
            Self::Webhook { .. } => Permission::WebhooksRead,
            Self::ModelProvider(_) => Permission::ModelsRead,
            Self::Key(_) => Permission::ApiKeysRead,
            Self::Policy { .. } => Permission::PoliciesRead,
            Self::Freeze { .. } => Permission::WalletsRead,
        }
    }

    /// Whether a key of an account that sees the event may, given the wallets it is confined to.
    pub fn is_within_reach_of(&self, reader: &AccountKey) -> bool {
        let wallet: Option<&WalletId> = match self {
            Self::Key(key) => return reader.covers(key.wallets.as_ref()),
            Self::Grant(grant) if grant.linked_key() == Some(&reader.id) => return true,
            Self::Grant(grant) => grant.wallet(),
            Self::Policy { wallet, .. } | Self::Freeze { wallet, .. } => Some(&wallet.wallet),
            Self::Approval(approval) => Some(&approval.payer.wallet),
            Self::Webhook { .. } | Self::ModelProvider(_) => None,
            Self::Account { .. } => return true,
        };
        wallet.map_or(reader.wallets.is_none(), |wallet| reader.reaches(wallet))
    }
}
