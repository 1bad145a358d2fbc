//! What a deployment will do. Making the plan changes nothing, and refuses what would do harm.

use std::fmt;

use anyhow::{Context, Result, bail, ensure};
use purser_domain::accounts::account::Mode;
use purser_service::platform::names::{check_email, check_name};
use purser_store::{FORMAT_VERSION, migration::FUNCTIONS_LINGER};

use super::{Deploy, parameters::Parameters, release::Release, tools};
use crate::operator::{
    aws::{Client, Stack, State},
    chain::stranded_wallet,
    doctor::{MAIL_SANDBOX, QUOTA_ADVICE, QUOTA_MIN},
};

/// CloudFormation leaves these behind when it deletes a stack.
const RETAINED: [&str; 4] = ["Table", "RootSecret", "ChainKey", "ProviderKey"];

pub struct Plan {
    pub release: Release,
    pub parameters: Parameters,
    pub mode: Mode,
    /// The stack, if it has ever served.
    pub current: Option<Stack>,
    /// The stack, if its creation failed.
    pub failed: Option<Stack>,
    /// The table that it will serve, unless that is yet to be made.
    pub table: Option<String>,
    /// The table that it leaves, whose stops are to be carried over.
    pub carries_from: Option<String>,
    pub must_verify_sender: bool,
    has_accounts: bool,
    heading: String,
    steps: Vec<String>,
    warnings: Vec<String>,
}

impl Plan {
    pub async fn make(request: &Deploy, release: Release, aws: &Client) -> Result<Self> {
        check_name("--name", &request.name)?;
        for (flag, address) in [("--sender", &request.sender), ("--email", &request.email)] {
            address.iter().try_for_each(|it| check_email(it.trim())).context(flag)?;
        }
        tools::require(release.is_checkout).await?;
        let account = aws.account().await.context("AWS does not accept your credentials")?;
        let name = &request.named.stack;
        let stack = aws.settled_stack(name).await?.filter(|it| it.state() != State::Unstarted);
        let had_mode = stack.as_ref().map(Stack::mode).transpose()?;
        if let Some(stack) = stack.as_ref().filter(|it| it.state() == State::Stuck) {
            bail!("stack {name} is {}: {}", stack.status, stack.remedy());
        }

        let kept = stack.as_ref().map(|it| it.parameters.clone()).unwrap_or_default();
        let parameters =
            Parameters::new(&release.parameters, &kept, &request.given(), aws.region())?;
        let mode =
            parameters.get("Mode").unwrap_or_default().parse().map_err(anyhow::Error::msg)?;
        let (failed, current) = match stack {
            Some(stack) if stack.state() == State::CreationFailed => (Some(stack), None),
            stack => (None, stack),
        };
        if let Some(had) = had_mode.filter(|had| current.is_some() && *had != mode) {
            bail!(
                "stack {name} is in {had} mode, and a stack's mode never changes. \
                 Deploy another: purser deploy --stack {name}-{mode} --mode {mode}"
            );
        }
        let verb = if current.is_some() { "Update" } else { "Create" };
        let mut plan = Self {
            heading: format!(
                "{verb} stack {name} in {mode} mode, in {} of AWS account {account}, with Purser {} from {}",
                aws.region(),
                env!("CARGO_PKG_VERSION"),
                release.folder.display()
            ),
            release,
            parameters,
            mode,
            current,
            failed,
            table: None,
            carries_from: None,
            must_verify_sender: false,
            has_accounts: false,
            steps: Vec::new(),
            warnings: Vec::new(),
        };
        plan.check_mail(request, aws).await?;
        plan.check_quota(aws).await?;
        plan.note_failed_stack(aws).await?;
        plan.note_changes();
        plan.check_table(request, aws).await?;
        plan.check_chain_key(aws).await?;
        if !plan.has_accounts {
            plan.steps.push("Make the first account, and print its key".into());
        } else if request.describes_account() {
            plan.warnings.push(
                "The stack has an account, so --name, --email and --time-zone change nothing"
                    .into(),
            );
        }
        Ok(plan)
    }

    pub fn sender(&self) -> &str {
        self.parameters.get("SenderAddress").unwrap_or_default()
    }

    /// The address that AWS asks to confirm, if no finished deployment has used it.
    pub fn new_alarm_address(&self) -> Option<&str> {
        let address = self.parameters.get("AlarmEmail").unwrap_or(self.sender());
        let earlier = self.current.as_ref().filter(|_| self.has_accounts).and_then(|stack| {
            let has_topic = stack.output("AlarmTopic").is_ok();
            stack.parameter("AlarmEmail").or(stack.parameter("SenderAddress").filter(|_| has_topic))
        });
        (earlier != Some(address)).then_some(address)
    }

    /// An upgrade is never held up by mail that was broken before it.
    async fn check_mail(&mut self, request: &Deploy, aws: &Client) -> Result<()> {
        let sender = self.sender().to_owned();
        check_email(&sender).context("SenderAddress")?;
        match aws.is_verified(&sender).await {
            Ok(true) => {}
            Ok(false) if self.current.is_none() || self.parameters.is_changed("SenderAddress") => {
                self.must_verify_sender = true;
                self.steps
                    .push(format!("Have SES mail {sender} a link, which you must follow first"));
            }
            Ok(false) => {
                self.warnings.push(format!("SES has not verified {sender}, so no mail is sent"))
            }
            Err(error) => self.warnings.push(format!("The sender was not checked: {error:#}")),
        }
        if aws.mail_account().await.is_ok_and(|account| account.is_in_sandbox) {
            self.warnings.push(MAIL_SANDBOX.into());
            if let Some(owner) = &request.email
                && aws.is_verified(owner.trim()).await.is_ok_and(|is_verified| !is_verified)
            {
                self.warnings
                    .push(format!("{owner} gets no mail until you verify it in the SES console"));
            }
        }
        Ok(())
    }

    async fn check_quota(&mut self, aws: &Client) -> Result<()> {
        let quota = match aws.lambda_quota().await {
            Ok(quota) => quota,
            Err(error) => {
                self.warnings.push(format!("Lambda's quota was not checked: {error:#}"));
                return Ok(());
            }
        };
        let name = "GatewayConcurrency";
        let held = self.current.as_ref().and_then(|it| it.parameter(name)?.parse().ok());
        let most = quota.unreserved.saturating_sub(QUOTA_MIN) + held.unwrap_or(0);
        // Half is left for payments and revocations.
        self.parameters.set_default(name, most.min(quota.total / 2).to_string());
        let wanted: u64 = self.parameters.get(name).unwrap_or("0").parse().context(name)?;
        ensure!(
            wanted <= most,
            "{name} can be at most {most}, since Lambda keeps {QUOTA_MIN} of the account's {} unreserved. {QUOTA_ADVICE}",
            quota.total
        );
        if quota.total < QUOTA_MIN {
            self.warnings
                .push(format!("Lambda runs only {} calls at once. {QUOTA_ADVICE}", quota.total));
        }
        Ok(())
    }

    async fn note_failed_stack(&mut self, aws: &Client) -> Result<()> {
        let Some(failed) = &self.failed else { return Ok(()) };
        self.steps.push(format!("Delete the stack whose creation failed ({})", failed.status));
        let resources = aws.resources(failed).await?;
        let left = RETAINED.iter().filter_map(|id| Some(format!("{id} {}", resources.get(*id)?)));
        let left = Vec::from_iter(left).join(", ");
        if !left.is_empty() {
            self.warnings.push(format!("The failed stack leaves these behind, unused: {left}"));
        }
        Ok(())
    }

    fn note_changes(&mut self) {
        if self.release.is_checkout {
            self.steps.push("Build the functions with cargo-lambda".into());
        }
        for (name, before, after) in self.parameters.changes() {
            self.steps.push(match before.is_empty() || self.current.is_none() {
                true => format!("Set {name} to {after:?}"),
                false => format!("Change {name} from {before:?} to {after:?}"),
            });
        }
        self.steps.push("Deploy with the SAM CLI".into());
        if let Some(stack) = &self.current
            && self.parameters.is_changed("ProviderKeyArn")
            && self.parameters.get("ProviderKeyArn") != stack.output("ProviderKey").ok()
        {
            self.warnings.push("Each model provider's key must then be entered again".into());
        }
    }

    async fn check_table(&mut self, request: &Deploy, aws: &Client) -> Result<()> {
        let serving = self.current.as_ref().map(Stack::table).transpose()?;
        self.table = match (self.parameters.get("RestoredTable"), &self.current) {
            (Some(restored), _) => Some(restored.into()),
            (None, Some(stack)) if stack.parameter("RestoredTable").is_some() => Some(
                aws.resources(stack).await?.remove("Table").context("the stack has no table")?,
            ),
            (None, _) => serving.map(Into::into),
        };
        let Some(table) = &self.table else { return Ok(()) };
        if self.parameters.get("RestoredTable").is_some() {
            let lacks = aws.table_settings(table).await?.lacks;
            self.steps.extend(lacks.iter().map(|it| format!("Give table {table} {}", it.name())));
        }
        // This also refuses a table of the other mode, or of a newer release.
        let store = aws.store(table, self.mode);
        let migrates = store.needs_migration().await.with_context(|| format!("table {table}"))?;
        self.has_accounts = migrates || store.has_accounts().await?;
        if migrates {
            self.steps.push(format!("Migrate table {table} to format {FORMAT_VERSION}"));
            self.warnings.push(format!(
                "THE SERVICE PAUSES until the migration ends: for the stack's update, {} s of waiting, \
                 and one scan of the table. Requests get 503 meanwhile. Older releases then refuse the table",
                FUNCTIONS_LINGER.as_secs()
            ));
        }
        if serving.is_none() {
            self.warnings.push(format!(
                "The stack gets a new root secret. Copy the old one's value into it before you use the stack, \
                 or table {table}'s webhooks and card tokens fail. Its model providers need their old ProviderKeyArn. \
                 Nothing is carried over: `purser carry-over` does that"
            ));
        } else if serving != Some(table) {
            self.warnings
                .push("Requests get 503 until every function has moved to the table".into());
        }
        match serving.filter(|old| old != table) {
            Some(old) if request.no_carry_over => {
                self.warnings.push(format!("What was revoked only in table {old} will work again"));
            }
            Some(old) => {
                aws.store(old, self.mode).check_format().await.with_context(|| {
                    format!("to leave table {old} unread, give --no-carry-over")
                })?;
                self.steps.push(format!("Stop in table {table} what was stopped in table {old}"));
                self.carries_from = Some(old.into());
            }
            None => {}
        }
        Ok(())
    }

    /// A wallet's address shows which key is its own, so a wrong key can also be put right.
    async fn check_chain_key(&self, aws: &Client) -> Result<()> {
        let in_use = self.current.as_ref().and_then(|stack| stack.output("ChainKey").ok());
        let was_given = self.current.as_ref().and_then(|stack| stack.parameter("ChainKeyArn"));
        // `None` is a key that has yet to be made.
        let key = self.parameters.get("ChainKeyArn").or(in_use.filter(|_| was_given.is_none()));
        let serving = self.current.as_ref().and_then(|stack| stack.table().ok());
        let is_same_key = key.is_some() && key == in_use;
        let next = self.table.as_deref().filter(|next| Some(*next) != serving);
        for table in serving.filter(|_| !is_same_key).into_iter().chain(next) {
            let store = aws.store(table, self.mode);
            let wallets =
                store.open_chain_wallets().await.with_context(|| format!("table {table}"))?;
            let stranded = match key {
                Some(key) => stranded_wallet(&aws.kms(key), &wallets).await?,
                None => wallets.first().map(|(id, _)| id),
            };
            if let Some(wallet) = stranded {
                bail!(
                    "chain wallet {wallet} is open in table {table}, and {} cannot sign for it. \
                     Give --set ChainKeyArn= the ARN of the key that it was opened with{}",
                    key.unwrap_or("a new chain key"),
                    in_use.map_or(", which the events of its stack name".into(), |in_use| format!(
                        ". The stack now uses {in_use}"
                    ))
                );
            }
        }
        Ok(())
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.heading)?;
        self.steps.iter().try_for_each(|step| write!(f, "\n  - {step}"))?;
        self.warnings.iter().try_for_each(|warning| write!(f, "\nWarning: {warning}."))
    }
}
