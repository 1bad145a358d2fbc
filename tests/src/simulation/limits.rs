//! The limits that a round sets: how they are drawn, and how each dialect spells them.

use std::rc::Rc;

use fastrand::Rng;
use serde_json::{Value, json};

use super::terms::{Kind, Limit, Subject, Terms};
use crate::account::{DOLLAR, merged};

/// Of one spend.
pub const AMOUNT_MAX: u64 = 2 * DOLLAR;

pub fn dollars(micros: u64) -> String {
    format!("{}.{:06}", micros / DOLLAR, micros % DOLLAR)
}

/// The JSON field that sets or clears a limit, in the dialect of `kind`.
pub fn limit_field(kind: Kind, limit: Limit, value: Option<u64>) -> Value {
    let [key, delegation, policy] = match limit {
        Limit::PerPayment => ["max_amount_per_tx", "maxPerPayment", "maxTransactionAmount"],
        Limit::DailyAmount => ["daily_amount_limit", "dailyAmount", "dailySpendingLimit"],
        Limit::DailyCount => ["daily_tx_limit", "dailyCount", ""],
        Limit::MonthlyAmount => ["monthly_amount_limit", "monthlyAmount", "monthlyLimit"],
        Limit::TotalAmount => ["total_amount_limit", "totalAmount", ""],
    };
    match kind {
        Kind::Key => json!({key: value}),
        Kind::Delegation if limit == Limit::DailyCount => json!({delegation: value}),
        Kind::Delegation => json!({delegation: value.map(dollars)}),
        Kind::Wallet { .. } | Kind::Card | Kind::AccountKey => json!({policy: value.map(dollars)}),
    }
}

pub fn limit_fields(kind: Kind, terms: &Terms) -> Value {
    let fields = terms.limits.iter().map(|(limit, value)| limit_field(kind, *limit, Some(*value)));
    fields.fold(json!({}), merged)
}

/// A value that a grant reaches now and then.
pub fn draw_limit(dice: &mut Rng, limit: Limit) -> u64 {
    match limit {
        Limit::PerPayment => dice.u64(AMOUNT_MAX * 9 / 10..AMOUNT_MAX),
        Limit::DailyAmount => dice.u64(8 * DOLLAR..40 * DOLLAR),
        Limit::DailyCount => dice.u64(8..40),
        Limit::MonthlyAmount | Limit::TotalAmount => dice.u64(30 * DOLLAR..120 * DOLLAR),
    }
}

/// The widest that a grant below `ancestors` may set this limit.
pub fn ceiling(ancestors: &[Rc<Subject>], limit: Limit) -> Option<u64> {
    ancestors.iter().filter_map(|ancestor| ancestor.terms().limits.get(&limit).copied()).min()
}

pub fn within(ancestors: &[Rc<Subject>], limit: Limit, value: u64) -> u64 {
    ceiling(ancestors, limit).map_or(value, |most| most.min(value))
}

pub fn draw_terms(dice: &mut Rng, ancestors: &[Rc<Subject>]) -> Terms {
    let mut limits = [Limit::COUNTED.as_slice(), &[Limit::PerPayment]].concat();
    dice.shuffle(&mut limits);
    limits.truncate(dice.usize(1..=2));
    let draw = |limit| (limit, within(ancestors, limit, draw_limit(dice, limit)));
    Terms {
        limits: limits.into_iter().map(draw).collect(),
        approval_above: (ancestors.is_empty() && dice.bool()).then_some(AMOUNT_MAX * 17 / 20),
        ..Terms::default()
    }
}
