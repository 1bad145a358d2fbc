//! What a token request says of a delegation that it does not create. A token has no limits of its
//! own, so each statement must already be true of the delegation.

use jiff::{SignedDuration, Timestamp};
use purser_domain::{
    accounts::provider::Provider,
    grants::grant::{CardTerms, Grant},
    id::{KeyId, PlanId},
    money::Currency,
};

use crate::{Error, Result};

pub struct Stated {
    pub limit_cents: Option<u64>,
    pub life: Option<SignedDuration>,
    pub charges_max: Option<u64>,
    pub provider: Option<Provider>,
    pub currency: Option<Currency>,
    pub card: Option<String>,
    pub plan: Option<String>,
    pub key: Option<String>,
}

fn within<T: PartialOrd>(actual: Option<T>, stated: Option<T>) -> bool {
    stated.is_none_or(|stated| actual.is_some_and(|actual| actual <= stated))
}

impl Stated {
    /// The token itself is bound to `plan` and `key`.
    pub(super) fn check(
        &self,
        grant: &Grant,
        terms: &CardTerms,
        (plan, key): (&PlanId, &KeyId),
        now: Timestamp,
    ) -> Result<()> {
        let names = |stated: &Option<String>, id: &str| stated.as_ref().is_none_or(|it| it == id);
        let limit_cents = grant.total_amount().map(|limit| limit.cents());
        let statements = [
            ("spendingLimitCents", within(limit_cents, self.limit_cents)),
            (
                "durationSecs",
                within(grant.expires_at.map(|end| end.duration_since(now)), self.life),
            ),
            ("maxTransactions", within(grant.total_count(), self.charges_max)),
            ("provider", self.provider.is_none_or(|provider| provider == terms.provider)),
            ("currency", self.currency.is_none_or(|currency| currency == terms.currency)),
            ("providerPaymentMethodId (or cardId)", names(&self.card, terms.card.as_str())),
            ("planId", names(&self.plan, plan.as_str())),
            ("apiKeyId", names(&self.key, key.as_str())),
        ];
        match statements.into_iter().find(|(_, holds)| !holds) {
            Some((field, _)) => Err(Error::Invalid(format!(
                "delegationConfig.{field} would not hold for a token on {}; leave it out, or create a delegation on those terms",
                grant.id
            ))),
            None => Ok(()),
        }
    }
}
