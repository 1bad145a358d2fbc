//! From a name to a key or a wallet. The service searches, so no command loads them all.

use std::time::Duration;

use anyhow::{Result, bail, ensure};
use purser_domain::{
    calendar::Zone,
    id::{GrantId, Id, WalletId},
};
use serde_json::Value;
use tokio::time::sleep;

use super::{
    api::{Api, if_permitted},
    output::{note, text},
};

/// What was made a moment ago may not be in a list yet.
const INDEX_LAG: Duration = Duration::from_secs(1);
const ID_DIGITS: usize = 24;
const CANDIDATES_SHOWN_MAX: usize = 10;

pub const KEYS: Kind = Kind { noun: "key", path: "/v1/delegates", prefix: GrantId::PREFIX };
pub const WALLETS: Kind = Kind { noun: "wallet", path: "/v1/wallets", prefix: WalletId::PREFIX };

#[derive(Clone, Copy)]
pub struct Kind {
    noun: &'static str,
    pub path: &'static str,
    prefix: &'static str,
}

fn has_ended(key: &Value) -> bool {
    key["status"] == "revoked" || key["status"] == "expired"
}

/// Of a key, a wallet or an account, as each dialect names it.
pub fn zone_of(thing: &Value) -> Zone {
    let name = thing["time_zone"].as_str().or(thing["timeZone"].as_str());
    name.and_then(|name| name.parse().ok()).unwrap_or_default()
}

/// Keeps all of them if none passes.
fn prefer(found: &mut Vec<Value>, test: impl Fn(&Value) -> bool) {
    if found.iter().any(&test) {
        found.retain(test);
    }
}

fn describe(thing: &Value) -> String {
    let above = thing["parent_name"].as_str().map(|name| format!(" below {name:?}"));
    format!("{} ({:?}{})", text(&thing["id"]), text(&thing["name"]), above.unwrap_or_default())
}

fn some_of(things: &[Value]) -> String {
    let shown = Vec::from_iter(things.iter().take(CANDIDATES_SHOWN_MAX).map(describe)).join(", ");
    if things.len() > CANDIDATES_SHOWN_MAX { shown + " and more" } else { shown }
}

impl Kind {
    fn is_id(self, text: &str) -> bool {
        let digits = text.strip_prefix(self.prefix).unwrap_or_default();
        digits.len() == ID_DIGITS && digits.bytes().all(|byte| byte.is_ascii_hexdigit())
    }

    /// Those with all of `name`, in any letter case, and those with only a part.
    async fn search(self, api: &Api, name: &str) -> Result<(Vec<Value>, Vec<Value>)> {
        let is_secret = ["dk_", "psr_"].iter().any(|it| name.starts_with(it)) && name.len() > 64;
        ensure!(!is_secret, "that is a secret; name a key by the first 12 characters of it");
        let found = api.all(self.path, &[("q", Some(name.into()))]).await?;
        Ok(found.into_iter().partition(|it| {
            text(&it["name"]).trim().to_lowercase() == name.to_lowercase()
                || it["key_prefix"] == name
        }))
    }

    pub async fn id(self, api: &Api, name: &str) -> Result<String> {
        let noun = self.noun;
        if self.is_id(name) {
            return Ok(name.into());
        }
        let Some((mut found, mut near)) = if_permitted(self.search(api, name).await)? else {
            bail!("PURSER_API_KEY may not list {noun}s, so give the id of {name:?}");
        };
        if found.is_empty() {
            sleep(INDEX_LAG).await;
            (found, near) = self.search(api, name).await?;
        }
        self.choose(name, found, &near)
    }

    /// A name that only ended keys share with a live one means the live one.
    fn choose(self, name: &str, mut found: Vec<Value>, near: &[Value]) -> Result<String> {
        let (noun, namesakes) = (self.noun, found.len());
        prefer(&mut found, |it| !has_ended(it));
        match &found[..] {
            [] if near.is_empty() => bail!("no {noun} is named {name:?}"),
            [] => bail!("no {noun} is named {name:?}. Nearest: {}", some_of(near)),
            [one] => {
                if namesakes > 1 {
                    note(&format!(
                        "Using {}. The other keys of that name have ended.",
                        describe(one)
                    ));
                }
                Ok(text(&one["id"]))
            }
            all => {
                bail!("{} {noun}s are named {name:?}, so give an id: {}", all.len(), some_of(all))
            }
        }
    }

    /// For a name that may as well be something else's.
    pub async fn id_if_any(self, api: &Api, name: &str) -> Result<Option<String>> {
        let (found, _) = if_permitted(self.search(api, name).await)?.unwrap_or_default();
        match &found[..] {
            [] => Ok(None),
            _ if self.is_id(name) => Ok(Some(name.into())),
            _ => self.choose(name, found, &[]).map(Some),
        }
    }

    pub async fn optional_id(self, api: &Api, name: &Option<String>) -> Result<Option<String>> {
        let Some(name) = name else { return Ok(None) };
        self.id(api, name).await.map(Some)
    }

    pub fn at(self, id: &str) -> String {
        format!("{}/{id}", self.path)
    }

    pub async fn path_to(self, api: &Api, name: &str) -> Result<String> {
        Ok(self.at(&self.id(api, name).await?))
    }

    /// So that a command that is run again makes no second one.
    pub async fn refuse_twin(
        self,
        api: &Api,
        name: &str,
        is_beside: impl Fn(&Value) -> bool,
    ) -> Result<()> {
        let (found, _) = if_permitted(self.search(api, name).await)?.unwrap_or_default();
        match found.iter().find(|it| !has_ended(it) && is_beside(it)) {
            Some(twin) => bail!("a {} has that name already: {}", self.noun, describe(twin)),
            None => Ok(()),
        }
    }
}

/// The zone of a wallet, or else of the account's first. `None` if the caller may not read it.
pub async fn wallet_zone(api: &Api, wallet: Option<&str>) -> Result<Option<Zone>> {
    let path = wallet.map_or("/v1/account".into(), |id| WALLETS.at(id));
    zone_at(api, &path).await
}

pub async fn zone_at(api: &Api, path: &str) -> Result<Option<Zone>> {
    Ok(if_permitted(api.get(path).await)?.as_ref().map(zone_of))
}
