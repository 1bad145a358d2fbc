//! An account key against the keys and grants that it made.

use purser_domain::{account::AccountKey, grant::Status, id::KeyId};

use super::{books::Book, findings::Findings};

pub fn check(id: &KeyId, book: &Book, findings: &mut Findings<'_>) {
    let Some(key) = book.keys.iter().find(|key| key.id == *id) else {
        return findings.add(format_args!("it does not exist, but is named as a maker"));
    };
    for child in book.keys.iter().filter(|child| !is_within(child, key)) {
        findings.add(format_args!("it made {}, which holds more or lasts longer", child.id));
    }
    if book.is_in_cascade {
        findings.notice(format_args!(
            "a cascade stopped halfway here; repeat the request to finish it"
        ));
    } else if key.cascaded {
        // A key that it made may be the one that asked for the cascade, and so was spared.
        for grant in book.grants.iter().filter(|grant| grant.status == Status::Active) {
            findings.add(format_args!("all that it made was ended, but {} is active", grant.id));
        }
    }
}

fn is_within(child: &AccountKey, maker: &AccountKey) -> bool {
    child.permissions.iter().all(|permission| maker.holds(*permission))
        && maker.covers(child.wallets.as_ref())
        && maker.expires_at.is_none_or(|end| child.expires_at.is_some_and(|own| own <= end))
}
