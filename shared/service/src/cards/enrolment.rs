//! Enrolling and listing cards. Only a provider's handle is ever kept.

use std::{cmp::Reverse, sync::Arc};

use purser_domain::{
    accounts::{
        account::Account,
        provider::{Customer, Provider},
    },
    cards::{
        card::{Behaviour, Card},
        resting::Declines,
    },
    id::{AccountId, CardId, Id, fingerprint},
};
use purser_rails::rail::{EnrolError, Enrolment, Rail, VaultedCard};
use purser_store::Record;

use super::{
    CardError, delegations::require_unconfined, outages::raise_alarm, test_rail::test_card,
};
use crate::{
    Error, Result, Service, Thing,
    accounts::auth::{Caller, Kept},
    platform::{random, work::Work},
};

impl From<EnrolError> for Error {
    fn from(error: EnrolError) -> Self {
        match error {
            EnrolError::Unavailable(_) => Self::Provider(error.to_string()),
            refusal => CardError::Enrolment(refusal).into(),
        }
    }
}

/// Only the provider knows whether its secret still works.
impl Kept for Enrolment {
    async fn is_current(&self, _: &Work) -> Result<bool> {
        Ok(true)
    }
}

impl Work {
    pub(super) async fn card(&self, account: &AccountId, id: &CardId) -> Result<Option<Card>> {
        Ok(self.get(&(account.clone(), id.clone())).await?)
    }

    /// A card that is enrolled already stays as it is, except that a new `proof` ends its rest.
    async fn keep_card(
        &self,
        customer: &Customer,
        vaulted: &VaultedCard,
        proof: Option<&str>,
    ) -> Result<Card> {
        let VaultedCard { handle, brand, last4, exp_month, exp_year } = vaulted.clone();
        let id = CardId::parse(&handle).ok_or_else(|| {
            Error::Provider("the provider's handle for a card has an unknown form".into())
        })?;
        let fresh = Card {
            id,
            customer: customer.clone(),
            brand,
            last4,
            exp_month,
            exp_year,
            removed: false,
            forgotten: false,
            forget_at: None,
            created_at: self.now,
            declines: Declines::default(),
            enrolments_claimed: proof.is_some(),
        };

        let account = &customer.account;
        let known = self.card(account, &fresh.id).await?;
        let is_unclaimed = match proof {
            Some(proof) => self.claim(fingerprint(&["enrolment", account.as_str(), proof])).await?,
            None => false,
        };
        let card = match known {
            None => fresh,
            Some(card) if !is_unclaimed => return Ok(card),
            Some(mut card) => {
                // A nonce works once, but a SetupIntent from before claims may be a repeat.
                if card.enrolments_claimed || card.customer.provider != Provider::Stripe {
                    card.declines.clear();
                }
                Card { enrolments_claimed: true, forgotten: false, exp_month, exp_year, ..card }
            }
        };
        self.save(&card)?;
        Ok(card)
    }
}

impl Service {
    async fn calling_account(&self, caller: &Caller) -> Result<AccountId> {
        self.act_as_member(caller, |_, member| async move {
            require_unconfined(&member).map(|()| member.account().clone())
        })
        .await
    }

    /// The account's customer on a rail, made on first use.
    async fn customer(
        &self,
        account: &AccountId,
        provider: Provider,
        on_test_rail: bool,
    ) -> Result<(Customer, Arc<dyn Rail>)> {
        let (rail, id) =
            (self.rail(provider, on_test_rail).await?, &(account.clone(), provider, on_test_rail));
        if let Some(customer) = self.read(id).await? {
            return Ok((customer, rail));
        }
        let made = &Customer {
            account: account.clone(),
            provider,
            on_test_rail,
            handle: rail.new_customer(account.as_str()).await?,
        };
        // Of two made at once, the first to be stored is the one.
        Ok((self.save_unless_present(id, made).await?, rail))
    }

    async fn save_unless_present<T: Record + Clone>(&self, id: &T::Id, record: &T) -> Result<T> {
        self.transact(|work| async move {
            match work.get(id).await? {
                Some(present) => Ok(present),
                None => Ok(work.save(record).map(|()| record.clone())?),
            }
        })
        .await
    }

    async fn enrolling_customer(
        &self,
        caller: &Caller,
        provider: Provider,
    ) -> Result<(Customer, Arc<dyn Rail>)> {
        let account = self.calling_account(caller).await?;
        self.customer(&account, provider, self.enrols_on_test_rail(provider).await?).await
    }

    pub async fn begin_enrolment(&self, caller: &Caller, provider: Provider) -> Result<Enrolment> {
        let (customer, rail) = self.enrolling_customer(caller, provider).await?;
        let enrolment = &rail.begin_enrolment(&customer.handle).await?;
        // A repeat leaves an unused one with the provider, which costs nothing.
        self.issue_once(caller, |_, _| async move { Ok(enrolment.clone()) }).await
    }

    /// `proof` is a SetupIntent's id or a Braintree nonce.
    pub async fn enrol(&self, caller: &Caller, provider: Provider, proof: &str) -> Result<Card> {
        let (customer, rail) = &self.enrolling_customer(caller, provider).await?;
        // A repeat's nonce is refused, so that refusal must wait behind the look for a first result.
        let vaulted = &rail.enrol(&customer.handle, proof).await;
        if let Err(EnrolError::Unavailable(reason)) = vaulted {
            raise_alarm(customer, reason);
        }
        self.act_once(caller, |work, _| async move {
            work.keep_card(customer, &vaulted.clone()?, Some(proof)).await
        })
        .await
    }

    /// Visa exists only on the test rail, which gives the card a handle of its own.
    pub async fn enrol_visa(&self, caller: &Caller, shown: VaultedCard) -> Result<Card> {
        let (customer, _) =
            &self.customer(&self.calling_account(caller).await?, Provider::Visa, true).await?;
        let handle = test_card(Provider::Visa, Behaviour::Approve, &random::token()).handle;
        let vaulted = &VaultedCard { handle, ..shown };
        self.act_once(
            caller,
            |work, _| async move { work.keep_card(customer, vaulted, None).await },
        )
        .await
    }

    /// For the local stack.
    pub async fn enrol_test_card(
        &self,
        account: &AccountId,
        provider: Provider,
        behaviour: Behaviour,
    ) -> Result<Card> {
        self.read::<Account>(account).await?.ok_or(Thing::Account)?;
        let (customer, _) = &self.customer(account, provider, true).await?;
        let vaulted = &test_card(provider, behaviour, &random::token());
        self.transact(|work| async move { work.keep_card(customer, vaulted, None).await }).await
    }

    /// Newest first.
    pub async fn cards(&self, caller: &Caller) -> Result<Vec<Card>> {
        let mut cards = self
            .act_as_member(caller, |work, member| async move {
                require_unconfined(&member)?;
                Ok(work.cards(member.account()).await?)
            })
            .await?;
        cards.sort_by_key(|card| Reverse(card.created_at));
        Ok(cards)
    }
}
