//! Asking whether a spend would go through, without making it.

use purser_domain::{
    decide::{Decision, headroom},
    id::{Id, WalletId},
    money::Amount,
    wallet::Party,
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
            let request = Request { wallet: None, attempt: None, reads: Vec::new() };
            let access = &self.read_for_spend(&work, caller, &request).await?;
            let decide = || async {
                let target = self.target_of(&work, access, question).await?;
                Ok(work.clear(access, target).await?.decision)
            };
            let mut decision = decide().await;
            if let Err(refusal) = &decision
                && work.confirm_refusal(refusal, access, None).await?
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
            Ok(Answer { refusal, headroom: headroom(&work.budget(access).await?, work.now) })
        })
        .await
    }

    async fn target_of(&self, work: &Work, access: &Access, question: &Question) -> Result<Target> {
        match question {
            Question::Quote(token) => work.quote_target(&self.open_quote(token).await?).await,
            Question::Amount { amount, payee: Some(payee) } => {
                Ok(Target { amount: *amount, payee: Some(work.payee(payee).await?) })
            }
            Question::Amount { amount, payee: None } => {
                // Someone on no list, so that the balance and the policies are still asked.
                let stranger = Party {
                    wallet: WalletId::derive(&["anyone"]),
                    account: access.account.clone(),
                };
                Ok(Target { amount: *amount, payee: Some((stranger, access.wallet.currency)) })
            }
        }
    }
}
