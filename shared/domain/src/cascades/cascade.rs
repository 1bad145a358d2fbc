//! A cascade stops what was made with a secret that has been withdrawn.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{
    accounts::account::{Actor, Extent},
    cascades::made::{Creation, Phase},
    id::{AccountId, CascadeId, KeyId, MakerId},
};

/// One that is under way. It is deleted when it has finished.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cascade {
    pub id: CascadeId,
    pub account: AccountId,
    /// Whose secret was withdrawn.
    pub root: MakerId,
    pub extent: Extent,
    pub actor: Actor,
    /// The calling key.
    pub spared: Option<KeyId>,
    /// Its root was withdrawn before, so its owner has heard of what is paused already.
    pub is_repeat: bool,
    /// A query can show half of a transaction, so only this says that no step is left.
    pub steps_left: usize,
    /// A line for each of the first things that it stops, for its mail.
    pub stopped: Vec<String>,
    pub started_at: Timestamp,
}

/// A maker that a cascade has reached, and whose creations it has not yet all stopped.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CascadeStep {
    pub cascade: CascadeId,
    pub phase: Phase,
    pub maker: MakerId,
    /// The last that it has stopped.
    pub after: Option<Creation>,
}

impl Cascade {
    /// To be stored with its [`Cascade::first_step`].
    pub fn new(
        id: CascadeId,
        account: AccountId,
        root: MakerId,
        extent: Extent,
        actor: Actor,
        started_at: Timestamp,
    ) -> Self {
        let (spared, stopped) = (None, Vec::new());
        Self {
            id,
            account,
            root,
            extent,
            actor,
            spared,
            is_repeat: false,
            steps_left: 1,
            stopped,
            started_at,
        }
    }

    pub fn spares(&self, maker: &MakerId) -> bool {
        self.spared.is_some() && self.spared == maker.account_key()
    }

    pub fn step(&self, phase: Phase, maker: MakerId) -> CascadeStep {
        CascadeStep { cascade: self.id.clone(), phase, maker, after: None }
    }

    /// A delegate makes no account keys.
    pub fn first_step(&self) -> CascadeStep {
        let phase = if self.root.delegate().is_some() { Phase::Grants } else { Phase::Keys };
        self.step(phase, self.root.clone())
    }

    /// The same maker's next phase.
    pub fn step_after(&self, step: &CascadeStep) -> Option<CascadeStep> {
        Some(self.step(step.phase.next()?, step.maker.clone()))
    }
}
