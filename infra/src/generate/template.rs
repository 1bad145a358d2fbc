//! The SAM template: `stack.yaml`, with the table's keys, the roles and the functions filled in.

use std::collections::BTreeSet;

use purser_functions::{
    SWEEP_RIGHTS,
    metrics::{METRIC_NAMESPACE, STACK_DIMENSION, STACK_VARIABLE},
    notifications::{self, NEWS_RIGHTS},
    routes::{self, FALLBACK_PATH},
};
use purser_store::migration::LONGEST_TIMEOUT;
use purser_store::{Rights, table};
use serde_json::json;

use super::{
    NEWS, SWEEP,
    roles::{STREAM_ARN, role, role_name, variables},
    yaml::{indent, pascal_case},
};
use crate::cors;

const ADDRESS_PATTERN: &str = concat!(
    r"[A-Za-z0-9!#$%&\x27*+/=?^_`{|}~-]+(\.[A-Za-z0-9!#$%&\x27*+/=?^_`{|}~-]+)*",
    r"@([A-Za-z0-9]([A-Za-z0-9-]*[A-Za-z0-9])?\.)+[A-Za-z]([A-Za-z0-9-]*[A-Za-z0-9])?"
);
/// Only as a browser spells it, since a template cannot correct what would never match.
const ORIGIN_PATTERN: &str = concat!(
    r"(https(?!://[^,]*:443(,|$))|http(?!://[^,]*:80(,|$)))",
    r"://[a-z0-9_-]+(\.[a-z0-9_-]+)*(:[1-9][0-9]{0,4})?"
);

#[derive(Clone, Copy, PartialEq)]
pub enum Packaging {
    /// `sam build` compiles the functions.
    Source,
    /// They lie beside the template, built for this machine's architecture.
    Archive,
}

fn function(name: &str, rights: Rights, trigger: &str, packaging: Packaging) -> String {
    let (build, code) = match packaging {
        Packaging::Source => (
            format!(
                "Metadata:\n  BuildMethod: rust-cargolambda\n  BuildProperties:\n    Binary: {name}"
            ),
            "functions".into(),
        ),
        Packaging::Archive => (String::new(), format!("functions/{name}/bootstrap.zip")),
    };
    let mut properties = format!("CodeUri: {code}\nRole: !GetAtt {}.Arn\n", role_name(rights));
    let variables: String = variables(rights).map(|variable| indent(4, variable)).collect();
    if !variables.is_empty() {
        properties += &format!("Environment:\n  Variables:\n{variables}");
    }
    let header =
        format!("\n  {}Function:\n    Type: AWS::Serverless::Function\n", pascal_case(name));
    format!("{header}{}    Properties:\n{}", indent(4, &build), indent(6, &(properties + trigger)))
}

fn functions(packaging: Packaging) -> String {
    let endpoints = routes::functions().into_iter().map(|route| {
        let mut trigger =
            "Events:\n  Request:\n    Type: HttpApi\n    Properties:\n      ApiId: !Ref Api\n"
                .to_owned();
        if route.path != FALLBACK_PATH {
            trigger += &format!("      Method: {}\n      Path: {}\n", route.method, route.path);
        }
        function(route.name, route.rights, &trigger, packaging)
    });
    let schedule = &format!(
        "Timeout: {}\nEvents:\n  EveryMinute:\n    Type: Schedule\n    \
         Properties:\n      Schedule: rate(1 minute)\n",
        LONGEST_TIMEOUT.as_secs()
    );
    endpoints
        .chain([
            function(SWEEP, SWEEP_RIGHTS, schedule, packaging),
            function(NEWS, NEWS_RIGHTS, &stream_trigger(), packaging),
        ])
        .collect()
}

fn stream_trigger() -> String {
    let prefixes =
        Vec::from_iter(notifications::kinds().map(|kind| json!({ "prefix": format!("{kind}#") })));
    let keys = json!({ table::PK: { "S": prefixes } });
    let pattern = json!({ "dynamodb": { "Keys": keys }, "eventName": ["INSERT", "MODIFY"] });
    let properties = format!(
        "Stream: {STREAM_ARN}\nStartingPosition: TRIM_HORIZON\nBatchSize: 100\n\
         MaximumBatchingWindowInSeconds: 1\nBisectBatchOnFunctionError: true\n\
         FunctionResponseTypes: [ReportBatchItemFailures]\n\
         FilterCriteria:\n  Filters:\n    - Pattern: '{pattern}'"
    );
    format!(
        "Timeout: {}\nEvents:\n  Changes:\n    Type: DynamoDB\n    Properties:\n{}",
        LONGEST_TIMEOUT.as_secs(),
        indent(6, &properties)
    )
}

fn table_keys() -> String {
    let schema = |partition, sort| {
        format!(
            "KeySchema:\n  - {{ AttributeName: {partition}, KeyType: HASH }}\n  \
             - {{ AttributeName: {sort}, KeyType: RANGE }}"
        )
    };
    let attributes = table::key_attributes()
        .map(|(name, kind)| format!("  - {{ AttributeName: {name}, AttributeType: {kind} }}\n"));
    let indexes = table::indexes().map(|(partition, sort)| {
        format!(
            "  - IndexName: {partition}\n    Projection: {{ ProjectionType: KEYS_ONLY }}\n{}",
            indent(4, &schema(partition, sort))
        )
    });
    let keys = format!(
        "TimeToLiveSpecification: {{ AttributeName: {}, Enabled: true }}\n{}\n\
         AttributeDefinitions:\n{}GlobalSecondaryIndexes:\n{}",
        table::TTL,
        schema(table::PK, table::SK),
        attributes.collect::<String>(),
        indexes.collect::<String>(),
    );
    indent(6, &keys)
}

pub fn template(packaging: Packaging) -> String {
    let rights: BTreeSet<Rights> = routes::functions()
        .iter()
        .map(|route| route.rights)
        .chain([SWEEP_RIGHTS, NEWS_RIGHTS])
        .collect();
    let architectures = match packaging {
        Packaging::Source => &["arm64", "x86_64"][..],
        Packaging::Archive => &[if cfg!(target_arch = "aarch64") { "arm64" } else { "x86_64" }],
    };
    let blanks = [
        ("%ARCHITECTURE%", architectures[0].into()),
        ("%ARCHITECTURES%", architectures.join(", ")),
        ("%STACK_VARIABLE%", STACK_VARIABLE.into()),
        ("%STACK_DIMENSION%", STACK_DIMENSION.into()),
        ("%NAMESPACE%", METRIC_NAMESPACE.into()),
        ("%ADDRESS_PATTERN%", ADDRESS_PATTERN.into()),
        ("%ORIGIN_PATTERN%", ORIGIN_PATTERN.into()),
        ("%CORS_METHODS%", cors::methods().join(", ")),
        ("%CORS_ALLOWED_HEADERS%", cors::ALLOWED_HEADERS.join(", ")),
        ("%CORS_EXPOSED_HEADERS%", cors::EXPOSED_HEADERS.join(", ")),
        ("%CORS_SECONDS%", cors::PREFLIGHT_LIFE.as_secs().to_string()),
        ("%TABLE_KEYS%\n", table_keys()),
        ("%ROLES%\n", rights.into_iter().map(role).collect()),
        ("%FUNCTIONS%\n", functions(packaging)),
    ];
    blanks
        .iter()
        .fold(include_str!("stack.yaml").replace("\r\n", "\n"), |text, (blank, filling)| {
            text.replace(blank, filling)
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stack_stays_within_cloudformations_limit() {
        let template = template(Packaging::Source);
        // SAM adds a permission for each function.
        let resources = template.matches("\n    Type: AWS::").count()
            + template.matches("AWS::Serverless::Function").count();
        assert!((100..480).contains(&resources), "{resources}");
    }
}
