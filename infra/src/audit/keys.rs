//! An account key against the keys, grants and spends that it made.

use jiff::Timestamp;
use purser_domain::{
    accounts::account::{AccountKey, Extent},
    books::event::Subject,
    grants::grant::Status,
    id::KeyId,
};

use super::{
    books::Book,
    findings::Findings,
    spend::{Part, Spend},
};

pub fn check(id: &KeyId, book: &Book, findings: &mut Findings<'_>) {
    let Some(key) = book.keys.iter().find(|key| key.id == *id) else {
        return findings.add(format_args!("it does not exist, but is named as a maker"));
    };
    for child in book.keys.iter().filter(|child| !is_within(child, key)) {
        findings.add(format_args!("it made {}, which holds more or lasts longer", child.id));
    }
    // As each was made: a key that lasts longer may have extended it since.
    for event in &book.events {
        if let Subject::Grant(grant) = &event.subject
            && outlasts(grant.expires_at, key)
        {
            findings.add(format_args!("it made {}, which lasts longer", grant.id));
        }
    }
    for Spend { id, made_at, .. } in
        Spend::all_in(book).filter(|it| it.part == Part::Whole && key.has_expired(it.made_at))
    {
        findings.add(format_args!("{id} was spent at {made_at}, when the key had expired"));
    }
    if key.cascade.is_some() && key.revoked_at.is_none() {
        findings.add(format_args!("a cascade has reached it, but it is not revoked"));
    }
    if book.is_in_cascade {
        findings.notice(format_args!("a cascade stopped halfway here; the sweep will finish it"));
    } else if let Some(extent) = key.cascade {
        // A key that it made may be the one that asked for the cascade, and so was spared.
        for grant in book.grants.iter().filter(|grant| grant.status == Status::Active) {
            if extent == Extent::End {
                findings
                    .add(format_args!("all that it made was ended, but {} is active", grant.id));
            } else if grant.version == 1 && grant.wallet().is_some() {
                findings.add(format_args!("it was withdrawn, but {} was never paused", grant.id));
            }
        }
    }
}

fn is_within(child: &AccountKey, maker: &AccountKey) -> bool {
    child.permissions.iter().all(|permission| maker.holds(*permission))
        && maker.covers(child.wallets.as_ref())
        && !outlasts(child.expires_at, maker)
}

fn outlasts(expiry: Option<Timestamp>, maker: &AccountKey) -> bool {
    maker.expires_at.is_some_and(|end| expiry.is_none_or(|own| own > end))
}
