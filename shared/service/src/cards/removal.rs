//! Removing a card: from Purser at once, and from the provider's vault as soon as that answers.

use futures_util::future::try_join_all;
use jiff::{SignedDuration, Timestamp};
use purser_domain::{
    accounts::account::Actor,
    cards::{card::Card, shortlist::Shortlist},
    grants::grant::Grant,
    id::{AccountId, CardId},
};

use super::{CardError, delegations::require_unconfined, outages::raise_alarm};
use crate::{Error, Result, Service, accounts::auth::Caller};

/// How many of a removed card's delegations are revoked side by side.
const REVOCATIONS_AT_ONCE: usize = 10;
/// Between two tries at the provider's vault.
const FORGETTING_PAUSE: SignedDuration = SignedDuration::from_mins(15);

impl Service {
    /// Marks the card first, so that it gets no new delegation, then revokes each that it has.
    pub async fn remove_card(&self, caller: &Caller, id: &CardId) -> Result<()> {
        let marking = self.act_as_member(caller, |work, member| async move {
            require_unconfined(&member)?;
            let mut card = work.card(member.account(), id).await?.ok_or(CardError::UnknownCard)?;
            if !card.removed {
                (card.removed, card.forget_at) = (true, Some(work.after(FORGETTING_PAUSE)));
                work.save(&card)?;
            }
            Ok((card, member.actor()))
        });
        let (card, actor) = &marking.await?;
        let finishing = async {
            self.revoke_all_on(&card.customer.account, id, actor).await?;
            self.forget_card(card).await.map(drop)
        };
        finishing.await.map_err(Error::half_done)
    }

    pub(crate) async fn revoke_all_on(
        &self,
        account: &AccountId,
        id: &CardId,
        actor: &Actor,
    ) -> Result<()> {
        let list = &Shortlist::OnCard(id.clone());
        loop {
            let entries = self.transact(|work| async move {
                Ok(work
                    .shortlist(account, list, Timestamp::UNIX_EPOCH, REVOCATIONS_AT_ONCE)
                    .await?)
            });
            let entries = entries.await?;
            if entries.is_empty() {
                return Ok(());
            }
            try_join_all(entries.iter().map(|entry| {
                self.end_card_grant(self.transact(move |work| async move {
                    work.revoke_grant(actor, &work.follow::<Grant>(&entry.grant).await?)
                }))
            }))
            .await?;
        }
    }

    /// Whether the provider has now forgotten a removed card. If it has not, the sweep asks again.
    pub(crate) async fn forget_card(&self, card: &Card) -> Result<bool> {
        if !card.is_to_be_forgotten() {
            return Ok(false);
        }
        let answer = match self.rail_of(&card.customer).await {
            Ok(rail) => rail.forget(card.id.as_str()).await,
            Err(error) => Err(error.to_string()),
        };
        if let Err(reason) = &answer {
            raise_alarm(&card.customer, &format!("a removed card stays in its vault: {reason}"));
        }
        let forgotten = answer.is_ok();
        let id = &(card.customer.account.clone(), card.id.clone());
        self.transact(|work| async move {
            let forget_at = (!forgotten).then(|| work.after(FORGETTING_PAUSE));
            work.save(&Card { forgotten, forget_at, ..work.follow(id).await? })?;
            Ok(forgotten)
        })
        .await
    }
}
