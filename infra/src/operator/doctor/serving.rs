//! The checks of what every request needs: the stack, the API, the table, mail and Lambda's quota.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use purser_store::FORMAT_VERSION;
use serde_json::Value;

use super::{Deployment, Finding};
use crate::operator::aws::{Client, State, text};

pub const MAIL_SANDBOX: &str =
    "SES mails only verified addresses until you request production access in its console";
/// Lambda lets no function reserve the last of these.
pub const QUOTA_MIN: u64 = 100;
pub const QUOTA_ADVICE: &str = "Raise Lambda's concurrent executions in the Service Quotas console";
const READY_TRIES: u32 = 3;
const READY_PAUSE: Duration = Duration::from_secs(1);

/// A route that is a moment old may not answer yet.
pub async fn ask_ready(aws: &Client, url: &str) -> Result<()> {
    let ask = async || {
        let reply = aws.http.get(format!("{url}/ready")).send().await?;
        let (status, body) = (reply.status(), reply.json::<Value>().await.unwrap_or_default());
        if status.is_success() && body["status"] == "ok" {
            return Ok(());
        }
        let message = body.pointer("/error/message").unwrap_or(&body["message"]);
        bail!("{}", format!("{status} {}", text(message)).trim_end())
    };
    for _ in 1..READY_TRIES {
        if ask().await.is_ok() {
            return Ok(());
        }
        tokio::time::sleep(READY_PAUSE).await;
    }
    ask().await.with_context(|| format!("GET {url}/ready"))
}

impl Deployment<'_> {
    pub(super) fn status(&self) -> Finding {
        let (stack, deploy) = (&self.stack, self.deploy_command());
        let detail = format!("{} is {}", stack.name, stack.status);
        let again =
            format!("Mend the cause that its events show in CloudFormation, and run `{deploy}`");
        match stack.state() {
            State::Deployed => Finding::ok(detail),
            State::Changing => Finding::unchecked(detail, "Run this again when that has ended"),
            State::UpdateUndone => Finding::warning(detail, again),
            State::Unstarted | State::CreationFailed => Finding::failed(detail, again),
            State::Stuck => Finding::failed(detail, format!("To free it, {}", stack.remedy())),
        }
    }

    pub(super) async fn api(&self) -> Result<Finding> {
        let url = self.named.callable_url(&self.aws, &self.stack)?;
        Ok(match ask_ready(&self.aws, url).await {
            Ok(()) => Finding::ok(format!("{url} answers, and reads its table")),
            Err(error) => Finding::failed(
                format!("{error:#}"),
                "Mend any finding below. If there is none, check the URL, and read the ERROR lines in the stack's LogGroup",
            ),
        })
    }

    pub(super) async fn format(&self) -> Result<Finding> {
        let (service, deploy) = (self.service()?, self.deploy_command());
        if let Err(error) = self.stack.require_this_format() {
            let advice = format!("Use that release's `purser`, or upgrade with `{deploy}`");
            return Ok(Finding::unchecked(error, advice));
        }
        if let Err(fault) = service.store().check_format().await {
            return Ok(Finding::of_error(fault, format!("Run `{deploy}` of the newest release")));
        }
        Ok(match service.unfinished_carry_over().await? {
            Some(old) => Finding::failed(
                format!(
                    "the move from table {old} was cut off, so keys that were revoked during it may work"
                ),
                format!("Run `{deploy}`"),
            ),
            None => Finding::ok(format!(
                "the table serves format {FORMAT_VERSION}, in {} mode",
                service.mode()
            )),
        })
    }

    pub(super) async fn backups(&self) -> Result<Finding> {
        let table = self.stack.table()?;
        let lacks = self.aws.table_settings(table).await?.lacks;
        if lacks.is_empty() {
            return Ok(Finding::ok(format!(
                "table {table} can be restored, and cannot be deleted"
            )));
        }
        let advice = match self.stack.parameter("RestoredTable") {
            Some(_) => format!("Run `{}`", self.deploy_command()),
            None => "Turn that back on in the DynamoDB console".into(),
        };
        let lacks = Vec::from_iter(lacks.iter().map(|it| it.name())).join(", ");
        Ok(Finding::failed(format!("table {table} lacks {lacks}"), advice))
    }

    pub(super) async fn mail(&self) -> Result<Finding> {
        let sender = self.stack.parameter("SenderAddress").unwrap_or_default();
        if !self.aws.is_verified(sender).await? {
            return Ok(Finding::failed(
                format!(
                    "SES has not verified {sender} in {}, so all mail is lost",
                    self.aws.region()
                ),
                "Verify that address or its domain in the SES console",
            ));
        }
        let account = self.aws.mail_account().await?;
        Ok(if !account.can_send {
            Finding::failed(
                "SES has paused the account's sending",
                "Its console says why, and how to resume",
            )
        } else if account.is_in_sandbox {
            Finding::warning(format!("{sender} is verified, in SES's sandbox"), MAIL_SANDBOX)
        } else {
            Finding::ok(format!("{sender} is verified, and can mail anyone"))
        })
    }

    pub(super) async fn quota(&self) -> Result<Finding> {
        let quota = self.aws.lambda_quota().await?;
        let detail = format!("Lambda runs {} calls at once", quota.total);
        Ok(if quota.total < QUOTA_MIN {
            Finding::warning(detail, QUOTA_ADVICE)
        } else if self.stack.parameter("GatewayConcurrency") == Some("0") {
            Finding::warning(
                format!("{detail}, and model calls could take them all and hold off a revocation"),
                format!(
                    "Before real traffic, run `{} --set GatewayConcurrency=N`",
                    self.deploy_command()
                ),
            )
        } else {
            Finding::ok(detail)
        })
    }
}
