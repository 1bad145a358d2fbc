//! Sums of money that a damaged table cannot overflow.

use std::fmt::{self, Display};

use purser_domain::money::{Total, signed_decimal};

/// Micro-units. Signed, since damaged records can add up to less than nothing.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Sum(i128);

impl Sum {
    pub fn of(micros: impl Into<Total>) -> Self {
        Self(micros.into().try_into().unwrap_or(i128::MAX))
    }

    pub fn of_lanes(figures: impl IntoIterator<Item = i128>) -> Self {
        figures.into_iter().map(Self).fold(Self::default(), Self::plus)
    }

    pub fn plus(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }

    pub fn minus(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }

    pub fn over<T: Into<Total>>(all: impl IntoIterator<Item = T>) -> Self {
        all.into_iter().map(Self::of).fold(Self::default(), Self::plus)
    }
}

impl Display for Sum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&signed_decimal(self.0))
    }
}
