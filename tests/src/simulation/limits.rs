//! The limits that a round sets: how they are drawn, and the fields that set them.

use std::rc::Rc;

use fastrand::Rng;
use serde_json::{Value, json};

use super::terms::{Kind, Subject, Terms};
use crate::account::{DOLLAR, merged};
use crate::calendar::Window;
use crate::limits::Limit;

/// Of one spend.
pub const AMOUNT_MAX: u64 = 2 * DOLLAR;

/// The JSON field that sets or clears a limit, in the dialect of `kind`.
pub fn limit_field(kind: Kind, limit: Limit, value: Option<u64>) -> Value {
    match kind {
        Kind::Key => limit.on_key(value),
        Kind::Delegation => limit.on_delegation(value),
        Kind::Wallet { .. } | Kind::Card | Kind::AccountKey => limit.on_policy(value),
    }
}

pub fn limit_fields(kind: Kind, terms: &Terms) -> Value {
    let fields = terms.limits.iter().map(|(limit, value)| limit_field(kind, *limit, Some(*value)));
    fields.fold(json!({}), merged)
}

/// A value that a grant reaches now and then.
pub fn draw_limit(dice: &mut Rng, limit: Limit) -> u64 {
    let spends = match limit.window() {
        None => return dice.u64(AMOUNT_MAX * 9 / 10..AMOUNT_MAX),
        Some(Window::Hour) => 5..25,
        Some(Window::Day) => 8..40,
        Some(Window::Week) => 15..70,
        Some(Window::Month | Window::Life) => 30..120,
    };
    dice.u64(limit.cost(DOLLAR) * spends.start..limit.cost(DOLLAR) * spends.end)
}

/// The widest that a grant below `ancestors` may set this limit.
pub fn ceiling(ancestors: &[Rc<Subject>], limit: Limit) -> Option<u64> {
    ancestors.iter().filter_map(|ancestor| ancestor.terms().limits.get(&limit).copied()).min()
}

pub fn within(ancestors: &[Rc<Subject>], limit: Limit, value: u64) -> u64 {
    ceiling(ancestors, limit).map_or(value, |most| most.min(value))
}

pub fn draw_terms(dice: &mut Rng, ancestors: &[Rc<Subject>]) -> Terms {
    let mut limits = Limit::all();
    dice.shuffle(&mut limits);
    limits.truncate(dice.usize(1..=3));
    let draw = |limit| (limit, within(ancestors, limit, draw_limit(dice, limit)));
    Terms {
        limits: limits.into_iter().map(draw).collect(),
        approval_above: (ancestors.is_empty() && dice.bool()).then_some(AMOUNT_MAX * 17 / 20),
        ..Terms::default()
    }
}
