//! Model calls through the gateway, to a provider that keeps its own bill and often fails.

use std::rc::Rc;

use futures_util::future::join_all;
use serde_json::json;

use super::Player;
use crate::account::{DOLLAR, merged, unique};
use crate::calendar::Window;
use crate::limits::Limit;
use crate::model_provider::{Ending, Route, Script};
use crate::simulation::history::{Attempt, Bill, Request, Spender, Way};
use crate::simulation::models::{least_reserved, provider_of};
use crate::simulation::terms::Terms;
use crate::world::Instance;

const TROUBLES: [Ending; 5] =
    [Ending::NoUsage, Ending::Broken, Ending::ErrorEvent, Ending::Status(500), Ending::Status(504)];

impl Player<'_> {
    fn script(&mut self) -> Script {
        let (output, pause_ms) = (self.dice.u64(1..60), self.dice.u64(..3));
        let script = Script { output, pause_ms, ..Script::default() };
        match self.dice.u8(..8) {
            0..2 => Script { ending: *self.pick(&TROUBLES), ..script },
            2 => Script { hidden_input: self.dice.u64(3_000..6_000), ..script },
            3 => Script { cache_read: 20, cache_write: 8, ..script },
            _ => script,
        }
    }

    fn model_call(&mut self, spender: &Spender, script: Script) -> Rc<Attempt> {
        let route = *self.pick(&[Route::Chat, Route::Responses, Route::Messages]);
        let (cap, streams) = (self.dice.u64(100..600), self.dice.bool());
        let id = unique("call");
        let fields = match route {
            Route::Messages => json!({"max_tokens": cap, "metadata": {"user_id": id}}),
            Route::Responses => json!({"max_output_tokens": cap, "user": id}),
            _ => json!({"max_completion_tokens": cap, "user": id}),
        };
        let body = merged(script.request(route, streams), fields);
        let request = Request::new(&spender.key, "POST", route.path(provider_of(route)), body);
        let request = Request { description: Some(id.clone()), ..request };
        let amount = least_reserved(&request.body, route, script, cap);
        let bill = Bill { way: Way::Call, ..Bill::lasting_hold(amount, None) };
        Attempt::new(id, spender.clone(), bill, request)
    }

    /// Once, since a repeat would be another call.
    async fn place(&self, instance: &Instance, call: Rc<Attempt>) {
        let exchange = self.stage.send(instance, &call.request).await;
        call.exchanges.borrow_mut().push(exchange);
        self.stage.history.borrow_mut().unrepeatable.push(call);
    }

    /// Does nothing unless the spender may call models.
    pub(super) async fn call_as(&mut self, spender: &Spender) {
        if spender.has_models() {
            let (script, instance) = (self.script(), self.stage.any(&mut self.dice));
            let call = self.model_call(spender, script);
            self.place(instance, call).await;
        }
    }

    pub(super) async fn call_model(&mut self) {
        let owner = self.owner();
        let spenders = [(); 3].map(|()| self.spender(owner, Way::Call));
        if let Some(spender) = spenders.iter().find(|it| it.has_models()) {
            self.call_as(spender).await;
        }
    }

    /// Runs `fast` while a call's reservation, already decided, is on its way to the table.
    pub(super) async fn overtake_call(
        &mut self,
        spender: &Spender,
        fast: impl Future<Output = ()>,
    ) {
        let (call, instance) =
            (self.model_call(spender, Script::default()), self.stage.any(&mut self.dice));
        self.stage.overtake(instance, vec![call.mark()], self.place(instance, call), fast).await;
    }

    /// Callers that take all that they reserve crowd a budget for about two of them, and a payment
    /// competes with them.
    pub(super) async fn crowd_budget(&mut self) {
        let (owner, limit) = (self.owner(), Limit::Amount(*self.pick(&Window::ALL)));
        let terms = Terms { limits: [(limit, 2 * DOLLAR)].into(), ..Terms::default() };
        let Some(spender) = self.key_below(owner, &[], terms).await else { return };
        let greedy = Script { output: 600, ..Script::default() };
        let callers = [(); 4].map(|()| self.fork()).map(async |mut caller| {
            for _ in 0..2 {
                let call = caller.model_call(&spender, greedy);
                let instance = caller.stage.any(&mut caller.dice);
                caller.place(instance, call).await;
            }
        });
        let payment = self.any_attempt(spender.clone(), DOLLAR / 4).await;
        tokio::join!(join_all(callers), self.see_through(&payment));
    }

    /// An instance is cut off at some step of a call.
    pub(super) async fn cut_off_call(&mut self) {
        let (stage, owner) = (self.stage, self.owner());
        let terms = Terms { limits: [(Limit::TOTAL, 6 * DOLLAR)].into(), ..Terms::default() };
        let Some(spender) = self.key_below(owner, &[], terms).await else { return };
        let _turn = stage.spare_turn.lock().await;
        for steps in [None, Some(self.dice.usize(1..4))] {
            steps.into_iter().for_each(|steps| stage.spare.front.cut_off_after(steps));
            let call = self.model_call(&spender, Script::default());
            self.place(&stage.spare, call).await;
        }
        stage.spare.front.reconnect();
    }
}
