//! What a wallet's or a grant's book keeps of a payment, since it may hold millions of them.

use jiff::Timestamp;
use purser_domain::{
    id::PaymentId,
    money::{Amount, Currency},
    spending::{
        payment::{Payment, Purpose},
        terms::TermsSeen,
    },
    wallets::wallet::Party,
};

/// Without the spender and the purpose, which can hold kilobytes of the caller's own text.
pub struct BriefPayment {
    pub id: PaymentId,
    pub payer: Option<Party>,
    pub payee: Party,
    pub amount: Amount,
    pub currency: Currency,
    pub terms: TermsSeen,
    pub attempt_id: Option<String>,
    pub created_at: Timestamp,
    /// The payment for a hold or a charge is not a second spend.
    pub is_spend: bool,
    /// What has gone back to the grants, with the id of the spend that they counted it for.
    pub refunded: Option<(String, Amount)>,
}

impl From<Payment> for BriefPayment {
    fn from(payment: Payment) -> Self {
        let is_spend = match payment.purpose {
            Purpose::Capture(_) | Purpose::Card(_) => false,
            Purpose::Transfer { .. } | Purpose::Invoice(_) | Purpose::Quote(_) => true,
        };
        let counted_for = match &payment.purpose {
            Purpose::Capture(hold) => hold.as_str(),
            _ => payment.id.as_str(),
        };
        let refunded =
            (!payment.reversed.is_zero()).then(|| (counted_for.to_owned(), payment.reversed));
        let Payment { id, payer, payee, amount, currency, terms, attempt_id, created_at, .. } =
            payment;
        Self {
            id,
            payer,
            payee,
            amount,
            currency,
            terms,
            attempt_id,
            created_at,
            is_spend,
            refunded,
        }
    }
}
