//! Each spend from a wallet against the freeze and the policies that it was decided under.
//!
//! [`limits`](super::limits) says why a version's limits bind what was spent under older ones too.

use std::collections::{BTreeMap, BTreeSet};

use purser_domain::{
    books::event::{Event, Subject},
    id::{AccountId, PolicyId},
    money::decimal,
    rules::{
        limits::Measure,
        policy::{Policy, Rules},
    },
    wallets::wallet::Wallet,
};

use super::{
    books::Book,
    findings::Findings,
    spend::{Spend, Tally, by_version},
    versions::check_history,
};

/// Version 0 has no freeze and no policy, and each later one is one event.
#[derive(Default, PartialEq)]
struct Terms<'a> {
    frozen_by: Option<&'a AccountId>,
    also_frozen_by: &'a [AccountId],
    policies: BTreeMap<&'a PolicyId, &'a Policy>,
}

impl<'a> Terms<'a> {
    fn of(wallet: &'a Wallet) -> Self {
        let policies = wallet.policies.iter().map(|policy| (&policy.id, policy)).collect();
        Self {
            frozen_by: wallet.frozen_by.as_ref(),
            also_frozen_by: &wallet.also_frozen_by,
            policies,
        }
    }

    fn apply(&mut self, event: &'a Event) {
        match &event.subject {
            Subject::Freeze { frozen_by, also_frozen_by, .. } => {
                (self.frozen_by, self.also_frozen_by) = (frozen_by.as_ref(), also_frozen_by);
            }
            Subject::Policy { policy, .. } if event.deleted => {
                self.policies.remove(&policy.id);
            }
            Subject::Policy { policy, .. } => {
                self.policies.insert(&policy.id, policy);
            }
            _ => {}
        }
    }
}

fn version_made_by(event: &Event) -> Option<u64> {
    match event.subject {
        Subject::Freeze { wallet_version, .. } | Subject::Policy { wallet_version, .. } => {
            Some(wallet_version)
        }
        _ => None,
    }
}

pub fn check(wallet: &Wallet, book: &Book, findings: &mut Findings<'_>) {
    let mut history: Vec<(u64, &Event)> =
        book.events.iter().filter_map(|event| Some((version_made_by(event)?, event))).collect();
    history.sort_by_key(|(version, _)| *version);
    check_history(history.iter().map(|(version, _)| *version), wallet.version, findings);

    let (mut terms, mut tally) = (Terms::default(), Tally::default());
    let mut history = history.into_iter().peekable();
    let spends = by_version(Spend::all_from(&wallet.id, book), |terms| terms.wallet_version);
    for (version, mut spends) in spends {
        while let Some((_, event)) = history.next_if(|(made, _)| *made <= version) {
            terms.apply(event);
        }
        for Spend { id, .. } in
            spends.iter().filter(|it| terms.frozen_by.is_some() && !it.outlives_stops())
        {
            findings.add(format_args!("{id} was spent under version {version}, which is frozen"));
        }
        spends.retain(|spend| spend.payee.is_some());
        spends.iter().for_each(|spend| tally.add(spend));
        for policy in terms.policies.values().filter(|policy| policy.enabled) {
            check_policy(policy, version, &spends, &tally, findings);
        }
    }
    history.for_each(|(_, event)| terms.apply(event));
    if terms != Terms::of(wallet) {
        findings.add(format_args!("its freeze and policies are not those that its events give"));
    }
}

fn check_policy(
    Policy { id: policy, rules, .. }: &Policy,
    version: u64,
    spends: &[Spend<'_>],
    tally: &Tally,
    findings: &mut Findings<'_>,
) {
    for Spend { id, asked, payee, .. } in spends {
        if let Some(cap) = rules.per_payment.filter(|cap| asked > cap) {
            findings.add(format_args!(
                "{id} is for {}, but {policy} allows {} a payment in version {version}",
                decimal(*asked),
                decimal(cap)
            ));
        }
        let Some(payee) = payee else { continue };
        if rules.blocked.as_ref().is_some_and(|blocked| blocked.contains(payee))
            || rules.approved.as_ref().is_some_and(|approved| !approved.contains(payee))
        {
            findings.add(format_args!(
                "{id} pays {payee}, which {policy} does not allow in version {version}"
            ));
        }
    }
    let bound = spends.iter().filter(|spend| spend.is_bound_by(Measure::Amount));
    let periods = bound.flat_map(|spend| Rules::WINDOWS.map(|window| spend.period(window)));
    for period in BTreeSet::from_iter(periods.flatten()) {
        let spent = tally.used(period, Measure::Amount);
        if let Some((allowed, _)) =
            rules.outflow_limit(period.window).filter(|(limit, _)| spent > limit.total())
        {
            findings.add(format_args!(
                "{} had left in {period} by version {version}, but {policy} allows {}",
                decimal(spent),
                decimal(allowed)
            ));
        }
    }
}
