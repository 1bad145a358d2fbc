//! Each spend under a grant against the version of the grant that it was decided under.
//!
//! Clocks cannot order spends, but fences do. A spend raises the fence to its version, so the last
//! spend under a version commits after all under older ones. Its condition saw them all, and
//! amounts only fall afterwards. So if anything was spent in a window under a version, all that
//! was spent in that window up to that version fits that version's limit.

use std::collections::{BTreeMap, BTreeSet};

use purser_domain::{
    accounts::permission::Permission,
    books::event::Subject,
    calendar::Period,
    cards::charge::Charge,
    grants::grant::{Grant, KEYS_IN_GRACE_MAX, Pauser, Status},
    models::{access::chain_may_call, provider::ProviderName},
    money::{Total, decimal},
    rules::limits::Limit,
};

use super::{
    books::Book,
    findings::Findings,
    spend::{Part, Spend, Tally, by_version},
    versions::{check_history, version_seen},
};

/// Returns the spends that were above the grant's threshold for approval.
pub fn check<'a>(grant: &Grant, book: &'a Book, findings: &mut Findings<'_>) -> Vec<Spend<'a>> {
    let history = history(grant, book, findings);
    let (mut tally, mut large) = (Tally::default(), Vec::new());
    for (version, spends) in by_version(Spend::all_in(book), |terms| version_seen(grant, terms)) {
        spends.iter().for_each(|spend| tally.add(spend));
        let Some(terms) = history.get(&version) else {
            for Spend { id, .. } in spends {
                findings
                    .add(format_args!("{id} was spent under version {version}, which is unknown"));
            }
            continue;
        };
        spends.iter().for_each(|spend| check_spend(terms, spend, findings));
        check_windows(terms, &spends, &tally, findings);
        let threshold = terms.limits.approval_above;
        large.extend(
            spends.into_iter().filter(|it| threshold.is_some_and(|above| it.asked > above)),
        );
    }
    for it in &book.authorizations {
        let terms = history.get(&version_seen(grant, &it.reservation.terms));
        if terms
            .and_then(|terms| terms.expires_at)
            .is_some_and(|end| it.transfer.valid_before > end)
        {
            findings.add(format_args!("{} outlives it", it.id));
        }
    }
    book.charges.iter().for_each(|charge| check_card(grant, charge, findings));
    check_stops(grant, book, findings);
    large
}

fn check_stops(grant: &Grant, book: &Book, findings: &mut Findings<'_>) {
    for event in &book.events {
        let pause = |subject| as_grant(subject).map(|terms| terms.paused_by);
        if event.before.as_ref().and_then(pause) == Some(Some(Pauser::Owner))
            && pause(&event.subject) != Some(Some(Pauser::Owner))
            && Pauser::of(&event.actor, grant) != Pauser::Owner
        {
            findings
                .add(format_args!("{} lifted the owner's pause, but not for the owner", event.id));
        }
    }
    if grant.grace_ends().count() > KEYS_IN_GRACE_MAX {
        findings.add(format_args!("more than {KEYS_IN_GRACE_MAX} of its old keys still work"));
    }
    if book.is_in_cascade {
        findings.notice(format_args!("a cascade stopped halfway here; the sweep will finish it"));
    }
}

fn as_grant(subject: &Subject) -> Option<&Grant> {
    if let Subject::Grant(grant) = subject { Some(grant) } else { None }
}

/// Every version is on record twice: in its own event, and in the next one or as the grant itself.
fn history<'a>(
    grant: &Grant,
    book: &'a Book,
    findings: &mut Findings<'_>,
) -> BTreeMap<u64, &'a Grant> {
    // A reveal is an event that changes nothing.
    let changes = book.events.iter().filter_map(|event| {
        as_grant(&event.subject)
            .filter(|after| event.before.as_ref().and_then(as_grant) != Some(after))
    });
    let mut versions = Vec::from_iter(changes);
    versions.sort_by_key(|terms| terms.version);
    check_history(versions.iter().map(|terms| terms.version), grant.version, findings);
    let history = BTreeMap::from_iter(versions.into_iter().map(|terms| (terms.version, terms)));

    let current = Subject::grant(grant);
    let copies = book.events.iter().filter_map(|event| event.before.as_ref()).chain([&current]);
    for copy in copies.filter_map(as_grant) {
        if history.get(&copy.version).is_some_and(|terms| *terms != copy) {
            findings.add(format_args!("the two records of version {} differ", copy.version));
        }
    }
    history
}

fn check_spend(terms: &Grant, spend: &Spend<'_>, findings: &mut Findings<'_>) {
    let (Spend { id, asked, made_at, .. }, version) = (spend, terms.version);
    let status = terms.status_at(*made_at);
    // It records work that is done, and moves no money. Only formats 1 and 2 kept its terms.
    let only_records = spend.part == Part::Capture && spend.payee.is_none();
    let is_stopped = status.has_ended() || status == Status::Paused && !only_records;
    if is_stopped && !spend.outlives_stops() {
        let status = status.name();
        findings
            .add(format_args!("{id} was spent at {made_at}, when version {version} was {status}"));
    }
    if spend.payer != terms.wallet() || !spend.terms.lineage().starts_with(&terms.lineage()) {
        findings.add(format_args!("{id} names it, but has another source or other ancestors"));
    }
    if !terms.permits(Permission::PaymentsWrite) && !only_records {
        findings.add(format_args!("{id} was spent under version {version}, which may not pay"));
    }
    if let Some(cap) = terms.limits.per_payment.filter(|cap| asked > cap) {
        findings.add(format_args!(
            "{id} is for {}, but version {version} allows {} a payment",
            decimal(*asked),
            decimal(cap)
        ));
    }
    if let Some((provider, model)) = spend.call {
        let allows = |it| chain_may_call(std::slice::from_ref(terms), &it, model);
        if spend.part == Part::Whole && !ProviderName::parse(provider).is_some_and(allows) {
            findings.add(format_args!(
                "{id} calls {provider}/{model}, which version {version} does not allow"
            ));
        }
    } else if !terms.limits.allows_payee(spend.payee.as_ref()) && !only_records {
        let payee = spend.payee.as_ref().map_or("outside Purser".into(), ToString::to_string);
        findings.add(format_args!("{id} pays {payee}, which version {version} does not allow"));
    }
}

fn check_windows(terms: &Grant, spends: &[Spend<'_>], tally: &Tally, findings: &mut Findings<'_>) {
    for (limit, allowed) in terms.limits.iter() {
        let Limit::Over(window, measure) = limit else { continue };
        let bound = spends.iter().filter(|spend| spend.is_bound_by(measure));
        for period in BTreeSet::from_iter(bound.filter_map(|spend| spend.period(window))) {
            let (used, unit) = (tally.used(period, measure), measure.name());
            let show = |it: Total| if limit.is_count() { it.to_string() } else { decimal(it) };
            if used > allowed {
                findings.add(format_args!(
                    "the {unit} spent in {} had reached {} by version {}, which allows {}",
                    if period == Period::LIFE { "all".into() } else { period.to_string() },
                    show(used),
                    terms.version,
                    show(allowed)
                ));
            }
        }
    }
}

fn check_card(grant: &Grant, charge: &Charge, findings: &mut Findings<'_>) {
    let allowed = grant.card().is_some_and(|terms| {
        (&terms.card, terms.currency) == (&charge.card, charge.currency)
            && terms.plan.as_ref().is_none_or(|plan| *plan == charge.holding.plan)
    });
    if !allowed {
        let Charge { id, card, currency, holding, .. } = charge;
        findings.add(format_args!(
            "{id} takes {currency} from {card} for {}, which it does not allow",
            holding.plan
        ));
    }
}
