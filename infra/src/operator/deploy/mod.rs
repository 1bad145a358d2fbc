//! `purser deploy`. Each step goes by what AWS and the table say, so a second run finishes a first.

mod parameters;
mod plan;
mod release;
mod tools;

use std::{
    io::{IsTerminal, stdin},
    path::PathBuf,
    time::Duration,
};

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use jiff::Timestamp;
use purser_domain::{accounts::account::Mode, calendar::Zone};
use purser_service::Service;
use serde_json::json;

use self::{plan::Plan, release::Release};
use super::{
    accounts, agrees,
    aws::{Client, Named, Stack, State},
    carry_over::carry_over,
    doctor, migrate, print, sums,
};
use crate::progress::Progress;

const NAME_DEFAULT: &str = "Owner";
const VERIFY_PAUSE: Duration = Duration::from_secs(3);
/// Ten minutes.
const VERIFY_POLLS_MAX: u32 = 200;

#[derive(Args)]
pub struct Deploy {
    #[command(flatten)]
    named: Named,
    /// `test`, with play money, or `live`. It never changes [default for a new stack: test]
    #[arg(long)]
    mode: Option<Mode>,
    /// The address that mail comes from, and that alarms go to. A new stack needs one
    #[arg(long, value_name = "ADDRESS")]
    sender: Option<String>,
    /// Set a parameter of the template. The others keep their values
    #[arg(long, value_name = "NAME=VALUE", value_parser = parameters::setting)]
    set: Vec<(String, String)>,
    /// An unpacked archive or a checkout [default: this command's archive, or the current folder]
    #[arg(long, value_name = "DIR")]
    release: Option<PathBuf>,
    /// Go ahead without asking
    #[arg(long, short)]
    yes: bool,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    /// Migrate without waiting for running functions. Only for a stack that nothing is using
    #[arg(long)]
    no_wait: bool,
    /// Move to a restored table without stopping there what was stopped since
    #[arg(long)]
    no_carry_over: bool,
    /// The person or organisation
    #[arg(long, default_value = NAME_DEFAULT, help_heading = "The first account")]
    name: String,
    /// Where its mail goes [default: the sender]
    #[arg(long, value_name = "ADDRESS", help_heading = "The first account")]
    email: Option<String>,
    /// The IANA zone in which its wallets' days begin. It cannot be changed
    #[arg(long, default_value = "UTC", help_heading = "The first account")]
    time_zone: Zone,
}

async fn verify_sender(aws: &Client, sender: &str) -> Result<()> {
    aws.ask_to_verify(sender).await?;
    let polls = if stdin().is_terminal() { VERIFY_POLLS_MAX } else { 0 };
    Progress::step(format_args!("Follow the link that SES has mailed to {sender}"));
    for poll in 0.. {
        if aws.is_verified(sender).await? {
            return Ok(());
        } else if poll == polls {
            break;
        }
        tokio::time::sleep(VERIFY_PAUSE).await;
    }
    bail!(
        "SES has not verified {sender}, so nothing was deployed. Follow its link, and run this again. \
         A link lasts a day, and the SES console sends another"
    )
}

/// Gives a restored table what the stack's own has, and the template its stream.
async fn equip_table(aws: &Client, plan: &mut Plan) -> Result<()> {
    let mut stream = String::new();
    if let Some(table) = plan.parameters.get("RestoredTable") {
        for lacking in aws.table_settings(table).await?.lacks {
            Progress::step(format_args!("Giving table {table} {}", lacking.name()));
            aws.turn_on(table, lacking).await?;
        }
        stream = aws.table_settings(table).await?.stream.context("the table has no stream")?;
    }
    plan.parameters.values.insert("RestoredTableStreamArn".into(), stream);
    Ok(())
}

impl Deploy {
    fn describes_account(&self) -> bool {
        self.name != NAME_DEFAULT || self.email.is_some() || !self.time_zone.is_utc()
    }

    fn given(&self) -> Vec<(String, String)> {
        let mode = self.mode.map(|mode| ("Mode".into(), mode.to_string()));
        let sender = self.sender.as_ref().map(|it| ("SenderAddress".into(), it.trim().into()));
        self.set.iter().cloned().chain(mode).chain(sender).collect()
    }

    pub async fn run(&self) -> Result<()> {
        let release = Release::find(self.release.as_deref())?;
        let aws = &Client::new().await?;
        let mut plan = Plan::make(self, release, aws).await?;
        Progress::step(format_args!("{plan}"));
        if !self.yes {
            ensure!(stdin().is_terminal(), "nothing was changed: give --yes to go ahead");
            ensure!(agrees("Go ahead?")?, "nothing was changed");
        }
        if plan.must_verify_sender {
            verify_sender(aws, plan.sender()).await?;
        }
        let stack = self.deploy(aws, &mut plan).await?;
        if let Some(address) = plan.new_alarm_address() {
            Progress::step(format_args!(
                "Alarms reach {address} once you have followed the link that AWS has mailed there."
            ));
        }
        let service = aws.service_of(&stack)?;
        self.migrate(&service).await?;
        // What was stopped while the stack was being updated.
        if let Some(old) = service.unfinished_carry_over().await? {
            if !self.no_carry_over {
                carry_over(&service, &old).await?;
            }
            service.expect_carry_over(None).await?;
        }
        sums::fill(&service).await?;
        self.report(&stack, &service, plan.sender()).await?;
        self.check_ready(aws, &stack).await
    }

    async fn deploy(&self, aws: &Client, plan: &mut Plan) -> Result<Stack> {
        let (name, scratch) = (&self.named.stack, tempfile::tempdir()?);
        let architecture = plan.parameters.get("Architecture").unwrap_or_default();
        let template = plan.release.packaged(architecture, scratch.path()).await?;
        if let (Some(old), Some(table)) = (&plan.carries_from, &plan.table) {
            let service = aws.service(aws.store(table, plan.mode), plan.current.as_ref(), None);
            self.migrate(&service).await?;
            carry_over(&service, old).await?;
            service.expect_carry_over(Some(old)).await?;
        }
        equip_table(aws, plan).await?;
        if let Some(failed) = &plan.failed {
            Progress::step(format_args!("Deleting the stack whose creation failed"));
            aws.delete_stack(failed).await?;
        }
        let values = &plan.parameters.values;
        let deployed = tools::deploy(&template, name, aws.region(), values, scratch.path()).await;
        if let (Err(_), Some(old), Some(table)) = (&deployed, &plan.carries_from, &plan.table) {
            Progress::step(format_args!(
                "Some functions may have served table {table} already. If the stack stays on table {old}, \
                 run `purser carry-over --stack {name} --from {table}`, and compare their payments."
            ));
        }
        deployed?;
        let stack = aws.settled_stack(name).await?.context("SAM made no stack")?;
        // With no change to make, a stack stays as its last failed update left it.
        let is_up = matches!(stack.state(), State::Deployed | State::UpdateUndone);
        ensure!(is_up, "stack {name} is {}: run the same command again", stack.status);
        stack.require_this_format().map(|()| stack)
    }

    async fn migrate(&self, service: &Service) -> Result<()> {
        if service.store().needs_migration().await? {
            let now = Timestamp::now().strftime("%FT%TZ");
            Progress::step(format_args!("Migrating. The way back is a restore to {now}"));
            migrate::run(service.store(), self.no_wait, false).await?;
        }
        Ok(())
    }

    async fn report(&self, stack: &Stack, service: &Service, sender: &str) -> Result<()> {
        let url = self.named.public_url(stack)?;
        let mut result = json!({
            "stack": stack.name,
            "mode": service.mode(),
            "url": url,
            "console": format!("{url}/console"),
            "gatewayUrl": stack.output("GatewayUrl")?,
        });
        if service.store().has_accounts().await? {
            print(&result, self.json);
            Progress::step(format_args!(
                "For a new account and its key, run `purser account create --stack {} --name NAME --email ADDRESS`.",
                stack.name
            ));
            return Ok(());
        }
        let email = self.email.as_deref().unwrap_or(sender);
        let account = accounts::create(service, &self.name, email, &self.time_zone).await?;
        for (field, value) in account.as_object().into_iter().flatten() {
            result[field] = value.clone();
        }
        print(&result, self.json);
        Progress::step(format_args!(
            "Sign in to the console with apiKey, which is shown only this once."
        ));
        Ok(())
    }

    async fn check_ready(&self, aws: &Client, stack: &Stack) -> Result<()> {
        let next = format!("`purser doctor --stack {}` checks the rest", stack.name);
        match self.named.callable_url(aws, stack) {
            Ok(url) => {
                let answer = doctor::ask_ready(aws, url).await;
                answer
                    .with_context(|| format!("the stack is deployed, but is not ready ({next})"))?;
                Progress::step(format_args!("The API is ready. {next}."));
            }
            Err(cause) => Progress::step(format_args!("The API was not checked: {cause}. {next}.")),
        }
        Ok(())
    }
}
