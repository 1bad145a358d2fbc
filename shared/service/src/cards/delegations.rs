//! Making, reading and revoking card delegations. They are never edited.

use std::cmp::Reverse;

use futures_util::future::try_join_all;
use jiff::{SignedDuration, Timestamp};
use purser_domain::{
    accounts::provider::Provider,
    cards::{
        card::Card,
        charge::{Charge, Marker},
        selection::{Candidate, SelectionError, Standing, is_within_reach},
        shortlist::{Shortlist, Shortlisted},
    },
    grants::grant::{CardTerms, Grant, Holder, Source},
    id::{CardId, GrantId, Id, KeyId, PlanId, fingerprint},
    money::{Amount, Currency},
    rules::limits::{Limit, Limits},
};
use purser_store::{List, Record};
use uuid::Uuid;

use super::CardError;
use crate::{
    Error, Result, Service,
    accounts::{
        auth::{Caller, Member},
        sessions::SESSION_ID,
    },
    platform::work::Work,
};

pub struct CardGrantRequest {
    /// `None` means any but Visa, as when a token request creates the delegation.
    pub provider: Option<Provider>,
    /// `None` means the only card that fits.
    pub card: Option<CardId>,
    pub limit: Amount,
    pub charges_max: Option<u64>,
    pub life: SignedDuration,
    pub plan: Option<PlanId>,
    pub linked_key: Option<String>,
    pub merchant_account: Option<String>,
    pub consent: Option<Consent>,
    pub alerts: bool,
}

/// What the cardholder was shown, and Visa's proof that they agreed.
pub struct Consent {
    pub prompt: String,
    pub assurance: String,
}

/// Page `number`, from 1, of `size` records.
#[derive(Clone, Copy)]
pub struct PageNumber {
    pub number: usize,
    pub size: usize,
}

impl PageNumber {
    pub(super) fn skip(self) -> usize {
        self.number.saturating_sub(1).saturating_mul(self.size)
    }
}

pub(super) fn new_id() -> GrantId {
    GrantId::for_card(Uuid::new_v4())
}

/// Cards lie outside every wallet, so a key that is confined to wallets has no say over them.
pub(super) fn require_unconfined(member: &Member) -> Result<()> {
    match member.key().wallets {
        Some(_) => Err(confined()),
        None => Ok(()),
    }
}

pub(super) fn confined() -> Error {
    CardError::Selection(SelectionError::KeyConfined).into()
}

impl Work {
    pub(super) async fn card_grant(&self, id: &GrantId) -> Result<Option<Grant>> {
        Ok(self.get::<Grant>(id).await?.filter(|grant| grant.card().is_some()))
    }

    async fn own_card_grant(&self, member: &Member, id: &GrantId) -> Result<Grant> {
        let grant = self
            .card_grant(id)
            .await?
            .filter(|grant| grant.owner == *member.account())
            .ok_or(CardError::UnknownDelegation)?;
        if is_within_reach(&grant, member.key()) { Ok(grant) } else { Err(confined()) }
    }

    pub(super) async fn card_of(&self, grant: &Grant) -> Result<Card> {
        let terms = grant.card().ok_or(CardError::UnknownDelegation)?;
        Ok(self.follow(&(grant.owner.clone(), terms.card.clone())).await?)
    }

    pub(super) async fn candidates(&self, grants: Vec<Grant>) -> Result<Vec<Candidate>> {
        let cards = grants.iter().filter_map(|grant| {
            Some(Card::key_of(&(grant.owner.clone(), grant.card()?.card.clone())))
        });
        let (_, metered) = tokio::try_join!(
            async { Ok(self.prefetch(cards.collect()).await?) },
            self.metered(grants.clone())
        )?;
        try_join_all(metered.into_iter().map(|metered| async {
            Ok(Candidate { card_removed: self.card_of(&metered.grant).await?.removed, metered })
        }))
        .await
    }

    pub(super) async fn candidate(&self, grant: Grant) -> Result<Candidate> {
        Ok(self.candidates(vec![grant]).await?.remove(0))
    }

    pub(super) async fn shortlisted(&self, entries: &[Shortlisted]) -> Result<Vec<Candidate>> {
        let ids: Vec<GrantId> = entries.iter().map(|entry| entry.grant.clone()).collect();
        self.candidates(self.follow_all(&ids).await?).await
    }

    async fn card_for(&self, member: &Member, request: &CardGrantRequest) -> Result<Card> {
        let fits = |card: &Card| {
            request.provider.map_or(!card.customer.provider.needs_consent(), |provider| {
                card.customer.provider == provider
            })
        };
        let card = match &request.card {
            Some(id) => self.card(member.account(), id).await?,
            None => {
                let cards = self.cards(member.account()).await?;
                let mut fitting = cards.iter().filter(|card| !card.removed && fits(card));
                let (only, None) = (fitting.next(), fitting.next()) else {
                    return Err(CardError::SeveralCards.into());
                };
                self.card(member.account(), &only.ok_or(CardError::UnknownCard)?.id).await?
            }
        };
        let card = card.filter(|card| !card.removed).ok_or(CardError::UnknownCard)?;
        if !fits(&card) {
            return Err(if request.provider.is_some() {
                CardError::OtherProvider
            } else {
                CardError::VisaNeedsConsent
            }
            .into());
        }
        // Removing the card then either sees this delegation or stops it.
        self.depend_on(card.key());
        Ok(card)
    }

    async fn key_to_link(&self, member: &Member, named: &str) -> Result<KeyId> {
        if named.starts_with(SESSION_ID) || named.split('.').count() == 3 {
            return Err(CardError::KeyUnusable.into());
        }
        let key = self
            .key_by_id(member.account(), &KeyId::parse(named).ok_or(CardError::UnknownKey)?)
            .await?
            .ok_or(CardError::UnknownKey)?;
        if key.is_active(self.now) { Ok(key.id) } else { Err(CardError::KeyUnusable.into()) }
    }

    /// Whether this is the first use of something that works once.
    pub(super) async fn claim(&self, id: String) -> Result<bool> {
        let is_new = self.get::<Marker>(&id).await?.is_none();
        if is_new {
            self.save(&Marker { id, burn: None, expires_at: None })?;
        }
        Ok(is_new)
    }

    async fn use_consent(&self, member: &Member, consent: &Consent) -> Result<()> {
        let id = fingerprint(&["assurance", member.account().as_str(), &consent.assurance]);
        self.claim(id).await?.then_some(()).ok_or(CardError::AssuranceUsed.into())
    }

    pub(super) async fn create_card_grant(
        &self,
        member: &Member,
        id: &GrantId,
        currency: Currency,
        request: &CardGrantRequest,
    ) -> Result<Grant> {
        require_unconfined(member)?;
        let consent = match (request.provider, &request.consent, &request.plan) {
            (Some(Provider::Visa), None, _) => return Err(CardError::VisaNeedsConsent.into()),
            (Some(Provider::Visa), _, None) => return Err(CardError::VisaNeedsPlan.into()),
            (Some(Provider::Visa), consent, _) => consent.as_ref(),
            _ => None,
        };
        let card = self.card_for(member, request).await?;
        if let Some(plan) = &request.plan {
            self.plan(plan).await?;
        }
        let linked = match &request.linked_key {
            Some(named) => Some(self.key_to_link(member, named).await?),
            None => None,
        };
        if let Some(consent) = consent {
            self.use_consent(member, consent).await?;
        }
        let terms = CardTerms {
            card: card.id,
            provider: card.customer.provider,
            currency,
            plan: request.plan.clone(),
            merchant_account: request.merchant_account.clone(),
            consumer_prompt: consent.map(|consent| consent.prompt.clone()),
        };
        let grant = Grant {
            limits: Limits::default()
                .with(Limit::TOTAL_AMOUNT, Some(request.limit.micros()))
                .with(Limit::TOTAL_COUNT, request.charges_max),
            expires_at: Some(self.after(request.life)),
            is_muted: !request.alerts,
            ..Grant::new(
                id.clone(),
                member.account().clone(),
                Holder::OwnKeys { linked },
                Source::Card(terms),
                self.now,
            )
        };
        let grant = self.create_grant(&member.actor(), Some(member), grant).await?;
        self.lengthen(&List::card_delegations(&grant.owner));
        Ok(grant)
    }

    /// The active delegations that the member's key may use, newest first.
    async fn accessible(&self, member: &Member) -> Result<Vec<Candidate>> {
        let cards = self.cards(member.account()).await?.into_iter().filter(|card| !card.removed);
        let lists = cards.map(|card| async {
            self.shortlist(member.account(), &Shortlist::OnCard(card.id), self.now, usize::MAX)
                .await
        });
        let mut candidates = self.shortlisted(&try_join_all(lists).await?.concat()).await?;
        candidates.retain(|candidate| candidate.check_usable_by(member.key(), self.now).is_ok());
        candidates.sort_by_key(|candidate| Reverse(candidate.metered.grant.created_at));
        Ok(candidates)
    }
}

/// A card delegation as it stands.
pub struct SeenCardGrant {
    pub standing: Standing,
    pub candidate: Candidate,
}

impl SeenCardGrant {
    fn at(now: Timestamp, candidate: Candidate) -> Self {
        Self { standing: candidate.standing(now), candidate }
    }
}

impl Service {
    pub async fn create_card_grant(
        &self,
        caller: &Caller,
        currency: Currency,
        request: &CardGrantRequest,
    ) -> Result<Grant> {
        let id = &new_id();
        self.act_once_as_member(caller, |work, member| async move {
            if request.provider == Some(Provider::Visa) {
                self.rail(Provider::Visa, true).await?;
            }
            work.create_card_grant(&member, id, currency, request).await
        })
        .await
    }

    pub async fn card_grant(&self, caller: &Caller, id: &GrantId) -> Result<SeenCardGrant> {
        self.act_as_member(caller, |work, member| async move {
            Ok(SeenCardGrant::at(
                work.now,
                work.candidate(work.own_card_grant(&member, id).await?).await?,
            ))
        })
        .await
    }

    /// A page, and how many there are in all.
    pub async fn card_grants(
        &self,
        caller: &Caller,
        only_accessible: bool,
        page: PageNumber,
    ) -> Result<(Vec<SeenCardGrant>, usize)> {
        self.act_as_member(caller, |work, member| async move {
            let (candidates, total) = if only_accessible {
                let all = work.accessible(&member).await?;
                (all.iter().skip(page.skip()).take(page.size).cloned().collect(), all.len())
            } else if member.key().wallets.is_some() {
                let mut linked: Vec<Grant> =
                    work.whole_list(List::card_delegations(member.account())).await?;
                linked.retain(|grant| is_within_reach(grant, member.key()));
                let shown =
                    linked.iter().rev().skip(page.skip()).take(page.size).cloned().collect();
                (work.candidates(shown).await?, linked.len())
            } else {
                let (grants, total) = work
                    .numbered_page(List::card_delegations(member.account()), page.skip(), page.size)
                    .await?;
                (work.candidates(grants).await?, total)
            };
            Ok((
                candidates
                    .into_iter()
                    .map(|candidate| SeenCardGrant::at(work.now, candidate))
                    .collect(),
                total,
            ))
        })
        .await
    }

    pub async fn charges(
        &self,
        caller: &Caller,
        id: &GrantId,
        page: PageNumber,
    ) -> Result<(Vec<Charge>, usize)> {
        self.act_as_member(caller, |work, member| async move {
            work.own_card_grant(&member, id).await?;
            Ok(work.numbered_page(List::charges(id), page.skip(), page.size).await?)
        })
        .await
    }

    pub async fn revoke_card_grant(&self, caller: &Caller, id: &GrantId) -> Result<()> {
        let revoking = |work: Work, member: Member| async move {
            work.revoke_grant(&member.actor(), &work.own_card_grant(&member, id).await?)
        };
        self.end_card_grant(self.act_as_member(caller, revoking)).await
    }

    /// A delegation leaves its card's list only once it is fenced, so that removing the card
    /// finishes a revocation that stopped halfway.
    pub(crate) async fn end_card_grant(
        &self,
        revocation: impl Future<Output = Result<Grant>>,
    ) -> Result<()> {
        let grant = &self.change_grant(revocation).await?;
        let unlisting = self.transact(|work| async move {
            work.unlist(grant, |_| true);
            Ok(())
        });
        unlisting.await.map_err(Error::half_done)
    }
}
