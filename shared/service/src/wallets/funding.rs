//! Money that enters or leaves Purser: the operator's deposits and payouts, and play money.

use purser_domain::{
    id::{FundingId, Id, WalletId},
    money::{Amount, decimal},
    rules::posting::Postings,
    spending::decide::Refusal,
    wallets::{
        funding::{Funding, FundingKind, SandboxTotal},
        wallet::Wallet,
    },
};
use purser_store::Record;

use super::require_ledger;
use crate::{
    Conflict, Error, Result, Service, Thing,
    accounts::auth::{Caller, Need},
    platform::{names::check_name, random, repeats::Spent, work::Work},
};

const SANDBOX_CALL_MICROS_MAX: u64 = 10_000_000_000;
const SANDBOX_WALLET_MICROS_MAX: u64 = 100_000_000_000;

struct Movement<'a> {
    pub id: FundingId,
    pub kind: FundingKind,
    pub amount: Amount,
    pub reference: Option<&'a str>,
}

impl Work {
    async fn earlier_funding(
        &self,
        wallet: &Wallet,
        movement: &Movement<'_>,
    ) -> Result<Option<Funding>> {
        match self.get::<Funding>(&movement.id).await? {
            Some(earlier)
                if (&earlier.wallet.wallet, earlier.kind, earlier.amount)
                    != (&wallet.id, movement.kind, movement.amount) =>
            {
                Err(Conflict::AttemptReused.into())
            }
            earlier => Ok(earlier),
        }
    }

    /// Returns the balance afterwards.
    async fn move_money(&self, wallet: &Wallet, kind: FundingKind, amount: Amount) -> Result<i128> {
        if let (FundingKind::StandIn, Some(chain)) = (kind, &wallet.chain) {
            return Ok(self.add_play_usdc(chain.address, amount).await?.signed().into());
        }
        require_ledger(wallet)?;
        let funds = self.funds(wallet).await?;
        if kind != FundingKind::Payout {
            self.book(&Postings::deposit(&wallet.id, amount, self.now)).await?;
            return Ok(funds.balance() + i128::from(amount.signed()));
        }
        if wallet.frozen_by.is_some() {
            return Err(Refusal::Frozen.into());
        }
        let payout = &Postings::payout(wallet, amount, self.now);
        self.require_fit(payout).await?;
        self.book(payout).await?;
        Ok(funds.balance() - i128::from(amount.signed()))
    }

    async fn record_funding(&self, wallet: &Wallet, movement: &Movement<'_>) -> Result<Funding> {
        let amount = movement.amount;
        let balance_after = self.move_money(wallet, movement.kind, amount).await?;
        let (id, kind, reference) =
            (movement.id.clone(), movement.kind, movement.reference.map(str::to_owned));
        let funding = Funding {
            id,
            wallet: wallet.party(),
            kind,
            amount,
            reference,
            balance_after,
            created_at: self.now,
        };
        self.save(&funding)?;
        Ok(funding)
    }
}

impl Service {
    /// For the operator: records a deposit or a payout that happened outside, once for each reference.
    pub async fn record_movement(
        &self,
        wallet: &WalletId,
        kind: FundingKind,
        amount: Amount,
        reference: &str,
    ) -> Result<Spent<Funding>> {
        check_name("reference", reference)?;
        let movement = &Movement {
            id: FundingId::derive(&["operator", reference]),
            kind,
            amount,
            reference: Some(reference),
        };
        self.transact(|work| async move {
            let wallet = work.get::<Wallet>(wallet).await?.ok_or(Thing::Wallet)?;
            if kind == FundingKind::Payout
                && work.unmet(&Postings::payout(&wallet, amount, work.now)).await?.is_some()
            {
                // The money may only be between lanes, or taken by this payout's twin.
                work.confirm_balance(&wallet, vec![Funding::key_of(&movement.id)]).await?;
            }
            match work.earlier_funding(&wallet, movement).await? {
                Some(made) => Ok(Spent { made, replayed: true }),
                None => Ok(Spent {
                    made: work.record_funding(&wallet, movement).await?,
                    replayed: false,
                }),
            }
        })
        .await
    }

    pub async fn fund_sandbox(
        &self,
        caller: &Caller,
        wallet: &WalletId,
        amount: Amount,
        idempotency_key: Option<&str>,
    ) -> Result<Spent<Funding>> {
        let fresh_id: &FundingId = &random::id();
        self.act_as_member(caller, |work, member| async move {
            let wallet = work.reach(&member, wallet, Need::OwnerOnly).await?.wallet;
            self.require_test_mode()?;
            let id = idempotency_key.map_or(fresh_id.clone(), |key| {
                FundingId::derive(&["sandbox", member.account().as_str(), key])
            });
            let is_play_usdc = wallet.chain.is_some() && self.has_stand_in_chain();
            let kind = if is_play_usdc { FundingKind::StandIn } else { FundingKind::Sandbox };
            let movement = Movement { id, kind, amount, reference: None };
            // Read before the twin check: a twin that commits in between then fails this try's write.
            let so_far = work
                .get::<SandboxTotal>(&wallet.id)
                .await?
                .map_or(Amount::ZERO, |total| total.amount);
            if let Some(earlier) = work.earlier_funding(&wallet, &movement).await? {
                return Ok(Spent { made: earlier, replayed: idempotency_key.is_some() });
            }
            let total = so_far.checked_add(amount).ok();
            let total = total.filter(|total| {
                amount.micros() <= SANDBOX_CALL_MICROS_MAX
                    && total.micros() <= SANDBOX_WALLET_MICROS_MAX
            });
            let total = total.ok_or_else(|| {
                let (call, all) =
                    (decimal(SANDBOX_CALL_MICROS_MAX), decimal(SANDBOX_WALLET_MICROS_MAX));
                Error::InvalidAmount(format!(
                    "amount passes the cap on test funding: \
                     {call} a call, and {all} a wallet in all"
                ))
            })?;
            work.save(&SandboxTotal { wallet: wallet.id.clone(), amount: total })?;
            Ok(Spent { made: work.record_funding(&wallet, &movement).await?, replayed: false })
        })
        .await
    }
}
