//! The operations that clients perform, and how often.

mod calls;
mod cards;
mod changes;
mod endings;
mod reversals;
mod shops;
mod signatures;
mod spends;
mod stops;
mod trials;

use std::iter::repeat_n;
use std::rc::Rc;

use fastrand::Rng;
use tokio::sync::MutexGuard;

use super::cast::{Cast, Owner};
use super::history::Way;
use super::stage::Stage;
use super::terms::Subject;
use super::weather;
use crate::calendar::Window;

#[derive(Clone, Copy, Debug)]
pub enum Operation {
    Spend(Way),
    Repeat,
    Reverse,
    Sign,
    Call,
    CrowdBudget,
    CutOffCall,
    StopSigner,
    Resolve,
    Reorganise,
    NodeTrouble,
    LieAboutTime,
    CardSettle,
    SingleUseToken,
    CardRepeat,
    RevokeCard,
    CrowdShop,
    ChargeBack,
    Patch,
    LowerToNothing,
    Rotate,
    Revoke,
    RevokeAccountKey,
    Cascade,
    WithdrawKey,
    WithdrawSecret,
    Pause,
    Freeze,
    BarPayee,
    Overrun,
    ReplaceEstimate,
    CaptureForWorker,
    Policy,
    Scramble,
    TearTwinsRead,
    CutOffDealer,
    Lapse,
    Overreach,
    Blackout,
    Storm,
    SlowWrite,
    StaleList,
    Sweep,
    Reap,
    Leap(Window),
    Turn(Window),
}

/// Drawn by weight, to fill a round.
const EVERYDAY: [(Operation, usize); 11] = [
    (Operation::Spend(Way::Settle), 24),
    (Operation::Spend(Way::Transfer), 36),
    (Operation::Spend(Way::Invoice), 2),
    (Operation::Spend(Way::Hold), 12),
    (Operation::Repeat, 14),
    (Operation::Reverse, 4),
    (Operation::Sign, 10),
    (Operation::Call, 14),
    (Operation::Resolve, 1),
    (Operation::CardSettle, 9),
    (Operation::CardRepeat, 3),
];

/// All of these are dealt once in every `EVENTS_EVERY` operations, so a short run has them too.
const EVENTS: [(Operation, usize); 44] = [
    (Operation::Reverse, 2),
    (Operation::Sign, 3),
    (Operation::Call, 6),
    (Operation::CrowdBudget, 1),
    (Operation::CutOffCall, 2),
    (Operation::StopSigner, 2),
    (Operation::Resolve, 1),
    (Operation::Reorganise, 1),
    (Operation::NodeTrouble, 1),
    (Operation::LieAboutTime, 1),
    (Operation::SingleUseToken, 2),
    (Operation::RevokeCard, 3),
    (Operation::CrowdShop, 1),
    (Operation::ChargeBack, 1),
    (Operation::Patch, 4),
    (Operation::LowerToNothing, 2),
    (Operation::Rotate, 3),
    (Operation::Revoke, 4),
    (Operation::RevokeAccountKey, 1),
    (Operation::Cascade, 1),
    (Operation::WithdrawKey, 1),
    (Operation::WithdrawSecret, 1),
    (Operation::Pause, 2),
    (Operation::Freeze, 1),
    (Operation::BarPayee, 1),
    (Operation::Overrun, 2),
    (Operation::ReplaceEstimate, 2),
    (Operation::CaptureForWorker, 1),
    (Operation::Policy, 2),
    (Operation::Scramble, 6),
    (Operation::TearTwinsRead, 3),
    (Operation::CutOffDealer, 4),
    (Operation::Lapse, 1),
    (Operation::Overreach, 1),
    (Operation::Blackout, 1),
    (Operation::Storm, 1),
    (Operation::SlowWrite, 1),
    (Operation::StaleList, 1),
    (Operation::Sweep, 2),
    (Operation::Reap, 1),
    (Operation::Leap(Window::Hour), 3),
    (Operation::Leap(Window::Day), 3),
    (Operation::Turn(Window::Hour), 2),
    (Operation::Turn(Window::Week), 1),
];
const EVENTS_EVERY: usize = 500;

fn spread(table: &[(Operation, usize)]) -> Vec<Operation> {
    table.iter().flat_map(|(operation, times)| repeat_n(*operation, *times)).collect()
}

/// Each operation has dice of its own, so what it draws does not depend on who plays it or when.
pub fn deal(dice: &mut Rng, count: usize) -> Vec<(Operation, Rng)> {
    let everyday = spread(&EVERYDAY);
    let mut deck = spread(&EVENTS).repeat(count.div_ceil(EVENTS_EVERY));
    deck.resize_with(count, || everyday[dice.usize(..everyday.len())]);
    dice.shuffle(&mut deck);
    deck.into_iter().map(|operation| (operation, dice.fork())).collect()
}

/// A client in the course of one operation.
pub struct Player<'a> {
    pub stage: &'a Stage,
    pub cast: &'a Cast,
    pub dice: Rng,
}

impl<'a> Player<'a> {
    pub async fn play(mut self, operation: Operation) {
        match operation {
            Operation::Spend(way) => self.spend(way).await,
            Operation::Repeat => self.repeat().await,
            Operation::Reverse => self.reverse().await,
            Operation::Sign => self.sign().await,
            Operation::Call => self.call_model().await,
            Operation::CrowdBudget => self.crowd_budget().await,
            Operation::CutOffCall => self.cut_off_call().await,
            Operation::StopSigner => self.stop_signer().await,
            Operation::Resolve => self.resolve().await,
            Operation::Reorganise => self.reorganise().await,
            Operation::NodeTrouble => self.trouble_node().await,
            Operation::LieAboutTime => self.lie_about_time().await,
            Operation::CardSettle => self.settle_by_card().await,
            Operation::SingleUseToken => self.share_single_use_token().await,
            Operation::CardRepeat => self.repeat_sale().await,
            Operation::RevokeCard => self.revoke_card().await,
            Operation::CrowdShop => self.crowd_shop().await,
            Operation::ChargeBack => self.charge_back().await,
            Operation::Patch => self.patch().await,
            Operation::LowerToNothing => self.lower_to_nothing().await,
            Operation::Rotate => self.rotate().await,
            Operation::Revoke => self.revoke().await,
            Operation::RevokeAccountKey => self.revoke_account_key().await,
            Operation::Cascade => self.cascade().await,
            Operation::WithdrawKey => self.withdraw_key().await,
            Operation::WithdrawSecret => self.withdraw_secret().await,
            Operation::Pause => self.pause().await,
            Operation::Freeze => self.freeze().await,
            Operation::BarPayee => self.bar_payee().await,
            Operation::Overrun => self.scramble_to_overrun().await,
            Operation::ReplaceEstimate => self.replace_estimate().await,
            Operation::CaptureForWorker => self.capture_for_worker().await,
            Operation::Policy => self.change_policy().await,
            Operation::Scramble => self.scramble().await,
            Operation::TearTwinsRead => self.tear_twins_read().await,
            Operation::CutOffDealer => self.cut_off_while_dealing().await,
            Operation::Lapse => self.lapse().await,
            Operation::Overreach => self.overreach().await,
            Operation::Blackout => self.blackout().await,
            Operation::Storm => self.storm(weather::throttling()).await,
            Operation::SlowWrite => self.storm(weather::slow_writes()).await,
            Operation::StaleList => self.list_behind_the_books().await,
            Operation::Sweep => drop(self.stage.any(&mut self.dice).sweep().await),
            Operation::Reap => weather::reap(self.stage, &mut self.dice, "while clients ran").await,
            Operation::Leap(window) => _ = self.stage.leap_to_end_of(window),
            Operation::Turn(window) => self.turn(window).await,
        }
    }

    /// Another client, to act at the same time.
    fn fork(&mut self) -> Self {
        Self { dice: self.dice.fork(), ..*self }
    }

    fn one_in(&mut self, times: u32) -> bool {
        self.dice.u32(..times) == 0
    }

    fn pick<'b, T>(&mut self, options: &'b [T]) -> &'b T {
        &options[self.dice.usize(..options.len())]
    }

    /// Mostly a recent one, which may still be under way.
    fn recall<T: Clone>(&mut self, past: &[T]) -> Option<T> {
        let reach = if self.one_in(4) { past.len() } else { past.len().min(12) };
        let back = (self.dice.f64() * reach as f64) as usize;
        past.iter().rev().nth(back).cloned()
    }

    fn owner(&mut self) -> &'a Owner {
        &self.cast.owners[usize::from(self.one_in(3))]
    }

    /// A chain, whose terms nobody else changes until the guard is dropped.
    async fn take_chain(&mut self) -> (&'a Owner, MutexGuard<'a, ()>, Vec<Rc<Subject>>) {
        let owner = self.owner();
        let seat = self.pick(&owner.chains);
        (owner, seat.turn.lock().await, seat.get())
    }
}
