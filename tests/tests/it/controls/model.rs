//! A simple model of a tree of delegate keys on one wallet. It keeps no counters: each figure is
//! summed afresh from the list of spends.

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;

pub const CHAIN_LENGTH_MAX: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Limit {
    PerPayment,
    DailyAmount,
    DailyCount,
    MonthlyAmount,
    TotalAmount,
}

impl Limit {
    pub const ALL: [Self; 5] = [
        Self::PerPayment,
        Self::DailyAmount,
        Self::DailyCount,
        Self::MonthlyAmount,
        Self::TotalAmount,
    ];

    pub fn field(self) -> &'static str {
        match self {
            Self::PerPayment => "max_amount_per_tx",
            Self::DailyAmount => "daily_amount_limit",
            Self::DailyCount => "daily_tx_limit",
            Self::MonthlyAmount => "monthly_amount_limit",
            Self::TotalAmount => "total_amount_limit",
        }
    }
}

#[derive(Default)]
pub struct Grant {
    pub parent: Option<usize>,
    /// By `Limit as usize`.
    pub limits: [Option<u64>; 5],
    pub revoked: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum State {
    Held { until: Timestamp },
    Paid(u64),
    Voided,
    Expired,
}

pub struct Spend {
    pub grant: usize,
    pub day: Date,
    pub amount: u64,
    pub has_payee: bool,
    pub state: State,
}

impl Spend {
    fn counted(&self) -> Option<u64> {
        match self.state {
            State::Held { .. } => Some(self.amount),
            State::Paid(amount) => Some(amount),
            State::Voided | State::Expired => None,
        }
    }
}

pub struct Model {
    pub now: Timestamp,
    pub deposited: u64,
    pub grants: Vec<Grant>,
    pub spends: Vec<Spend>,
}

impl Model {
    pub fn today(&self) -> Date {
        TimeZone::UTC.to_datetime(self.now).date()
    }

    /// The grant and its ancestors.
    pub fn chain(&self, grant: Option<usize>) -> Vec<usize> {
        std::iter::successors(grant, |grant| self.grants[*grant].parent).collect()
    }

    pub fn has_ended(&self, grant: usize) -> bool {
        self.chain(Some(grant)).iter().any(|link| self.grants[*link].revoked)
    }

    pub fn is_wider_than(&self, parent: Option<usize>, limit: Limit, value: u64) -> bool {
        let bound = |link: &usize| self.grants[*link].limits[limit as usize];
        self.chain(parent).iter().filter_map(bound).any(|bound| value > bound)
    }

    pub fn used(&self, grant: usize, limit: Limit) -> u64 {
        let today = self.today();
        let share = |spend: &Spend| match limit {
            Limit::PerPayment => None,
            Limit::DailyAmount => spend.counted().filter(|_| spend.day == today),
            Limit::DailyCount => spend.counted().filter(|_| spend.day == today).map(|_| 1),
            Limit::MonthlyAmount => {
                spend.counted().filter(|_| spend.day.first_of_month() == today.first_of_month())
            }
            Limit::TotalAmount => spend.counted(),
        };
        let is_below = |spend: &&Spend| self.chain(Some(spend.grant)).contains(&grant);
        self.spends.iter().filter(is_below).filter_map(share).sum()
    }

    /// Every limit in the chain that the amount would pass.
    pub fn breaches(&self, grant: usize, amount: u64) -> Vec<(usize, Limit)> {
        let links = self.chain(Some(grant)).into_iter();
        let limits = links.flat_map(|link| Limit::ALL.map(|limit| (link, limit)));
        let is_passed = |&(link, limit): &(usize, Limit)| {
            let asked = if limit == Limit::DailyCount { 1 } else { amount };
            let bound = self.grants[link].limits[limit as usize];
            bound.is_some_and(|bound| self.used(link, limit) + asked > bound)
        };
        limits.filter(is_passed).collect()
    }

    pub fn available(&self) -> u64 {
        let out = self.spends.iter().filter(|spend| spend.has_payee).filter_map(Spend::counted);
        self.deposited - out.sum::<u64>()
    }

    pub fn pending(&self) -> u64 {
        let is_pending =
            |spend: &&Spend| spend.has_payee && matches!(spend.state, State::Held { .. });
        self.spends.iter().filter(is_pending).map(|spend| spend.amount).sum()
    }

    pub fn sweep(&mut self) {
        for spend in &mut self.spends {
            if matches!(spend.state, State::Held { until } if until <= self.now) {
                spend.state = State::Expired;
            }
        }
    }
}
