//! A fleet fills a limit with payments of mixed sizes. It must end on the last micro-unit.

use std::cell::Cell;
use std::time::Duration;

use anyhow::{Result, ensure};
use futures_util::future::try_join_all;
use serde_json::json;
use tokio::time::sleep;

use super::{Crew, Fleet, PLENTY, daily_limit};
use crate::client::Fields;

const AMOUNT_MAX: u64 = 20_000;
const BEFORE_MIDNIGHT: &str = "2031-03-10T23:59:59Z";
const AFTER_MIDNIGHT: &str = "2031-03-11T00:00:00Z";
const WATCHING_PAUSE: Duration = Duration::from_millis(50);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bound {
    DailyLimit,
    /// The daily limit of the day that begins amid the payments.
    AcrossMidnight,
    /// A daily limit that is lowered amid the payments.
    LoweredLimit,
    Policy,
    Balance,
}

impl Bound {
    pub const ALL: [Self; 5] =
        [Self::DailyLimit, Self::AcrossMidnight, Self::LoweredLimit, Self::Policy, Self::Balance];
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    /// Each client tries less and less, until one micro-unit is refused.
    Crumbs,
    /// The clients stop with room in their lanes, and one payment takes all that is left.
    AllAtOnce,
}

struct Filling<'a> {
    fleet: &'a Fleet,
    crew: Crew,
    /// Of the payments that were sent and not refused, and of those that were answered 200.
    sent: Cell<u64>,
    paid: Cell<u64>,
    is_stopping: Cell<bool>,
}

impl Filling<'_> {
    async fn buy(&self, client: usize, amount: u64) -> Result<bool> {
        self.sent.update(|sent| sent + amount);
        let reply = self.fleet.buy(&self.crew, client, amount).await;
        if reply.is_success() {
            self.paid.update(|paid| paid + amount);
            return Ok(true);
        }
        self.sent.update(|sent| sent - amount);
        let codes = ["spending_limit_exceeded", "policy_denied", "insufficient_balance"];
        ensure!(codes.contains(&reply.outcome().1), "{reply}");
        Ok(false)
    }

    async fn keep_buying(&self, client: usize) -> Result<()> {
        let (mut dice, mut most) = (fastrand::Rng::with_seed(client as u64), AMOUNT_MAX);
        while most > 0 && !self.is_stopping.get() {
            let amount = dice.u64(1..=most);
            if !self.buy(client, amount).await? {
                most = amount / 2;
            }
        }
        Ok(())
    }

    /// Until `amount` is paid, what the owner and `check` are shown must lie between what had been
    /// answered and what had been sent. Unused room in a lane is neither.
    async fn watch_until(&self, amount: u64, opening: u64, limit: u64) -> Result<()> {
        while self.paid.get() < amount {
            let least = self.paid.get();
            let check = self.crew.root.post("/v1/settle/check", json!({"amount": "1"})).await;
            let shown = [
                ("usage", self.crew.used_today().await),
                ("the balance", opening - self.crew.owner.balance().await),
            ];
            let spent = least..=self.sent.get();
            for (what, figure) in shown {
                ensure!(spent.contains(&figure), "{what} shows {figure} spent, and not {spent:?}");
            }
            let headroom = check.expect(200).whole("max_amount");
            ensure!(headroom + spent.end() >= limit, "check leaves {headroom} after {spent:?}");
            sleep(WATCHING_PAUSE).await;
        }
        Ok(())
    }

    async fn wait_until(&self, amount: u64) {
        while self.paid.get() < amount {
            sleep(WATCHING_PAUSE / 5).await;
        }
    }
}

/// The bound has room for about `payments`. Gives the lanes that the root and the wallet both came to have.
pub async fn fill(fleet: &Fleet, bound: Bound, ending: Ending, payments: u64) -> Result<usize> {
    let limit = payments * AMOUNT_MAX / 2 + 1;
    let opening = if bound == Bound::Balance { limit } else { PLENTY };
    fleet.set_clock(BEFORE_MIDNIGHT).await;
    let crew = fleet.crew(3, opening).await;
    let policy = if bound == Bound::Policy { limit } else { PLENTY };
    crew.add_daily_policy(policy).await;
    if matches!(bound, Bound::DailyLimit | Bound::AcrossMidnight) {
        crew.owner.patch(&crew.root.path, daily_limit(limit)).await.expect(200);
    }
    let [sent, paid] = Default::default();
    let run = &Filling { fleet, crew, sent, paid, is_stopping: Cell::new(false) };
    let Crew { owner, root, seller, .. } = &run.crew;

    let owner_acts = async {
        run.watch_until(limit / 4, opening, limit).await?;
        let mut before = 0;
        if bound == Bound::LoweredLimit {
            let lowering = owner.via(&fleet.desk);
            lowering.insist("PATCH", &root.path, daily_limit(limit)).await.expect(200);
        } else if bound == Bound::AcrossMidnight {
            fleet.set_clock(AFTER_MIDNIGHT).await;
            before = run.paid.get();
        }
        if ending == Ending::AllAtOnce {
            run.wait_until(before + limit / 2).await;
            run.is_stopping.set(true);
        }
        Ok(())
    };
    let clients = try_join_all((0..fleet.clients).map(|client| run.keep_buying(client)));
    tokio::try_join!(clients, owner_acts)?;
    if ending == Ending::AllAtOnce {
        let left = limit - run.crew.used_today().await;
        ensure!(left > 0, "the clients left nothing");
        ensure!(!run.buy(0, left + 1).await?, "more than the {left} that was left was paid");
        ensure!(run.buy(0, left).await?, "all that was left, {left}, was refused");
    }

    let (used, paid) = (run.crew.used_today().await, run.paid.get());
    ensure!(used == limit && !run.buy(1, 1).await?, "{used} of {limit} is used");
    let days = owner.get(&format!("{}/usage?days=2", root.path)).await.expect(200);
    let counted: u64 = days.items("data").iter().map(|day| day.whole("amount")).sum();
    let books = [counted, seller.balance().await, opening - owner.balance().await];
    ensure!(books == [paid; 3], "{paid} was paid, and the books show {books:?}");
    let table = fleet.world.table();
    Ok(table.lanes(&root.id).await.min(table.lanes(&owner.wallet).await).unwrap_or(1))
}
