//! One lane of a counter, as a scan finds it. Its figures can be below zero.

use purser_domain::{
    calendar::Day,
    id::{GrantId, WalletId},
    rules::limits::Measure,
};
use serde::{Deserialize, Serialize};

use crate::{
    Fault,
    counters::{
        AVAILABLE, FENCE, FENCED_VERSION, PASSES, PASSES_AT_FENCE, RESERVED,
        keys::{self, Used, used_in},
    },
    item::{Item, figure},
};

#[derive(Serialize, Deserialize)]
pub struct PocketCounter {
    pub wallet: WalletId,
    pub index: usize,
    pub available: i128,
    pub reserved: i128,
    pub fence: u64,
    pub outflow: Vec<Used>,
}

#[derive(Serialize, Deserialize)]
pub struct Meter {
    pub grant: GrantId,
    pub lane: usize,
    pub used: Vec<Used>,
    /// The amount and the count.
    pub in_flight: [i128; 2],
    pub held: [i128; 2],
    pub reserved: i128,

    pub fence: u64,
    /// How many transactions have passed the fence, and how many had when a change last raised it.
    pub passes: u64,
    pub passes_at_fence: u64,
    /// The version of that change, or zero if it is not on record.
    pub fenced_version: u64,
}

#[derive(Serialize, Deserialize)]
pub struct DayCounter {
    pub grant: GrantId,
    pub day: Day,
    pub lane: usize,
    pub used: Vec<Used>,
    /// The amount and the count.
    pub in_flight: [i128; 2],
    pub held: [i128; 2],
}

fn pair(item: Option<&Item>, name: fn(Measure) -> &'static str) -> Result<[i128; 2], Fault> {
    let [amount, count] = Measure::ALL.map(|measure| figure(item, name(measure)));
    Ok([amount?, count?])
}

impl PocketCounter {
    pub(super) fn read(wallet: WalletId, index: usize, item: Option<&Item>) -> Result<Self, Fault> {
        Ok(Self {
            wallet,
            index,
            available: figure(item, AVAILABLE)?,
            reserved: figure(item, RESERVED)?,
            fence: figure(item, FENCE)?,
            outflow: used_in(item, None)?,
        })
    }
}

impl Meter {
    pub(super) fn read(grant: GrantId, lane: usize, item: Option<&Item>) -> Result<Self, Fault> {
        Ok(Self {
            grant,
            lane,
            used: used_in(item, None)?,
            in_flight: pair(item, keys::in_flight)?,
            held: pair(item, keys::held)?,
            reserved: figure(item, RESERVED)?,

            fence: figure(item, FENCE)?,
            passes: figure(item, PASSES)?,
            passes_at_fence: figure(item, PASSES_AT_FENCE)?,
            fenced_version: figure(item, FENCED_VERSION)?,
        })
    }
}

impl DayCounter {
    pub(super) fn read(
        grant: GrantId,
        day: Day,
        lane: usize,
        item: Option<&Item>,
    ) -> Result<Self, Fault> {
        Ok(Self {
            grant,
            day,
            lane,
            used: used_in(item, Some(day))?,
            in_flight: pair(item, keys::in_flight)?,
            held: pair(item, keys::held)?,
        })
    }
}
