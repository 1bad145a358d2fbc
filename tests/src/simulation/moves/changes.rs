//! Changing terms under the spenders' feet: patches, rotations and policies.

use std::rc::Rc;

use jiff::{SignedDuration, Timestamp};
use serde_json::json;

use super::Player;
use crate::calendar::Window;
use crate::client::Fields;
use crate::limits::Limit;
use crate::simulation::books::figure;
use crate::simulation::history::{Request, Span, Spender, Way};
use crate::simulation::limits::{draw_limit, limit_field, within};
use crate::simulation::terms::{Kind, Reading, Subject, Terms};

/// A change to one subject: the request, and what its answer means.
pub(super) struct Change<'a> {
    subject: &'a Subject,
    request: Request,
    edit: Box<dyn FnOnce(&mut Terms)>,
}

impl<'a> Change<'a> {
    pub fn stop(subject: &'a Subject, stopped: bool, request: Request) -> Self {
        Self { subject, request, edit: Box::new(move |terms| terms.stopped = stopped) }
    }

    pub fn pause(subject: &'a Subject, paused: bool, request: Request) -> Self {
        Self { subject, request, edit: Box::new(move |terms| terms.paused = paused) }
    }

    pub fn bar(subject: &'a Subject, payee: Option<String>, request: Request) -> Self {
        Self { subject, request, edit: Box::new(move |terms| terms.barred_payee = payee) }
    }

    fn limit(subject: &'a Subject, path: &str, limit: Limit, value: Option<u64>) -> Self {
        let body = limit_field(subject.kind, limit, value);
        let edit = move |terms: &mut Terms| {
            terms.limits.remove(&limit);
            terms.limits.extend(value.map(|value| (limit, value)));
        };
        let request = Request::new(&subject.manager, "PATCH", path, body);
        Self { subject, request, edit: Box::new(edit) }
    }

    /// Of the chain's last grant, and no wider than those above it.
    fn key_limit(chain: &'a [Rc<Subject>], limit: Limit, value: Option<u64>) -> Self {
        let (key, ancestors) = chain.split_last().expect("a chain has a grant");
        let value = value.map(|value| within(ancestors, limit, value));
        Self::limit(key, &format!("/v1/delegates/{}", key.id), limit, value)
    }
}

impl Player<'_> {
    pub(super) async fn make(&mut self, change: Change<'_>) {
        let (_, exchanges) = self.stage.achieve(&mut self.dice, &change.request).await;
        change.subject.amend(Span::covering(&exchanges), change.edit);
    }

    /// Makes a change that forbids every spend, and reads the subject as soon as it is answered.
    pub(super) async fn halt(&mut self, change: Change<'_>) {
        let subject = change.subject;
        self.make(change).await;
        let reading = Reading { value: figure(self.stage, subject).await, at: self.stage.moment() };
        subject.versions.borrow_mut().last_mut().expect("it was changed").reading = Some(reading);
    }

    /// [`Player::halt`], while a spend that has read the old terms is on its way to the table.
    pub(super) async fn ambush(&mut self, spender: Spender, change: Change<'_>) {
        let (attempt, mut changer) = (self.fresh_attempt(&spender).await, self.fork());
        self.overtake(&attempt, changer.halt(change)).await;
    }

    /// The chain down to one of its delegate keys, if it has any.
    pub(super) fn down_to_key<'c>(
        &mut self,
        chain: &'c [Rc<Subject>],
    ) -> Option<&'c [Rc<Subject>]> {
        let depth = self.dice.usize(1..=chain.len());
        let key = (depth - 1..chain.len()).find(|at| chain[*at].kind == Kind::Key)?;
        Some(&chain[..=key])
    }

    pub(super) async fn patch(&mut self) {
        let (_, _turn, chain) = self.take_chain().await;
        let Some(chain) = self.down_to_key(&chain) else { return };
        let limit = *self.pick(&Limit::counted());
        let is_only_limit = chain[chain.len() - 1].terms().limits.keys().eq([&limit]);
        let value = (!self.one_in(3) || is_only_limit).then(|| draw_limit(&mut self.dice, limit));
        self.make(Change::key_limit(chain, limit, value)).await;
    }

    pub(super) async fn lower_to_nothing(&mut self) {
        let (owner, _turn, whole) = self.take_chain().await;
        let Some(chain) = self.down_to_key(&whole) else { return };
        let limit = *self.pick(&Limit::counted());
        let before = chain.last().and_then(|key| key.terms().limits.get(&limit).copied());
        self.ambush(owner.spender(&whole), Change::key_limit(chain, limit, Some(0))).await;
        self.make(Change::key_limit(chain, limit, before)).await;
    }

    pub(super) async fn rotate(&mut self) {
        let (_, _turn, chain) = self.take_chain().await;
        let Some([.., key]) = self.down_to_key(&chain) else { return };
        // A key has at most five in grace, and each try of a rotation may add one.
        let grace = if key.terms().keys_in_grace < 2 { *self.pick(&[0, 120, 86_400]) } else { 0 };
        let path = format!("/v1/delegates/{}/key/rotate", key.id);
        let body = json!({"grace_period_seconds": grace, "cascade": false});
        let request = Request::new(&key.manager, "POST", path, body);
        let has_header = !self.one_in(3);
        let (rotated, exchanges) = if has_header {
            self.stage.achieve_twice(&mut self.dice, request).await
        } else {
            self.stage.achieve(&mut self.dice, &request).await
        };
        let ends: Timestamp = rotated.text("previous_key_expires_at").parse().expect("a time");
        let span = Span::covering(&exchanges);
        key.amend(span, |terms| {
            // An unanswered try may have set the grace by another clock.
            let tries = if has_header { 1 } else { exchanges.len() };
            let asked = [span.from.earliest, span.to.latest]
                .map(|at| at + SignedDuration::from_secs(grace));
            let [earliest, latest] = if tries > 1 { asked } else { [ends; 2] };
            terms.graces.insert(terms.generation, [earliest, latest]);
            terms.graces.values_mut().for_each(|it| *it = [it[0].min(earliest), it[1].min(latest)]);
            (terms.generation, terms.keys_in_grace) =
                (terms.generation + 1, terms.keys_in_grace + tries);
            if grace == 0 {
                (terms.graces, terms.keys_in_grace) = Default::default();
            }
        });
        key.keys.borrow_mut().push(rotated.text("api_key").into());
    }

    /// Sometimes by way of a limit that allows nothing. Often the rule ends up cleared, since
    /// under a daily or monthly one all of a wallet's spends meet on one item.
    pub(super) async fn change_policy(&mut self) {
        let owner = self.owner();
        let (_turn, limit) = (owner.turn.lock().await, *self.pick(&Limit::OF_POLICIES));
        let change = |value| Change::limit(&owner.wallet, &owner.policy_path, limit, value);
        if self.dice.bool() {
            let spender = self.spender(owner, Way::Settle);
            self.ambush(spender, change(Some(1))).await;
        }
        let scale = match limit {
            Limit::PerPayment => 1,
            Limit::Amount(Window::Day) => 4,
            _ => 6,
        };
        let value = self.dice.bool().then(|| scale * draw_limit(&mut self.dice, limit));
        self.make(change(value)).await;
    }
}
