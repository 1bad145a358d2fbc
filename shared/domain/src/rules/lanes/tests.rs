use proptest::prelude::*;

use super::*;
use crate::{
    calendar::{Day, Period},
    fixtures::wallet_id,
    rules::{
        limits::Measure,
        posting::{Bound, Demand, Figure, Posting, SetBy},
    },
};

/// A counter with one bounded figure, and the table's conditions on it.
struct Model {
    counter: Counter,
    allowed: i128,
    shares: Shares,
    lanes: Vec<Lane>,
    deals: usize,
}

/// A spend that has found its lane, and is on its way to the table.
struct Sent {
    lane: usize,
    fence: Fence,
    ceiling: i128,
    cost: i128,
    allowed: i128,
}

impl Model {
    fn new(width: usize, allowed: i128) -> Self {
        let id = CounterId::Wallet(wallet_id("payer"));
        Self {
            counter: Counter { id: id.clone(), version: 0, lanes: width },
            allowed,
            shares: Shares::undealt(id),
            lanes: vec![Lane { used: vec![0], ..Lane::default() }; width],
            deals: 0,
        }
    }

    fn used(&self) -> i128 {
        self.lanes.iter().map(|lane| lane.used[0]).sum()
    }

    fn demand(&self, figure: Figure, cost: i128) -> Demand {
        let bound = Some(Bound { max: self.allowed, set_by: SetBy::Balance });
        let posting =
            Posting { counter: self.counter.id.clone(), figure, delta: cost as i64, bound };
        Demand { counter: self.counter.clone(), postings: vec![posting] }
    }

    fn prepare(&mut self, own: usize, cost: i128) -> Option<Sent> {
        let demand = self.demand(Figure::Used(Period::LIFE, Measure::Amount), cost);
        for _ in 0..6 {
            let fence = Fence { version: self.counter.version, round: self.shares.round };
            match self.shares.next_move(&demand, &self.lanes, own % self.lanes.len(), own) {
                Move::Take(lane) => {
                    let ceiling = self.shares.caps_in(&demand, lane).unwrap()[0] - cost;
                    return Some(Sent { lane, fence, ceiling, cost, allowed: self.allowed });
                }
                Move::Fence(lanes) => lanes.iter().for_each(|at| self.lanes[*at].fence = fence),
                Move::Deal(shares) | Move::Recall(shares) => {
                    (self.shares, self.deals) = (shares, self.deals + 1);
                }
                Move::DecideAgain => return None,
            }
        }
        panic!("a spend of {cost} never got its room in {:?}", self.shares);
    }

    fn land(&mut self, sent: &Sent) -> bool {
        let Lane { fence, used } = &mut self.lanes[sent.lane];
        let passes = fence.version <= sent.fence.version
            && fence.round <= sent.fence.round
            && used[0] <= sent.ceiling;
        if passes {
            (*fence, used[0]) = (sent.fence, used[0] + sent.cost);
        }
        passes
    }

    fn spend(&mut self, own: usize, cost: i128) -> bool {
        self.prepare(own, cost).is_some_and(|sent| self.land(&sent))
    }
}

#[derive(Clone, Debug)]
enum Event {
    Spend(usize, i128),
    Send(usize, i128),
    Land(usize),
    GiveBack(usize, i128),
    SetLimit(i128),
    Widen,
}

fn event() -> impl Strategy<Value = Event> {
    let (lane, cost) = (|| 0..LANES_MAX, || prop_oneof![4 => 1..20i128, 1 => 1..700i128]);
    prop_oneof![
        8 => (lane(), cost()).prop_map(|(lane, cost)| Event::Spend(lane, cost)),
        6 => (lane(), cost()).prop_map(|(lane, cost)| Event::Send(lane, cost)),
        6 => any::<usize>().prop_map(Event::Land),
        3 => (lane(), cost()).prop_map(|(lane, cost)| Event::GiveBack(lane, cost)),
        1 => (0..2_000i128).prop_map(Event::SetLimit),
        1 => Just(Event::Widen),
    ]
}

proptest! {
    #[test]
    fn a_spend_lands_if_and_only_if_it_fits_however_late_others_arrive(
        events in prop::collection::vec(event(), 1..200),
    ) {
        let (mut model, mut on_the_way) = (Model::new(4, 1_000), Vec::new());
        for event in events {
            match event {
                Event::Spend(lane, cost) => {
                    let fits = model.used() + cost <= model.allowed;
                    prop_assert_eq!(model.spend(lane, cost), fits);
                }
                Event::Send(lane, cost) => on_the_way.extend(model.prepare(lane, cost)),
                Event::Land(at) if !on_the_way.is_empty() => {
                    let sent: Sent = on_the_way.swap_remove(at % on_the_way.len());
                    prop_assert!(!model.land(&sent) || model.used() <= sent.allowed);
                }
                Event::Land(_) => {}
                Event::GiveBack(lane, amount) => {
                    let (lane, amount) = (lane % model.lanes.len(), amount.min(model.used()));
                    model.lanes[lane].used[0] -= amount;
                }
                Event::SetLimit(allowed) => {
                    (model.allowed, model.counter.version) = (allowed, model.counter.version + 1);
                }
                Event::Widen => {
                    let width = model.counter.widened(LANES_MAX).unwrap_or(LANES_MAX);
                    model.counter.lanes = width;
                    model.lanes.resize(width, Lane { used: vec![0], ..Lane::default() });
                }
            }
        }
    }
}

#[test]
fn fewer_than_one_spend_in_fifty_deals_whether_one_lane_spends_or_all() {
    for lanes_in_use in [1, LANES_MAX] {
        let mut model = Model::new(LANES_MAX, 20_000);
        assert!((0..20_000).all(|turn| model.spend(turn % lanes_in_use, 1)));
        assert!(!model.spend(0, 1));
        assert!(model.deals < 20_000 / 50, "{} deals with {lanes_in_use} lanes", model.deals);
    }
}

#[test]
fn past_windows_leave_the_shares() {
    let mut model = Model::new(4, 9);
    for days in 0..40 {
        let day = Day::in_utc(crate::fixtures::noon()).plus(days);
        let demand = model.demand(Figure::Used(Period::day(day), Measure::Amount), 1);
        model.lanes.iter_mut().for_each(|lane| lane.fence.round = model.shares.round);
        match model.shares.next_move(&demand, &model.lanes, 0, 0) {
            Move::Deal(shares) | Move::Recall(shares) => model.shares = shares,
            other => panic!("a new day starts with no room, and this is {other:?}"),
        }
        assert!(model.shares.caps().count() <= 8);
    }
}
