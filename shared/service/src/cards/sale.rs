//! The checks on a presented token, which verifying and settling share.

use jiff::Timestamp;
use purser_domain::{
    accounts::{account::KeyPointer, permission::Permission},
    cards::{
        card::Card,
        charge::{Charge, Marker},
        plan::{Burn, Holding, Plan, RemovedPlan, TopUp},
        selection::{Standing, is_within_reach},
    },
    grants::grant::{Grant, Metered},
    id::{AgentId, BurnId, ChargeId, Id, PlanId, fingerprint},
    money::Total,
    rules::limits::Limit,
    spending::{
        decide::{Refusal, decide, first_unmet},
        payment::Spender,
        refused::SpendKind,
        terms::{Spend, Terms},
    },
};
use purser_store::{ItemKey, Record, keys};
use url::Url;

use super::{delegations::confined, resting::Readiness, tokens::Claims};
pub use crate::platform::error::Reason;
use crate::{
    Error, Result,
    accounts::auth::Member,
    platform::work::Work,
    spending::refusals::{RefusalSlot, Wanted},
};

/// A token, with what the seller says that it is being used for.
pub struct Presented {
    /// `None` if the token did not decode.
    pub jwt: Option<String>,
    pub offers: Vec<Offered>,
    pub url: Option<String>,
    pub credits: Option<u64>,
    pub request_id: Option<String>,
}

pub struct Offered {
    pub plan: Option<String>,
    pub agent: Option<String>,
    pub verb: Option<String>,
}

impl Offered {
    fn fits(&self, claims: &Claims) -> bool {
        let terms = &claims.nvm;
        self.plan.as_deref() == Some(terms.plan_id.as_str())
            && self
                .agent
                .as_ref()
                .zip(terms.agent_id.as_ref())
                .is_none_or(|(offered, named)| offered == named.as_str())
            && terms.http_verb.as_ref().is_none_or(|bound| {
                self.verb.as_ref().is_some_and(|verb| verb.eq_ignore_ascii_case(bound))
            })
    }

    /// The offer's agent counts too, or a buyer could get round a withdrawal by naming none.
    fn agent_and_plan(&self, claims: &Claims) -> Option<(AgentId, PlanId)> {
        let agent =
            claims.nvm.agent_id.clone().or_else(|| AgentId::parse(self.agent.as_deref()?))?;
        Some((agent, claims.nvm.plan_id.clone()))
    }
}

/// A genuine token in the hands of its seller or its buyer, in one try.
pub(super) struct Sale<'a> {
    pub work: &'a Work,
    pub presented: &'a Presented,
    pub claims: &'a Claims,
    pub is_seller: bool,
    pub plan: Plan,
    pub holding: Holding,
    pub credits: u64,
}

/// What a token that passes the checks needs next.
pub(super) enum Next {
    Burn {
        grant: Grant,
        held: Total,
    },
    TopUp(Grant, Box<Card>),
    /// The outcome of a charge that is already open.
    Await(Charge),
}

/// Origin and path, or the exact text if either is relative.
fn is_same_resource(bound: &str, asked: &str) -> bool {
    match (Url::parse(bound), Url::parse(asked)) {
        (Ok(bound), Ok(asked)) if bound.has_host() => {
            (bound.scheme(), bound.authority(), bound.path())
                == (asked.scheme(), asked.authority(), asked.path())
        }
        _ => bound == asked,
    }
}

impl<'a> Sale<'a> {
    pub async fn open(
        work: &'a Work,
        member: &Member,
        presented: &'a Presented,
        claims: &'a Claims,
    ) -> Result<Self> {
        let terms = &claims.nvm;
        let holding = Holding { plan: terms.plan_id.clone(), buyer: claims.sub.clone() };
        let mut reads = vec![
            Plan::key_of(&terms.plan_id),
            Grant::key_of(&terms.delegation_id),
            KeyPointer::key_of(&terms.key_id),
        ];
        reads.extend([keys::credits(&holding), TopUp::key_of(&holding)]);
        reads.extend(keys::usage(&terms.delegation_id, work.today_in_utc()));
        let offer = presented.offers.iter().find(|offer| offer.fits(claims));
        reads.extend(
            offer.and_then(|it| it.agent_and_plan(claims)).as_ref().map(RemovedPlan::key_of),
        );
        work.prefetch(reads).await?;

        let plan = work.plan(&terms.plan_id).await?;
        let is_seller = plan.seller.account == *member.account()
            && member.holds(Permission::PaymentsReceive)
            && member.key().reaches(&plan.seller.wallet);
        if !(is_seller
            || member.holds(Permission::CardsPay)
                && work.account_of(member).await?.address == claims.sub)
        {
            return Err(not_a_party());
        }
        if !is_seller
            && let Some(grant) = work.card_grant(&terms.delegation_id).await?
            && !is_within_reach(&grant, member.key())
        {
            return Err(confined());
        }
        Ok(Self {
            work,
            presented,
            claims,
            is_seller,
            credits: plan.offer.credits_to_burn(presented.credits),
            plan,
            holding,
        })
    }

    fn matches_an_offer(&self) -> bool {
        let (terms, url) = (&self.claims.nvm, self.presented.url.as_deref());
        self.presented.offers.iter().any(|offer| offer.fits(self.claims))
            && terms
                .resource_url
                .as_ref()
                .is_none_or(|bound| url.is_some_and(|url| is_same_resource(bound, url)))
    }

    /// Whether the plan has been removed from the agent of every offer that the token fits.
    async fn is_withdrawn(&self) -> Result<bool> {
        for offer in &self.presented.offers {
            if !offer.fits(self.claims) {
                continue;
            }
            let Some(pair) = offer.agent_and_plan(self.claims) else { return Ok(false) };
            if self.work.get::<RemovedPlan>(&pair).await?.is_none() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn claim_id(&self) -> Option<String> {
        self.claims.nvm.nonce.as_ref().map(|nonce| fingerprint(&["nonce", nonce]))
    }

    /// Without a request id, a single-use token names its settle, so that a repeat can finish it.
    pub fn stand_in_request_id(&self) -> Option<String> {
        self.claim_id().filter(|_| self.presented.request_id.is_none())
    }

    /// With no id of either kind, nothing can come back for this settle's receipt.
    pub fn is_nameless(&self) -> bool {
        self.presented.request_id.is_none() && self.claims.nvm.nonce.is_none()
    }

    pub async fn check(&self) -> Result<Result<Next, Reason>> {
        let (work, terms) = (self.work, &self.claims.nvm);
        if work.now.as_second() >= self.claims.exp {
            return Ok(Err(Reason::ExpiredToken));
        }
        if !self.matches_an_offer() {
            return Ok(Err(Reason::InvalidPayload));
        }
        if let Some(id) = self.claim_id()
            && let Some(Marker { burn: Some(burn), .. }) = work.get(&id).await?
        {
            // It is spent only once its charge succeeds.
            return match work.get::<Burn>(&burn).await?.ok_or_else(Error::try_again)?.awaiting {
                Some(charge) => Ok(Ok(Next::Await(work.follow(&charge).await?))),
                None => Ok(Err(Reason::TokenSpent)),
            };
        }
        if self.is_withdrawn().await? {
            return Ok(Err(Reason::InvalidPayload));
        }
        let Some(grant) = work.card_grant(&terms.delegation_id).await? else {
            return Ok(Err(Reason::DelegationNotFound));
        };
        let (key, candidate) = tokio::try_join!(
            work.key_by_id(&grant.owner, &terms.key_id),
            work.candidate(grant.clone())
        )?;
        match candidate.standing(work.now) {
            _ if key
                .is_none_or(|key| !key.is_active(work.now) || !is_within_reach(&grant, &key)) =>
            {
                return Ok(Err(Reason::DelegationInactive));
            }
            Standing::Revoked => return Ok(Err(Reason::DelegationInactive)),
            Standing::Expired => return Ok(Err(Reason::ExpiredToken)),
            Standing::Active | Standing::Exhausted => {}
        }

        let held = work.credits(&self.holding).await?;
        if held >= self.credits.into() {
            return Ok(Ok(Next::Burn { grant, held }));
        }
        if let Some(top_up) = work.get::<TopUp>(&self.holding).await? {
            return Ok(Ok(Next::Await(work.follow(&top_up.charge).await?)));
        }
        Ok(match self.check_top_up(&candidate.metered) {
            Ok(()) => match work.readiness(&grant).await? {
                Readiness::Ready(card) => Ok(Next::TopUp(grant, Box::new(card))),
                Readiness::OnTrial(trial) => Ok(Next::Await(trial)),
                Readiness::Resting => Err(Reason::CardDeclined),
            },
            Err(Refusal::OverLimit(over)) if over.limit == Limit::TOTAL_COUNT => {
                Err(Reason::TransactionLimitReached)
            }
            Err(Refusal::OverLimit(_)) => Err(Reason::BudgetExceeded),
            Err(_) => Err(Reason::DelegationInactive),
        })
    }

    pub fn check_top_up(&self, metered: &Metered) -> Result<(), Refusal> {
        let (top_up, now) = (self.top_up(), self.work.now);
        decide(&Terms::of_card(&metered.grant), &top_up, now)?;
        first_unmet(&metered.readings(top_up.amount, now)).map_or(Ok(()), Err)
    }

    /// If `reason` is a limit's.
    pub async fn note_refusal(&self, reason: Reason, slot: &RefusalSlot) -> Result<()> {
        if !matches!(reason, Reason::BudgetExceeded | Reason::TransactionLimitReached) {
            return Ok(());
        }
        let (work, Plan { id, offer, .. }) = (self.work, &self.plan);
        let grant = work.follow(&self.claims.nvm.delegation_id).await?;
        let metered = work.candidate(grant).await?.metered;
        let Err(refusal) = self.check_top_up(&metered) else { return Ok(()) };
        let (account, key) = (metered.grant.owner.clone(), Some(self.claims.nvm.key_id.clone()));
        let wanted = Wanted {
            kind: SpendKind::Card,
            amount: Some(offer.price),
            counterparty: Some(id.to_string()),
            counterparty_name: Some(offer.name.clone()),
            description: None,
        };
        let spender = Spender { account, delegated: false, by_key: false, key };
        slot.note(&refusal.into(), &Terms::of_card(&metered.grant), spender, wanted, work.now);
        Ok(())
    }

    pub fn top_up(&self) -> Spend {
        Spend { amount: self.plan.offer.price, payee: None }
    }

    /// A batch read can show a twin's charge counted, but neither its slot nor its credits. So
    /// before such a refusal stands, the items behind it are read again as of one moment.
    pub async fn confirm(&self, reason: Reason, more: Option<ItemKey>) -> Result<bool> {
        if !matches!(
            reason,
            Reason::BudgetExceeded
                | Reason::TransactionLimitReached
                | Reason::CardDeclined
                | Reason::TokenSpent
        ) {
            return Ok(false);
        }
        let mut items = Vec::from_iter(more);
        if reason != Reason::TokenSpent {
            items.extend([
                keys::meter(&self.claims.nvm.delegation_id),
                keys::credits(&self.holding),
                TopUp::key_of(&self.holding),
            ]);
        }
        items.extend(self.claim_id().as_ref().map(Marker::key_of));
        self.work.confirm(items).await?;
        Ok(true)
    }

    pub fn fingerprint(&self) -> String {
        let asked = self.presented.credits.unwrap_or(self.plan.offer.burn_min);
        fingerprint(&[self.presented.jwt.as_deref().unwrap_or_default(), &asked.to_string()])
    }

    /// Records this settle, and spends the token if it is single-use.
    pub fn write_burn(
        &self,
        id: &BurnId,
        grant: &Grant,
        awaiting: Option<ChargeId>,
        remaining: Total,
    ) -> Result<Burn> {
        let burn = Burn {
            id: id.clone(),
            fingerprint: self.fingerprint(),
            buyer: grant.owner.clone(),
            holding: self.holding.clone(),
            provider: self.claims.nvm.provider,
            // Only the request itself may burn for a nameless settle, once it has the charge paid.
            credits: if awaiting.is_some() && self.is_nameless() { 0 } else { self.credits },
            claim: self.claim_id(),
            receipt_owed: awaiting.is_some() && self.stand_in_request_id().is_some(),
            awaiting,
            order: None,
            remaining,
            created_at: self.work.now,
        };
        if let Some(claim) = &burn.claim {
            let expires_at = Timestamp::from_second(self.claims.exp).ok();
            self.work.save(&Marker { id: claim.clone(), burn: Some(id.clone()), expires_at })?;
        }
        self.work.save(&burn)?;
        Ok(burn)
    }
}

pub(super) fn not_a_party() -> Error {
    Error::forbidden(
        "this needs the plan's seller with payments:receive, or the token's buyer with cards:pay",
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_resource_is_its_origin_and_path() {
        for (bound, asked, same) in [
            ("https://a.example/ask?x=1", "https://A.example:443/ask#top", true),
            ("https://a.example/ask", "https://a.example/other", false),
            ("https://a.example/ask", "http://a.example/ask", false),
            ("https://a.example/ask", "https://a.example:8443/ask", false),
            ("https://a.example/ask", "/ask", false),
            ("/ask", "/ask", true),
            ("/ask", "/ask?x=1", false),
        ] {
            assert_eq!(is_same_resource(bound, asked), same, "{bound} {asked}");
        }
    }
}
