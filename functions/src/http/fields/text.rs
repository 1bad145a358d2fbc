//! Names, ids and choices.

use std::{collections::BTreeSet, ops::RangeInclusive};

use purser_domain::{
    chain::ChainAddress,
    id::{Id, WalletId},
    money::Currency,
    rules::{limits::WALLET_LIST_MAX, payee::Payee},
};
use purser_service::{Error, Result, Thing, platform::names::check_name};

use super::required;

const ATTEMPT_ID_LENGTH_MAX: usize = 255;
const DESCRIPTION_LENGTH_MAX: usize = 500;

pub fn name(name: &(impl AsRef<str> + ?Sized), field: &str) -> Result<String> {
    check_name(field, name.as_ref()).map(|()| name.as_ref().to_owned())
}

pub fn text(text: &str, name: &str, length: RangeInclusive<usize>) -> Result<String> {
    if length.contains(&text.chars().count()) {
        return Ok(text.to_owned());
    }
    Err(Error::Invalid(format!(
        "{name} must have {} to {} characters",
        length.start(),
        length.end()
    )))
}

pub fn attempt_id(id: &(impl AsRef<str> + ?Sized), name: &str) -> Result<String> {
    text(id.as_ref(), name, 1..=ATTEMPT_ID_LENGTH_MAX)
}

/// Text that is no such id names nothing, so it is refused as `unknown`.
pub fn id<T: Id>(text: &str, unknown: impl Into<Error>) -> Result<T> {
    T::parse(text).ok_or_else(|| unknown.into())
}

pub fn wallet_id(id: &(impl AsRef<str> + ?Sized), name: &str) -> Result<WalletId> {
    required(Some(id.as_ref()).filter(|id| !id.is_empty()), name)
        .and_then(|text| self::id(text, Thing::Wallet))
}

pub fn wallet_list(
    ids: &(impl AsRef<[String]> + ?Sized),
    name: &str,
) -> Result<BTreeSet<WalletId>> {
    let wallets: Option<BTreeSet<WalletId>> =
        ids.as_ref().iter().map(|id| WalletId::parse(id)).collect();
    let wallets = wallets.filter(|wallets| wallets.len() <= WALLET_LIST_MAX);
    wallets.ok_or_else(|| {
        Error::Invalid(format!("{name} must be a list of at most {WALLET_LIST_MAX} wallet ids"))
    })
}

pub fn address(text: &(impl AsRef<str> + ?Sized), name: &str) -> Result<ChainAddress> {
    ChainAddress::parse(text.as_ref().trim())
        .map_err(|error| Error::Invalid(format!("{name} {error}")))
}

/// Wallet ids, and addresses on the chain.
pub fn payee_list(texts: &(impl AsRef<[String]> + ?Sized), name: &str) -> Result<BTreeSet<Payee>> {
    let refusal = || {
        Error::Invalid(format!(
            "{name} must be a list of at most {WALLET_LIST_MAX} wallet ids or addresses"
        ))
    };
    let mut payees = BTreeSet::new();
    for (index, text) in texts.as_ref().iter().enumerate() {
        payees.insert(match WalletId::parse(text) {
            Some(wallet) => wallet.into(),
            None if text.trim().starts_with('0') => {
                address(text, &format!("{name}[{index}]"))?.into()
            }
            None => return Err(refusal()),
        });
        if payees.len() > WALLET_LIST_MAX {
            return Err(refusal());
        }
    }
    Ok(payees)
}

/// What a spend is for.
pub fn description(value: &Option<String>) -> Result<Option<String>> {
    let read = |given: &String| text(given, "description", 0..=DESCRIPTION_LENGTH_MAX);
    value.as_ref().filter(|given| !given.is_empty()).map(read).transpose()
}

/// One of `all`, in any letter case.
pub fn choice<T: Copy>(
    text: &str,
    name: &str,
    all: &[T],
    spelling: fn(T) -> &'static str,
) -> Result<T> {
    all.iter().copied().find(|option| spelling(*option).eq_ignore_ascii_case(text)).ok_or_else(
        || {
            Error::Invalid(format!(
                "{name} must be one of {}",
                all.iter().copied().map(spelling).collect::<Vec<_>>().join(", ")
            ))
        },
    )
}

pub fn currency(code: &(impl AsRef<str> + ?Sized), name: &str) -> Result<Currency> {
    choice(code.as_ref(), name, &Currency::ALL, Currency::code)
}

/// USDC counts as USD.
pub fn require_currency(stated: Option<&str>, own: Currency) -> Result<()> {
    let named = |code: &str| {
        if code.eq_ignore_ascii_case("USDC") { Some(Currency::Usd) } else { Currency::parse(code) }
    };
    if stated.is_none_or(|code| named(code) == Some(own)) {
        return Ok(());
    }
    Err(Error::Invalid(format!("currency must be the wallet's own, {own}: Purser converts none")))
}

pub fn strings<T: ToString>(all: impl IntoIterator<Item = T>) -> Vec<String> {
    all.into_iter().map(|one| one.to_string()).collect()
}
