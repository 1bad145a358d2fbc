//! What format 2 adds to format 1, in steps that the table records one by one.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// Terms that format 1's release would ignore, or fail to read.
    Terms,
    /// Which account key made each key, grant and hold.
    Makers,
    /// Holds and approvals by the tree of grants that they are in, and by their account in the sweep.
    Trees,
    /// Chain wallets and their authorizations.
    Chain,
    /// The lists of a seller's plans and agents, and plans that are removed from an agent.
    Catalogue,
    /// Reversals, and the lists that put deposits, payouts and card charges in an account's books.
    Books,
    /// Webhooks, their permissions and deliveries, and budget alerts.
    News,
    /// Counters that widen, and wallets that start with one pocket.
    Lanes,
}

impl Step {
    pub const ALL: &[Self] = &[
        Self::Terms,
        Self::Makers,
        Self::Trees,
        Self::Chain,
        Self::Catalogue,
        Self::Books,
        Self::News,
        Self::Lanes,
    ];

    /// As the table stores it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Terms => "terms",
            Self::Makers => "makers",
            Self::Trees => "trees",
            Self::Chain => "chain",
            Self::Catalogue => "catalogue",
            Self::Books => "books",
            Self::News => "news",
            Self::Lanes => "lanes",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stage {
    /// A release that does not know the step is shut out, once it reads the format again.
    Announced,
    /// No such release is running, so functions may write what the step adds.
    Open,
    /// Older items have been filled in too.
    Done,
}
