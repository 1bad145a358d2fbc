//! The SAM template: `stack.yaml`, with the table's keys, the roles and the functions filled in.

use std::collections::VecDeque;

use noyalib::{DuplicateKeyPolicy, ParserConfig, SerializerConfig};
use purser_functions::{
    GATEWAY, GATEWAY_RIGHTS, GATEWAY_TIMEOUT, NOTIFICATIONS, Route, SWEEP, SWEEP_RIGHTS,
    metrics::{METRIC_NAMESPACE, STACK_DIMENSION, STACK_VARIABLE},
    notifications::{self, NOTIFICATIONS_RIGHTS},
    routes::{self, FALLBACK_PATH},
};
use purser_store::migration::LONGEST_TIMEOUT;
use purser_store::{FORMAT_VERSION, Rights, table};
use serde_json::{Map, Value, json};

use super::{
    pascal_case,
    roles::{role, role_name, stream_arn, variables},
};
use crate::cors;

const HEADER: &str =
    "# Written from the route table and infra/src/generate/stack.yaml by `cargo run -- generate`.";
const ADDRESS_PATTERN: &str = concat!(
    r"[A-Za-z0-9!#$%&\x27*+/=?^_`{|}~-]+(\.[A-Za-z0-9!#$%&\x27*+/=?^_`{|}~-]+)*",
    r"@([A-Za-z0-9]([A-Za-z0-9-]*[A-Za-z0-9])?\.)+[A-Za-z]([A-Za-z0-9-]*[A-Za-z0-9])?"
);
const KMS_KEY_PATTERN: &str = "arn:[a-z-]+:kms:[a-z0-9-]+:[0-9]{12}:key/[A-Za-z0-9-]+";
/// IAM matches only a full ARN, which ends in six random characters.
const SECRET_PATTERN: &str =
    "arn:[a-z-]+:secretsmanager:[a-z0-9-]+:[0-9]{12}:secret:[A-Za-z0-9/_+=.@-]+-[A-Za-z0-9]{6}";
/// Only as a browser spells it, since a template cannot correct what would never match.
const ORIGIN_PATTERN: &str = concat!(
    r"(https(?!://[^,]*:443(,|$))|http(?!://[^,]*:80(,|$)))",
    r"://[a-z0-9_-]+(\.[a-z0-9_-]+)*(:[1-9][0-9]{0,4})?"
);

/// Lambda's control plane throttles a stack that creates or updates all its functions at once.
const FUNCTIONS_AT_ONCE: usize = 10;

#[derive(Clone, Copy, PartialEq)]
pub enum Packaging {
    /// `sam build` compiles a binary for each function.
    Source,
    /// One package for all lies beside the template, built for this machine's architecture.
    Archive,
    /// The same, built by `purser deploy` for the stack's architecture.
    Built,
}

fn logical_id(function: &str) -> String {
    format!("{}Function", pascal_case(function))
}

fn function(name: &str, rights: Rights, properties: Value, packaging: Packaging) -> Value {
    let mut function = json!({ "Type": "AWS::Serverless::Function", "Properties": properties });
    let (code, handler) = match packaging {
        Packaging::Source => {
            function["Metadata"] =
                json!({ "BuildMethod": "rust-cargolambda", "BuildProperties": { "Binary": name } });
            ("functions", "bootstrap")
        }
        Packaging::Archive | Packaging::Built => ("functions/bootstrap.zip", name),
    };
    function["Properties"]["CodeUri"] = code.into();
    function["Properties"]["Handler"] = handler.into();
    function["Properties"]["Role"] = json!({ "Fn::GetAtt": [role_name(rights), "Arn"] });
    for (name, value) in variables(rights) {
        function["Properties"]["Environment"]["Variables"][name] = value;
    }
    function
}

fn is_for_stopping(route: &Route) -> bool {
    matches!(route.method, "DELETE" | "PATCH")
        || ["/pause", "/freeze", "/rotate"].iter().any(|action| route.path.ends_with(action))
}

/// Each function's name, its rights, and the properties that say when it runs. They are made in
/// this order, so a function may refer to an earlier one, and only the last two to the API.
pub(super) fn functions() -> Vec<(&'static str, Rights, Value)> {
    // A new format's functions refuse the table until it is migrated. So what spends is replaced
    // first, and what stops a spender last.
    let mut endpoints = routes::functions();
    endpoints.sort_by_key(|route| (is_for_stopping(route), route.method == "GET"));
    let endpoints = endpoints.into_iter().map(|route| {
        let mut request = json!({ "ApiId": { "Ref": "Api" } });
        if route.path != FALLBACK_PATH {
            request["Method"] = route.method.into();
            request["Path"] = route.path.into();
        }
        let mut events = json!({ "Request": { "Type": "HttpApi", "Properties": request } });
        for method in route.methods().skip(1) {
            request["Method"] = method.into();
            events[pascal_case(method)] = json!({ "Type": "HttpApi", "Properties": request });
        }
        let mut properties = json!({ "Events": events });
        // Their replies give the gateway's address. SAM makes this resource from `FunctionUrlConfig`.
        if route.path.starts_with("/v1/model-providers") {
            let url = json!({ "Fn::GetAtt": ["GatewayFunctionUrl", "FunctionUrl"] });
            properties["Environment"] = json!({ "Variables": { "PURSER_GATEWAY_URL": url } });
        }
        (route.name, route.rights, properties)
    });
    // For links to the console. An endpoint learns this from its request, since the API depends on it.
    let url = json!({ "Fn::Sub": "https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}" });
    let worker = |events| {
        json!({
            "Timeout": LONGEST_TIMEOUT.as_secs(),
            "Events": events,
            "Environment": { "Variables": { "PURSER_PUBLIC_URL": url } },
        })
    };
    let schedule = json!({ "Type": "Schedule", "Properties": { "Schedule": "rate(1 minute)" } });
    let sweep = (SWEEP, SWEEP_RIGHTS, worker(json!({ "EveryMinute": schedule })));
    let notifications =
        (NOTIFICATIONS, NOTIFICATIONS_RIGHTS, worker(json!({ "Changes": stream_event() })));
    let gateway = (GATEWAY, GATEWAY_RIGHTS, gateway());
    [gateway].into_iter().chain(endpoints).chain([sweep, notifications]).collect()
}

/// An HTTP API cannot stream, so it has a URL of its own. The delegate key is what lets a caller in.
fn gateway() -> Value {
    let reserved =
        json!(["ReservesGateway", { "Ref": "GatewayConcurrency" }, { "Ref": "AWS::NoValue" }]);
    json!({
        "Timeout": GATEWAY_TIMEOUT.as_secs(),
        "FunctionUrlConfig": { "AuthType": "NONE", "InvokeMode": "RESPONSE_STREAM" },
        "ReservedConcurrentExecutions": { "Fn::If": reserved },
    })
}

fn stream_event() -> Value {
    let prefixes =
        Vec::from_iter(notifications::kinds().map(|kind| json!({ "prefix": format!("{kind}#") })));
    let keys = json!({ table::PK: { "S": prefixes } });
    let pattern = json!({ "dynamodb": { "Keys": keys }, "eventName": ["INSERT", "MODIFY"] });
    let properties = json!({
        "Stream": stream_arn(),
        "StartingPosition": "TRIM_HORIZON",
        "BatchSize": 100,
        "MaximumBatchingWindowInSeconds": 1,
        "BisectBatchOnFunctionError": true,
        "FunctionResponseTypes": ["ReportBatchItemFailures"],
        "FilterCriteria": { "Filters": [{ "Pattern": pattern.to_string() }] },
    });
    json!({ "Type": "DynamoDB", "Properties": properties })
}

fn table_keys() -> Value {
    let key = |name, role| json!({ "AttributeName": name, "KeyType": role });
    let schema = |partition, sort| json!([key(partition, "HASH"), key(sort, "RANGE")]);
    let attributes = table::key_attributes()
        .map(|(name, kind)| json!({ "AttributeName": name, "AttributeType": kind }));
    let indexes = table::indexes().map(|(partition, sort)| {
        json!({
            "IndexName": partition,
            "KeySchema": schema(partition, sort),
            "Projection": { "ProjectionType": "KEYS_ONLY" },
        })
    });
    json!({
        "TimeToLiveSpecification": { "AttributeName": table::TTL, "Enabled": true },
        "KeySchema": schema(table::PK, table::SK),
        "AttributeDefinitions": Value::from_iter(attributes),
        "GlobalSecondaryIndexes": Value::from_iter(indexes),
    })
}

/// What is merged into the resources of `stack.yaml`.
fn resources(packaging: Packaging) -> Map<String, Value> {
    let mut resources = Map::from_iter([("Table".into(), json!({ "Properties": table_keys() }))]);
    let mut under_way = VecDeque::new();
    for (name, rights, properties) in functions() {
        let mut function = function(name, rights, properties, packaging);
        if under_way.len() == FUNCTIONS_AT_ONCE {
            function["DependsOn"] = under_way.pop_front().into();
        }
        under_way.push_back(logical_id(name));
        resources.extend([role(rights), (logical_id(name), function)]);
    }
    resources
}

pub fn template(packaging: Packaging) -> String {
    write(packaging).expect("stack.yaml is valid YAML")
}

fn write(packaging: Packaging) -> noyalib::Result<String> {
    let architectures = match packaging {
        Packaging::Source | Packaging::Built => &["arm64", "x86_64"][..],
        Packaging::Archive => &[if cfg!(target_arch = "aarch64") { "arm64" } else { "x86_64" }],
    };
    let blanks = [
        ("%ARCHITECTURE%", architectures[0].into()),
        ("%ARCHITECTURES%", architectures.join(", ")),
        ("%FORMAT%", FORMAT_VERSION.to_string()),
        ("%STACK_VARIABLE%", STACK_VARIABLE.into()),
        ("%STACK_DIMENSION%", STACK_DIMENSION.into()),
        ("%NAMESPACE%", METRIC_NAMESPACE.into()),
        ("%ADDRESS_PATTERN%", ADDRESS_PATTERN.into()),
        ("%KMS_KEY_PATTERN%", KMS_KEY_PATTERN.into()),
        ("%SECRET_PATTERN%", SECRET_PATTERN.into()),
        ("%ORIGIN_PATTERN%", ORIGIN_PATTERN.into()),
        ("%CORS_METHODS%", cors::methods().join(", ")),
        ("%CORS_ALLOWED_HEADERS%", cors::ALLOWED_HEADERS.join(", ")),
        ("%CORS_EXPOSED_HEADERS%", cors::EXPOSED_HEADERS.join(", ")),
        ("%CORS_SECONDS%", cors::PREFLIGHT_LIFE.as_secs().to_string()),
    ];
    let text =
        blanks.iter().fold(include_str!("stack.yaml").to_owned(), |text, (blank, filling)| {
            text.replace(blank, filling)
        });
    let strict = ParserConfig::new().duplicate_key_policy(DuplicateKeyPolicy::Error);
    let mut stack: noyalib::Value = noyalib::from_str_with_config(&text, &strict)?;
    stack["Resources"].merge(noyalib::to_value(&resources(packaging))?);
    // CloudFormation reads YAML 1.1, where a bare 2012-10-17 is a date and a bare N is false.
    let quoted = SerializerConfig::new().quote_all(true);
    let yaml = noyalib::to_string_value_with_config(&stack, &quoted)?;
    Ok(format!("{HEADER}\n{}\n", yaml.trim_end()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stack_stays_within_cloudformations_limit() {
        let template = template(Packaging::Source);
        // SAM adds a permission for each, and API Gateway takes 300 routes.
        let routes = template.matches("'Type': 'HttpApi'").count();
        assert!((routes::functions().len() + 1..300).contains(&routes), "{routes}");
        let resources = template.matches("'Type': 'AWS::").count() + routes;
        assert!((100..480).contains(&resources), "{resources}");
    }
}
