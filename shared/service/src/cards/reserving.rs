//! A seller's verify reserves its credits, out of those that the buyer holds or could still buy.
//!
//! Sellers serve whatever verifies, so this keeps parallel requests within what can be paid. Nothing
//! is counted against the delegation: a seller can hold up a buyer only on its own plan.

use std::collections::BTreeSet;

use jiff::SignedDuration;
use purser_domain::{
    cards::{
        card::Card,
        plan::{Burn, Reserved, TopUp},
        selection::Standing,
    },
    grants::grant::Grant,
    id::{BurnId, GrantId, fingerprint},
    money::Total,
    spending::decide::spends_left,
};
use purser_store::{Record, keys};

use super::{CardError, resting::Readiness, sale::Sale, settling::waiting_for};
use crate::{Result, Service, platform::random};

const RESERVATION_LIFE: SignedDuration = SignedDuration::from_mins(2);
/// For one buyer and plan. They share an item, and the larger it is the fewer writes it takes a second.
const OPEN_MAX: usize = 100;
/// A provider's charges are made one at a time, and a settle waits only seconds for its turn.
const TOP_UPS_AHEAD_MAX: Total = 3;
/// So that one write's expression stays short.
const TIDIED_AT_ONCE: usize = 100;
/// Tells the id that a verify gave from one that a seller made up.
const REQUEST_ID_PREFIX: &str = "vrf_";

pub(super) fn new_request_id() -> String {
    format!("{REQUEST_ID_PREFIX}{}", &fingerprint(&[&random::token()])[..32])
}

/// What is left once a sale and the open reservations have had their credits.
pub(super) struct Room {
    open: Vec<Reserved>,
    slack: Total,
}

impl Sale<'_> {
    fn token_hash(&self) -> String {
        fingerprint(&[self.presented.jwt.as_deref().unwrap_or_default()])[..16].into()
    }

    /// The SDKs verify a poll for one credit, and never settle it.
    pub(super) fn reserves(&self) -> bool {
        self.is_seller && !matches!(self.presented.credits, Some(0 | 1))
    }

    /// Those that a settle could still come for.
    async fn open_reservations(&self) -> Result<Vec<Reserved>> {
        let mut open = self.work.reservations(&self.holding).await?;
        open.retain(|it| !self.work.has_passed(it.expires_at));
        let grants = BTreeSet::from_iter(open.iter().map(|it| it.grant.clone()));
        let grants = self.work.follow_all::<Grant>(&Vec::from_iter(grants)).await?;
        for candidate in self.work.candidates(grants).await? {
            if matches!(candidate.standing(self.work.now), Standing::Revoked | Standing::Expired) {
                open.retain(|it| it.grant != candidate.metered.grant.id);
            }
        }
        Ok(open)
    }

    pub(super) async fn is_contested(&self) -> Result<bool> {
        Ok(self.credits > 0 && !self.open_reservations().await?.is_empty())
    }

    /// The credits that a delegation could buy now, and the card that would pay for them.
    async fn purchasable(&self, grant: &GrantId) -> Result<Option<(Total, Card)>> {
        let (work, offer) = (self.work, &self.plan.offer);
        let metered = work.candidate(work.follow(grant).await?).await?.metered;
        let Readiness::Ready(card) = work.readiness(&metered.grant).await? else { return Ok(None) };
        let in_time = if card.customer.on_test_rail { Total::MAX } else { TOP_UPS_AHEAD_MAX };
        let top_ups = spends_left(&metered.readings(offer.price, work.now)).min(in_time);
        let credits = top_ups * Total::from(offer.credits);
        Ok(self.check_top_up(&metered).is_ok().then_some((credits, card)))
    }

    async fn drop_expired(&self) -> Result<()> {
        let all = self.work.reservations(&self.holding).await?;
        for old in all.iter().filter(|it| self.work.has_passed(it.expires_at)).take(TIDIED_AT_ONCE)
        {
            self.work.drop_reservation(&self.holding, &old.burn);
        }
        Ok(())
    }

    /// Whether an earlier try of this verify, whose reply was lost, has reserved already.
    pub(super) async fn has_reserved(&self, burn: &BurnId) -> Result<bool> {
        Ok(self.work.reservations(&self.holding).await?.iter().any(|it| it.burn == *burn))
    }

    pub(super) async fn reserve_credits(&self, burn: &BurnId, room: Room) -> Result<()> {
        let reserved = Reserved {
            burn: burn.clone(),
            token: self.token_hash(),
            grant: self.claims.nvm.delegation_id.clone(),
            credits: self.credits,
            expires_at: self.work.after(RESERVATION_LIFE),
        };
        if room.open.len() >= OPEN_MAX {
            return Err(CardError::Reserved.into());
        }
        // A delegation that joins may narrow everyone's room, and a single-use token has room for one.
        let is_like_others = self.claims.nvm.nonce.is_none()
            && room.open.iter().any(|it| it.grant == reserved.grant);
        self.drop_expired().await?;
        // A send that arrives late must not reserve again after the settle.
        self.work.depend_on(Burn::key_of(burn));
        let slack = is_like_others.then_some(room.slack);
        Ok(self.work.reserve_credits(&self.holding, &reserved, slack).await?)
    }

    /// Ends the reservation of a seller's settle: the one that its id names, or else its token's oldest.
    pub(super) async fn release_credits(&self, burn: &BurnId) -> Result<()> {
        if !self.is_seller {
            return Ok(());
        }
        self.drop_expired().await?;
        let mut open = self.work.reservations(&self.holding).await?;
        open.retain(|it| !self.work.has_passed(it.expires_at));
        let (token, request_id) = (self.token_hash(), self.presented.request_id.as_deref());
        if request_id.is_some_and(|id| id.starts_with(REQUEST_ID_PREFIX)) {
            open.retain(|it| it.burn == *burn);
        } else {
            open.retain(|it| it.token == token);
        }
        open.iter().take(1).for_each(|it| self.work.take_reservation(&self.holding, &it.burn));
        Ok(())
    }
}

impl Service {
    /// For a sale that fits by itself: whether it still does beside the open reservations.
    ///
    /// All of a buyer's delegations burn the same credits, and any of them may be the one whose
    /// settle finds too few. So only what the poorest of them could buy is relied on.
    pub(super) async fn require_room(&self, sale: &Sale<'_>) -> Result<Room> {
        let (work, own, offer) = (sale.work, &sale.claims.nvm.delegation_id, &sale.plan.offer);
        let (open, token) = (sale.open_reservations().await?, sale.token_hash());
        if sale.claims.nvm.nonce.is_some() && open.iter().any(|it| it.token == token) {
            return Err(CardError::Reserved.into());
        }
        let needed = open.iter().map(|it| Total::from(it.credits)).sum::<Total>()
            + Total::from(sale.credits);
        let held = work.credits(&sale.holding).await?;
        if let Some(slack) = held.checked_sub(needed) {
            return Ok(Room { open, slack });
        }
        if let Some(top_up) = work.get::<TopUp>(&sale.holding).await? {
            return Err(waiting_for(&work.follow(&top_up.charge).await?, work.now));
        }
        let grants = BTreeSet::from_iter(open.iter().map(|it| &it.grant).chain([own]));
        if !open.is_empty() {
            // Credits from after a top-up, beside a meter from before it, would count it twice.
            work.read_again(grants.iter().copied().map(keys::meter).collect()).await?;
        }
        let mut buyable = Total::MAX;
        for grant in &grants {
            let (credits, card) = sale.purchasable(grant).await?.ok_or(CardError::Reserved)?;
            self.require_provider(work, &card.customer, offer).await?;
            buyable = buyable.min(credits);
        }
        let slack = (held + buyable).checked_sub(needed).ok_or(CardError::Reserved)?;
        Ok(Room { open, slack })
    }
}
