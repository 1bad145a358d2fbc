//! `purser wallets`.

use anyhow::{Context, Result};
use clap::{Args, Subcommand};
use purser_domain::{
    chain::NETWORKS,
    money::{Amount, decimal},
};
use serde_json::{Value, json};

use super::{
    api::{Api, if_permitted},
    input::{dollars, words},
    lookup::WALLETS,
    output::{Format, details, escaped, first_of, priced, text},
};

#[derive(Subcommand)]
pub enum Command {
    /// Open a wallet
    Create {
        #[arg(value_parser = words)]
        name: String,
        /// One that holds USDC and pays x402 sellers: on Base, or in test mode on Base Sepolia
        #[arg(long)]
        chain: bool,
        /// Where its days begin, such as Europe/Oslo. It cannot be changed [default: your first wallet's]
        #[arg(long, value_name = "ZONE", value_parser = words)]
        time_zone: Option<String>,
    },
    /// List the wallets and their balances
    List {
        /// A part of a name
        #[arg(value_parser = words)]
        search: Option<String>,
    },
    /// Show a wallet, with its address if it has one
    Show(Named),
    /// Add play money, in test mode
    Fund {
        #[command(flatten)]
        named: Named,
        #[arg(value_name = "DOLLARS", value_parser = dollars, allow_negative_numbers = true)]
        amount: Amount,
    },
    /// Stop all spending from a wallet, by every key
    Freeze(Named),
    /// Lift a freeze
    Unfreeze(Named),
}

impl Default for Command {
    fn default() -> Self {
        Self::List { search: None }
    }
}

#[derive(Args)]
pub struct Named {
    /// Its name or its id
    #[arg(value_parser = words)]
    wallet: String,
}

impl Named {
    async fn post(&self, api: &Api, action: &str, body: Value) -> Result<Value> {
        api.post(&format!("{}/{action}", WALLETS.path_to(api, &self.wallet).await?), &body).await
    }
}

async fn own_network(api: &Api) -> Result<&'static str> {
    let mode = text(&api.get("/v1/account").await?["mode"]);
    let network = NETWORKS.iter().find(|it| it.mode.to_string() == mode);
    Ok(network.context("the service named no mode")?.id)
}

fn kind(wallet: &Value) -> String {
    let network = NETWORKS.iter().find(|it| wallet["network"] == it.id);
    network.map_or("ledger".into(), |it| format!("USDC on {}", it.name))
}

fn balance(wallet: &Value) -> String {
    wallet["balance"].as_str().map_or("unknown".into(), |it| priced(it, &wallet["currency"]))
}

fn status(wallet: &Value) -> String {
    if wallet["closedAt"].is_null() {
        text(&wallet["status"]).to_lowercase()
    } else {
        "closed".into()
    }
}

impl Command {
    pub async fn run(self, api: &Api, format: Format) -> Result<()> {
        let wallet = match self {
            Self::Create { name, chain, time_zone } => {
                WALLETS.refuse_twin(api, &name, |_| true).await?;
                let network = if chain { Some(own_network(api).await?) } else { None };
                let fields = json!({ "name": name, "network": network, "timeZone": time_zone });
                api.post(WALLETS.path, &fields).await?
            }
            Self::List { search } => {
                let wallets = api.all(WALLETS.path, &[("q", search)]).await?;
                return format.list(&wallets, ["NAME", "STATUS", ">BALANCE", "KIND", "ID"], |it| {
                    [text(&it["name"]), status(it), balance(it), kind(it), text(&it["id"])]
                });
            }
            Self::Show(named) => api.get(&WALLETS.path_to(api, &named.wallet).await?).await?,
            Self::Fund { named, amount } => {
                let funded = named.post(api, "fund", json!({ "amount": decimal(amount) })).await?;
                let wallet = if_permitted(api.get(&WALLETS.at(&text(&funded["walletId"]))).await)?;
                let held =
                    priced(&text(&funded["newBalance"]), &wallet.unwrap_or_default()["currency"]);
                let line = format!("{} holds {held}.", named.wallet);
                return format.print(&funded, || escaped(&line) + "\n");
            }
            Self::Freeze(named) => named.post(api, "freeze", json!({})).await?,
            Self::Unfreeze(named) => named.post(api, "unfreeze", json!({})).await?,
        };
        format.print(&wallet, || {
            details([
                ("Name", text(&wallet["name"])),
                ("Id", text(&wallet["id"])),
                ("Status", status(&wallet)),
                ("Frozen by", first_of([&wallet["frozenByName"], &wallet["frozenBy"]])),
                ("Balance", balance(&wallet)),
                ("Kind", kind(&wallet)),
                ("Address", text(&wallet["address"])),
                ("Time zone", text(&wallet["timeZone"])),
            ])
        })
    }
}
