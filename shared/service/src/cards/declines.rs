//! Tells a card's owner of a decline, since only they can put it right.

use jiff::SignedDuration;
use purser_domain::{
    cards::{card::Card, charge::Charge, decline::shown_to_buyer, resting::WITHOUT_END},
    money::decimal,
};

use crate::{
    Result, Service,
    platform::{mail::Letter, work::Work},
};

const NEWS_LIFE: SignedDuration = SignedDuration::from_hours(24);

fn text(charge: &Charge, card: &Card, reason: &str) -> String {
    let reason = shown_to_buyer(reason);
    let rest = match charge.rest.map(|rest| rest.until) {
        Some(until) if until == WITHOUT_END => {
            "The card will not be charged until you enrol it again.\n".into()
        }
        Some(until) => format!("The card will not be charged again before {until:.0}.\n"),
        None => String::new(),
    };
    format!(
        "A charge of {} {} to your card ending in {} was declined. Nothing was paid.\n{rest}\n\
         Reason: {reason}\nDelegation: {}\nTransaction: {}\n\n\
         Ask your bank, or enrol another card and delegate that. You get at most one such mail\n\
         an hour for each delegation. The console lists every attempt.\n",
        decimal(charge.reservation.amount),
        charge.currency,
        card.last4,
        charge.grant,
        charge.id,
    )
}

impl Service {
    /// The sweep sends it, so that a settle that has waited for the provider waits for no more.
    pub(super) async fn report_decline(
        &self,
        work: &Work,
        charge: &Charge,
        reason: &str,
    ) -> Result<()> {
        let card = work.follow(&(charge.customer.account.clone(), charge.card.clone())).await?;
        let letter = Letter {
            subject: "Your card was declined",
            text: text(charge, &card, reason),
            expires_at: work.after(NEWS_LIFE),
            per_hour_max: 1,
        };
        self.queue_mail(work, &charge.customer.account, Some(&charge.grant), letter).await?;
        Ok(())
    }
}
