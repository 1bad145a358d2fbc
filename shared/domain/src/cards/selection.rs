//! Which card delegation a request for a token means: the one named, else the one linked to the
//! calling key, else the one linked to none.

use jiff::Timestamp;

use crate::{
    accounts::account::AccountKey,
    grants::grant::{Grant, Metered, Status},
    money::Amount,
    spending::decide::first_unmet,
};

/// A card delegation, with what else decides whether it can be used.
#[derive(Clone, Debug)]
pub struct Candidate {
    pub metered: Metered,
    pub card_removed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Active,
    Exhausted,
    Expired,
    Revoked,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SelectionError {
    Several,
    NoneActive,
    AnotherAccount,
    LinkedToAnotherKey,
    KeyConfined,
    Revoked,
    Expired,
    Exhausted,
}

/// A key that is confined to wallets has, of its account's cards, only what is linked to it.
pub fn is_within_reach(grant: &Grant, key: &AccountKey) -> bool {
    key.wallets.is_none() || grant.linked_key() == Some(&key.id)
}

impl Candidate {
    pub fn standing(&self, now: Timestamp) -> Standing {
        let least = self.metered.readings(Amount::LEAST, now);
        match self.metered.grant.status_at(now) {
            Status::Revoked => Standing::Revoked,
            _ if self.card_removed => Standing::Revoked,
            Status::Expired => Standing::Expired,
            _ if first_unmet(&least).is_some() => Standing::Exhausted,
            Status::Active | Status::Paused => Standing::Active,
        }
    }

    pub fn is_selectable(&self, now: Timestamp) -> bool {
        let unasked = self.metered.grant.card().is_none_or(|terms| !terms.provider.needs_consent());
        unasked && self.standing(now) == Standing::Active
    }

    /// Whether `key` may use this delegation when it names it.
    pub fn check_usable_by(&self, key: &AccountKey, now: Timestamp) -> Result<(), SelectionError> {
        let grant = &self.metered.grant;
        if grant.owner != key.account {
            return Err(SelectionError::AnotherAccount);
        }
        if grant.linked_key().is_some_and(|linked| *linked != key.id) {
            return Err(SelectionError::LinkedToAnotherKey);
        }
        if !is_within_reach(grant, key) {
            return Err(SelectionError::KeyConfined);
        }
        match self.standing(now) {
            Standing::Active => Ok(()),
            Standing::Exhausted => Err(SelectionError::Exhausted),
            Standing::Expired => Err(SelectionError::Expired),
            Standing::Revoked => Err(SelectionError::Revoked),
        }
    }
}

pub fn select<'a>(
    named: Option<&'a Candidate>,
    others: &'a [Candidate],
    key: &AccountKey,
    now: Timestamp,
) -> Result<&'a Candidate, SelectionError> {
    if let Some(named) = named {
        return named.check_usable_by(key, now).map(|()| named);
    }
    for tier in [Some(&key.id), None] {
        let mut matches = others.iter().filter(|candidate| {
            let grant = &candidate.metered.grant;
            grant.owner == key.account
                && grant.linked_key() == tier
                && is_within_reach(grant, key)
                && candidate.is_selectable(now)
        });
        match (matches.next(), matches.next()) {
            (Some(only), None) => return Ok(only),
            (Some(_), Some(_)) => return Err(SelectionError::Several),
            (None, _) => {}
        }
    }
    Err(SelectionError::NoneActive)
}

#[cfg(test)]
mod tests {
    use super::{SelectionError::*, *};
    use crate::{
        accounts::provider::Provider,
        fixtures::{account_key, dollars, metered, noon},
        grants::grant::{CardTerms, Holder, Source},
        id::{AccountId, CardId, Id, KeyId},
        money::Currency,
        rules::limits::{Limit, Limits},
    };

    /// Builds a delegation from words such as "mine spent".
    fn candidate(words: &str) -> Candidate {
        let is = |word| words.split(' ').any(|own| own == word);
        let mut metered = metered(
            Limits::default()
                .with(Limit::TOTAL_AMOUNT, Some(5_000_000))
                .with(Limit::TOTAL_COUNT, Some(2)),
        );
        let linked = if is("mine") {
            Some(account_key().id)
        } else {
            is("theirs").then(|| KeyId::derive(&["other"]))
        };
        metered.grant.holder = Holder::OwnKeys { linked };
        metered.grant.source = Source::Card(CardTerms {
            card: CardId::derive(&[words]),
            provider: if is("visa") { Provider::Visa } else { Provider::Stripe },
            currency: Currency::Usd,
            plan: None,
            merchant_account: None,
            consumer_prompt: Some(words.to_owned()),
        });
        metered.grant.status = if is("revoked") { Status::Revoked } else { Status::Active };
        metered.grant.expires_at = is("expired").then(noon);
        metered.usage.set(Limit::TOTAL_AMOUNT, dollars(5).total() - u128::from(!is("spent")));
        metered.usage.set(Limit::TOTAL_COUNT, if is("counted") { 2 } else { 1 });
        if is("foreign") {
            metered.grant.owner = AccountId::derive(&["other"]);
        }
        Candidate { metered, card_removed: is("cardless") }
    }

    fn choose(named: Option<&str>, others: &[&str]) -> Result<String, SelectionError> {
        let (named, others) =
            (named.map(candidate), others.iter().map(|words| candidate(words)).collect::<Vec<_>>());
        let chosen = select(named.as_ref(), &others, &account_key(), noon())?;
        Ok(chosen.metered.grant.card().unwrap().consumer_prompt.clone().unwrap())
    }

    #[test]
    fn a_named_delegation_is_used_or_refused_with_its_reason() {
        for (named, refusal) in [
            ("unlinked", None),
            ("mine visa", None),
            ("foreign theirs revoked", Some(AnotherAccount)),
            ("theirs revoked", Some(LinkedToAnotherKey)),
            ("revoked expired spent", Some(Revoked)),
            ("cardless", Some(Revoked)),
            ("expired spent", Some(Expired)),
            ("spent", Some(Exhausted)),
            ("counted", Some(Exhausted)),
        ] {
            assert_eq!(
                choose(Some(named), &["mine"]),
                refusal.map_or(Ok(named.to_owned()), Err),
                "{named}"
            );
        }
    }

    #[test]
    fn a_linked_delegation_comes_before_an_unlinked_one() {
        for (others, expected) in [
            (&["unlinked", "unlinked", "mine"][..], Ok("mine")),
            (&["mine", "mine", "unlinked"], Err(Several)),
            (&["mine spent", "mine expired", "theirs", "unlinked"], Ok("unlinked")),
            (&["unlinked", "visa", "revoked", "counted", "cardless", "foreign"], Ok("unlinked")),
            (&["unlinked", "unlinked"], Err(Several)),
            (&["theirs", "mine visa"], Err(NoneActive)),
            (&[], Err(NoneActive)),
        ] {
            assert_eq!(choose(None, others), expected.map(str::to_owned), "{others:?}");
        }
    }
}
