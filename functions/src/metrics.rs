//! Metrics in CloudWatch's embedded format.
//!
//! A metric is an event with the target `metric` and the fields `name` and `value`.

use std::{fmt::Debug, io::Write};

use jiff::Timestamp;
use serde_json::{Map, Value, json};
use tracing::{
    Event, Level, Subscriber,
    field::{Field, Visit},
};
use tracing_subscriber::{Layer, filter::Targets, layer::Context, registry::LookupSpan};

pub const METRIC_NAMESPACE: &str = "Purser";
/// Tells one deployment's metrics from another's.
pub const STACK_DIMENSION: &str = "Stack";
pub const STACK_VARIABLE: &str = "PURSER_STACK";

/// Counts a refusal under its code, in one letter case for all dialects.
pub(crate) fn refusal(code: &str) {
    tracing::info!(target: "metric", name = "Refusals", reason = code.to_lowercase(), value = 1);
}

/// Writes nothing outside a deployed stack.
pub(crate) fn layer<S: Subscriber + for<'a> LookupSpan<'a>>() -> impl Layer<S> {
    let metrics = std::env::var(STACK_VARIABLE).ok().map(|stack| Metrics { stack });
    metrics.with_filter(Targets::new().with_target("metric", Level::INFO))
}

struct Metrics {
    stack: String,
}

#[derive(Default)]
struct Fields(Map<String, Value>);

impl Visit for Fields {
    fn record_i64(&mut self, field: &Field, value: i64) {
        self.0.insert(field.name().into(), value.into());
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.0.insert(field.name().into(), value.into());
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        self.0.insert(field.name().into(), value.into());
    }

    fn record_debug(&mut self, _: &Field, _: &dyn Debug) {}
}

impl Metrics {
    fn document(&self, Fields(fields): &Fields, now: Timestamp) -> Option<Value> {
        let name = fields.get("name")?.as_str()?;
        let mut document = json!({ STACK_DIMENSION: self.stack, name: fields.get("value")? });
        // An alarm reads one set of dimensions, so it needs the total over all reasons.
        let mut dimensions = vec![vec![STACK_DIMENSION]];
        if let Some(reason) = fields.get("reason") {
            document["Reason"] = reason.clone();
            dimensions.push(vec![STACK_DIMENSION, "Reason"]);
        }
        let metric = json!({
            "Name": name,
            "Unit": fields.get("unit").and_then(Value::as_str).unwrap_or("Count"),
        });
        document["_aws"] = json!({
            "Timestamp": now.as_millisecond(),
            "CloudWatchMetrics": [{
                "Namespace": METRIC_NAMESPACE,
                "Dimensions": dimensions,
                "Metrics": [metric],
            }],
        });
        Some(document)
    }
}

impl<S: Subscriber> Layer<S> for Metrics {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut fields = Fields::default();
        event.record(&mut fields);
        if let Some(document) = self.document(&fields, Timestamp::now()) {
            // A lost metric must not fail a payment.
            let _ = writeln!(std::io::stdout(), "{document}");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_metric_names_its_value_and_its_dimensions() {
        let fields = json!({ "name": "Refusals", "reason": "wallet_frozen", "value": 1 });
        let fields = Fields(fields.as_object().unwrap().clone());
        let document =
            Metrics { stack: "prod".into() }.document(&fields, Timestamp::from_second(2).unwrap());
        let directive = json!({
            "Namespace": "Purser",
            "Dimensions": [["Stack"], ["Stack", "Reason"]],
            "Metrics": [{ "Name": "Refusals", "Unit": "Count" }],
        });
        let expected = json!({
            "Stack": "prod",
            "Reason": "wallet_frozen",
            "Refusals": 1,
            "_aws": { "Timestamp": 2000, "CloudWatchMetrics": [directive] },
        });
        assert_eq!(document, Some(expected));
    }
}
