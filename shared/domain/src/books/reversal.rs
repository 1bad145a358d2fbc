//! Money that a seller gives back.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    cards::plan::Holding,
    id::{GrantId, PaymentId, ReversalId},
    money::{Amount, Currency},
    spending::{
        payment::{Payment, Spender},
        terms::TermsSeen,
    },
    wallets::wallet::Party,
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Reversal {
    /// Derived from the idempotency key, or the charge and the reference, so that each is recorded once.
    pub id: ReversalId,
    pub payment: PaymentId,
    /// Whom the payment paid.
    pub from: Party,
    /// `None` for a card, which the provider has paid back.
    pub to: Option<Party>,
    pub amount: Amount,
    pub currency: Currency,
    /// Its request named no amount, and so asked for all that was left.
    pub is_remainder: bool,
    pub reason: Option<String>,
    /// Who made the payment, and under which grants.
    pub spender: Spender,
    pub terms: TermsSeen,
    pub card: Option<CardRefund>,
    pub created_at: Timestamp,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CardRefund {
    /// The provider's id for the refund or the dispute.
    pub reference: String,
    pub holding: Holding,
    /// How many of the bought credits were still there to take back.
    pub credits: u64,
}

impl Reversal {
    pub fn of(payment: &Payment, id: ReversalId, amount: Amount, now: Timestamp) -> Self {
        Self {
            id,
            payment: payment.id.clone(),
            from: payment.payee.clone(),
            to: payment.payer.clone(),
            amount,
            currency: payment.currency,
            is_remainder: true,
            reason: None,
            spender: payment.spender.clone(),
            terms: payment.terms.clone(),
            card: None,
            created_at: now,
        }
    }

    pub fn delegate(&self) -> Option<&GrantId> {
        self.spender.delegate(&self.terms)
    }
}
