//! What a fake provider has really done, and the switches that a test works on it.

use std::collections::{HashMap, HashSet, VecDeque};

use jiff::Timestamp;

/// How the cardholder's bank answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Bank {
    #[default]
    Approves,
    Declines,
    /// Refuses, because it wants the cardholder to authenticate.
    WantsCardholder,
    /// Leaves the payment open for the cardholder to complete. Stripe only.
    AwaitsCardholder,
    /// Leaves the payment open until [`Books::conclude`].
    TakesItsTime,
}

/// What goes wrong with one send of a charge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mishap {
    LostRequest,
    /// Sends the caller to the same address, where a second send would be charged.
    Redirect,
    RateLimit,
    KeyRefused,
    /// The provider's edge turns the request away with this status, and a page that is not JSON.
    TurnedAway(u16),
    /// The parameters are refused, and no payment is made.
    Invalid,
    /// Stripe's 409: another send with this idempotency key is still running.
    KeyInUse,
    /// An internal error before any payment is made. Stripe says that a retry can help.
    ErrorBefore,
    /// An internal error after the payment is made. Stripe replays it from then on.
    ErrorAfter,
    /// The request arrives twice, and the caller gets the second answer.
    Doubled,
    LostReply,
    SilentReply,
    /// A proxy puts its own page in place of the reply.
    GarbledReply,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Paid,
    Open,
    AwaitingCardholder,
    Declined,
    Unauthenticated,
    Cancelled,
    /// Braintree's rejection of a repeat. Holds the original's place in the books.
    DuplicateOf(usize),
}

#[derive(Clone, Debug)]
pub struct Payment {
    pub id: String,
    /// The caller's own id for it.
    pub order: String,
    pub card: String,
    pub cents: u64,
    pub currency: String,
    pub created_at: Timestamp,
    pub standing: Standing,
}

#[derive(Default)]
pub struct Books {
    pub now: Timestamp,
    pub bank: Bank,
    /// The code of every decline, in place of "insufficient funds". A Braintree code that is no
    /// number is a gateway's rejection.
    pub decline_code: Option<&'static str>,
    /// Stripe's advice code, or Braintree's merchant advice code.
    pub advice: Option<&'static str>,
    /// Cards that were deleted at the provider.
    pub forgotten: HashSet<String>,
    /// Enrolments give this card again, and not a new one.
    pub known_card: Option<String>,
    /// Each meets one send of a charge, in this order.
    pub mishaps: VecDeque<Mishap>,
    /// Look-ups find nothing, as when a search index lags.
    pub lagging: bool,
    /// Every call is refused, as when the key has been rolled.
    pub key_revoked: bool,
    /// Oldest first.
    pub payments: Vec<Payment>,
    /// How many times a charge was sent, whatever came of it.
    pub sends: usize,
    /// The method, address and body of every request.
    pub heard: Vec<String>,
    pub(super) customers: HashSet<String>,
    /// The customer of each vaulted card.
    pub(super) vault: HashMap<String, String>,
    pub(super) ids_minted: usize,
}

impl Books {
    pub fn paid(&self) -> impl Iterator<Item = &Payment> {
        self.payments.iter().filter(|payment| payment.standing == Standing::Paid)
    }

    /// The bank's late answer to every open payment.
    pub fn conclude(&mut self, standing: Standing) {
        let open = self.payments.iter_mut().filter(|payment| payment.standing == Standing::Open);
        open.for_each(|payment| payment.standing = standing);
    }

    pub(super) fn mint(&mut self, prefix: &str) -> String {
        self.ids_minted += 1;
        format!("{prefix}{}", self.ids_minted)
    }

    pub(super) fn card_handle(&mut self, prefix: &str) -> String {
        self.known_card.clone().unwrap_or_else(|| self.mint(prefix))
    }

    pub(super) fn new_customer(&mut self, prefix: &str) -> String {
        let id = self.mint(prefix);
        self.customers.insert(id.clone());
        id
    }

    /// Asks the bank, and books its answer.
    pub(super) fn attempt(
        &mut self,
        id: String,
        order: &str,
        card: &str,
        (cents, currency): (u64, &str),
    ) -> Payment {
        let standing = match self.bank {
            Bank::Approves => Standing::Paid,
            Bank::Declines => Standing::Declined,
            Bank::WantsCardholder => Standing::Unauthenticated,
            Bank::AwaitsCardholder => Standing::AwaitingCardholder,
            Bank::TakesItsTime => Standing::Open,
        };
        let (order, card, currency) = (order.into(), card.into(), currency.to_ascii_lowercase());
        let payment = Payment { id, order, card, cents, currency, created_at: self.now, standing };
        self.payments.push(payment.clone());
        payment
    }
}
