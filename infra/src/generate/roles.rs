//! The template's IAM roles: what each of a function's rights allows.

use purser_store::Rights;
use serde_json::{Map, Value, json};

use super::pascal_case;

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

/// A restored table's is made of that table's name and the label in the ARN that was given, so
/// another table's stream fails the deployment.
pub fn stream_arn() -> Value {
    // The slashes give an empty parameter enough parts too.
    let parts = json!({ "Fn::Split": ["/", { "Fn::Sub": "${RestoredTableStreamArn}///" }] });
    let table = arn("dynamodb", "table/${RestoredTable}");
    let restored = json!({ "Fn::Join": ["/stream/", [table, { "Fn::Select": [3, parts] }]] });
    let own = json!({ "Fn::GetAtt": ["Table", "StreamArn"] });
    json!({ "Fn::If": ["HasRestoredTable", restored, own] })
}

fn allow(action: impl Into<Value>, resource: impl Into<Value>) -> Value {
    json!({ "Effect": "Allow", "Action": action.into(), "Resource": resource.into() })
}

fn arn(service: &str, resource: &str) -> Value {
    let account = "${AWS::Region}:${AWS::AccountId}";
    json!({ "Fn::Sub": format!("arn:${{AWS::Partition}}:{service}:{account}:{resource}") })
}

/// The one that the stack makes, or else an earlier stack's.
fn kms_key(name: &str) -> Value {
    let (made, given) = (json!({ "Fn::GetAtt": [name, "Arn"] }), format!("{name}Arn"));
    json!({ "Fn::If": [format!("Makes{name}"), made, { "Ref": given }] })
}

/// The secret may be under a KMS key of the operator's, which then opens only that secret.
fn read_secret(secret: &Value) -> [Value; 2] {
    let keys = json!({ "Fn::Sub": "arn:${AWS::Partition}:kms:${AWS::Region}:*:key/*" });
    let mut decrypt = allow("kms:Decrypt", keys);
    decrypt["Condition"]["StringEquals"] = json!({
        "kms:ViaService": { "Fn::Sub": "secretsmanager.${AWS::Region}.amazonaws.com" },
        "kms:EncryptionContext:SecretARN": secret,
    });
    [allow("secretsmanager:GetSecretValue", secret.clone()), decrypt]
}

/// For each right outside the table: its IAM statements, and the variable that says where to use it.
fn outside(rights: Rights) -> impl Iterator<Item = (Vec<Value>, &'static str, Value)> {
    let [root, sender, cards, node] =
        ["RootSecret", "SenderAddress", "CardCredentialsArn", "NodeUrlArn"]
            .map(|name| json!({ "Ref": name }));
    let [key, provider_key] = ["ChainKey", "ProviderKey"].map(kms_key);
    let on_provider_key = |action: &str| {
        (vec![allow(action, provider_key.clone())], "PURSER_PROVIDER_KEY_ID", provider_key.clone())
    };
    let read_if = |condition: &str, secret: &Value| {
        let only_if = |it| json!({ "Fn::If": [condition, it, { "Ref": "AWS::NoValue" }] });
        Vec::from(read_secret(secret).map(only_if))
    };
    let read_cards = read_if("HasCardCredentials", &cards);
    let mut send =
        allow("ses:SendEmail", [arn("ses", "identity/*"), arn("ses", "configuration-set/*")]);
    send["Condition"] = json!({ "StringEquals": { "ses:FromAddress": sender } });
    [
        (Rights::SECRET, (read_secret(&root).into(), "PURSER_ROOT_SECRET_ID", root)),
        (Rights::MAIL, (vec![send], "PURSER_SENDER", sender)),
        (Rights::CARDS, (read_cards, "PURSER_CARD_CREDENTIALS_ID", cards)),
        (Rights::KMS, (vec![allow("kms:GenerateMac", key.clone())], "PURSER_CHAIN_KEY_ID", key)),
        (Rights::ENCRYPT, on_provider_key("kms:Encrypt")),
        (Rights::DECRYPT, on_provider_key("kms:Decrypt")),
        (Rights::NODE, (read_if("HasNode", &node), "PURSER_NODE_SECRET_ID", node)),
    ]
    .into_iter()
    .filter_map(move |(right, row)| rights.contains(right).then_some(row))
}

/// The environment variables that a function needs to use its rights.
pub fn variables(rights: Rights) -> Map<String, Value> {
    outside(rights).map(|(_, name, value)| (name.into(), value)).collect()
}

/// A stack holds only 500 resources, so functions with the same rights share a role.
pub fn role_name(rights: Rights) -> String {
    let names: String = rights.iter_names().map(|(name, _)| pascal_case(name)).collect();
    format!("{}Role", if names.is_empty() { "Bare" } else { &names })
}

fn table_arn(suffix: &str) -> Value {
    let restored = arn("dynamodb", &format!("table/${{RestoredTable}}{suffix}"));
    let own = json!({ "Fn::Sub": format!("${{Table.Arn}}{suffix}") });
    json!({ "Fn::If": ["HasRestoredTable", restored, own] })
}

fn statements(rights: Rights) -> Vec<Value> {
    let logs = json!({ "Fn::GetAtt": ["Logs", "Arn"] });
    let mut statements = vec![allow(["logs:CreateLogStream", "logs:PutLogEvents"], logs)];
    let actions: Vec<String> = TABLE_ACTIONS
        .iter()
        .filter(|(right, _)| rights.contains(*right))
        .map(|(_, action)| format!("dynamodb:{action}"))
        .collect();
    if !actions.is_empty() {
        statements.push(allow(actions, table_arn("")));
    }
    if rights.contains(Rights::QUERY) {
        statements.push(allow("dynamodb:Query", table_arn("/index/*")));
    }
    if rights.contains(Rights::STREAM) {
        let read = ["dynamodb:DescribeStream", "dynamodb:GetRecords", "dynamodb:GetShardIterator"];
        statements.extend([allow(read, stream_arn()), allow("dynamodb:ListStreams", "*")]);
    }
    statements.extend(outside(rights).flat_map(|(statements, ..)| statements));
    statements
}

pub fn role(rights: Rights) -> (String, Value) {
    let policy = |statements| json!({ "Version": "2012-10-17", "Statement": statements });
    let lambda = json!({ "Service": "lambda.amazonaws.com" });
    let trust = json!({ "Effect": "Allow", "Action": "sts:AssumeRole", "Principal": lambda });
    let properties = json!({
        "AssumeRolePolicyDocument": policy(vec![trust]),
        "Policies": [{ "PolicyName": "purser", "PolicyDocument": policy(statements(rights)) }],
    });
    (role_name(rights), json!({ "Type": "AWS::IAM::Role", "Properties": properties }))
}

#[cfg(test)]
mod tests {
    use purser_functions::routes;

    use super::*;

    fn allowed(rights: Rights) -> String {
        json!(statements(rights)).to_string()
    }

    #[test]
    fn a_role_has_only_the_actions_of_its_rights() {
        let reader = allowed(routes::get_payment.rights);
        assert!(reader.contains(r#"["dynamodb:GetItem","dynamodb:BatchGetItem"]"#), "{reader}");
        assert!(
            !reader.contains("secretsmanager")
                && !reader.contains("ses:")
                && !reader.contains("index"),
            "{reader}"
        );
        assert!(!allowed(routes::health.rights).contains("dynamodb"));

        let payer = allowed(routes::settle.rights);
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
    fn each_use_of_kms_is_left_to_the_functions_that_need_it() {
        let callers = |text: &str| {
            let all = super::super::template::functions().into_iter();
            Vec::from_iter(all.filter(|it| allowed(it.1).contains(text)).map(|it| it.0))
        };
        assert_eq!(
            callers("ChainKey"),
            ["create_x402_payment", "create_withdrawal", "create_wallet"]
        );
        assert_eq!(callers("kms:Encrypt\""), ["create_model_provider", "patch_model_provider"]);
        let decrypt = allow("kms:Decrypt", kms_key("ProviderKey"));
        assert_eq!(callers(&decrypt.to_string()), ["gateway"]);
        assert_eq!(
            callers("ProviderKey"),
            ["gateway", "create_model_provider", "patch_model_provider"]
        );
        assert!(!callers("secretsmanager").contains(&"gateway"));
    }
}
