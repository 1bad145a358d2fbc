//! A deployment as CloudFormation describes it, and the way from there to its table and its API.

use std::{collections::BTreeMap, time::Duration};

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::Args;
use purser_domain::accounts::account::Mode;
use purser_service::{Aws, ChainSettings, Kms, Platform, Service};
use purser_store::{FORMAT_VERSION, Store, Timeouts};
use serde_json::Value;
use url::Url;

use super::{CLOUDFORMATION, Client, members, text, unless_missing};
use crate::progress::Progress;

const POLL_PAUSE: Duration = Duration::from_secs(3);
/// An hour.
const POLLS_MAX: u32 = 1200;

#[derive(Args)]
pub struct Named {
    /// The CloudFormation stack, in the region of your AWS profile
    #[arg(long, value_name = "NAME", default_value = "purser", value_parser = stack_name)]
    pub stack: String,
    /// Where its API is reached, if not at the stack's ApiUrl output: a custom domain, or an emulator
    #[arg(long, value_parser = api_url)]
    url: Option<String>,
}

fn stack_name(name: &str) -> Result<String> {
    let is_valid = name.len() <= 128
        && name.starts_with(|first: char| first.is_ascii_alphabetic())
        && name.chars().all(|it| it.is_ascii_alphanumeric() || it == '-');
    ensure!(is_valid, "a stack's name is letters, digits and hyphens, and starts with a letter");
    Ok(name.into())
}

fn api_url(text: &str) -> Result<String> {
    let is_plain = |url: &Url| {
        matches!(url.scheme(), "http" | "https") && url.query().or(url.fragment()).is_none()
    };
    let url = Url::parse(text.trim()).ok().filter(is_plain);
    Ok(url
        .context("expected a URL like https://pay.example.com")?
        .as_str()
        .trim_end_matches('/')
        .into())
}

impl Named {
    /// What users are told.
    pub fn public_url<'a>(&'a self, stack: &'a Stack) -> Result<&'a str> {
        self.url.as_deref().map_or_else(|| stack.output("ApiUrl"), Ok)
    }

    /// What may be called. An emulator's outputs name hosts of AWS that belong to someone else.
    pub fn callable_url<'a>(&'a self, aws: &Client, stack: &'a Stack) -> Result<&'a str> {
        ensure!(
            self.url.is_some() || aws.custom_endpoint(&CLOUDFORMATION).is_none(),
            "AWS is reached at a custom endpoint, so the stack's ApiUrl is not called: give --url"
        );
        self.public_url(stack)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum State {
    /// A change set was made for its creation, and never carried out.
    Unstarted,
    Changing,
    /// It has never served, and can only be deleted.
    CreationFailed,
    Deployed,
    /// It serves the release before its latest update.
    UpdateUndone,
    /// An update or a deletion failed halfway.
    Stuck,
}

pub struct Stack {
    pub name: String,
    /// Unlike the name, it is never given to another stack.
    id: String,
    pub status: String,
    pub parameters: BTreeMap<String, String>,
    outputs: BTreeMap<String, String>,
}

fn pairs(list: &Value, key: &str, value: &str) -> BTreeMap<String, String> {
    members(list).iter().map(|it| (text(&it[key]).into(), text(&it[value]).into())).collect()
}

impl Stack {
    pub fn state(&self) -> State {
        match self.status.as_str() {
            "REVIEW_IN_PROGRESS" => State::Unstarted,
            "CREATE_FAILED" | "ROLLBACK_COMPLETE" | "ROLLBACK_FAILED" => State::CreationFailed,
            "UPDATE_ROLLBACK_COMPLETE" => State::UpdateUndone,
            status if status.ends_with("_IN_PROGRESS") => State::Changing,
            status if status.ends_with("_COMPLETE") => State::Deployed,
            _ => State::Stuck,
        }
    }

    /// What frees a stack that is stuck.
    pub fn remedy(&self) -> String {
        let command = match self.status.as_str() {
            "DELETE_FAILED" => "delete-stack",
            "UPDATE_FAILED" => "rollback-stack",
            _ => "continue-update-rollback",
        };
        format!(
            "mend the cause that its events show in CloudFormation, and run `aws cloudformation {command} --stack-name {}`",
            self.name
        )
    }

    /// `None` if it is empty.
    pub fn parameter(&self, name: &str) -> Option<&str> {
        self.parameters.get(name).map(String::as_str).filter(|value| !value.is_empty())
    }

    pub fn output(&self, name: &str) -> Result<&str> {
        let output = self.outputs.get(name).map(String::as_str);
        output.with_context(|| {
            format!(
                "stack {} ({}) has no output {name}: run `purser deploy`",
                self.name, self.status
            )
        })
    }

    pub fn mode(&self) -> Result<Mode> {
        let mode = self.parameter("SenderAddress").and(self.parameter("Mode"));
        let mode = mode.with_context(|| format!("stack {} is not one of Purser's", self.name))?;
        mode.parse().map_err(|cause: String| anyhow!(cause))
    }

    pub fn table(&self) -> Result<&str> {
        self.output("TableName")
    }

    /// The format that its functions serve. Older releases did not say.
    pub fn format(&self) -> Option<u32> {
        self.outputs.get("Format")?.parse().ok()
    }

    pub fn require_this_format(&self) -> Result<()> {
        ensure!(
            self.format() == Some(FORMAT_VERSION),
            "stack {} runs another release than this `purser`, which serves format {FORMAT_VERSION}",
            self.name
        );
        Ok(())
    }
}

impl Client {
    pub async fn find_stack(&self, name: &str) -> Result<Option<Stack>> {
        let found = self.query(&CLOUDFORMATION, "DescribeStacks", &[("StackName", name)]).await;
        let Some(found) = unless_missing(found, |it| it.message.contains("does not exist"))? else {
            return Ok(None);
        };
        let stack =
            members(&found["Stacks"]).first().context("CloudFormation described no stack")?;
        let stack = Stack {
            name: name.into(),
            id: text(&stack["StackId"]).into(),
            status: text(&stack["StackStatus"]).into(),
            parameters: pairs(&stack["Parameters"], "ParameterKey", "ParameterValue"),
            outputs: pairs(&stack["Outputs"], "OutputKey", "OutputValue"),
        };
        Ok(Some(stack).filter(|stack| stack.status != "DELETE_COMPLETE"))
    }

    pub async fn stack(&self, name: &str) -> Result<Stack> {
        let missing = || {
            format!("there is no stack {name} in {}: check --stack and AWS_REGION", self.region())
        };
        self.find_stack(name).await?.with_context(missing)
    }

    /// Waits for any change that is under way.
    pub async fn settled_stack(&self, name: &str) -> Result<Option<Stack>> {
        let mut shown = String::new();
        for _ in 0..POLLS_MAX {
            match self.find_stack(name).await? {
                Some(stack) if stack.state() == State::Changing => {
                    if shown != stack.status {
                        shown = stack.status;
                        Progress::step(format_args!("Waiting for stack {name}, which is {shown}"));
                    }
                    tokio::time::sleep(POLL_PAUSE).await;
                }
                settled => return Ok(settled),
            }
        }
        bail!("stack {name} is still {shown} after an hour")
    }

    /// By logical id, the names of its resources that exist.
    pub async fn resources(&self, stack: &Stack) -> Result<BTreeMap<String, String>> {
        let (fields, list) = ([("StackName", stack.name.as_str())], "StackResourceSummaries");
        let mut all = self.query_all(&CLOUDFORMATION, "ListStackResources", &fields, list).await?;
        all.retain(|it| {
            it["PhysicalResourceId"].is_string() && it["ResourceStatus"] != "DELETE_COMPLETE"
        });
        Ok(pairs(&all.into(), "LogicalResourceId", "PhysicalResourceId"))
    }

    pub async fn delete_stack(&self, stack: &Stack) -> Result<()> {
        self.query(&CLOUDFORMATION, "DeleteStack", &[("StackName", &stack.id)]).await?;
        match self.settled_stack(&stack.name).await? {
            Some(left) => bail!("stack {} is {}: {}", left.name, left.status, left.remedy()),
            None => Ok(()),
        }
    }

    pub fn store(&self, table: &str, mode: Mode) -> Store {
        Store::new((&self.config).into(), table, mode).with_timeouts(Timeouts::OPERATOR)
    }

    pub fn kms(&self, key: &str) -> Kms {
        Kms { config: self.config.clone(), key_id: key.into() }
    }

    /// The use cases on `store`, with the secrets, the sender and the node of `stack` if there is one.
    pub fn service(&self, store: Store, stack: Option<&Stack>, kms: Option<Kms>) -> Service {
        let parameter = |name| stack?.parameter(name).map(String::from);
        let aws = Aws {
            config: self.config.clone(),
            root_secret_id: stack.and_then(|stack| stack.outputs.get("RootSecretArn").cloned()),
            card_credentials_id: parameter("CardCredentialsArn"),
            sender: parameter("SenderAddress"),
            provider_key_id: None,
            gateway_url: None,
        };
        let chain = ChainSettings { kms, node_url: None, node_secret_id: parameter("NodeUrlArn") };
        Service::with_chain(store, Platform::Aws(Box::new(aws)), chain)
    }

    pub fn service_of(&self, stack: &Stack) -> Result<Service> {
        Ok(self.service(self.store(stack.table()?, stack.mode()?), Some(stack), None))
    }
}
