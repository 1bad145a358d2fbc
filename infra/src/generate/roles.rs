//! The template's IAM roles: what each of a function's rights allows.

use purser_store::Rights;

use super::yaml::{indent, pascal_case};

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

pub const STREAM_ARN: &str =
    "!If [HasRestoredStream, !Ref RestoredTableStreamArn, !GetAtt Table.StreamArn]";

/// For each right outside the table: its IAM statement, and the variable that says where to use it.
const OUTSIDE: [(Rights, &str, &str); 5] = [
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
        "- !If\n  - HasCardCredentials\n  - Effect: Allow\n    \
         Action: secretsmanager:GetSecretValue\n    \
         Resource: !Ref CardCredentialsArn\n  - !Ref AWS::NoValue",
        "PURSER_CARD_CREDENTIALS_ID: !Ref CardCredentialsArn",
    ),
    (
        Rights::KMS,
        "- Effect: Allow\n  Action: kms:GenerateMac\n  \
         Resource: !If [MakesChainKey, !GetAtt ChainKey.Arn, !Ref ChainKeyArn]",
        "PURSER_CHAIN_KEY_ID: !If [MakesChainKey, !GetAtt ChainKey.Arn, !Ref ChainKeyArn]",
    ),
    (
        Rights::NODE,
        "- !If\n  - HasNode\n  - Effect: Allow\n    Action: secretsmanager:GetSecretValue\n    \
         Resource: !Ref NodeUrlArn\n  - !Ref AWS::NoValue",
        "PURSER_NODE_SECRET_ID: !Ref NodeUrlArn",
    ),
];

/// The environment variables that a function needs to use its rights.
pub fn variables(rights: Rights) -> impl Iterator<Item = &'static str> {
    OUTSIDE
        .iter()
        .filter(move |(right, ..)| rights.contains(*right))
        .map(|(.., variable)| *variable)
}

/// A stack holds only 500 resources, so functions with the same rights share a role.
pub fn role_name(rights: Rights) -> String {
    let names: String = rights.iter_names().map(|(name, _)| pascal_case(name)).collect();
    format!("{}Role", if names.is_empty() { "Bare" } else { &names })
}

fn table_arn(suffix: &str) -> String {
    let restored =
        "arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}";
    format!(
        "!If\n    - HasRestoredTable\n    - !Sub {restored}{suffix}\n    \
         - !Sub ${{Table.Arn}}{suffix}"
    )
}

fn statements(rights: Rights) -> String {
    let logs = "- Effect: Allow\n  Action: [logs:CreateLogStream, logs:PutLogEvents]\n  \
        Resource: !GetAtt Logs.Arn";
    let mut statements = vec![logs.to_owned()];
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
    if rights.contains(Rights::STREAM) {
        statements.push(format!(
            "- Effect: Allow\n  \
             Action: [dynamodb:DescribeStream, dynamodb:GetRecords, dynamodb:GetShardIterator]\n  \
             Resource: {STREAM_ARN}\n\
             - Effect: Allow\n  Action: dynamodb:ListStreams\n  Resource: \"*\""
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

pub fn role(rights: Rights) -> String {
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

#[cfg(test)]
mod tests {
    use purser_functions::routes;

    use super::*;

    #[test]
    fn a_role_has_only_the_actions_of_its_rights() {
        let reader = statements(routes::get_payment.rights);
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
    fn only_the_functions_that_open_a_wallet_or_sign_may_call_kms() {
        let may_call = |rights| statements(rights).contains("kms:");
        let callers = routes::functions().into_iter().filter(|route| may_call(route.rights));
        assert_eq!(
            Vec::from_iter(callers.map(|route| route.name)),
            ["create_x402_payment", "create_withdrawal", "create_wallet"]
        );
        assert!(!may_call(purser_functions::SWEEP_RIGHTS));
    }
}
