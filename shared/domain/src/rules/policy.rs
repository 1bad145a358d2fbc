//! A policy: rules on all that leaves a wallet, whoever spends.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    calendar::Window,
    id::{AccountId, PolicyId},
    money::Amount,
    patch::{Patch, patch},
    rules::payee::Payee,
};

pub const POLICIES_MAX: usize = 20;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Policy {
    pub id: PolicyId,
    pub name: String,
    pub enabled: bool,
    pub rules: Rules,
    /// A grantee may edit only the policies that it manages.
    pub managed_by: AccountId,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Rules {
    pub per_payment: Option<Amount>,
    pub daily: Option<Amount>,
    pub monthly: Option<Amount>,
    pub approved: Option<BTreeSet<Payee>>,
    pub blocked: Option<BTreeSet<Payee>>,
}

impl Rules {
    /// The windows in which a wallet counts what leaves it.
    pub const WINDOWS: [Window; 2] = [Window::Day, Window::Month];

    pub fn outflow_limit(&self, window: Window) -> Option<(Amount, Rule)> {
        match window {
            Window::Day => Some((self.daily?, Rule::Daily)),
            Window::Month => Some((self.monthly?, Rule::Monthly)),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Rule {
    PerPayment,
    Daily,
    Monthly,
    Approved,
    Blocked,
}

#[derive(Clone, Debug, Default)]
pub struct PolicyPatch {
    pub name: Option<String>,
    pub enabled: Option<bool>,
    pub per_payment: Patch<Amount>,
    pub daily: Patch<Amount>,
    pub monthly: Patch<Amount>,
    pub approved: Patch<BTreeSet<Payee>>,
    pub blocked: Patch<BTreeSet<Payee>>,
}

impl PolicyPatch {
    pub fn apply(&self, policy: &mut Policy) {
        patch(&mut policy.name, &self.name);
        patch(&mut policy.enabled, &self.enabled);
        patch(&mut policy.rules.per_payment, &self.per_payment);
        patch(&mut policy.rules.daily, &self.daily);
        patch(&mut policy.rules.monthly, &self.monthly);
        patch(&mut policy.rules.approved, &self.approved);
        patch(&mut policy.rules.blocked, &self.blocked);
    }
}
