//! Asking whether a spend would go through, without making it.

use purser_domain::{
    accounts::permission::Permission,
    chain::ChainAddress,
    id::WalletId,
    money::{Amount, Currency, Total},
    rules::{payee::Payee, posting::Postings},
    spending::{
        decide::{Decision, Refusal, check_unstopped, headroom, headroom_for},
        terms::Spend,
    },
    wallets::wallet::{Party, WalletSummary},
};

use super::order::{Recipient, Request, Target};
use crate::{
    Error, Result, Service,
    accounts::auth::{Access, Caller},
    platform::work::Work,
};

/// Stands for any seller where no list names one. It is only asked about, and never paid.
const ANY_SELLER: ChainAddress = ChainAddress([0x01; 20]);

pub enum Question {
    Quote(String),
    Amount {
        amount: Amount,
        payee: Option<WalletId>,
    },
    /// An x402 payment.
    Address {
        amount: Amount,
        pay_to: ChainAddress,
    },
}

pub enum Asked {
    Exactly(Question),
    /// A payment to anyone whom the lists allow. A key cannot read the lists above its own.
    AnyPayee(Amount),
}

pub struct Answer {
    /// The error that settling would give.
    pub refusal: Option<Error>,
    /// The largest payment that would go through.
    pub headroom: Amount,
}

/// The question about one payee that may be paid, if there is any. No limit tells such payees apart.
fn about_allowed_payee(work: &Work, access: &Access, amount: Amount) -> Question {
    let Access { wallet, chain, .. } = access;
    let terms = access.terms();
    let of_grants = chain.iter().filter_map(|grant| grant.limits.payees.as_ref()).flatten();
    let of_policies =
        wallet.enabled_policies().filter_map(|policy| policy.rules.approved.as_ref()).flatten();
    let mut allowed = of_grants
        .chain(of_policies)
        .filter(|payee| !wallet.is(payee) && check_unstopped(&terms, payee, work.now).is_ok());
    if wallet.chain.is_some() {
        Question::Address { amount, pay_to: allowed.find_map(Payee::address).unwrap_or(ANY_SELLER) }
    } else {
        Question::Amount { amount, payee: allowed.find_map(Payee::wallet).cloned() }
    }
}

impl Service {
    /// Writes nothing.
    pub async fn check_spend(&self, caller: &Caller, asked: &Asked) -> Result<Answer> {
        self.transact(|work| async move {
            let request = Request::default();
            let access = &self.read_for_spend(&work, caller, &request).await?;
            let question = match asked {
                Asked::Exactly(question) => question,
                Asked::AnyPayee(amount) => &about_allowed_payee(&work, access, *amount),
            };
            let on_chain = match &access.wallet.chain {
                Some(chain) => self.glance_at_balance(chain.address).await,
                None => None,
            };
            let decide = || async {
                let cleared = work.clear(access, self.target_of(&work, question).await?).await?;
                let Spend { amount, payee } = cleared.spend;
                if payee.is_some() && on_chain.is_some_and(|balance| amount.total() > balance) {
                    return Err(Refusal::InsufficientBalance.into());
                }
                if let Question::Address { pay_to, .. } = question {
                    self.require_signable(&work, access, *pay_to)?;
                }
                Ok(cleared.decision)
            };
            let mut decision = decide().await;
            while let Err(refusal) = &decision
                && work.confirm_refusal(refusal, &access.wallet, &access.chain, None).await?
            {
                decision = decide().await;
            }
            let refusal = match decision {
                Ok(Decision::Allowed) => None,
                Ok(Decision::NeedsApproval(grant)) => {
                    Some(Error::ApprovalRequired { approval: None, grant })
                }
                Err(error @ (Error::Store(_) | Error::Provider(_) | Error::InvalidQuote)) => {
                    return Err(error);
                }
                Err(refusal) => Some(refusal),
            };
            Ok(Answer {
                refusal,
                headroom: self.headroom(&work, access, question, on_chain).await?,
            })
        })
        .await
    }

    async fn target_of(&self, work: &Work, question: &Question) -> Result<Target> {
        match question {
            Question::Quote(token) => work.quote_target(&self.open_quote(token).await?).await,
            Question::Amount { amount, payee } => work.target(*amount, payee.as_ref()).await,
            Question::Address { amount, pay_to } => {
                Ok(Target { amount: *amount, payee: Some(Recipient::Address(*pay_to)) })
            }
        }
    }

    async fn headroom(
        &self,
        work: &Work,
        access: &Access,
        question: &Question,
        on_chain: Option<Total>,
    ) -> Result<Amount> {
        let terms = access.terms();
        let readings = &work.readings(&Postings::probe(&terms, work.now)).await?;
        let on_chain = on_chain.filter(|_| access.permits(Permission::WalletsRead));
        let on_chain = on_chain.map_or(Amount::MAX, Amount::clamped);
        let of_wallet = |party: Party, currency| {
            (party.wallet.clone().into(), Recipient::Wallet(party, currency))
        };
        let (payee, recipient): (Payee, _) = match question {
            Question::Quote(token) => {
                of_wallet(self.open_quote(token).await?.seller, Currency::Usd)
            }
            Question::Address { pay_to, .. }
                if self.require_signable(work, access, *pay_to).is_err() =>
            {
                return Ok(Amount::ZERO);
            }
            Question::Address { pay_to, .. } => ((*pay_to).into(), Recipient::Address(*pay_to)),
            Question::Amount { payee: Some(payee), .. } => {
                match work.get::<WalletSummary>(payee).await?.filter(|wallet| !wallet.is_on_chain) {
                    Some(wallet) => of_wallet(wallet.party(), wallet.currency),
                    None => return Ok(Amount::ZERO),
                }
            }
            Question::Amount { amount, payee: None } => {
                // More than the wallet could pay can only be meant as a hold without a payee.
                let as_hold = headroom_for(&terms, readings, None, work.now);
                let as_payment = headroom(&terms, readings, work.now).min(as_hold).min(on_chain);
                return Ok(if *amount > as_payment { as_hold } else { as_payment });
            }
        };
        Ok(match recipient.require_payable_from(&access.wallet) {
            Ok(()) => headroom_for(&terms, readings, Some(&payee), work.now).min(on_chain),
            Err(_) => Amount::ZERO,
        })
    }
}
