//! Asking whether a spend would go through, without making it.

use purser_domain::{
    decide::{Decision, headroom, headroom_for},
    id::WalletId,
    money::{Amount, Currency},
    wallet::Wallet,
};

use super::order::{Request, Target};
use crate::{
    Error, Result, Service,
    accounts::auth::{Access, Caller},
    platform::work::Work,
};

pub enum Question {
    Quote(String),
    Amount { amount: Amount, payee: Option<WalletId> },
}

pub struct Answer {
    /// The error that settling would give.
    pub refusal: Option<Error>,
    /// The largest payment that would go through.
    pub headroom: Amount,
}

impl Service {
    /// Writes nothing.
    pub async fn check_spend(&self, caller: &Caller, question: &Question) -> Result<Answer> {
        self.transact(|work| async move {
            let request = Request { wallet: None, attempt: None, spend: None, reads: Vec::new() };
            let access = &self.read_for_spend(&work, caller, &request).await?;
            let decide = || async {
                let target = self.target_of(&work, question).await?;
                Ok(work.clear(access, target).await?.decision)
            };
            let mut decision = decide().await;
            if let Err(refusal) = &decision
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
            Ok(Answer { refusal, headroom: self.headroom(&work, access, question).await? })
        })
        .await
    }

    async fn target_of(&self, work: &Work, question: &Question) -> Result<Target> {
        match question {
            Question::Quote(token) => work.quote_target(&self.open_quote(token).await?).await,
            Question::Amount { amount, payee } => work.target(*amount, payee.as_ref()).await,
        }
    }

    async fn headroom(&self, work: &Work, access: &Access, question: &Question) -> Result<Amount> {
        let budget = work.budget(access).await?;
        let (payee, currency) = match question {
            Question::Quote(token) => {
                (self.open_quote(token).await?.seller.wallet, Some(Currency::Usd))
            }
            Question::Amount { payee: Some(payee), .. } => {
                (payee.clone(), work.get::<Wallet>(payee).await?.map(|wallet| wallet.currency))
            }
            Question::Amount { amount, payee: None } => {
                // More than the wallet could pay can only be meant as a hold without a payee.
                let as_hold = headroom_for(&budget, None, work.now);
                let as_payment = headroom(&budget, work.now).min(as_hold);
                return Ok(if *amount > as_payment { as_hold } else { as_payment });
            }
        };
        let is_payable = currency == Some(access.wallet.currency);
        Ok(if is_payable { headroom_for(&budget, Some(&payee), work.now) } else { Amount::ZERO })
    }
}
