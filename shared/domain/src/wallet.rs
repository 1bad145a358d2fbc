//! A wallet's terms (freeze and policies), and the pockets that its balance is split over.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    calendar::{Day, Period},
    chain::OnChain,
    id::{AccountId, PolicyId, WalletId},
    lanes::Layout,
    money::{Amount, Currency, Total},
    patch::{Patch, patch},
    payee::Payee,
};

/// How many pockets a wallet of format 1 has, until it is widened.
pub const POCKETS: usize = 8;
pub const POLICIES_MAX: usize = 20;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Wallet {
    pub id: WalletId,
    pub account: AccountId,
    pub name: String,
    pub agent_name: Option<String>,
    /// The text of a JSON object.
    pub metadata: Option<String>,
    pub currency: Currency,
    /// `None` for a ledger wallet. A chain wallet's pockets hold no money, and only count what leaves.
    pub chain: Option<OnChain>,
    pub frozen_by: Option<AccountId>,
    /// The grantees that froze it while another's freeze stood, in the order in which theirs follow.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub also_frozen_by: Vec<AccountId>,
    pub policies: Vec<Policy>,
    /// Rises with every change of the freeze or the policies. A pocket's fence is one of these.
    pub version: u64,
    /// How many lanes, or pockets, its counter has. `None` in format 1. It is no term, and has no version.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lanes: Option<usize>,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
}

impl Wallet {
    pub fn new(
        id: WalletId,
        account: AccountId,
        name: &str,
        currency: Currency,
        now: Timestamp,
    ) -> Self {
        Self {
            id,
            account,
            name: name.to_owned(),
            agent_name: None,
            metadata: None,
            currency,
            chain: None,
            frozen_by: None,
            also_frozen_by: Vec::new(),
            policies: Vec::new(),
            version: 0,
            lanes: Some(1),
            created_at: now,
            updated_at: now,
        }
    }

    pub fn layout(&self) -> Layout {
        Layout::of(self.lanes, Layout::Pockets)
    }

    pub fn party(&self) -> Party {
        Party { wallet: self.id.clone(), account: self.account.clone() }
    }

    pub fn summary(&self) -> WalletSummary {
        WalletSummary {
            id: self.id.clone(),
            account: self.account.clone(),
            name: self.name.clone(),
            currency: self.currency,
            is_on_chain: self.chain.is_some(),
            version: self.version,
            lanes: self.lanes,
        }
    }

    pub fn is(&self, payee: &Payee) -> bool {
        match payee {
            Payee::Wallet(id) => *id == self.id,
            Payee::Address(address) => self.chain.as_ref().is_some_and(|it| it.address == *address),
        }
    }

    pub fn closed_at(&self) -> Option<Timestamp> {
        self.chain.as_ref()?.closed_at
    }

    /// The owner's freeze takes the place of all others. A grantee's waits behind another grantee's.
    pub fn freeze(&mut self, by: &AccountId) {
        match &self.frozen_by {
            Some(first) if *by != self.account => {
                if ![by, &self.account].contains(&first) && !self.also_frozen_by.contains(by) {
                    self.also_frozen_by.push(by.clone());
                }
            }
            _ => (self.frozen_by, self.also_frozen_by) = (Some(by.clone()), Vec::new()),
        }
    }

    /// The owner lifts every freeze, and a grantee only its own. `false` if that is not the one in force.
    pub fn unfreeze(&mut self, by: &AccountId) -> bool {
        if *by == self.account {
            self.also_frozen_by.clear();
        } else if self.frozen_by.as_ref().is_some_and(|first| first != by) {
            return false;
        }
        self.frozen_by = (!self.also_frozen_by.is_empty()).then(|| self.also_frozen_by.remove(0));
        true
    }

    /// The entries of each list of recipients that is not as it was in `before`.
    pub fn payees_listed_since(&self, before: &Self) -> Vec<&Payee> {
        let mut payees = Vec::new();
        for Policy { id, rules, .. } in &self.policies {
            let old = before.policies.iter().find(|it| it.id == *id).map(|it| &it.rules);
            let approved = rules
                .approved
                .iter()
                .filter(|_| old.is_none_or(|it| it.approved != rules.approved));
            let blocked =
                rules.blocked.iter().filter(|_| old.is_none_or(|it| it.blocked != rules.blocked));
            payees.extend(approved.chain(blocked).flatten());
        }
        payees
    }

    pub fn enabled_policies(&self) -> impl Iterator<Item = &Policy> {
        self.policies.iter().filter(|policy| policy.enabled)
    }

    /// The tightest daily or monthly policy limit for a window of this kind.
    pub fn outflow_limit(&self, period: Period) -> Option<Amount> {
        self.enabled_policies().filter_map(|policy| policy.rules.outflow_limit(period)).min()
    }

    pub fn limits_outflow(&self, day: Day) -> bool {
        Period::around(day).into_iter().any(|period| self.outflow_limit(period).is_some())
    }
}

/// All that it takes to name a wallet or to pay into it. It is small, whatever policies and
/// metadata the owner keeps.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct WalletSummary {
    pub id: WalletId,
    pub account: AccountId,
    pub name: String,
    pub currency: Currency,
    pub is_on_chain: bool,
    pub version: u64,
    pub lanes: Option<usize>,
}

impl WalletSummary {
    pub fn party(&self) -> Party {
        Party { wallet: self.id.clone(), account: self.account.clone() }
    }
}

/// One side of a payment.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Party {
    pub wallet: WalletId,
    pub account: AccountId,
}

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
    pub fn outflow_limit(&self, period: Period) -> Option<Amount> {
        match period {
            Period::Day(_) => self.daily,
            Period::Month(_) => self.monthly,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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

/// A share of a wallet's money. One that was never written is empty.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Pocket {
    pub available: Total,
    /// How far a card's refund has taken it below zero. Nothing is available meanwhile.
    pub debt: Total,
    /// Set aside by holds.
    pub reserved: Total,
    /// No spend that read wallet terms older than this can touch the pocket.
    pub fence: u64,
    /// What was counted here as leaving the wallet, in recent days and months.
    pub outflow: BTreeMap<Period, Total>,
}

impl Pocket {
    pub fn outflow_in(&self, period: Period) -> Total {
        self.outflow.get(&period).copied().unwrap_or(0)
    }
}

/// A wallet with its pockets. A widened wallet's are shown as one.
#[derive(Clone, Debug)]
pub struct Funds {
    pub wallet: Wallet,
    pub pockets: Vec<Pocket>,
}

impl Funds {
    pub fn available(&self) -> Total {
        self.pockets.iter().map(|pocket| pocket.available).sum()
    }

    pub fn reserved(&self) -> Total {
        self.pockets.iter().map(|pocket| pocket.reserved).sum()
    }

    pub fn debt(&self) -> Total {
        self.pockets.iter().map(|pocket| pocket.debt).sum()
    }

    pub fn balance(&self) -> i128 {
        (self.available() + self.reserved()).cast_signed() - self.debt().cast_signed()
    }

    pub fn outflow_in(&self, period: Period) -> Total {
        self.pockets.iter().map(|pocket| pocket.outflow_in(period)).sum()
    }
}
