//! The settings that the template gives its own table, and that a restored table lacks.

use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use purser_store::table::TTL;
use reqwest::Method;
use serde_json::{Value, json};

use super::{Client, DYNAMODB, text};

const STREAM_VIEW: &str = "NEW_AND_OLD_IMAGES";
const POLL_PAUSE: Duration = Duration::from_secs(2);
const POLLS_MAX: u32 = 300;

#[derive(Clone, Copy)]
pub enum Protection {
    Recovery,
    Deletion,
    Expiry,
    Stream,
}

impl Protection {
    pub fn name(self) -> &'static str {
        match self {
            Self::Recovery => "point-in-time recovery",
            Self::Deletion => "deletion protection",
            Self::Expiry => "time to live",
            Self::Stream => "a stream",
        }
    }

    /// The operation that turns it on, and its request.
    fn request(self) -> (&'static str, Value) {
        match self {
            Self::Recovery => (
                "UpdateContinuousBackups",
                json!({ "PointInTimeRecoverySpecification": { "PointInTimeRecoveryEnabled": true } }),
            ),
            Self::Deletion => ("UpdateTable", json!({ "DeletionProtectionEnabled": true })),
            Self::Expiry => (
                "UpdateTimeToLive",
                json!({ "TimeToLiveSpecification": { "Enabled": true, "AttributeName": TTL } }),
            ),
            Self::Stream => (
                "UpdateTable",
                json!({ "StreamSpecification": { "StreamEnabled": true, "StreamViewType": STREAM_VIEW } }),
            ),
        }
    }
}

pub struct TableSettings {
    pub lacks: Vec<Protection>,
    pub stream: Option<String>,
}

impl Client {
    async fn on_table(&self, operation: &str, table: &str, mut request: Value) -> Result<Value> {
        request["TableName"] = table.into();
        let target = format!("{}.{operation}", DYNAMODB.version);
        let headers = [("content-type", "application/x-amz-json-1.0"), ("x-amz-target", &target)];
        let answer = self.call(&DYNAMODB, Method::POST, "/", &headers, &request.to_string()).await;
        answer.with_context(|| format!("DynamoDB {operation} failed on {table}"))
    }

    async fn describe(&self, operation: &str, table: &str, field: &str) -> Result<Value> {
        let answer = self.on_table(operation, table, json!({})).await?;
        Ok(answer.pointer(field).cloned().unwrap_or_default())
    }

    pub async fn table_settings(&self, name: &str) -> Result<TableSettings> {
        let table = self.describe("DescribeTable", name, "/Table").await?;
        ensure!(table["TableStatus"] != "CREATING", "table {name} is still being restored");
        let stream = &table["StreamSpecification"];
        let has_stream = stream["StreamEnabled"] == true;
        ensure!(
            !has_stream || stream["StreamViewType"] == STREAM_VIEW,
            "the stream of table {name} must have {STREAM_VIEW}: turn it off"
        );
        let field = "/ContinuousBackupsDescription/PointInTimeRecoveryDescription/PointInTimeRecoveryStatus";
        let recovery = self.describe("DescribeContinuousBackups", name, field).await?;
        let field = "/TimeToLiveDescription/TimeToLiveStatus";
        let expiry = self.describe("DescribeTimeToLive", name, field).await?;
        let settings = [
            (Protection::Recovery, recovery == "ENABLED"),
            (Protection::Deletion, table["DeletionProtectionEnabled"] == true),
            (Protection::Expiry, text(&expiry).starts_with("ENABL")),
            (Protection::Stream, has_stream),
        ];
        Ok(TableSettings {
            lacks: settings.into_iter().filter_map(|(it, is_on)| (!is_on).then_some(it)).collect(),
            stream: table["LatestStreamArn"].as_str().filter(|_| has_stream).map(Into::into),
        })
    }

    /// Returns once the table can take another change.
    pub async fn turn_on(&self, table: &str, protection: Protection) -> Result<()> {
        let (operation, request) = protection.request();
        self.on_table(operation, table, request).await?;
        for _ in 0..POLLS_MAX {
            if self.describe("DescribeTable", table, "/Table/TableStatus").await? == "ACTIVE" {
                return Ok(());
            }
            tokio::time::sleep(POLL_PAUSE).await;
        }
        bail!("table {table} is still being updated")
    }
}
