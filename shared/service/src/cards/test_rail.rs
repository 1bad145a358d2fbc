//! Plays all three providers in test mode. It keeps its own books in the table, apart from
//! Purser's, so that tests can compare the two.

use async_trait::async_trait;
use jiff::SignedDuration;
use purser_domain::{
    accounts::provider::Provider,
    cards::card::{Behaviour, TestCharge},
    id::fingerprint,
    money::{Amount, Currency},
};
use purser_rails::{
    STRIPE_RESEND_WINDOW,
    rail::{ChargeRequest, EnrolError, Enrolment, Outcome, Rail, VaultedCard},
};
use purser_store::List;

use crate::{Result, Service, platform::random};

const NONCE: &str = "fake-valid-";
/// A send that has not arrived by then never will, so a look-up may call it failed.
const ARRIVES_WITHIN: SignedDuration = SignedDuration::from_mins(1);

pub struct TestRail {
    pub service: Service,
    pub provider: Provider,
}

fn short_hash(parts: &[&str]) -> String {
    fingerprint(parts)[..16].into()
}

fn marker(behaviour: Behaviour) -> &'static str {
    match behaviour {
        Behaviour::Approve => "_test_",
        Behaviour::Decline => "_declines_",
        Behaviour::LoseReply => "_loses_reply_",
    }
}

/// The same card for the same seed. Its handle says how it behaves.
pub fn test_card(provider: Provider, behaviour: Behaviour, seed: &str) -> VaultedCard {
    let prefix = match provider {
        Provider::Stripe => "pm",
        Provider::Braintree => "bt",
        Provider::Visa => "vat",
    };
    let handle = format!("{prefix}{}{}", marker(behaviour), short_hash(&[seed]));
    let last4 = if behaviour == Behaviour::Decline { "0002" } else { "4242" };
    VaultedCard { handle, brand: "visa".into(), last4: last4.into(), exp_month: 12, exp_year: 2099 }
}

/// The id proves whose it is, so nothing needs storing.
fn setup_intent(customer: &str, salt: &str) -> String {
    format!("seti_{salt}_{}", short_hash(&[customer, salt]))
}

impl TestRail {
    /// Books the charge unless it is booked, and says whether it is paid and whether it was new.
    async fn book(
        &self,
        request: &ChargeRequest,
        paid: Option<bool>,
    ) -> Result<Option<(bool, bool)>> {
        self.service
            .transact(|work| async move {
                if let Some(booked) = work.get::<TestCharge>(&request.id).await? {
                    return Ok(Some((booked.paid, false)));
                }
                let Some(paid) = paid else { return Ok(None) };
                let (id, card) = (request.id.clone(), request.card.clone());
                work.save(&TestCharge {
                    id,
                    card,
                    cents: request.amount.cents(),
                    currency: request.currency,
                    paid,
                    created_at: work.now,
                })?;
                Ok(Some((paid, true)))
            })
            .await
    }

    async fn outcome(&self, request: &ChargeRequest, book_as_paid: Option<bool>) -> Outcome {
        let behaves = |behaviour| request.card.contains(marker(behaviour));
        let reference = format!("test_{}", short_hash(&[&request.id]));
        match self.book(request, book_as_paid).await {
            Ok(Some((true, true))) if behaves(Behaviour::LoseReply) => {
                Outcome::Unknown { reason: "the reply was lost".into() }
            }
            Ok(Some((true, _))) => Outcome::Paid { reference },
            Ok(Some((false, _))) if behaves(Behaviour::Decline) => {
                Outcome::Declined { reference: Some(reference), reason: "card_declined".into() }
            }
            Ok(Some((false, _))) => {
                Outcome::Failed { reference: None, reason: "the charge never arrived".into() }
            }
            Ok(None) => Outcome::NotFound,
            Err(error) => Outcome::Unknown { reason: error.to_string() },
        }
    }

    /// Whether this was the nonce's first use.
    async fn use_nonce(&self, id: &str) -> Result<bool> {
        self.service.transact(|work| async move { work.claim(id.into()).await }).await
    }
}

#[async_trait]
impl Rail for TestRail {
    async fn new_customer(&self, account_id: &str) -> Result<String, EnrolError> {
        Ok(format!("cus_test_{}", short_hash(&[account_id])))
    }

    /// A SetupIntent is confirmed from the start, and a client token is itself a nonce.
    async fn begin_enrolment(&self, customer: &str) -> Result<Enrolment, EnrolError> {
        let salt = short_hash(&[&random::token()]);
        let id = (self.provider == Provider::Stripe).then(|| setup_intent(customer, &salt));
        Ok(Enrolment {
            client_secret: id
                .as_ref()
                .map_or(format!("{NONCE}{salt}"), |id| format!("{id}_secret_test")),
            id,
        })
    }

    async fn enrol(&self, customer: &str, proof: &str) -> Result<VaultedCard, EnrolError> {
        let seed = fingerprint(&["test-rail", customer, proof]);
        if self.provider == Provider::Stripe {
            let salt = proof.split('_').nth(1).unwrap_or_default();
            if proof != setup_intent(customer, salt) {
                return Err(EnrolError::NotYours);
            }
        } else if !proof.starts_with(NONCE)
            || !self
                .use_nonce(&seed)
                .await
                .map_err(|error| EnrolError::Unavailable(error.to_string()))?
        {
            return Err(EnrolError::Refused("the nonce is unknown or has been used".into()));
        }
        Ok(test_card(self.provider, Behaviour::Approve, &seed))
    }

    /// It keeps no vault.
    async fn forget(&self, _: &str) -> Result<(), String> {
        Ok(())
    }

    fn check_chargeable(&self, amount: Amount, _: Currency) -> Result<(), String> {
        amount.is_whole_cents().then_some(()).ok_or_else(|| "a card is charged whole cents".into())
    }

    async fn charge(&self, request: &ChargeRequest) -> Outcome {
        self.outcome(request, Some(!request.card.contains(marker(Behaviour::Decline)))).await
    }

    async fn find(&self, request: &ChargeRequest) -> Outcome {
        let is_overdue =
            self.service.clock().now().duration_since(request.created_at) >= ARRIVES_WITHIN;
        self.outcome(request, is_overdue.then_some(false)).await
    }

    /// As with the real ones, only Stripe may be sent a charge again.
    fn resend_window(&self) -> SignedDuration {
        if self.provider == Provider::Stripe { STRIPE_RESEND_WINDOW } else { SignedDuration::ZERO }
    }
}

impl Service {
    /// What the test rail really charged, oldest first.
    pub async fn test_charges(&self) -> Result<Vec<TestCharge>> {
        self.transact(|work| async move { work.whole_list(List::test_charges()).await }).await
    }
}
