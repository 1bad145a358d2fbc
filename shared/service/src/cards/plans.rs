//! Plans, and the credits that a buyer holds.

use purser_domain::{
    accounts::account::Account,
    cards::plan::{Holding, Offer, Plan},
    id::{Address, PlanId, WalletId},
    money::{Amount, Currency, Total},
    wallets::wallet::{Party, Wallet},
};

use super::CardError;
use crate::{
    Error, Result, Service,
    accounts::auth::{Caller, Member},
    platform::{random, work::Work},
};

const PRICE_CENTS_MIN: u64 = 100;
const PRICE_CENTS_MAX: u64 = 99_999_999;

pub(super) fn check_price(offer: &Offer) -> Result<()> {
    if offer.price.cents() < PRICE_CENTS_MIN {
        return Err(CardError::PriceTooLow.into());
    }
    if Amount::from_cents(PRICE_CENTS_MAX).is_ok_and(|most| offer.price > most) {
        return Err(CardError::PriceTooHigh.into());
    }
    if !offer.price.is_whole_cents() {
        return Err(Error::invalid("priceConfig.amounts must add up to whole cents"));
    }
    Ok(())
}

impl Work {
    pub(super) async fn plan(&self, id: &PlanId) -> Result<Plan> {
        Ok(self.get(id).await?.ok_or(CardError::UnknownPlan)?)
    }

    pub(super) async fn own_plan(&self, member: &Member, id: &PlanId) -> Result<Plan> {
        let plan = Some(self.plan(id).await?).filter(|it| it.seller.account == *member.account());
        Ok(plan.ok_or(CardError::PlanNotYours)?)
    }

    pub(super) async fn save_new_plan(
        &self,
        member: &Member,
        id: &PlanId,
        offer: &Offer,
    ) -> Result<Plan> {
        let account = self.account_of(member).await?;
        let seller = Party {
            wallet: self.seller_wallet(member, &account, offer.currency).await?,
            account: account.id,
        };
        let plan = Plan {
            id: id.clone(),
            seller,
            address: account.address,
            offer: offer.clone(),
            created_at: self.now,
        };
        self.save(&plan)?;
        Ok(plan)
    }

    /// The wallet that a plan's charges are credited to, opened now if the seller has none in euros.
    async fn seller_wallet(
        &self,
        member: &Member,
        account: &Account,
        currency: Currency,
    ) -> Result<WalletId> {
        let wallet = match (currency, &account.euro_wallet) {
            (Currency::Usd, _) => account.first_wallet.clone(),
            (Currency::Eur, Some(wallet)) => wallet.clone(),
            (Currency::Eur, None) => {
                let (id, owner) = (random::id(), account.id.clone());
                let wallet = Wallet {
                    zone: self.first_zone(account).await?,
                    ..Wallet::new(id, owner, "Euro wallet", currency, self.now)
                };
                self.save(&wallet)?;
                self.save(&Account { euro_wallet: Some(wallet.id.clone()), ..account.clone() })?;
                wallet.id
            }
        };
        member.require_reach(&wallet).map(|()| wallet)
    }
}

impl Service {
    pub async fn register_plan(&self, caller: &Caller, offer: &Offer) -> Result<Plan> {
        check_price(offer)?;
        let id: &PlanId = &random::id();
        self.act_once_as_member(caller, |work, member| async move {
            work.save_new_plan(&member, id, offer).await
        })
        .await
    }

    pub async fn plan(&self, id: &PlanId) -> Result<Plan> {
        self.transact(|work| async move { work.plan(id).await }).await
    }

    /// What is no address holds nothing.
    pub async fn plan_credits(
        &self,
        id: &PlanId,
        buyer: Option<&Address>,
    ) -> Result<(Plan, Total)> {
        self.transact(|work| async move {
            let plan = work.plan(id).await?;
            match buyer {
                Some(buyer) => Ok((
                    plan,
                    work.credits(&Holding { plan: id.clone(), buyer: buyer.clone() }).await?,
                )),
                None => Ok((plan, 0)),
            }
        })
        .await
    }
}
