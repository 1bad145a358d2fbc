//! The SAM template: `stack.yaml`, with the table's keys, the roles and the functions filled in.

use std::collections::BTreeSet;

use purser_functions::{
    SWEEP_RIGHTS,
    logging::{METRIC_NAMESPACE, STACK_DIMENSION, STACK_VARIABLE},
    routes::{self, FALLBACK_PATH},
};
use purser_store::{Rights, table};

use super::SWEEP;

#[derive(Clone, Copy, PartialEq)]
pub enum Packaging {
    /// `sam build` compiles the functions.
    Source,
    /// They lie beside the template, built for this machine's architecture.
    Archive,
}

/// IAM judges a transaction by the actions inside it.
const TABLE_ACTIONS: [(Rights, &str); 7] = [
    (Rights::GET, "GetItem"),
    (Rights::GET, "BatchGetItem"),
    (Rights::QUERY, "Query"),
    (Rights::PUT, "PutItem"),
    (Rights::UPDATE, "UpdateItem"),
    (Rights::DELETE, "DeleteItem"),
    (Rights::CHECK, "ConditionCheckItem"),
];

/// For each right outside the table: its IAM statement, and the variable that says where to use it.
const OUTSIDE: [(Rights, &str, &str); 3] = [
    (
        Rights::SECRET,
        "- Effect: Allow\n  Action: secretsmanager:GetSecretValue\n  Resource: !Ref RootSecret",
        "PURSER_ROOT_SECRET_ID: !Ref RootSecret",
    ),
    (
        Rights::MAIL,
        "- Effect: Allow\n  Action: ses:SendEmail\n  Resource:\n    \
         - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:identity/*\n    \
         - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:configuration-set/*\n  \
         Condition:\n    StringEquals:\n      ses:FromAddress: !Ref SenderAddress",
        "PURSER_SENDER: !Ref SenderAddress",
    ),
    (
        Rights::CARDS,
        "- !If\n  - HasCardCredentials\n  - Effect: Allow\n    Action: secretsmanager:GetSecretValue\n    \
         Resource: !Ref CardCredentialsArn\n  - !Ref AWS::NoValue",
        "PURSER_CARD_CREDENTIALS_ID: !Ref CardCredentialsArn",
    ),
];

fn indent(spaces: usize, text: &str) -> String {
    text.lines().map(|line| format!("{:spaces$}{line}\n", "")).collect()
}

fn pascal_case(name: &str) -> String {
    name.split('_').flat_map(|word| [word[..1].to_uppercase(), word[1..].to_lowercase()]).collect()
}

/// A stack holds only 500 resources, so functions with the same rights share a role.
fn role_name(rights: Rights) -> String {
    let names: String = rights.iter_names().map(|(name, _)| pascal_case(name)).collect();
    format!("{}Role", if names.is_empty() { "Bare" } else { &names })
}

fn table_arn(suffix: &str) -> String {
    let restored =
        "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}";
    format!(
        "!If\n    - HasRestoredTable\n    - !Sub {restored}{suffix}\n    - !Sub ${{Table.Arn}}{suffix}"
    )
}

fn statements(rights: Rights) -> String {
    let mut statements = vec!["- Effect: Allow\n  Action: [logs:CreateLogStream, logs:PutLogEvents]\n  Resource: !GetAtt Logs.Arn".to_owned()];
    let actions: Vec<String> = TABLE_ACTIONS
        .iter()
        .filter(|(right, _)| rights.contains(*right))
        .map(|(_, action)| format!("dynamodb:{action}"))
        .collect();
    if !actions.is_empty() {
        statements.push(format!(
            "- Effect: Allow\n  Action: [{}]\n  Resource: {}",
            actions.join(", "),
            table_arn("")
        ));
    }
    if rights.contains(Rights::QUERY) {
        statements.push(format!(
            "- Effect: Allow\n  Action: dynamodb:Query\n  Resource: {}",
            table_arn("/index/*")
        ));
    }
    statements.extend(
        OUTSIDE
            .iter()
            .filter(|(right, ..)| rights.contains(*right))
            .map(|(_, statement, _)| statement.to_string()),
    );
    statements.join("\n")
}

fn role(rights: Rights) -> String {
    format!(
        "
  {}:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: \"2012-10-17\"
        Statement:
          - Effect: Allow
            Action: sts:AssumeRole
            Principal:
              Service: lambda.amazonaws.com
      Policies:
        - PolicyName: purser
          PolicyDocument:
            Version: \"2012-10-17\"
            Statement:
{}",
        role_name(rights),
        indent(14, &statements(rights))
    )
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
    let variables: String = OUTSIDE
        .iter()
        .filter(|(right, ..)| rights.contains(*right))
        .map(|(.., variable)| indent(4, variable))
        .collect();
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
    let schedule = "Timeout: 55\nEvents:\n  EveryMinute:\n    Type: Schedule\n    Properties:\n      Schedule: rate(1 minute)\n";
    endpoints.chain([function(SWEEP, SWEEP_RIGHTS, schedule, packaging)]).collect()
}

fn table_keys() -> String {
    let schema = |partition, sort| {
        format!(
            "KeySchema:\n  - {{ AttributeName: {partition}, KeyType: HASH }}\n  - {{ AttributeName: {sort}, KeyType: RANGE }}"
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
        "TimeToLiveSpecification: {{ AttributeName: {}, Enabled: true }}\n{}\nAttributeDefinitions:\n{}GlobalSecondaryIndexes:\n{}",
        table::TTL,
        schema(table::PK, table::SK),
        attributes.collect::<String>(),
        indexes.collect::<String>(),
    );
    indent(6, &keys)
}

pub fn template(packaging: Packaging) -> String {
    let rights: BTreeSet<Rights> =
        routes::functions().iter().map(|route| route.rights).chain([SWEEP_RIGHTS]).collect();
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
    fn a_role_has_only_the_actions_of_its_rights() {
        let reader = statements(routes::get_balance.rights);
        assert!(reader.contains("Action: [dynamodb:GetItem, dynamodb:BatchGetItem]"), "{reader}");
        assert!(
            !reader.contains("secretsmanager")
                && !reader.contains("ses:")
                && !reader.contains("index"),
            "{reader}"
        );
        assert!(!statements(routes::health.rights).contains("dynamodb"));

        let payer = statements(routes::settle.rights);
        for action in [
            "dynamodb:PutItem",
            "dynamodb:UpdateItem",
            "secretsmanager:GetSecretValue",
            "ses:SendEmail",
        ] {
            assert!(payer.contains(action), "{action}");
        }
        assert!(!payer.contains("DeleteItem") && !payer.contains("CardCredentials"), "{payer}");
    }

    #[test]
    fn the_stack_stays_within_cloudformations_limit() {
        let template = template(Packaging::Source);
        // SAM adds a permission for each function.
        let resources = template.matches("\n    Type: AWS::").count()
            + template.matches("AWS::Serverless::Function").count();
        assert!((100..480).contains(&resources), "{resources}");
    }
}
