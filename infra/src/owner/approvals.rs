//! `purser approvals`.

use anyhow::{Context, Result, bail};
use clap::{Args, Subcommand};
use purser_domain::{
    id::{ApprovalId, Id},
    spending::approval::ApprovalStatus,
};
use serde_json::{Value, json};

use super::{
    api::{Api, if_permitted},
    input::words,
    keys::bound_by,
    lookup::wallet_zone,
    output::{Format, clock, escaped, first_of, money, note, priced, text},
};

const APPROVALS: &str = "/v1/approvals";

#[derive(Subcommand)]
pub enum Command {
    /// List the payments that wait for you
    List {
        /// Those in another state
        #[arg(long, default_value = "pending", ignore_case = true)]
        #[arg(value_parser = ApprovalStatus::ALL.map(ApprovalStatus::name))]
        status: String,
    },
    /// Let a payment go through when the agent repeats it
    Approve {
        #[command(flatten)]
        one: One,
        /// Even if a limit, a pause or the balance would refuse it now
        #[arg(long)]
        anyway: bool,
    },
    /// Refuse a payment
    Deny {
        #[command(flatten)]
        one: One,
        /// For your records. The agent is not shown it
        #[arg(long, value_parser = words)]
        reason: Option<String>,
    },
}

impl Default for Command {
    fn default() -> Self {
        Self::List { status: "pending".into() }
    }
}

#[derive(Args)]
pub struct One {
    /// The approval's id, from the list or the mail
    #[arg(value_parser = approval_id)]
    id: ApprovalId,
}

fn approval_id(text: &str) -> Result<ApprovalId> {
    ApprovalId::parse(text.trim()).context("an approval's id starts with apr_")
}

fn payee(approval: &Value) -> String {
    first_of([&approval["payee_name"], &approval["pay_to"], &approval["payee_wallet_id"]])
}

fn asker(approval: &Value) -> String {
    first_of([&approval["delegate_name"], &approval["delegate_id"]])
}

async fn list(api: &Api, format: Format, status: String) -> Result<()> {
    let approvals = api.all(APPROVALS, &[("status", Some(status))]).await?;
    let zone = wallet_zone(api, None).await?.unwrap_or_default();
    let asked = format!("ASKED ({})", zone.name());
    format.list(&approvals, ["ID", &asked, ">AMOUNT", "KEY", "PAYEE", "FOR"], |it| {
        let purpose = first_of([&it["description"], &it["resource"]]);
        let asked = clock(&it["created_at"], &zone);
        [
            text(&it["id"]),
            asked,
            money(&it["amount"], &it["currency"]),
            asker(it),
            payee(it),
            purpose,
        ]
    })?;
    for it in approvals.iter().filter(|it| !it["would_refuse"].is_null()) {
        let (id, why) = (text(&it["id"]), bound_by(&it["would_refuse"]));
        note(&format!("{id} would be refused now: {why}."));
    }
    Ok(())
}

impl Command {
    pub async fn run(self, api: &Api, format: Format) -> Result<()> {
        let (decided, line) = match self {
            Self::List { status } => return list(api, format, status).await,
            Self::Approve { one, anyway } => {
                let path = format!("{APPROVALS}/{}", one.id);
                let before = if_permitted(api.get(&path).await)?.unwrap_or_default();
                if !anyway && before["status"] == "PENDING" && !before["wouldRefuse"].is_null() {
                    let price = |decimal| priced(decimal, &before["currency"]);
                    let amount = price(before["amount"].as_str().unwrap_or_default());
                    let why = bound_by(&before["wouldRefuse"]);
                    let left =
                        before["maxAmount"].as_str().map(|it| format!(", with {} left", price(it)));
                    bail!(
                        "{amount} would be refused now{}: {why}. Change that first, or add --anyway",
                        left.unwrap_or_default()
                    );
                }
                let it = api.post(&format!("{path}/approve"), &json!({})).await?;
                let line = format!(
                    "Approved {} for {}.",
                    money(&it["amount"], &it["currency"]),
                    asker(&it)
                );
                (it, line)
            }
            Self::Deny { one, reason } => {
                // Only this route takes a reason, and it answers in the wallet dialect.
                let path = format!("{APPROVALS}/{}/reject", one.id);
                let it = api.post(&path, &json!({ "reason": reason })).await?;
                let asker = first_of([&it["requestedByName"], &it["requestedBy"]]);
                let line = format!(
                    "Denied {} for {asker}.",
                    priced(&text(&it["amount"]), &it["currency"])
                );
                (it, line)
            }
        };
        format.print(&decided, || escaped(&line) + "\n")
    }
}
