//! What the owner's alerts say.

use jiff::Timestamp;
use purser_domain::{
    grants::grant::{Grant, Holder},
    money::{Amount, decimal},
    notifications::alert::{Alert, DigestLine},
    rules::limits::Limit,
    spending::{authorization::Authorization, hold::Hold, refused::RefusedSpend},
    wallets::wallet::Wallet,
};

use crate::platform::names::one_line;

/// A mail of its own, or past the account's quota a line of its digest.
pub(super) struct Notice {
    pub subject: &'static str,
    pub line: DigestLine,
    /// Whole lines, which a digest leaves out.
    pub details: String,
    /// Of the console.
    pub page: String,
}

/// A grant, as its owner is told of it.
pub(super) struct Named {
    pub grant: Grant,
    pub name: Option<String>,
    /// That of its chain.
    pub end: Option<Timestamp>,
}

impl Named {
    fn title(&self) -> String {
        let (id, name) = (&self.grant.id, self.name.as_deref().unwrap_or_default());
        match self.grant.holder {
            Holder::Key(_) => format!("The key {name:?} ({id})"),
            Holder::Organisation { .. } => format!("The delegation to {name:?} ({id})"),
            Holder::OwnKeys { .. } => format!("The card delegation {id}"),
        }
    }

    pub fn page(&self) -> String {
        match self.grant.holder {
            Holder::Key(_) => format!("keys/{}", self.grant.id),
            Holder::Organisation { .. } => "delegations".into(),
            Holder::OwnKeys { .. } => "cards".into(),
        }
    }

    fn reset(&self, at: Option<Timestamp>, now: Timestamp) -> String {
        let Some(at) = at.filter(|at| self.end.is_none_or(|end| *at < end)) else {
            return String::new();
        };
        let starts = if at > now { "starts" } else { "started" };
        format!("The limit {starts} afresh at {}.\n", self.grant.zone.clock_time(at))
    }

    /// A limit on a count is worth as much as the grant's largest on an amount.
    fn stake(&self, limit: Limit, allowed: u64) -> u64 {
        let amounts = self.grant.limits.iter().filter(|(limit, _)| !limit.is_count());
        let largest = amounts.map(|(_, max)| Amount::clamped(max).micros()).max();
        if limit.is_count() { largest.unwrap_or(allowed) } else { allowed }
    }
}

fn in_its_words(description: Option<&str>) -> String {
    description.map(|it| format!("For, in its own words: {}\n", one_line(it))).unwrap_or_default()
}

pub(super) fn threshold(holder: &Named, alert: &Alert) -> Notice {
    let text = format!("{} {}.", holder.title(), alert.predicate());
    Notice {
        subject: if alert.percent < 100 {
            "A budget is running out"
        } else {
            "A budget is used up"
        },
        line: DigestLine { text, stake: holder.stake(alert.limit, alert.allowed) },
        details: holder.reset(alert.resets_at, alert.raised_at),
        page: holder.page(),
    }
}

/// `holder` is the grant whose limit refused.
pub(super) fn refusal(
    holder: &Named,
    refused: &RefusedSpend,
    (limit, allowed): (Limit, u64),
    resets_at: Option<Timestamp>,
) -> Notice {
    let (currency, amount) = (refused.currency, decimal(refused.amount.unwrap_or_default()));
    let most = if limit.is_count() {
        allowed.to_string()
    } else {
        format!("{} {currency}", decimal(allowed))
    };
    let text = format!(
        "{} was refused a spend of {amount} {currency}: {}. It is {most}.",
        holder.title(),
        refused.reason(),
    );
    let below =
        refused.spender_name.as_ref().filter(|_| refused.spender_id() != holder.grant.id.as_str());
    let asker = below.map(|name| format!("Asked by: {name:?} ({})\n", refused.spender_id()));
    Notice {
        subject: "A budget refused a spend",
        line: DigestLine { text, stake: holder.stake(limit, allowed) },
        details: format!(
            "{}{}{}This limit's further refusals in this window are only listed.\n",
            asker.unwrap_or_default(),
            in_its_words(refused.description.as_deref()),
            holder.reset(resets_at, refused.at),
        ),
        page: format!("refusals?key={}", holder.grant.id),
    }
}

pub(super) fn overrun(spender: Option<&Named>, hold: &Hold) -> Notice {
    let cost = hold.captured.unwrap_or_default();
    let text = format!(
        "{} reported work that cost {} {}, for which {} was held ({}).",
        spender.map_or("An account key".into(), Named::title),
        decimal(cost),
        hold.currency,
        decimal(hold.reservation.amount),
        hold.id,
    );
    Notice {
        subject: "Work cost more than its budget allowed",
        // Not the cost, which the key reports itself.
        line: DigestLine { text, stake: hold.reservation.amount.micros() },
        details: format!(
            "A limit, a threshold or a stop left no room for {} of that, which shows in the books as uncounted.\n",
            decimal(hold.uncounted),
        ),
        page: "activity".into(),
    }
}

pub(super) fn withdrawal(wallet: &Wallet, withdrawal: &Authorization) -> Notice {
    let Authorization { id, transfer, spender, description, .. } = withdrawal;
    let text = format!(
        "A withdrawal of {} USDC from your wallet {:?} ({}) to {} was signed ({id}).",
        decimal(transfer.value),
        wallet.name,
        wallet.id,
        transfer.to,
    );
    let key = spender.key.as_ref().map(|key| format!("Asked by: the account key {key}\n"));
    Notice {
        subject: "A withdrawal was signed",
        line: DigestLine { text, stake: u64::MAX },
        details: format!(
            "{}{}Anyone who has the signature can submit it until {}.\n\
             If you did not ask for this, revoke that key and freeze the wallet at once.\n",
            key.unwrap_or_default(),
            in_its_words(description.as_deref()),
            wallet.zone.clock_time(transfer.valid_before),
        ),
        page: format!("wallets/{}", wallet.id),
    }
}
