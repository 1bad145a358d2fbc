//! The flags that choose part of the books.

use std::{collections::BTreeMap, path::PathBuf};

use anyhow::Result;
use clap::Args;
use purser_domain::{books::activity::Kind, calendar::Zone};

use crate::owner::{
    api::{Api, if_permitted},
    input::{Month, month, words},
    lookup::{KEYS, WALLETS, wallet_zone, zone_at, zone_of},
    output::note,
};

#[derive(Args)]
pub struct Scope {
    /// Only this key, with the keys below it
    #[arg(long, value_parser = words)]
    key: Option<String>,
    /// A whole month: 2027-01, `this` or `last`
    #[arg(long, value_parser = month, conflicts_with_all = ["since", "until"])]
    month: Option<Month>,
    /// The first day, such as 2027-01-01
    #[arg(long, value_name = "DATE", value_parser = words)]
    since: Option<String>,
    /// The first day to leave out
    #[arg(long, value_name = "DATE", value_parser = words)]
    until: Option<String>,
}

#[derive(Args, Default)]
pub struct Spends {
    /// Only this wallet
    #[arg(long, value_parser = words)]
    wallet: Option<String>,
    /// Only this wallet delegation, with the keys below it
    #[arg(long, value_name = "ID", value_parser = words)]
    delegation: Option<String>,
    /// Only this kind
    #[arg(long, ignore_case = true, value_parser = Kind::ALL.map(Kind::name))]
    kind: Option<String>,
    /// Only this wallet, address, provider or vendor
    #[arg(long, value_parser = words)]
    payee: Option<String>,
    /// Only this model, without its provider
    #[arg(long, value_parser = words)]
    model: Option<String>,
    /// Print every row as CSV, in dollars, or save them in FILE
    #[arg(long, value_name = "FILE", conflicts_with = "json")]
    pub csv: Option<Option<PathBuf>>,
}

/// The filters as the API names them, and the zone in which it reads their dates.
pub struct Selection {
    pub filters: Vec<(&'static str, Option<String>)>,
    pub zone: Zone,
    pub is_dated: bool,
    is_of_account: bool,
    is_by_name: bool,
}

impl Scope {
    pub async fn select(self, api: &Api, spends: &Spends) -> Result<Selection> {
        let key = KEYS.optional_id(api, &self.key).await?;
        let wallet = WALLETS.optional_id(api, &spends.wallet).await?;
        let zone = match (&wallet, &key, &spends.delegation) {
            (None, Some(id), _) => zone_at(api, &KEYS.at(id)).await?,
            // A card's is not there, and goes by the first wallet.
            (None, None, Some(id)) => {
                zone_at(api, &format!("/v1/delegations/{id}")).await.ok().flatten()
            }
            _ => wallet_zone(api, wallet.as_deref()).await?,
        };
        let zone = match zone {
            Some(zone) => zone,
            None => wallet_zone(api, None).await?.unwrap_or_default(),
        };
        let [since, until] = match self.month {
            Some(month) => month.days(&zone).map(|day| Some(day.to_string())),
            None => [self.since, self.until],
        };
        let is_dated = since.is_some();
        let is_of_account = key.is_none() && wallet.is_none() && spends.delegation.is_none();
        let payee = match &spends.payee {
            Some(name) => Some(WALLETS.id_if_any(api, name).await?.unwrap_or(name.clone())),
            None => None,
        };
        let is_by_name = payee.is_some() || spends.model.is_some();
        let filters = vec![
            ("delegate_id", key),
            ("since", since),
            ("until", until),
            ("wallet_id", wallet),
            ("delegation_id", spends.delegation.clone()),
            ("kind", spends.kind.clone()),
            ("payee", payee),
            ("model", spends.model.clone()),
        ];
        Ok(Selection { filters, zone, is_dated, is_of_account, is_by_name })
    }
}

impl Selection {
    /// The zones of the chosen wallets, but for its own. A report goes by those, and a list does not.
    /// `None` if the caller may not list wallets.
    pub async fn other_zones(&self, api: &Api) -> Result<Option<Vec<Zone>>> {
        let is_bounded =
            |(name, day): &(&str, Option<_>)| ["since", "until"].contains(name) && day.is_some();
        if !(self.is_of_account && self.filters.iter().any(is_bounded)) {
            return Ok(Some(Vec::new()));
        }
        let Some(wallets) = if_permitted(api.all(WALLETS.path, &[]).await)? else {
            return Ok(None);
        };
        let zones = wallets.iter().map(zone_of).filter(|zone| zone.name() != self.zone.name());
        let by_name = BTreeMap::from_iter(zones.map(|zone| (zone.name().to_owned(), zone)));
        Ok(Some(by_name.into_values().collect()))
    }

    pub fn explain_nothing(&self) {
        if self.is_by_name {
            note(
                "--payee and --model must match exactly. `purser report --by payee,model` lists them.",
            );
        }
    }
}
