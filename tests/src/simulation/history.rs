//! What the clients asked and were told, and when. The checks know nothing else of a run.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::rc::Rc;

use jiff::Timestamp;
use serde_json::Value;

use super::terms::Subject;

/// A point in the order of the clients' events, and the bounds of the instances' clocks there.
#[derive(Clone, Copy, Debug)]
pub struct Moment {
    pub tick: u64,
    pub earliest: Timestamp,
    pub latest: Timestamp,
}

impl Moment {
    pub fn precedes(self, other: Self) -> bool {
        self.tick < other.tick
    }
}

/// Something happened between these two, and no client can say where.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub from: Moment,
    pub to: Moment,
}

impl Span {
    /// From the first request to the last answer.
    pub fn covering(exchanges: &[Exchange]) -> Self {
        let spans = || exchanges.iter().map(|exchange| exchange.span);
        let from = spans().map(|span| span.from).min_by_key(|moment| moment.tick);
        let to = spans().map(|span| span.to).max_by_key(|moment| moment.tick);
        from.zip(to).map(|(from, to)| Self { from, to }).expect("a request was sent")
    }

    /// When a request that was sent several times took effect, given that it did. `None` if every
    /// answer says that it did not.
    pub fn of_effect(exchanges: &[Exchange]) -> Option<Self> {
        let possible: Vec<Exchange> =
            exchanges.iter().filter(|it| it.is_success() || it.is_unknown()).cloned().collect();
        let whole = (!possible.is_empty()).then(|| Self::covering(&possible))?;
        let successes = possible.iter().filter(|it| it.is_success()).map(|it| it.span.to);
        Some(Self { to: successes.min_by_key(|moment| moment.tick).unwrap_or(whole.to), ..whole })
    }

    /// The earliest and the latest time that an instance can have had in it.
    pub fn times(self) -> [Timestamp; 2] {
        [self.from.earliest, self.to.latest]
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.from.precedes(other.to) && other.from.precedes(self.to)
    }
}

pub struct Request {
    pub key: String,
    pub method: &'static str,
    pub path: String,
    pub body: Value,
    /// The header `Idempotency-Key`.
    pub idempotency_key: Option<String>,
    /// The header `Purser-Description`.
    pub description: Option<String>,
}

impl Request {
    pub fn new(key: &str, method: &'static str, path: impl Into<String>, body: Value) -> Self {
        Self {
            key: key.into(),
            method,
            path: path.into(),
            body,
            idempotency_key: None,
            description: None,
        }
    }
}

/// One request and its answer.
#[derive(Clone)]
pub struct Exchange {
    pub span: Span,
    pub status: u16,
    /// The error's code or the card dialect's reason, in lower case. Empty on success.
    pub code: String,
    /// Marked as the repeat of an earlier success.
    pub replayed: bool,
    pub body: Value,
}

impl Exchange {
    pub fn is_success(&self) -> bool {
        self.status < 300 && self.code.is_empty()
    }

    pub fn is_unknown(&self) -> bool {
        self.status == 503
    }

    pub fn asks_for_retry(&self) -> bool {
        matches!(self.status, 429 | 503)
    }

    pub fn is_refusal(&self) -> bool {
        !self.is_success() && !self.asks_for_retry()
    }

    /// The caller was not let in, which says nothing of what its earlier requests did.
    pub fn is_shut_out(&self) -> bool {
        matches!(self.code.as_str(), "invalid_token" | "api_key_revoked" | "wallet_not_found")
    }
}

impl fmt::Debug for Exchange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Span { from, to } = self.span;
        write!(f, "{}..{}: {} {}", from.tick, to.tick, self.status, self.body)
    }
}

/// Someone who can spend from a wallet, with one of their keys.
#[derive(Clone)]
pub struct Spender {
    pub wallet: Rc<Subject>,
    /// Root first. Empty for the wallet's owner.
    pub chain: Vec<Rc<Subject>>,
    pub key: String,
    /// How many rotations came before this key.
    pub generation: usize,
    /// Where `key` is an account key that a cascade will reach.
    pub account_key: Option<Rc<Subject>>,
}

impl Spender {
    /// What it spends under. Once one of these has ended, its holds are ended for it.
    pub fn authorities(&self) -> impl Iterator<Item = &Rc<Subject>> {
        self.chain.iter().chain(&self.account_key)
    }

    pub fn may_have_ended(&self, span: Span) -> bool {
        self.authorities().any(|authority| authority.may_be_closed(span))
    }

    pub fn has_models(&self) -> bool {
        self.chain.first().is_some_and(|root| root.terms().has_models)
    }

    pub fn needs_approval(&self, amount: u64) -> bool {
        self.chain.iter().any(|grant| grant.terms().needs_approval(amount))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    Settle,
    Transfer,
    Invoice,
    Hold,
    /// An x402 payment from the chain wallet. Its bill has no payee, since that is an address.
    Sign,
    /// A model call. Its bill is for the least that it needs room for.
    Call,
}

/// What a spender means to pay.
#[derive(Clone)]
pub struct Bill {
    pub way: Way,
    pub amount: u64,
    pub payee: Option<Rc<Subject>>,
    /// The quote's token or the invoice's id, which can be paid once.
    pub paper: Option<String>,
    pub expires_at: Option<Timestamp>,
    /// Of a hold or an authorization.
    pub life_seconds: u32,
    /// A hold that its expiry captures, as an estimate.
    pub is_kept_on_expiry: bool,
}

impl Bill {
    /// A hold that outlasts a round's leaps of the clock. Without a payee it is kept on expiry.
    pub fn lasting_hold(amount: u64, payee: Option<Rc<Subject>>) -> Self {
        Self {
            way: Way::Hold,
            amount,
            is_kept_on_expiry: payee.is_none(),
            payee,
            paper: None,
            expires_at: None,
            life_seconds: 7 * 86_400,
        }
    }

    pub fn payee_id(&self) -> Option<&str> {
        self.payee.as_ref().map(|payee| payee.id.as_str())
    }
}

/// The owner's answers to one request for an approval.
#[derive(Debug, Default)]
pub struct Verdicts {
    pub approvals: Vec<Exchange>,
    pub denials: Vec<Exchange>,
}

/// Every request under one attempt id.
pub struct Attempt {
    pub id: String,
    pub spender: Spender,
    pub bill: Bill,
    pub request: Request,
    pub exchanges: RefCell<Vec<Exchange>>,
    pub verdicts: RefCell<Verdicts>,
    pub endings: RefCell<Vec<Ending>>,
    pub reversals: RefCell<Vec<Reversal>>,
    /// A read that began at this moment found its hold open, so the hold ended later.
    pub seen_open: Cell<Option<Moment>>,
}

impl Attempt {
    pub fn new(id: String, spender: Spender, bill: Bill, request: Request) -> Rc<Self> {
        let (exchanges, verdicts, endings, reversals, seen_open) = Default::default();
        Rc::new(Self {
            id,
            spender,
            bill,
            request,
            exchanges,
            verdicts,
            endings,
            reversals,
            seen_open,
        })
    }

    /// A text that each of its transactions holds.
    pub fn mark(&self) -> String {
        format!("\"{}\"", self.id)
    }

    /// The signature, if one has left Purser.
    pub fn payload(&self) -> Option<Value> {
        let exchanges = self.exchanges.borrow();
        exchanges.iter().map(|it| &it.body["payload"]).find(|it| it.is_object()).cloned()
    }

    /// `None` unless it is a settle or a transfer, and was told that it has paid.
    pub fn payment_id(&self) -> Option<String> {
        let field = match self.bill.way {
            Way::Settle => "settlement_id",
            Way::Transfer => "id",
            Way::Invoice | Way::Hold | Way::Sign | Way::Call => return None,
        };
        self.exchanges.borrow().iter().find_map(|it| it.body[field].as_str()).map(str::to_owned)
    }

    /// `None` unless it is a hold, and was told that it is made.
    pub fn hold_path(&self) -> Option<String> {
        let exchanges = self.exchanges.borrow();
        let id = exchanges.iter().find_map(|exchange| exchange.body["hold_id"].as_str())?;
        Some(format!("/v1/holds/{id}"))
    }
}

impl fmt::Display for Attempt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Bill { way, amount, .. } = self.bill;
        write!(f, "{} ({way:?} of {amount}, told {:?})", self.id, self.exchanges.borrow())
    }
}

/// A try at capturing a hold, or at voiding it if there is no amount.
#[derive(Debug, Default)]
pub struct Ending {
    pub capture: Option<u64>,
    /// With `already_spent`.
    pub is_spent: bool,
    /// The place in the chain of the key that tried. `None` for the wallet's owner.
    pub by: Option<usize>,
    pub exchanges: Vec<Exchange>,
    /// On an overrun above a threshold.
    pub verdicts: Verdicts,
}

impl Ending {
    /// By the wallet's owner.
    pub fn capturing(amount: u64) -> Self {
        Self { capture: Some(amount), ..Self::default() }
    }
}

/// Every request under one idempotency key to give a payment back.
#[derive(Debug)]
pub struct Reversal {
    /// `None` for all that is left.
    pub amount: Option<u64>,
    pub exchanges: Vec<Exchange>,
}

/// A card delegation, on a card of its own.
pub struct Card {
    pub delegation: Rc<Subject>,
    pub handle: String,
    pub declines: bool,
    pub charges_max: u64,
    /// The buyer's.
    pub address: String,
    /// A reusable token for each plan.
    pub tokens: Vec<String>,
}

/// Every card settle under one request id.
pub struct Sale {
    pub card: Rc<Card>,
    pub plan: String,
    pub credits: u64,
    pub single_use_token: Option<String>,
    pub request: Request,
    pub exchanges: RefCell<Vec<Exchange>>,
}

#[derive(Default)]
pub struct History {
    /// Wallets, delegate keys and wallet delegations.
    pub subjects: Vec<Rc<Subject>>,
    pub attempts: Vec<Rc<Attempt>>,
    /// Attempts that no other client may repeat: model calls, and those of a revoked account key.
    pub unrepeatable: Vec<Rc<Attempt>>,
    pub cards: Vec<Rc<Card>>,
    pub sales: Vec<Rc<Sale>>,
    /// Pages of payments or holds, read while their index lagged.
    pub stale_pages: Vec<Value>,
    /// Answers that were wrong on their face.
    pub findings: Vec<String>,
}
