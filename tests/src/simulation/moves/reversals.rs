//! The seller gives payments back: in part or in full, racing itself, and twice under one key.

use futures_util::future::join_all;
use serde_json::json;

use super::Player;
use crate::account::{dollars, merged, unique};
use crate::simulation::history::{Attempt, Request, Reversal};

impl Player<'_> {
    pub(super) async fn reverse(&mut self) {
        let mut sales = self.stage.history.borrow().attempts.clone();
        let seller = Some(self.cast.seller.id.as_str());
        sales.retain(|it| it.bill.payee_id() == seller && it.payment_id().is_some());
        let Some(sale) = self.recall(&sales) else { return };
        let racers = Vec::from_iter((0..self.dice.usize(1..=3)).map(|_| self.fork()));
        join_all(racers.into_iter().map(|racer| racer.give_back(&sale))).await;
    }

    async fn give_back(mut self, sale: &Attempt) {
        let Some(id) = sale.payment_id() else { return };
        let amount = (!self.one_in(4)).then(|| self.dice.u64(1..=sale.bill.amount));
        let part = amount.map(|amount| json!({"amount": dollars(amount)})).unwrap_or_default();
        let body = merged(json!({"idempotencyKey": unique("reversal")}), part);
        let path = format!("/v1/payments/{id}/reverse");
        let (stage, request) =
            (self.stage, &Request::new(&self.cast.seller.manager, "POST", path, body));
        let mut twins = Vec::from_iter((0..self.dice.usize(1..=2)).map(|_| self.dice.fork()));
        let exchanges = join_all(twins.iter_mut().map(|dice| stage.insist(dice, request))).await;
        sale.reversals.borrow_mut().push(Reversal { amount, exchanges: exchanges.concat() });
    }
}
