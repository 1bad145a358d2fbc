//! Issuing an access token: a signed statement of which delegation may pay for which plan.

use futures_util::future::try_join;
use purser_domain::{
    accounts::{permission::Permission, provider::Provider},
    cards::{
        plan::Plan,
        selection::{Candidate, select},
        shortlist::Shortlist,
    },
    grants::grant::{Grant, Metered},
    id::{Address, AgentId, GrantId, KeyId, PlanId},
    money::Currency,
    rules::limits::Usage,
};
use purser_store::Record;
use serde::{Deserialize, Serialize};

use super::{
    CardError,
    delegations::{CardGrantRequest, new_id},
    stated::Stated,
};
use crate::{
    Result, Service,
    accounts::auth::{Caller, Kept, Member},
    platform::{keyring::Purpose, random, work::Work},
};

pub const SCHEME: &str = "nvm:card-delegation";
const SHORTLIST_BATCH: usize = 8;

pub struct TokenRequest {
    pub plan: PlanId,
    pub agent: Option<AgentId>,
    pub choice: Choice,
    /// Makes it single-use.
    pub binding: Option<Binding>,
}

pub enum Choice {
    Named(GrantId),
    Automatic,
    /// The named one, or else the automatic one, provided that this is true of it.
    Provided(Option<GrantId>, Box<Stated>),
    /// The currency defaults to the plan's.
    Create(Option<Currency>, Box<CardGrantRequest>),
}

#[derive(Clone)]
pub struct Binding {
    pub url: Option<String>,
    pub verb: Option<String>,
}

/// The JWT's claims. They hold no card or customer handle.
#[derive(Serialize, Deserialize)]
pub struct Claims {
    iss: String,
    pub sub: Address,
    aud: String,
    jti: GrantId,
    iat: i64,
    pub exp: i64,
    pub nvm: Terms,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Terms {
    pub delegation_id: GrantId,
    pub provider: Provider,
    spending_limit_cents: u64,
    currency: String,
    pub plan_id: PlanId,
    pub key_id: KeyId,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub agent_id: Option<AgentId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nonce: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resource_url: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub http_verb: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub struct Issued {
    pub jwt: String,
    pub claims: Claims,
    pub plan: Plan,
}

impl Kept for Issued {
    async fn is_current(&self, work: &Work) -> Result<bool> {
        Ok(work.ended_among([self.claims.jti.clone()]).await?.is_empty())
    }
}

impl Work {
    /// Reads a shortlist until it has shown two that could be chosen, which is all that selection needs.
    async fn selectable(&self, member: &Member, linked: Option<KeyId>) -> Result<Vec<Candidate>> {
        let mut entries = self
            .shortlist(member.account(), &Shortlist::Selectable(linked), self.now, SHORTLIST_BATCH)
            .await?;
        let mut found = Vec::new();
        loop {
            found.extend(
                self.shortlisted(&entries)
                    .await?
                    .into_iter()
                    .filter(|candidate| candidate.is_selectable(self.now)),
            );
            match entries.last() {
                Some(last) if found.len() < 2 && entries.len() == SHORTLIST_BATCH => {
                    entries = self.following(last.key(), SHORTLIST_BATCH).await?
                }
                _ => return Ok(found),
            }
        }
    }

    async fn choose(
        &self,
        member: &Member,
        choice: &Choice,
        plan: &Plan,
        new_id: &GrantId,
    ) -> Result<Grant> {
        let (named, others) = match choice {
            Choice::Named(id) | Choice::Provided(Some(id), _) => (
                Some(
                    self.candidate(self.card_grant(id).await?.ok_or(CardError::UnknownDelegation)?)
                        .await?,
                ),
                Vec::new(),
            ),
            Choice::Automatic | Choice::Provided(None, _) => {
                let (linked, unlinked) = try_join(
                    self.selectable(member, Some(member.key().id.clone())),
                    self.selectable(member, None),
                )
                .await?;
                (None, [linked, unlinked].concat())
            }
            Choice::Create(currency, request) => {
                member.require(&[Permission::DelegationsWrite])?;
                let grant = self
                    .create_card_grant(
                        member,
                        new_id,
                        currency.unwrap_or(plan.offer.currency),
                        request,
                    )
                    .await?;
                (
                    Some(Candidate {
                        metered: Metered { grant, usage: Usage::default() },
                        card_removed: false,
                    }),
                    Vec::new(),
                )
            }
        };
        Ok(select(named.as_ref(), &others, member.key(), self.now)
            .map_err(CardError::Selection)?
            .metered
            .grant
            .clone())
    }
}

impl Service {
    /// Nothing is charged or reserved. `origin` is where this service is reached.
    pub async fn issue_token(
        &self,
        caller: &Caller,
        request: &TokenRequest,
        origin: &str,
    ) -> Result<Issued> {
        let new_id = &new_id();
        self.issue_once(caller, |work, who| async move {
            let member = who.into_member()?;
            let (plan, account) =
                try_join(work.plan(&request.plan), work.account_of(&member)).await?;
            if let Some(agent) = &request.agent
                && !work.agent(agent).await?.plans.contains(&plan.id)
            {
                return Err(CardError::PlanNotOffered.into());
            }
            let grant = work.choose(&member, &request.choice, &plan, new_id).await?;
            let terms = grant
                .card()
                .filter(|terms| terms.may_pay_for(&plan.id, plan.offer.currency))
                .ok_or(CardError::WrongPlan)?;
            if let Choice::Provided(_, stated) = &request.choice {
                stated.check(&grant, terms, (&plan.id, &member.key().id), work.now)?;
            }

            let binding = request.binding.clone();
            let claims = Claims {
                iss: origin.into(),
                sub: account.address,
                aud: SCHEME.into(),
                jti: grant.id.clone(),
                iat: work.now.as_second(),
                exp: grant.expires_at.unwrap_or(work.now).as_second(),
                nvm: Terms {
                    delegation_id: grant.id.clone(),
                    provider: terms.provider,
                    spending_limit_cents: grant.total_amount().unwrap_or_default().cents(),
                    currency: terms.currency.lower_code(),
                    plan_id: plan.id.clone(),
                    key_id: member.key().id.clone(),
                    agent_id: request.agent.clone(),
                    nonce: binding
                        .as_ref()
                        .map(|_| format!("0x{}", hex::encode(random::bytes::<32>()))),
                    resource_url: binding.as_ref().and_then(|binding| binding.url.clone()),
                    http_verb: binding.and_then(|binding| binding.verb),
                },
            };
            Ok(Issued {
                jwt: self.keyring().await?.sign_jwt(Purpose::CardToken, &claims)?,
                claims,
                plan,
            })
        })
        .await
    }
}
