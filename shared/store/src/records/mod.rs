//! Where each kind of record is kept: its key, its lists, when it is due, and when it may go.

use jiff::{SignedDuration, Timestamp};
use purser_domain::calendar::after;
use serde::{Deserialize, Serialize};

/// Implements [`Record`](crate::Record) for a type that is found by one of its fields.
macro_rules! record {
    ($type:ty, $kind:literal, $field:ident: $id:ty $(, { $($more:item)* })?) => {
        impl crate::Record for $type {
            const KIND: &'static str = $kind;
            type Id = $id;

            fn key_of(id: &$id) -> crate::ItemKey {
                crate::ItemKey::new($kind, id)
            }

            fn key(&self) -> crate::ItemKey {
                Self::key_of(&self.$field)
            }

            $($($more)*)?
        }
    };
}

mod accounts;
mod books;
mod cards;
mod chain;
mod grants;
mod made;
mod models;
mod notifications;
mod plans;
mod wallets;

pub use self::{
    books::{Booked, SUMMED_KINDS},
    chain::{PlayBalance, PlayNonce},
};

type Listing = Option<(Timestamp, Vec<crate::List>)>;

fn a_day_past(end: Timestamp) -> Timestamp {
    after(end, SignedDuration::from_hours(24))
}

/// The local stack's root secret, its sealed first key, its place in the stream, or the latest time
/// by which it has discarded items. A deployment has none of these in its table.
#[derive(Serialize, Deserialize)]
pub struct LocalSecret {
    pub name: String,
    pub value: String,
}

impl LocalSecret {
    pub const EARLY_DISCARD: &str = "early-discard";

    pub fn early_discard(&self) -> Option<Timestamp> {
        self.value.parse().ok().filter(|_| self.name == Self::EARLY_DISCARD)
    }
}

record!(LocalSecret, "local-secret", name: String);

/// A deployment is moving to this table, and has yet to stop here what is stopped there meanwhile.
#[derive(Serialize, Deserialize)]
pub struct UnfinishedCarryOver {
    pub to: String,
    pub from: String,
}

record!(UnfinishedCarryOver, "carry-over", to: String);
