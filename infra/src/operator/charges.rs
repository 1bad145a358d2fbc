//! `purser charges`: the card charges that the sweep could not resolve, and those that were refunded.

use anyhow::Result;
use clap::{ArgGroup, Subcommand};
use purser_domain::{
    cards::charge::Charge,
    id::ChargeId,
    money::{Amount, decimal},
};
use serde_json::{Value, json};

use super::{Common, funding::amount, id};

#[derive(Subcommand)]
pub enum Command {
    /// List the charges that have been pending for five minutes or more
    List(Common),
    /// Record what the provider's dashboard says of a charge. Search there for the charge's id
    #[command(group(ArgGroup::new("outcome").required(true)))]
    Resolve {
        /// The charge's id
        #[arg(long, value_parser = id::<ChargeId>)]
        charge: ChargeId,
        /// The card was charged, under this id of the provider's. The buyer gets the credits
        #[arg(long, value_name = "REFERENCE", group = "outcome")]
        paid: Option<String>,
        /// The card was not charged, and never will be. The delegation gets the amount back.
        /// Only for a charge that the provider still does not list after six hours
        #[arg(long, group = "outcome")]
        failed: bool,
        #[command(flatten)]
        common: Common,
    },
    /// Record that a paid charge was refunded or disputed at the provider
    ///
    /// The seller's wallet gives the money back, and goes below zero if it holds too little. The
    /// buyer gives back that share of the bought credits, as far as they are left. Each reference
    /// is recorded once for a charge, so a repeat is safe.
    Reverse {
        /// The charge's id
        #[arg(long, value_parser = id::<ChargeId>)]
        charge: ChargeId,
        /// The provider's id for the refund or the dispute
        #[arg(long)]
        reference: String,
        /// In the charge's currency, such as 2.50 [default: all that is left]
        #[arg(long, value_parser = amount, allow_hyphen_values = true)]
        amount: Option<Amount>,
        #[command(flatten)]
        common: Common,
    },
}

fn fields(charge: &Charge) -> Value {
    json!({
        "chargeId": charge.id,
        "status": charge.state.name(),
        "missing": charge.is_missing(),
        "provider": charge.customer.provider,
        "customer": charge.customer.handle,
        "accountId": charge.customer.account,
        "delegationId": charge.grant,
        "amount": decimal(charge.reservation.amount),
        "currency": charge.currency,
        "createdAt": charge.reservation.made_at,
    })
}

impl Command {
    pub async fn run(self) -> Result<()> {
        match self {
            Self::List(common) => {
                common
                    .read(async |service| {
                        // An empty index leads to no item, and only reading one checks the mode.
                        service.store().check_format().await?;
                        Ok(service.stuck_charges().await?.iter().map(fields).collect())
                    })
                    .await
            }
            Self::Reverse { charge, reference, amount, common } => {
                common
                    .run(async |service| {
                        let spent =
                            service.reverse_charge(&charge, reference.trim(), amount).await?;
                        Ok(json!({
                            "chargeId": charge,
                            "reversalId": spent.made.id,
                            "walletId": spent.made.from.wallet,
                            "amount": decimal(spent.made.amount),
                            "currency": spent.made.currency,
                            "creditsTakenBack": spent.made.card.map(|card| card.credits),
                            "alreadyRecorded": spent.replayed,
                        }))
                    })
                    .await
            }
            Self::Resolve { charge, paid, common, .. } => {
                common
                    .run(async |service| {
                        Ok(fields(&service.rule_on_charge(&charge, paid.as_deref()).await?))
                    })
                    .await
            }
        }
    }
}
