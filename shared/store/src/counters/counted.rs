//! Reads from a counter's key what it counts, which is said nowhere else.

use purser_domain::{
    calendar::{Day, Period},
    cards::plan::Holding,
    id::{AccountId, Address, GrantId, Id, PlanId, WalletId},
    rules::{
        lanes::{LANES_MAX, PASSING_LANE},
        posting::CounterId,
    },
};

use super::keys;
use crate::{ItemKey, List};

pub(crate) enum Counted {
    Meter(GrantId, usize),
    Day(GrantId, Day, usize),
    Pocket(WalletId, usize),
    Credits(Holding),
    CardDelegations(AccountId),
    Charges(GrantId),
}

impl Counted {
    /// Reads what [`keys`] and [`List`] write.
    pub fn by(key: &ItemKey) -> Option<Self> {
        let lane_of = |rest: &[&str], end: usize| match rest {
            [] => Some(0),
            [lane] => lane.parse().ok().filter(|lane| *lane < end),
            _ => None,
        };
        let counted = match key.pk.split('#').collect::<Vec<_>>()[..] {
            ["meter", grant, ref lane @ ..] => {
                Self::Meter(GrantId::parse(grant)?, lane_of(lane, PASSING_LANE + 1)?)
            }
            ["day", grant, day, ref lane @ ..] => {
                let day = Period::parse(day)?.first_day;
                Self::Day(GrantId::parse(grant)?, day, lane_of(lane, LANES_MAX)?)
            }
            ["pocket", wallet, index] => {
                Self::Pocket(WalletId::parse(wallet)?, lane_of(&[index], LANES_MAX)?)
            }
            ["credits", plan, buyer] => {
                Self::Credits(Holding { plan: PlanId::parse(plan)?, buyer: Address::parse(buyer)? })
            }
            ["length", "carded", account] => Self::CardDelegations(AccountId::parse(account)?),
            ["length", "charges", grant] => Self::Charges(GrantId::parse(grant)?),
            _ => return None,
        };
        let written_at = match &counted {
            Self::Meter(grant, lane) => keys::meter_in(grant, *lane),
            Self::Day(grant, day, lane) => keys::day_in(grant, *day, *lane),
            Self::Pocket(wallet, index) => keys::pocket(wallet, *index),
            Self::Credits(holding) => keys::credits(holding),
            Self::CardDelegations(account) => List::card_delegations(account).length_key(),
            Self::Charges(grant) => List::charges(grant).length_key(),
        };
        (written_at == *key).then_some(counted)
    }

    /// Whose lane it is, if it is one.
    pub fn counter(self) -> Option<CounterId> {
        match self {
            Self::Meter(grant, _) | Self::Day(grant, ..) => Some(CounterId::Grant(grant)),
            Self::Pocket(wallet, _) => Some(CounterId::Wallet(wallet)),
            Self::Credits(_) | Self::CardDelegations(_) | Self::Charges(_) => None,
        }
    }
}
