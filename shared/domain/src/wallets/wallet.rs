//! A wallet and its terms: the freeze and the policies.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    calendar::Zone,
    chain::OnChain,
    id::{AccountId, WalletId},
    money::{Currency, Total},
    rules::{
        payee::Payee,
        policy::Policy,
        posting::{Counter, CounterId},
    },
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Wallet {
    pub id: WalletId,
    pub account: AccountId,
    pub name: String,
    pub agent_name: Option<String>,
    /// The text of a JSON object.
    pub metadata: Option<String>,
    pub currency: Currency,
    /// The calendar of every limit and policy on it. Never changes.
    #[serde(default, skip_serializing_if = "Zone::is_utc")]
    pub zone: Zone,
    /// `None` for a ledger wallet. A chain wallet's counter holds no money, and only counts what leaves.
    pub chain: Option<OnChain>,
    pub frozen_by: Option<AccountId>,
    /// The grantees that froze it while another's freeze stood, in the order in which theirs follow.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub also_frozen_by: Vec<AccountId>,
    pub policies: Vec<Policy>,
    /// Rises with every change of the freeze or the policies. A lane's fence is one of these.
    pub version: u64,
    /// How many lanes its counter has. It is no term, and has no version.
    pub lanes: usize,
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
            zone: Zone::default(),
            chain: None,
            frozen_by: None,
            also_frozen_by: Vec::new(),
            policies: Vec::new(),
            version: 0,
            lanes: 1,
            created_at: now,
            updated_at: now,
        }
    }

    pub fn counter(&self) -> Counter {
        Counter { id: CounterId::Wallet(self.id.clone()), version: self.version, lanes: self.lanes }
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
    pub lanes: usize,
}

impl WalletSummary {
    pub fn counter(&self) -> Counter {
        Counter { id: CounterId::Wallet(self.id.clone()), version: self.version, lanes: self.lanes }
    }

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

/// A wallet with its money, over all its lanes.
#[derive(Clone, Debug)]
pub struct Funds {
    pub wallet: Wallet,
    /// Below zero after a card's refund of money that had been spent.
    pub available: i128,
    /// Set aside by holds.
    pub reserved: Total,
}

impl Funds {
    pub fn balance(&self) -> i128 {
        self.available + self.reserved.cast_signed()
    }
}
