//! Which writes are events, who is told of each, and in what words.
//!
//! Only a new record or a new status is an event, so a rewrite, as by a migration, is none.

use std::collections::BTreeMap;

use jiff::Timestamp;
use purser_domain::{
    books::{
        activity::Line,
        event::{Event, Subject},
    },
    cards::charge::{Charge, ChargeState},
    id::{AccountId, EventId, Id, ReversalId},
    notifications::{
        alert::Alert,
        webhook::{Bodies, MODEL_COMPLETED, Notification, origin_of},
    },
    spending::{
        authorization::Authorization,
        hold::{Hold, HoldStatus},
        payment::Payment,
        refused::RefusedSpend,
    },
};
use purser_service::{
    Service,
    notifications::Incident,
    spending::{activity::NamedLine, payments::SeenPayment},
};
use purser_store::{
    Fault, Record,
    stream::{Change, Written},
};
use serde::Serialize;
use serde_json::{Value, json};

use super::slack;
use crate::{
    cards::delegations::Transaction,
    delegates::{
        self,
        activity::Activity,
        wire::{Form, micros},
        x402::X402Payment,
    },
    http::{fields::Time, limits::LimitForm},
    wallets,
};

type Source = fn(&Change) -> Result<Option<Happening>, Fault>;

/// Each kind of record that makes events, with a row for each sort. The template's filter comes from it too.
pub const SOURCES: &[(&str, Source)] = &[
    (Payment::KIND, |change| Ok(payment(change.written()?))),
    (Event::KIND, |change| Ok(created(change)?.map(logged))),
    (Alert::KIND, |change| Ok(created(change)?.map(threshold))),
    (Hold::KIND, |change| Ok(newly_uncounted(change)?.map(overrun))),
    (Hold::KIND, |change| Ok(completed_call(change.written()?))),
    (Authorization::KIND, |change| Ok(x402(change.written()?))),
    (RefusedSpend::KIND, |change| Ok(created(change)?.and_then(refusal))),
    (Charge::KIND, |change| Ok(decline(change.written()?))),
];

pub struct Happening {
    id: EventId,
    event_type: String,
    /// `None` if the record does not say. It is then dated when it is first read.
    at: Option<Timestamp>,
    /// What the API would show each account that is told.
    data: BTreeMap<AccountId, Value>,
    /// See [`slack::message`].
    own_words: Option<(String, String)>,
}

impl Happening {
    /// For what happens to a record at most once.
    fn to(record: &impl Id, event_type: &str, at: Option<Timestamp>) -> Self {
        let id = EventId::derive(&[event_type, &record.to_string()]);
        Self { id, event_type: event_type.into(), at, data: BTreeMap::new(), own_words: None }
    }

    /// An account that is named twice keeps the first view.
    fn tell<'a>(
        mut self,
        accounts: impl IntoIterator<Item = &'a AccountId>,
        data: impl Serialize,
    ) -> Self {
        for account in accounts {
            self.data.entry(account.clone()).or_insert_with(|| json!(data));
        }
        self
    }
}

pub fn bodies(
    service: &Service,
    id: &EventId,
    event_type: &str,
    at: Timestamp,
    data: &Value,
    own_words: Option<(String, String)>,
) -> Bodies {
    let json = json!({ "id": id, "type": event_type, "created_at": Time(at), "data": data });
    Bodies { json: json.to_string(), slack: slack::message(service, event_type, data, own_words) }
}

pub fn notifications_of(service: &Service, change: &Change) -> Result<Vec<Notification>, Fault> {
    let mut notifications = Vec::new();
    for (_, read) in SOURCES.iter().filter(|(kind, _)| change.kind() == Some(*kind)) {
        let Some(Happening { id, event_type, at, data, own_words }) = read(change)? else {
            continue;
        };
        let at = at.unwrap_or_else(|| service.clock().now());
        notifications.extend(data.into_iter().map(|(account, data)| Notification {
            bodies: bodies(service, &id, &event_type, at, &data, own_words.clone()),
            id: id.clone(),
            event_type: event_type.clone(),
            account,
            at,
        }));
    }
    Ok(notifications)
}

fn created<T: Record>(change: &Change) -> Result<Option<T>, Fault> {
    let Written { before, after } = change.written::<T>()?;
    Ok(before.is_none().then_some(after))
}

/// Each reversal raises the reversed amount, which tells it from the others.
fn payment(Written { before, after: payment }: Written<Payment>) -> Option<Happening> {
    // By the time of a reversal, a grantee that spent may have lost sight of the wallet.
    let spender = before.is_none().then_some(&payment.spender.account);
    let happening = match before {
        None => Happening::to(&payment.id, "payment.completed", Some(payment.created_at)),
        Some(before) if payment.reversed > before.reversed => {
            let step =
                ReversalId::derive(&[payment.id.as_str(), &payment.reversed.micros().to_string()]);
            Happening::to(&step, "payment.reversed", None)
        }
        Some(_) => return None,
    };
    let seen = |from_paying_side| {
        wallets::payments::Payment::from(SeenPayment { payment: payment.clone(), from_paying_side })
    };
    let paying_side = payment.payer.iter().flat_map(|it| spender.into_iter().chain([&it.account]));
    Some(happening.tell(paying_side, seen(true)).tell([&payment.payee.account], seen(false)))
}

/// A webhook's or a provider's URL may be a secret, so receivers get only its origin.
fn logged(mut event: Event) -> Happening {
    for subject in event.before.iter_mut().chain([&mut event.subject]) {
        let url = match subject {
            Subject::Webhook { url, .. } => url,
            Subject::ModelProvider(provider) => &mut provider.base_url,
            _ => continue,
        };
        *url = origin_of(url);
    }
    let (id, event_type) = (event.id.clone(), event.kind.clone());
    let readers = event.subject.other_reader().into_iter().chain([event.subject.owner()]);
    Happening { id, event_type, at: Some(event.at), data: BTreeMap::new(), own_words: None }
        .tell(readers, delegates::events::Event::from(event.clone()))
}

fn threshold(alert: Alert) -> Happening {
    let figure = |it: u64| Form::figure(alert.limit, it.into());
    let data = json!({
        "delegate_id": alert.grant,
        "limit": Form::name(alert.limit),
        "percent": alert.percent,
        "used": figure(alert.used),
        "allowed": figure(alert.allowed),
        "resets_at": alert.resets_at.map(Time),
    });
    let happening = Happening::to(&alert.id, "budget.threshold", Some(alert.raised_at));
    Happening { own_words: Some(slack::threshold(&alert)), ..happening }.tell([&alert.owner], data)
}

fn refusal(refused: RefusedSpend) -> Option<Happening> {
    refused.is_first_of_hour().then(|| {
        let row = delegates::refusals::Refusal::from(refused.clone());
        Happening::to(&refused.id, "spend.refused", Some(refused.at))
            .tell([&refused.owner, &refused.spender.account], row)
    })
}

pub fn incident_of(change: &Change) -> Result<Option<Incident>, Fault> {
    Ok(match change.kind() {
        Some(Hold::KIND) => newly_uncounted(change)?.map(Box::new).map(Incident::Uncounted),
        Some(RefusedSpend::KIND) => created(change)?.map(Box::new).map(Incident::Refusal),
        Some(Authorization::KIND) => {
            let signed = created::<Authorization>(change)?.filter(|it| it.is_withdrawal);
            signed.map(Box::new).map(Incident::Withdrawal)
        }
        _ => None,
    })
}

/// The hold, if this write left part of its cost uncounted.
fn newly_uncounted(change: &Change) -> Result<Option<Hold>, Fault> {
    let Written { before, after } = change.written::<Hold>()?;
    Ok((!after.uncounted.is_zero() && before.is_some_and(|it| it.uncounted.is_zero()))
        .then_some(after))
}

fn overrun(hold: Hold) -> Happening {
    let data = json!({
        "hold_id": hold.id,
        "delegate_id": hold.reservation.terms.lineage().last(),
        "wallet_id": hold.payer.wallet,
        "amount": micros(hold.reservation.amount),
        "captured_amount": hold.captured.map(micros),
        "uncounted_amount": micros(hold.uncounted),
    });
    Happening::to(&hold.id, "budget.overrun", None).tell([&hold.payer.account], data)
}

fn completed_call(Written { before, after: call }: Written<Hold>) -> Option<Happening> {
    let was_held = before.is_some_and(|it| it.status == HoldStatus::Held);
    (call.call.is_some() && was_held && call.status == HoldStatus::Captured).then(|| {
        let line = Line::of_whole_hold(&call, call.expires_at);
        let row = Activity::from(NamedLine {
            line,
            counterparty_name: call.vendor.clone(),
            wallet_name: None,
            delegate_name: None,
        });
        Happening::to(&call.id, MODEL_COMPLETED, None).tell([&call.payer.account], row)
    })
}

fn x402(Written { before, after }: Written<Authorization>) -> Option<Happening> {
    let at = before.is_none().then_some(after.reservation.made_at);
    (before.map(|it| it.status()) != Some(after.status())).then(|| {
        Happening::to(&after.id, &format!("x402.{}", after.status().name()), at)
            .tell([&after.payer.account, &after.spender.account], X402Payment::from(after.clone()))
    })
}

fn decline(Written { before, after }: Written<Charge>) -> Option<Happening> {
    let is_declined = |it: &Charge| matches!(it.state, ChargeState::Failed { declined: true, .. });
    (is_declined(&after) && !before.as_ref().is_some_and(is_declined)).then(|| {
        Happening::to(&after.id, "card.declined", None)
            .tell([&after.customer.account], Transaction::from(after.clone()))
    })
}
