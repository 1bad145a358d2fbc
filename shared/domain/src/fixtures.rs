//! Plain values for this crate's tests.

use jiff::Timestamp;

use crate::{
    accounts::{account::AccountKey, permission::Permissions},
    grants::grant::{Grant, Holder, Metered, Source},
    id::{AccountId, GrantId, Id, KeyId, PolicyId, SecretHash, WalletId},
    money::{Amount, Currency},
    rules::{
        limits::{Limit, Limits, Usage},
        policy::{Policy, Rules},
        posting::{CounterId, Figure, Posting, Postings, Reading},
    },
    spending::terms::{Spend, Terms},
    wallets::wallet::Wallet,
};

pub fn at(time: &str) -> Timestamp {
    time.parse().unwrap()
}

pub fn noon() -> Timestamp {
    at("2027-01-30T12:00:00Z")
}

pub fn micros(micros: u64) -> Amount {
    Amount::from_micros(micros).unwrap()
}

pub fn dollars(dollars: u64) -> Amount {
    micros(dollars * 1_000_000)
}

pub fn wallet_id(name: &str) -> WalletId {
    WalletId::derive(&[name])
}

fn owner() -> AccountId {
    AccountId::derive(&["owner"])
}

pub fn account_key() -> AccountKey {
    AccountKey {
        id: KeyId::derive(&["key"]),
        hash: SecretHash::default(),
        account: owner(),
        name: String::new(),
        prefix: String::new(),
        permissions: Permissions::new(),
        wallets: None,
        created_at: noon(),
        revoked_at: None,
        expires_at: None,
        created_by: None,
        cascade: None,
    }
}

pub fn metered(limits: Limits) -> Metered {
    let (holder, source) = (Holder::OwnKeys { linked: None }, Source::Wallet(wallet_id("payer")));
    let grant =
        Grant::new(GrantId::derive(&[&format!("{limits:?}")]), owner(), holder, source, noon());
    Metered { grant: Grant { limits, ..grant }, usage: Usage::default() }
}

pub fn wallet() -> Wallet {
    Wallet::new(wallet_id("payer"), owner(), "Payer", Currency::Usd, noon())
}

pub fn policy(rules: Rules) -> Policy {
    let (id, name) = (PolicyId::derive(&["policy"]), String::new());
    Policy {
        id,
        name,
        enabled: true,
        rules,
        managed_by: owner(),
        created_at: noon(),
        updated_at: noon(),
    }
}

pub fn terms(chain: impl IntoIterator<Item = Limits>) -> Terms {
    Terms { chain: chain.into_iter().map(|it| metered(it).grant).collect(), wallet: Some(wallet()) }
}

/// Counters of one lane, in place of the store.
pub struct Books(Vec<Posting>);

impl Books {
    pub fn holding(balance: u64) -> Self {
        Self(Postings::deposit(&wallet().id, micros(balance), noon()).all)
    }

    pub fn book(&mut self, postings: Postings) {
        self.0.extend(postings.all);
    }

    pub fn used(&self, counter: &CounterId, figure: Figure) -> i128 {
        let own = self.0.iter().filter(|it| (&it.counter, it.figure) == (counter, figure));
        own.map(|it| i128::from(it.delta)).sum()
    }

    pub fn read(&self, postings: &Postings) -> Vec<Reading> {
        let bounded = postings.demands().flat_map(|demand| demand.postings);
        let read = |posting: Posting| Reading {
            used: self.used(&posting.counter, posting.figure),
            in_flight: posting.figure.in_flight().map_or(0, |it| self.used(&posting.counter, it)),
            posting,
        };
        bounded.map(read).collect()
    }
}

pub fn spend(amount: u64) -> Spend {
    Spend { amount: micros(amount), payee: Some(wallet_id("payee").into()) }
}

pub fn daily(micros: u64) -> Limits {
    Limits::default().with(Limit::DAILY_AMOUNT, Some(micros))
}
