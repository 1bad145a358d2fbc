//! The checks of what runs with nobody watching: the sweep, the stream's reader and the alarms.

use anyhow::{Context, Result};
use jiff::{SignedDuration, Timestamp};
use purser_functions::metrics::{METRIC_NAMESPACE, STACK_DIMENSION};
use serde_json::Value;

use super::{Deployment, Finding};
use crate::operator::aws::{CLOUDWATCH, LAMBDA, SNS, members, text};

/// The sweep runs each minute, and a metric takes a few more to show.
const RECENT: SignedDuration = SignedDuration::from_mins(6);
const SWEEP_HISTORY: SignedDuration = SignedDuration::from_hours(12);
const LAG_MAX_SECONDS: f64 = 600.0;

/// A metric's highest value in one minute.
struct Point {
    at: Timestamp,
    value: f64,
}

fn point(datum: &Value) -> Option<Point> {
    let at = text(&datum["Timestamp"]).parse().ok()?;
    Some(Point { at, value: text(&datum["Maximum"]).parse().ok()? })
}

impl Deployment<'_> {
    async fn latest(
        &self,
        (namespace, metric): (&str, &str),
        (dimension, value): (&str, &str),
        within: SignedDuration,
    ) -> Result<Option<Point>> {
        let now = Timestamp::now();
        let [start, end] = [now - within, now].map(|time| time.strftime("%FT%TZ").to_string());
        let fields = [
            ("Namespace", namespace),
            ("MetricName", metric),
            ("Dimensions.member.1.Name", dimension),
            ("Dimensions.member.1.Value", value),
            ("StartTime", &start),
            ("EndTime", &end),
            ("Period", "60"),
            ("Statistics.member.1", "Maximum"),
        ];
        let answer = self.aws.query(&CLOUDWATCH, "GetMetricStatistics", &fields).await?;
        let points: Option<Vec<_>> = members(&answer["Datapoints"]).iter().map(point).collect();
        Ok(points.context("CloudWatch's answer cannot be read")?.into_iter().max_by_key(|it| it.at))
    }

    async fn of_function(&self, function: &str, metric: &str) -> Result<Option<f64>> {
        let point = self.latest(("AWS/Lambda", metric), ("FunctionName", function), RECENT).await?;
        Ok(point.map(|it| it.value))
    }

    fn read_log(&self, function: &str) -> Result<String> {
        Ok(format!(
            "Read the lines of {function} in the log group {}",
            self.stack.output("LogGroup")?
        ))
    }

    pub(super) async fn sweep(&self) -> Result<Finding> {
        let function = self.stack.output("SweepFunction")?;
        let read_log = self.read_log(function)?;
        if self.of_function(function, "Errors").await?.is_some_and(|errors| errors > 0.0) {
            return Ok(Finding::failed("its last run failed", read_log));
        }
        let stack = (STACK_DIMENSION, self.stack.name.as_str());
        let last = self.latest((METRIC_NAMESPACE, "SweepLag"), stack, SWEEP_HISTORY).await?;
        let restart = format!("Enable its schedule in the EventBridge console. {read_log}");
        Ok(match last {
            None => Finding::unchecked(
                "CloudWatch shows no run in the last twelve hours",
                format!(
                    "A new stack's first run shows within five minutes. If it is older: {restart}"
                ),
            ),
            Some(Point { at, .. }) if at < Timestamp::now() - RECENT => {
                Finding::failed(format!("it last ran at {at}"), restart)
            }
            Some(Point { value, .. }) if value > LAG_MAX_SECONDS => Finding::failed(
                format!("it runs, but work has waited {value:.0} s for it"),
                read_log,
            ),
            Some(Point { at, .. }) => Finding::ok(format!("it last ran at {at}")),
        })
    }

    pub(super) async fn stream(&self) -> Result<Finding> {
        let function = self.stack.output("NotificationsFunction")?;
        let stream = self.aws.table_settings(self.stack.table()?).await?.stream;
        let path = format!("/2015-03-31/event-source-mappings?FunctionName={function}");
        let mappings = self.aws.get(&LAMBDA, &path).await?;
        let reader = members(&mappings["EventSourceMappings"])
            .iter()
            .find(|it| stream.is_some() && it["EventSourceArn"].as_str() == stream.as_deref());
        let Some(reader) = reader.filter(|it| it["State"] == "Enabled") else {
            return Ok(Finding::failed(
                "nothing reads the table's stream, so no webhook or budget alert is raised",
                format!("In the Lambda console, enable the trigger of {function} on the table"),
            ));
        };
        let (result, read_log) = (text(&reader["LastProcessingResult"]), self.read_log(function)?);
        if !result.is_empty() && !result.starts_with("OK") && result != "No records processed" {
            return Ok(Finding::failed(
                format!("Lambda says of its last batch: {result}"),
                read_log,
            ));
        }
        Ok(match self.of_function(function, "IteratorAge").await?.map(|ms| ms / 1000.0) {
            Some(lag) if lag > LAG_MAX_SECONDS => Finding::failed(
                format!("it is read {lag:.0} s late, and drops what is a day old"),
                read_log,
            ),
            Some(lag) => Finding::ok(format!("it is read {lag:.0} s after a change")),
            None => Finding::ok("its reader is on, and has reported no batch in the last minutes"),
        })
    }

    pub(super) async fn alarms(&self) -> Result<Finding> {
        let (aws, topic) = (&self.aws, self.stack.output("AlarmTopic")?);
        let (action, fields) = ("ListSubscriptionsByTopic", [("TopicArn", topic)]);
        let subscriptions = aws.query_all(&SNS, action, &fields, "Subscriptions").await?;
        let confirmed =
            subscriptions.iter().filter(|it| text(&it["SubscriptionArn"]).starts_with("arn:"));
        // The address of any other kind can hold a secret.
        let readers = Vec::from_iter(confirmed.map(|it| match text(&it["Protocol"]) {
            "email" => text(&it["Endpoint"]),
            protocol => protocol,
        }));
        if readers.is_empty() {
            return Ok(Finding::failed(
                "they reach nobody",
                format!(
                    "Follow the link in the mail from AWS Notifications. If it has lapsed, subscribe to {topic} in the SNS console"
                ),
            ));
        }
        let fields = [("ActionPrefix", topic)];
        let mut alarms =
            aws.query_all(&CLOUDWATCH, "DescribeAlarms", &fields, "MetricAlarms").await?;
        alarms.retain(|alarm| members(&alarm["AlarmActions"]).iter().any(|action| action == topic));
        let with = |field: &str, value: &str| {
            Vec::from_iter(alarms.iter().filter(|it| it[field] == value))
        };
        let list = |alarms: &[&Value], field: &str, between: &str| {
            Vec::from_iter(alarms.iter().map(|alarm| text(&alarm[field]))).join(between)
        };
        let (firing, muted) = (with("StateValue", "ALARM"), with("ActionsEnabled", "false"));
        Ok(if alarms.is_empty() {
            Finding::unchecked(
                "CloudWatch lists none for the stack",
                "Look for drift in the CloudFormation console",
            )
        } else if !firing.is_empty() {
            let names = list(&firing, "AlarmName", ", ");
            Finding::failed(format!("firing: {names}"), list(&firing, "AlarmDescription", " "))
        } else if !muted.is_empty() {
            let names = list(&muted, "AlarmName", ", ");
            Finding::failed(
                format!("muted: {names}"),
                "Enable their actions in the CloudWatch console",
            )
        } else {
            Finding::ok(format!(
                "none of {} is firing, and they reach {}",
                alarms.len(),
                readers.join(", ")
            ))
        })
    }
}
