//! `purser keys`: the delegate keys that agents hold.

use std::collections::HashMap;

use anyhow::{Result, anyhow, ensure};
use clap::{Args, Subcommand, ValueEnum};
use purser_domain::grants::grant::{CHAIN_LENGTH_MAX, Status};
use serde_json::{Value, json};

use super::{
    api::Api,
    input::{grace_seconds, words},
    lookup::{KEYS, WALLETS, wallet_zone, zone_at, zone_of},
    output::{Format, details, escaped, first_of, moment, money, note, text},
    terms::{self, Terms},
};

#[derive(Subcommand)]
pub enum Command {
    /// Make a key. Its secret alone goes to standard output, this once
    Create {
        #[arg(value_parser = words)]
        name: String,
        /// The key whose limits bind this one too, such as a team's
        #[arg(long, value_name = "KEY", value_parser = words)]
        parent: Option<String>,
        /// What it spends from. The default is its parent's wallet, or your first
        #[arg(long, value_parser = words)]
        wallet: Option<String>,
        #[command(flatten)]
        terms: Terms,
    },
    /// List the keys as a tree, with what each has spent
    List(Filters),
    /// Show a key's terms, what it has used, and what it may spend now
    Show(Named),
    /// Change a key. What no flag names stays as it is
    Set {
        #[command(flatten)]
        named: Named,
        /// Its new name
        #[arg(long, value_parser = words)]
        name: Option<String>,
        #[command(flatten)]
        terms: Terms,
    },
    /// Stop keys, and all below them, until they are resumed
    Pause(Several),
    /// Let paused keys spend again
    Resume(Several),
    /// Give a key a new secret, which alone goes to standard output
    Rotate {
        #[command(flatten)]
        named: Named,
        /// How long the old secret still works, up to 7d. Give 0 if it has leaked
        #[arg(long, value_name = "TIME", default_value = "1d", value_parser = grace_seconds)]
        grace: i64,
        /// With --grace 0, what becomes of the keys that the old secret made [default: pause]
        #[arg(long, ignore_case = true)]
        below: Option<Below>,
    },
    /// End keys, and all below them, for good
    Revoke(Several),
}

impl Default for Command {
    fn default() -> Self {
        Self::List(Filters::default())
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Below {
    Pause,
    Keep,
    Revoke,
}

#[derive(Args)]
pub struct Named {
    /// Its name, its id, or the first 12 characters of its secret
    #[arg(value_parser = words)]
    key: String,
}

#[derive(Args)]
pub struct Several {
    /// Their names, their ids, or the first 12 characters of their secrets
    #[arg(value_name = "KEY", required = true, value_parser = words)]
    keys: Vec<String>,
}

#[derive(Args, Default)]
pub struct Filters {
    /// A part of a name, or the start of a secret
    #[arg(value_parser = words)]
    search: Option<String>,
    /// Only the keys directly below this one
    #[arg(long, value_name = "KEY", value_parser = words)]
    parent: Option<String>,
    /// Only the keys that spend from this wallet
    #[arg(long, value_parser = words)]
    wallet: Option<String>,
    /// Only the keys in this state
    #[arg(long, ignore_case = true, value_parser = Status::ALL.map(Status::name))]
    status: Option<String>,
    /// Revoked and expired keys too
    #[arg(long, conflicts_with = "status")]
    all: bool,
}

impl Command {
    pub async fn run(self, api: &Api, format: Format) -> Result<()> {
        let nothing = &json!({});
        match self {
            Self::Create { name, parent, wallet, terms } => {
                let parent = KEYS.optional_id(api, &parent).await?;
                let wallet = WALLETS.optional_id(api, &wallet).await?;
                let zone = async || match &parent {
                    Some(id) => zone_at(api, &KEYS.at(id)).await,
                    None => wallet_zone(api, wallet.as_deref()).await,
                };
                let mut fields = terms.fields(api, zone).await?;
                // With no --parent, the key's parent may be the caller's own key or delegation.
                let is_beside =
                    |it: &Value| parent.as_ref().is_none_or(|id| it["parent_id"] == **id);
                KEYS.refuse_twin(api, &name, is_beside).await?;
                (fields["name"], fields["parent_id"], fields["wallet_id"]) =
                    (json!(name), json!(parent), json!(wallet));
                let key = api.post(KEYS.path, &fields).await?;
                let made = format!("Made {name} ({}): {}.", text(&key["id"]), terms::summary(&key));
                hand_over(&key, format, &made)
            }
            Self::List(filters) => filters.list(api, format).await,
            Self::Show(Named { key }) => {
                show(&api.get(&KEYS.path_to(api, &key).await?).await?, format)
            }
            Self::Set { named, name, terms } => {
                let path = KEYS.path_to(api, &named.key).await?;
                let zone = async || zone_at(api, &path).await;
                let mut fields = terms.fields(api, zone).await?;
                name.into_iter().for_each(|name| fields["name"] = json!(name));
                ensure!(fields != *nothing, "say what to change, such as --daily 2.50");
                let changed = api.patch(&path, &fields).await?;
                // Only a read says what it may spend now.
                show(&api.get(&path).await.unwrap_or(changed), format)
            }
            Self::Pause(keys) => {
                keys.change(api, format, async |at| api.post(&format!("{at}/pause"), nothing).await)
                    .await
            }
            Self::Resume(keys) => {
                keys.change(api, format, async |at| {
                    api.post(&format!("{at}/resume"), nothing).await
                })
                .await
            }
            Self::Revoke(keys) => keys.change(api, format, async |at| api.delete(at).await).await,
            Self::Rotate { named, grace, below } => {
                ensure!(below.is_none() || grace == 0, "--below needs --grace 0");
                let cascade = below.filter(|it| *it != Below::Pause).map(|it| it == Below::Revoke);
                let path = KEYS.path_to(api, &named.key).await?;
                let zone = zone_at(api, &path).await?.unwrap_or_default();
                let request = json!({ "grace_period_seconds": grace, "cascade": cascade });
                let rotation = api.post(&format!("{path}/key/rotate"), &request).await?;
                let end = moment(&rotation["previous_key_expires_at"], &zone);
                let old = match (grace, cascade) {
                    (0, None) => "has stopped, and the keys that it made are paused".into(),
                    (0, Some(true)) => "has stopped, and the keys that it made are revoked".into(),
                    (0, Some(false)) => "has stopped".into(),
                    _ => format!("works until {end}"),
                };
                hand_over(&rotation, format, &format!("The old secret {old}."))
            }
        }
    }
}

/// A secret that nobody got is a failure, even if the reader only went away.
fn hand_over(reply: &Value, format: Format, news: &str) -> Result<()> {
    note(news);
    format.print(reply, || escaped(&text(&reply["api_key"])) + "\n").map_err(|error| {
        let id = text(&reply["id"]);
        anyhow!("the new secret was lost ({error:#}); get another with: purser keys rotate {id}")
    })
}

impl Several {
    /// A name that is wrong changes nothing. One key's failure does not keep the rest from stopping.
    async fn change(
        &self,
        api: &Api,
        format: Format,
        action: impl AsyncFn(&str) -> Result<Value>,
    ) -> Result<()> {
        let (mut paths, mut changed, mut failures) = (Vec::new(), Vec::new(), Vec::new());
        for name in &self.keys {
            paths.push(KEYS.path_to(api, name).await?);
        }
        for (name, path) in self.keys.iter().zip(&paths) {
            match action(path).await {
                Ok(key) if key.is_null() => failures.push(format!("{name}: the key was not found")),
                Ok(key) => changed.push(key),
                Err(error) => failures.push(format!("{name}: {error:#}")),
            }
        }
        let line =
            |key: &Value| escaped(&format!("{} is {}.", text(&key["name"]), status(key))) + "\n";
        let printed = format.print(&json!(changed), || changed.iter().map(line).collect());
        ensure!(failures.is_empty(), failures.join("; "));
        printed
    }
}

fn status(key: &Value) -> String {
    match key["status"] == "paused" && key["paused_by"].is_null() {
        true => "paused from above".into(),
        false => text(&key["status"]),
    }
}

/// Parents before their children, each by name, with its depth.
fn as_tree(keys: &[Value]) -> Vec<(usize, &Value)> {
    let by_id = HashMap::<_, _>::from_iter(keys.iter().map(|key| (key["id"].as_str(), key)));
    let lineage = |key| {
        let chain = std::iter::successors(Some(key), |it: &&Value| {
            by_id.get(&it["parent_id"].as_str()).copied()
        });
        let names = chain
            .take(CHAIN_LENGTH_MAX)
            .map(|it| (text(&it["name"]).to_lowercase(), text(&it["id"])));
        Vec::from_iter(Vec::from_iter(names).into_iter().rev())
    };
    let mut sorted = Vec::from_iter(keys.iter().map(|key| (lineage(key), key)));
    sorted.sort_by(|a, b| a.0.cmp(&b.0));
    sorted.into_iter().map(|(lineage, key)| (lineage.len() - 1, key)).collect()
}

impl Filters {
    async fn list(self, api: &Api, format: Format) -> Result<()> {
        let statuses = match self.all || self.status.is_some() {
            true => vec![self.status],
            false => vec![Some("active".into()), Some("paused".into())],
        };
        let parent = KEYS.optional_id(api, &self.parent).await?;
        let wallet = WALLETS.optional_id(api, &self.wallet).await?;
        let filters = [("q", self.search), ("parent_id", parent), ("wallet_id", wallet)];
        let mut keys = Vec::new();
        for status in statuses {
            keys.extend(api.all(KEYS.path, &[&filters[..], &[("status", status)]].concat()).await?);
        }
        let tree = as_tree(&keys);
        let depths =
            HashMap::<_, _>::from_iter(tree.iter().map(|(depth, key)| (text(&key["id"]), *depth)));
        let keys = Vec::from_iter(tree.into_iter().map(|(_, key)| key.clone()));
        let headings = ["NAME", "STATUS", ">TODAY", ">MONTH", ">MAY SPEND", "ID", "LIMITS"];
        format.list(&keys, headings, |key| {
            [
                "  ".repeat(depths[&text(&key["id"])]) + &text(&key["name"]),
                status(key),
                money(&key["daily_amount_used"], &key["currency"]),
                money(&key["monthly_amount_used"], &key["currency"]),
                may_spend(key),
                text(&key["id"]),
                terms::summary(key),
            ]
        })
    }
}

/// A key with models is not stopped by an empty wallet, so it has two figures.
fn may_spend(key: &Value) -> String {
    let Some(spendable) = key.get("spendable") else { return String::new() };
    let [amount, budget] = ["amount", "budget"].map(|figure| match &spendable[figure] {
        Value::Null => "any".into(),
        micros => money(micros, &key["currency"]),
    });
    let lists_models = key["models"].as_array().map(|all| !all.is_empty());
    match amount != budget && lists_models.unwrap_or(!key["parent_id"].is_null()) {
        true => format!("{amount} ({budget} on models)"),
        false => amount,
    }
}

fn show(key: &Value, format: Format) -> Result<()> {
    let zone = &zone_of(key);
    let bound = &key["spendable"]["bound_by"];
    let listed = |list: &Value, null: &str, empty: &str| match list.as_array() {
        None => null.into(),
        Some(all) if all.is_empty() => empty.into(),
        Some(_) => text(list),
    };
    let no_models = if key["parent_id"].is_null() { "none" } else { "its parent's" };
    let said = |flag: &Value, yes: &str, no: &str| if *flag == true { yes } else { no }.to_owned();
    let lines = details([
        ("Name", text(&key["name"])),
        ("Id", text(&key["id"])),
        ("Status", status(key)),
        ("May spend now", may_spend(key)),
        ("Bound by", bound_by(bound)),
        ("Until", moment(&bound["resets_at"], zone)),
        ("Wallet", first_of([&key["wallet_name"], &key["wallet_id"]])),
        ("Parent", first_of([&key["parent_name"], &key["parent_id"]])),
        ("Approval above", money(&key["approval_above"], &key["currency"])),
        ("Payees", listed(&key["allowed_payees"], "anyone", "nobody")),
        ("Models", listed(&key["models"], no_models, "none")),
        ("Can delegate", said(&key["can_delegate"], "yes", "no")),
        ("Alerts", said(&key["alerts"], "on", "off")),
        ("Secret", text(&key["key_prefix"]) + "…"),
        ("Old secret ends", moment(&key["previous_key_expires_at"], zone)),
        ("Made", moment(&key["created_at"], zone)),
        ("Last used", moment(&key["last_used_at"], zone)),
        ("Expires", moment(&key["ends_at"], zone)),
    ]);
    format.print(key, || format!("{lines}\n{}", terms::usage(key)))
}

/// The service's words for what bounds a spend, and whose term that is.
pub fn bound_by(bound: &Value) -> String {
    let whose = bound["delegate_name"].as_str().map(|name| format!(" ({name})"));
    text(&bound["reason"]) + &whose.unwrap_or_default()
}
