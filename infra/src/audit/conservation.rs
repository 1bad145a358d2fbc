//! All wallets' money together against what has come from outside.

use std::collections::{BTreeMap, BTreeSet};

use purser_domain::money::Currency;

use super::{Report, findings::Findings, sum::Sum};

/// For each currency, what the wallets hold and what has come from outside.
#[derive(Default)]
pub struct Money {
    held: BTreeMap<Currency, Sum>,
    net_inflow: BTreeMap<Currency, Sum>,
}

fn add(sums: &mut BTreeMap<Currency, Sum>, currency: Currency, change: Sum) {
    let sum = sums.entry(currency).or_default();
    *sum = sum.plus(change);
}

impl Money {
    pub fn add_held(&mut self, currency: Currency, held: Sum) {
        add(&mut self.held, currency, held);
    }

    pub fn add_inflow(&mut self, currency: Currency, inflow: Sum) {
        add(&mut self.net_inflow, currency, inflow);
    }

    pub fn check(&self, report: &mut Report) {
        for currency in BTreeSet::from_iter(self.held.keys().chain(self.net_inflow.keys())) {
            let [held, inflow] = [&self.held, &self.net_inflow]
                .map(|sums| sums.get(currency).copied().unwrap_or_default());
            if held != inflow {
                Findings::about(currency, report).add(format_args!(
                    "money is not conserved: the wallets hold {held}, \
                     but deposits and card charges less payouts and refunds are {inflow}"
                ));
            }
        }
    }
}
