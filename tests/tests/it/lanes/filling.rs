//! The benchmark's fillings, with a small fleet.

use purser_store::Tuning;
use purser_tests::fleet::{
    Fleet,
    filling::{Bound, Ending, fill},
};
use purser_tests::harness::Faults;

use super::*;

async fn fill_each_bound(ending: Ending) {
    let tuning = Tuning { meetings_to_widen: 1, widest: 16, ..Tuning::default() };
    for bound in Bound::ALL {
        println!("{bound:?}");
        let fleet = Fleet::start(6, 3, tuning, Faults::realistic()).await.unwrap();
        assert!(fill(&fleet, bound, ending, 80).await.unwrap() > 1);
        assert_clean(&fleet.world).await;
    }
}

#[tokio::test]
async fn payments_of_mixed_sizes_fill_a_bound_to_the_last_micro_unit() {
    fill_each_bound(Ending::Crumbs).await;
}

#[tokio::test]
async fn one_payment_takes_all_that_the_lanes_have_left() {
    fill_each_bound(Ending::AllAtOnce).await;
}
