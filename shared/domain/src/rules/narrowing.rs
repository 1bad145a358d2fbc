//! The terms that allow only what two versions of them both allow.

use std::collections::BTreeSet;

use crate::{
    grants::grant::{Grant, Holder},
    models::access::{common_models, gains_models},
    rules::{limits::Limits, payee::Payee, policy::Rules},
};

/// `None` does not bind.
fn lower<T: Ord>(own: Option<T>, other: Option<T>) -> Option<T> {
    own.into_iter().chain(other).min()
}

type Payees = Option<BTreeSet<Payee>>;

fn common(own: &Payees, other: &Payees) -> Payees {
    own.iter().chain(other).cloned().reduce(|own, other| &own & &other)
}

impl Limits {
    pub fn narrowed_to(&self, other: &Self) -> Self {
        let lists = Self {
            payees: common(&self.payees, &other.payees),
            approval_above: lower(self.approval_above, other.approval_above),
            ..self.clone()
        };
        other.iter().fold(lists, |limits, (limit, max)| {
            let max = lower(self.get(limit), Some(max));
            limits.with(limit, max.and_then(|max| max.try_into().ok()))
        })
    }
}

impl Rules {
    pub fn narrowed_to(&self, other: &Self) -> Self {
        let blocked = self.blocked.iter().chain(&other.blocked).cloned();
        Self {
            per_payment: lower(self.per_payment, other.per_payment),
            daily: lower(self.daily, other.daily),
            monthly: lower(self.monthly, other.monthly),
            approved: common(&self.approved, &other.approved),
            blocked: blocked.reduce(|own, other| &own | &other),
        }
    }
}

impl Grant {
    /// Its limits, expiry, permissions and models. Its status, pause and secrets are left as they are.
    pub fn narrowed_to(&self, other: &Self) -> Self {
        let mut holder = self.holder.clone();
        match (&mut holder, &other.holder) {
            (Holder::Key(own), Holder::Key(theirs)) => {
                own.can_delegate &= theirs.can_delegate;
                if gains_models(self, other) {
                    own.models = common_models(self, other);
                }
            }
            (Holder::Organisation { permissions, .. }, _) => {
                permissions.retain(|permission| other.permits(*permission));
            }
            _ => {}
        }
        Self {
            holder,
            limits: self.limits.narrowed_to(&other.limits),
            expires_at: lower(self.expires_at, other.expires_at),
            ..self.clone()
        }
    }
}
