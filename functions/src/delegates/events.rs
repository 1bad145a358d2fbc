//! `/v1/events`: the audit log of all three dialects, in this one's words.

use std::collections::BTreeMap;

use purser_domain::{
    books::event::{self, Subject},
    grants::grant::{Grant, Holder, Source, Status},
};
use purser_service::Result;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Value, json};

use super::{
    approvals::Approval,
    keys::DelegateLimits,
    model_providers::ProviderSettings,
    wire::{PAGE_SIZE_DEFAULT, Page, micros},
};
use crate::http::{
    Call,
    fields::{Time, strings},
};

#[derive(Serialize, JsonSchema)]
pub struct Event {
    id: String,
    /// Such as `delegate.revoked`.
    r#type: String,
    subject_id: String,
    actor: Actor,
    at: Time,
    before: Option<Value>,
    after: Option<Value>,
}

#[derive(Serialize, JsonSchema)]
pub struct Events {
    #[serde(flatten)]
    page: Page<Event>,
    /// By id, of every account that the page mentions.
    account_names: BTreeMap<String, String>,
}

/// Both are null for the sweep and for the operator.
#[derive(Serialize, JsonSchema)]
struct Actor {
    account_id: Option<String>,
    key_id: Option<String>,
}

impl From<event::Event> for Event {
    fn from(event: event::Event) -> Self {
        Self {
            id: event.id.to_string(),
            r#type: event.kind,
            subject_id: event.subject.id().into(),
            actor: Actor {
                account_id: event.actor.account.map(|account| account.to_string()),
                key_id: event.actor.key,
            },
            at: Time(event.at),
            before: event.before.map(state),
            after: (!event.deleted).then(|| state(event.subject)),
        }
    }
}

fn state(subject: Subject) -> Value {
    match subject {
        Subject::Grant(grant) => grant_state(&grant),
        Subject::Key(key) => json!({
            "name": key.name,
            "status": if key.revoked_at.is_some() { "revoked" } else { "active" },
            "key_prefix": key.prefix,
            "permissions": key.permissions,
            "wallet_ids": key.wallets,
            "expires_at": key.expires_at,
        }),
        Subject::Policy { wallet, policy, .. } => json!({
            "wallet_id": wallet.wallet,
            "name": policy.name,
            "enabled": policy.enabled,
            "max_amount_per_tx": policy.rules.per_payment.map(micros),
            "daily_amount_limit": policy.rules.daily.map(micros),
            "monthly_amount_limit": policy.rules.monthly.map(micros),
            "approved_recipients": policy.rules.approved.map(strings),
            "blocked_recipients": policy.rules.blocked.map(strings),
            "managed_by": policy.managed_by,
        }),
        Subject::Freeze { frozen_by, also_frozen_by, .. } => {
            json!({
                "status": if frozen_by.is_some() { "frozen" } else { "active" },
                "frozen_by": frozen_by,
                "also_frozen_by": also_frozen_by,
            })
        }
        Subject::Approval(approval) => json!(Approval::from(approval)),
        Subject::Webhook { url, events, enabled, has_headers, .. } => {
            json!({ "url": url, "events": events, "enabled": enabled, "has_headers": has_headers })
        }
        Subject::ModelProvider(provider) => json!(ProviderSettings::from(*provider)),
        Subject::Account { email, .. } => json!({ "email": email }),
    }
}

fn grant_state(grant: &Grant) -> Value {
    let pause = grant.paused_by.map_or(Status::Active, |_| Status::Paused);
    let common = json!({
        "status": grant.status.max(pause).name(),
        "expires_at": grant.expires_at,
        "parent_id": grant.ancestors.last(),
        "alerts": !grant.is_muted,
    });
    let holder = match &grant.holder {
        Holder::Key(holder) => {
            json!({
                "name": holder.name,
                "key_prefix": holder.key.prefix,
                "can_delegate": holder.can_delegate,
                "models": holder.models,
            })
        }
        Holder::Organisation { account, permissions } => {
            json!({ "grantee_id": account, "permissions": permissions })
        }
        Holder::OwnKeys { linked } => {
            json!({ "api_key_id": linked })
        }
    };
    let source = match &grant.source {
        Source::Wallet(wallet) => json!({ "wallet_id": wallet }),
        Source::Card(terms) => {
            json!({
                "card_id": terms.card,
                "provider": terms.provider,
                "currency": terms.currency,
                "plan_id": terms.plan,
            })
        }
    };
    let parts = [common, holder, source, json!(DelegateLimits::from(&grant.limits))];
    Value::Object(parts.iter().filter_map(Value::as_object).flat_map(Clone::clone).collect())
}

pub async fn list(call: &Call) -> Result<Events> {
    let (subject, actor) = (call.query("subject_id")?, call.query("actor_key_id")?);
    let paging = call.paging(PAGE_SIZE_DEFAULT).await?;
    let (page, accounts) =
        call.service.events(&call.caller, subject.as_deref(), actor.as_deref(), &paging).await?;
    let account_names = accounts.into_iter().map(|it| (it.id.to_string(), it.name)).collect();
    Ok(Events { page: page.into(), account_names })
}
