//! No receiver can keep a delivery waiting for longer than its day.

use purser_domain::notifications::webhook::{Delivery, DeliveryState, PAUSE_FIRST, RETRY_FOR};

use super::findings::Findings;

pub fn check(delivery: &Delivery, findings: &mut Findings<'_>) {
    let DeliveryState::Pending { since, next_try_at } = delivery.state else { return };
    // Even the last try has a successor, in case its sender is cut off.
    if next_try_at.duration_since(since) > RETRY_FOR
        && next_try_at.duration_since(delivery.last_try_at) > PAUSE_FIRST
    {
        findings.add(format_args!("its next try is at {next_try_at}, after its day has ended"));
    }
}
