//! The owner's books: each record that moved money or used budget, as a line for each side of it.
//!
//! A ledger wallet's `balance_change`s add up to its balance, and a grant's `budget_used`s in a day
//! to that day's usage. So a spend's line stands at the time at which it was counted, and what a
//! hold pays or overruns on a later day is a line of that day.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    books::{reversal::Reversal, sum::Payee},
    cards::{
        charge::{Charge, ChargeState},
        plan::Holding,
    },
    chain::ChainAddress,
    id::{AccountId, GrantId, InvoiceId, KeyId, PaymentId, WalletId},
    models::usage::Tokens,
    money::{Amount, Currency},
    spending::{
        authorization::{Authorization, AuthorizationStatus},
        hold::Hold,
        payment::{Payment, PaymentStatus, Purpose, Spender},
        terms::TermsSeen,
    },
    wallets::{
        funding::{Funding, FundingKind},
        wallet::Party,
    },
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Settlement,
    Transfer,
    Invoice,
    Hold,
    Model,
    X402,
    Card,
    Deposit,
    Payout,
    Reversal,
}

impl Kind {
    pub const ALL: [Self; 10] = [
        Self::Settlement,
        Self::Transfer,
        Self::Invoice,
        Self::Hold,
        Self::Model,
        Self::X402,
        Self::Card,
        Self::Deposit,
        Self::Payout,
        Self::Reversal,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Settlement => "settlement",
            Self::Transfer => "transfer",
            Self::Invoice => "invoice",
            Self::Hold => "hold",
            Self::Model => "model",
            Self::X402 => "x402",
            Self::Card => "card",
            Self::Deposit => "deposit",
            Self::Payout => "payout",
            Self::Reversal => "reversal",
        }
    }

    pub(super) fn of(purpose: &Purpose) -> Self {
        match purpose {
            Purpose::Transfer { .. } => Self::Transfer,
            Purpose::Invoice(_) => Self::Invoice,
            Purpose::Quote(_) => Self::Settlement,
            Purpose::Capture(_) => Self::Hold,
            Purpose::Card(_) => Self::Card,
        }
    }
}

#[derive(Clone, Debug)]
pub enum Counterparty {
    Wallet(Party),
    Address(ChainAddress),
    /// A card's buyer and plan.
    Buyer(Holding),
    /// By its name.
    ModelProvider(String),
}

/// Who spent. Only the paying side's line has it.
#[derive(Clone, Debug)]
pub struct SpentBy {
    pub account: AccountId,
    pub lineage: Vec<GrantId>,
    pub delegate: Option<GrantId>,
    pub delegation: Option<GrantId>,
    pub key: Option<KeyId>,
    pub attempt_id: Option<String>,
}

impl SpentBy {
    fn of(spender: &Spender, terms: &TermsSeen, attempt_id: Option<&String>) -> Self {
        Self {
            account: spender.account.clone(),
            attempt_id: attempt_id.cloned(),
            lineage: terms.lineage(),
            delegate: spender.delegate(terms).cloned(),
            delegation: spender.delegation(terms).cloned(),
            key: spender.key.clone(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Line {
    pub id: String,
    pub kind: Kind,
    pub status: &'static str,
    /// Whose books it is in.
    pub account: AccountId,
    /// `None` for a card's holder.
    pub wallet: Option<WalletId>,
    pub amount: Amount,
    pub currency: Currency,
    pub balance_change: i64,
    /// What it has done to a chain wallet's USDC.
    pub chain_change: i64,
    pub is_withdrawal: bool,
    pub budget_used: Amount,
    pub counterparty: Option<Counterparty>,
    pub spent_by: Option<SpentBy>,
    /// The payment that it is, made or gave back.
    pub payment: Option<PaymentId>,
    pub invoice: Option<InvoiceId>,
    pub reversed: Amount,
    pub description: Option<String>,
    pub reference: Option<String>,
    pub resource: Option<String>,
    pub vendor: Option<String>,
    pub model: Option<String>,
    pub tokens: Option<Tokens>,
    pub is_estimate: bool,
    pub uncounted: Amount,
    pub created_at: Timestamp,
}

impl Line {
    /// One that changes nothing yet.
    fn new(
        id: &str,
        kind: Kind,
        side: &Party,
        money: (Amount, Currency),
        created_at: Timestamp,
    ) -> Self {
        Self {
            id: id.into(),
            kind,
            status: PaymentStatus::Completed.name(),
            account: side.account.clone(),
            wallet: Some(side.wallet.clone()),
            amount: money.0,
            currency: money.1,
            balance_change: 0,
            chain_change: 0,
            is_withdrawal: false,
            invoice: None,
            budget_used: Amount::ZERO,
            counterparty: None,
            spent_by: None,
            payment: None,
            reversed: Amount::ZERO,
            description: None,
            reference: None,
            resource: None,
            vendor: None,
            model: None,
            tokens: None,
            is_estimate: false,
            uncounted: Amount::ZERO,
            created_at,
        }
    }

    /// Between two wallets of one account.
    pub fn is_internal(&self) -> bool {
        matches!(&self.counterparty, Some(Counterparty::Wallet(it)) if it.account == self.account)
    }

    /// Whom the paying side's line was for, as a report has it.
    pub fn payee(&self) -> Option<Payee> {
        self.spent_by.as_ref()?;
        match self.counterparty.clone() {
            Some(Counterparty::Wallet(party)) => Some(Payee::Wallet(party.wallet)),
            Some(Counterparty::Address(address)) => Some(Payee::Address(address)),
            Some(Counterparty::Buyer(holding)) => Some(Payee::Plan(holding.plan)),
            Some(Counterparty::ModelProvider(_)) | None => self.vendor.clone().map(Payee::Vendor),
        }
    }

    fn of_payment(payment: &Payment, side: &Party, other: Option<&Party>) -> Self {
        let Payment { id, purpose, amount, currency, created_at, .. } = payment;
        Self {
            status: payment.status_name(),
            counterparty: other.cloned().map(Counterparty::Wallet),
            payment: Some(id.clone()),
            invoice: if let Purpose::Invoice(id) = purpose { Some(id.clone()) } else { None },
            reversed: payment.reversed,
            description: payment.description().map(str::to_owned),
            ..Self::new(id.as_str(), Kind::of(purpose), side, (*amount, *currency), *created_at)
        }
    }

    /// `None` for a card's payment, which leaves no wallet.
    pub fn paid(payment: &Payment) -> Option<Self> {
        Some(Self {
            balance_change: -payment.amount.signed(),
            budget_used: payment.unreversed(),
            spent_by: Some(SpentBy::of(
                &payment.spender,
                &payment.terms,
                payment.attempt_id.as_ref(),
            )),
            ..Self::of_payment(payment, payment.payer.as_ref()?, Some(&payment.payee))
        })
    }

    /// `charge` is the one behind a card's payment.
    pub fn received(payment: Payment, charge: Option<&Charge>) -> Self {
        let payment = payment.as_payee_sees_it();
        let line = Self::of_payment(&payment, &payment.payee, payment.payer.as_ref());
        Self {
            balance_change: payment.amount.signed(),
            counterparty: charge
                .map(|it| Counterparty::Buyer(it.holding.clone()))
                .or(line.counterparty),
            reference: charge.and_then(provider_reference),
            ..line
        }
    }

    /// The payer's line for all of a hold, which stands for its payment too. An overdue hold reads as
    /// ended, and counts in full until the sweep has ended it.
    pub fn of_whole_hold(hold: &Hold, now: Timestamp) -> Self {
        let amount = hold.captured.unwrap_or(hold.reservation.amount);
        Self {
            balance_change: if hold.has_paid() { -amount.signed() } else { 0 },
            budget_used: hold.counted().saturating_sub(hold.reversed),
            reversed: hold.reversed,
            uncounted: hold.uncounted,
            tokens: hold.call.as_ref().and_then(|call| call.tokens),
            ..Self::part_of(hold, amount, now)
        }
    }

    /// The same without its [`Line::of_late_ending`].
    pub fn of_hold(hold: &Hold, now: Timestamp) -> Self {
        let mut line = Self::of_whole_hold(hold, now);
        if let Some(late) = Self::of_late_overrun(hold, now) {
            line.amount = line.amount.saturating_sub(late.amount);
            line.budget_used = line.budget_used.saturating_sub(late.budget_used);
            line.uncounted = Amount::ZERO;
        }
        if hold.paid_late_at().is_some() {
            (line.amount, line.reversed) = (hold.reservation.amount, Amount::ZERO);
            line.balance_change = 0;
        }
        line
    }

    /// What a hold paid and overran on a later day than its own.
    pub fn of_late_ending(hold: &Hold, now: Timestamp) -> Vec<Self> {
        let capture = hold.paid_late_at().map(|created_at| Self {
            id: format!("{}:capture", hold.id),
            budget_used: Amount::ZERO,
            created_at,
            ..Self::of_whole_hold(hold, now)
        });
        capture.into_iter().chain(Self::of_late_overrun(hold, now)).collect()
    }

    fn of_late_overrun(hold: &Hold, now: Timestamp) -> Option<Self> {
        let (created_at, counted) = hold.late_overrun()?;
        Some(Self {
            id: format!("{}:overrun", hold.id),
            budget_used: counted.min(hold.unreversed_overrun()),
            uncounted: hold.uncounted,
            created_at,
            ..Self::part_of(hold, Amount::clamped(counted.total() + hold.uncounted.total()), now)
        })
    }

    fn part_of(hold: &Hold, amount: Amount, now: Timestamp) -> Self {
        let Hold { spender, reservation, .. } = hold;
        let (kind, counterparty) = match hold.call {
            Some(_) => (Kind::Model, hold.vendor.clone().map(Counterparty::ModelProvider)),
            None => (Kind::Hold, hold.payee.clone().map(Counterparty::Wallet)),
        };
        let attempt_id = Some(&hold.attempt_id).filter(|it| !it.is_empty());
        let money = (amount, hold.currency);
        Self {
            status: hold.status_at(now).name(),
            counterparty,
            reference: hold.call.as_ref().and_then(|call| call.reference.clone()),
            spent_by: Some(SpentBy::of(spender, &reservation.terms, attempt_id)),
            payment: hold.has_paid().then(|| PaymentId::paying(&hold.id)),
            description: hold.description.clone(),
            vendor: hold.vendor.clone(),
            model: hold.model.clone(),
            is_estimate: hold.clone().as_it_stands(now).estimated_at.is_some(),
            ..Self::new(hold.id.as_str(), kind, &hold.payer, money, reservation.made_at)
        }
    }

    pub fn of_authorization(it: Authorization) -> Self {
        let (status, money) = (it.status(), (it.transfer.value, Currency::Usd));
        Self {
            status: status.name(),
            budget_used: if status == AuthorizationStatus::Lapsed {
                Amount::ZERO
            } else {
                it.transfer.value
            },
            chain_change: if status == AuthorizationStatus::Settled {
                -money.0.signed()
            } else {
                0
            },
            is_withdrawal: it.is_withdrawal,
            counterparty: Some(Counterparty::Address(it.transfer.to)),
            spent_by: Some(SpentBy::of(&it.spender, &it.reservation.terms, Some(&it.attempt_id))),
            description: it.description,
            reference: it.transaction.map(|hash| hash.to_string()),
            resource: it.resource,
            ..Self::new(it.id.as_str(), Kind::X402, &it.payer, money, it.reservation.made_at)
        }
    }

    /// The card holder's line. A refund does not go back to the delegation.
    pub fn of_charge(charge: &Charge, payment: Option<&Payment>) -> Self {
        let Charge { id, seller, reservation, grant, .. } = charge;
        let has_failed = matches!(charge.state, ChargeState::Failed { .. });
        let spent_by = SpentBy {
            account: charge.customer.account.clone(),
            attempt_id: None,
            lineage: vec![grant.clone()],
            delegate: None,
            delegation: Some(grant.clone()),
            key: None,
        };
        Self {
            status: payment.map_or(charge.state.name(), |it| it.status().name()),
            account: charge.customer.account.clone(),
            wallet: None,
            budget_used: if has_failed { Amount::ZERO } else { reservation.amount },
            counterparty: Some(Counterparty::Buyer(charge.holding.clone())),
            spent_by: Some(spent_by),
            reversed: payment.map_or(Amount::ZERO, |it| it.reversed),
            reference: provider_reference(charge),
            ..Self::new(
                id.as_str(),
                Kind::Card,
                seller,
                (reservation.amount, charge.currency),
                reservation.made_at,
            )
        }
    }

    pub fn of_funding(funding: Funding, currency: Currency) -> Self {
        let Funding { id, wallet, amount, created_at, .. } = &funding;
        let (kind, balance_change, chain_change) = match funding.kind {
            FundingKind::Deposit | FundingKind::Sandbox => (Kind::Deposit, amount.signed(), 0),
            FundingKind::StandIn => (Kind::Deposit, 0, amount.signed()),
            FundingKind::Payout => (Kind::Payout, -amount.signed(), 0),
        };
        let line = Self::new(id.as_str(), kind, wallet, (*amount, currency), *created_at);
        Self { balance_change, chain_change, reference: funding.reference, ..line }
    }

    /// The seller's line, and the payer's if that was a wallet. The budget comes back in the payment's own line.
    pub fn of_reversal(reversal: &Reversal) -> Vec<Self> {
        let Reversal { id, from, to, amount, card, .. } = reversal;
        let line = |side: &Party, other: Option<&Party>| Self {
            counterparty: (other.cloned().map(Counterparty::Wallet))
                .or(card.as_ref().map(|it| Counterparty::Buyer(it.holding.clone()))),
            payment: Some(reversal.payment.clone()),
            description: reversal.reason.clone(),
            reference: card.as_ref().map(|it| it.reference.clone()),
            ..Self::new(
                id.as_str(),
                Kind::Reversal,
                side,
                (*amount, reversal.currency),
                reversal.created_at,
            )
        };
        let returned = to.as_ref().map(|to| Self {
            balance_change: amount.signed(),
            spent_by: Some(SpentBy::of(&reversal.spender, &reversal.terms, None)),
            ..line(to, Some(from))
        });
        [Self { balance_change: -amount.signed(), ..line(from, to.as_ref()) }]
            .into_iter()
            .chain(returned)
            .collect()
    }
}

fn provider_reference(charge: &Charge) -> Option<String> {
    match &charge.state {
        ChargeState::Paid { reference } => Some(reference.clone()),
        ChargeState::Failed { reference, .. } => reference.clone(),
        ChargeState::Pending { .. } => None,
    }
}
