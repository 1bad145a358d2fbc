//! The handlers as they are configured in AWS, against stand-ins for Secrets Manager, KMS and SES.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use aws_config::{Region, SdkConfig, retry::RetryConfig};
use aws_sdk_dynamodb::config::{Credentials, SharedCredentialsProvider};
use axum::{
    Json, Router,
    extract::State,
    http::{HeaderMap, StatusCode},
    routing::post,
};
use purser_domain::{
    accounts::account::Mode,
    id::{AccountId, Id},
    models::provider::{ModelProvider, ProviderName},
};
use purser_functions::{GATEWAY_RIGHTS, Route, SWEEP_RIGHTS, dispatch, routes};
use purser_service::{Aws, LOCAL_TABLE, Platform, Service, local::key_holder, sweep::Done};
use purser_store::{Store, behavior_version};
use purser_tests::server::Server;

use super::log::logged_by;
use crate::support::*;

const PROVIDER_KEY: &str = "provider-key";

#[derive(Default)]
struct Outside {
    root_secret: Value,
    secret_reads: usize,
    /// What Secrets Manager answers with instead of the secret.
    secret_reply: Option<(StatusCode, Value)>,
    /// The status and error type that SES answers with.
    ses_error: Option<(StatusCode, &'static str)>,
    mail: Vec<Value>,
    /// What KMS was asked to encrypt. A ciphertext is a place in this list.
    encrypted: Vec<Value>,
    decryptions: usize,
}

type Shared = Arc<Mutex<Outside>>;

async fn get_secret_value(State(outside): State<Shared>) -> (StatusCode, Json<Value>) {
    let mut outside = outside.lock().unwrap();
    outside.secret_reads += 1;
    let secret = (StatusCode::OK, json!({"SecretString": outside.root_secret.to_string()}));
    let (status, body) = outside.secret_reply.clone().unwrap_or(secret);
    (status, Json(body))
}

async fn kms(
    State(outside): State<Shared>,
    target: &str,
    asked: Value,
) -> (StatusCode, Json<Value>) {
    let mut outside = outside.lock().unwrap();
    if target.ends_with(".Encrypt") {
        let place = format!("{:04}", outside.encrypted.len());
        outside.encrypted.push(asked);
        return (StatusCode::OK, Json(json!({"CiphertextBlob": place})));
    }
    outside.decryptions += 1;
    let first = &outside.encrypted[asked.text("CiphertextBlob").parse::<usize>().unwrap()];
    if ["KeyId", "EncryptionContext"].iter().all(|field| first[field] == asked[field]) {
        (StatusCode::OK, Json(json!({"Plaintext": first["Plaintext"]})))
    } else {
        (StatusCode::BAD_REQUEST, Json(json!({"__type": "InvalidCiphertextException"})))
    }
}

async fn kms_or_secret(
    outside: State<Shared>,
    headers: HeaderMap,
    body: String,
) -> (StatusCode, Json<Value>) {
    match headers["x-amz-target"].to_str().unwrap() {
        "secretsmanager.GetSecretValue" => get_secret_value(outside).await,
        target => kms(outside, target, serde_json::from_str(&body).unwrap()).await,
    }
}

async fn send_email(
    State(outside): State<Shared>,
    Json(mail): Json<Value>,
) -> (StatusCode, Json<Value>) {
    let mut outside = outside.lock().unwrap();
    if let Some((status, kind)) = outside.ses_error {
        return (status, Json(json!({"__type": kind, "message": "no"})));
    }
    outside.mail.push(mail);
    (StatusCode::OK, Json(json!({"MessageId": "1"})))
}

struct Deployment {
    world: World,
    outside: Shared,
    server: Server,
}

impl Deployment {
    async fn start(world: World) -> Self {
        let outside = Shared::default();
        outside.lock().unwrap().root_secret = json!({"v1": "1".repeat(64)});
        let app = Router::new()
            .route("/", post(kms_or_secret))
            .route("/v2/email/outbound-emails", post(send_email));
        let server = Server::start(app.with_state(outside.clone())).await.unwrap();
        Self { world, outside, server }
    }

    /// A function that has just started.
    fn function(&self) -> Service {
        self.function_calling(&self.server.url)
    }

    fn function_calling(&self, url: &str) -> Service {
        let config = SdkConfig::builder()
            .behavior_version(behavior_version())
            .region(Region::new("us-east-1"))
            .credentials_provider(SharedCredentialsProvider::new(Credentials::new(
                "local", "local", None, None, "test",
            )))
            .retry_config(RetryConfig::disabled())
            .endpoint_url(url)
            .build();
        let (root_secret_id, sender) = (Some("root".into()), Some("purser@example.com".into()));
        let aws = Aws {
            config,
            root_secret_id,
            card_credentials_id: None,
            sender,
            provider_key_id: Some(PROVIDER_KEY.into()),
            gateway_url: Some("https://gateway.example/".into()),
        };
        let service = Service::new(
            Store::local(self.world.store_url(), LOCAL_TABLE, Mode::Test),
            Platform::Aws(Box::new(aws)),
        );
        service.clock().stop_at(NOON.parse().ok());
        service
    }

    fn outside(&self) -> std::sync::MutexGuard<'_, Outside> {
        self.outside.lock().unwrap()
    }
}

/// `id` fills whichever parameter the route's path has.
async fn invoke(
    function: &Service,
    route: &Route,
    key: &str,
    id: &str,
    body: Value,
) -> (u16, Value) {
    let event = json!({
        "version": "2.0",
        "rawPath": "/",
        "headers": {"authorization": format!("Bearer {key}"), "host": "chosen-by-the-caller.example"},
        "pathParameters": {"id": id, "token": id, "name": id},
        "body": body.to_string(),
        "requestContext": {"domainName": "api.example.com", "timeEpoch": 0, "http": {"method": route.method}},
    });
    let response =
        dispatch(function, route, lambda_http::request::from_str(&event.to_string()).unwrap())
            .await;
    (response.status().as_u16(), serde_json::from_slice(response.body()).unwrap())
}

#[tokio::test]
async fn a_reveal_link_goes_out_as_plain_text_at_once_or_by_the_sweep() {
    let (world, owner, _) = market().await;
    let deployment = Deployment::start(world).await;
    let (function, name) = (deployment.function(), "<img src=x onerror=alert(1)>");
    let (_, key) = invoke(
        &function,
        &routes::create_delegate,
        owner.key(),
        "",
        merged(daily(1), json!({"name": name})),
    )
    .await;

    let throttled = Some((StatusCode::TOO_MANY_REQUESTS, "TooManyRequestsException"));
    let rejected = Some((StatusCode::BAD_REQUEST, "MessageRejected"));
    for (minutes, ses_error, at_once, after_sweep) in
        [(2, None, 1, 1), (4, throttled, 1, 2), (6, rejected, 2, 2)]
    {
        deployment.outside().ses_error = ses_error;
        assert_eq!(
            invoke(&function, &routes::request_reveal, owner.key(), key.text("id"), json!({}))
                .await
                .0,
            202
        );
        assert_eq!(deployment.outside().mail.len(), at_once, "{ses_error:?}");

        deployment.outside().ses_error = None;
        function.clock().stop_at(after(minutes * MINUTE).parse().ok());
        assert!(function.sweep(Duration::from_secs(50)).await.finished);
        assert_eq!(deployment.outside().mail.len(), after_sweep, "{ses_error:?}");
    }

    let mail = deployment.outside().mail[1].clone();
    mail.has(json!({"FromEmailAddress": "purser@example.com", "Destination": {"ToAddresses": [owner.email]}}));
    let message = &mail["Content"]["Simple"];
    assert!(
        message["Body"]["Html"].is_null() && !message["Subject"].text("Data").contains(name),
        "{message}"
    );
    let text = message["Body"]["Text"].text("Data");
    assert!(text.contains(name), "{text}");
    let token = text
        .split_whitespace()
        .find_map(|word| word.strip_prefix("https://api.example.com/v1/reveal/"))
        .unwrap();
    let (_, revealed) =
        invoke(&deployment.function(), &routes::reveal_key, "", token, json!({})).await;
    assert_eq!(revealed["api_key"], key["api_key"]);
}

#[tokio::test]
async fn a_warm_function_accepts_what_a_newer_root_secret_has_signed() {
    let (world, owner, seller) = market().await;
    let deployment = Deployment::start(world).await;
    let warm = deployment.function();
    assert_eq!(
        invoke(&warm, &routes::get_balance, owner.key(), &owner.wallet, json!({})).await.0,
        200
    );
    assert_eq!(deployment.outside().secret_reads, 0);

    let price = json!({"quote_amount": usd(1)});
    let (_, old) = invoke(&warm, &routes::create_quote, seller.key(), "", price.clone()).await;
    deployment.outside().root_secret["v2"] = json!("2".repeat(64));
    let (_, new) =
        invoke(&deployment.function(), &routes::create_quote, seller.key(), "", price).await;
    // A function reads the secret again at most every two seconds.
    tokio::time::sleep(Duration::from_millis(2100)).await;
    for quote in [new, old] {
        let payment =
            json!({"quote_token": quote["quote_token"], "payment_attempt_id": quote["quote_id"]});
        assert_eq!(invoke(&warm, &routes::settle, owner.key(), "", payment).await.0, 200);
    }
}

/// Makes a key and asks for its reveal link, while SES answers with `ses_error`.
async fn ask_for_mail(
    deployment: &Deployment,
    function: &Service,
    owner: &Account,
    ses_error: (u16, &'static str),
) {
    deployment.outside().ses_error =
        Some((StatusCode::from_u16(ses_error.0).unwrap(), ses_error.1));
    let terms = merged(daily(1), json!({"name": "Bot"}));
    let (_, key) = invoke(function, &routes::create_delegate, owner.key(), "", terms).await;
    let asked = invoke(function, &routes::request_reveal, owner.key(), key.text("id"), json!({}));
    assert_eq!(asked.await.0, 202);
    deployment.outside().ses_error = None;
}

async fn sweep_at(function: &Service, minutes: i64) {
    function.clock().stop_at(after(minutes * MINUTE).parse().ok());
    let report = function.sweep(Duration::from_secs(50)).await;
    assert_eq!((report.finished, report.count(Done::Failures)), (true, 0));
}

fn reasons_for_lost_mail(log: &[Value]) -> Vec<&str> {
    log.iter().filter(|line| line["name"] == "LostMail").map(|line| line.text("reason")).collect()
}

#[tokio::test]
async fn an_error_about_the_mail_ends_it_and_is_counted_and_any_other_is_retried() {
    let (world, owner, _) = market().await;
    let deployment = Deployment::start(world).await;
    let function = deployment.function();
    for (status, code, is_final) in [
        (400, "MessageRejected", true),
        (400, "BadRequestException", true),
        (400, "InvalidParameterValue", true),
        (400, "AccountSuspendedException", false),
        (400, "SendingPausedException", false),
        (400, "MailFromDomainNotVerifiedException", false),
        (400, "LimitExceededException", false),
        (400, "ThrottlingException", false),
        (403, "AccessDeniedException", false),
        (404, "NotFoundException", false),
        (429, "TooManyRequestsException", false),
        (500, "InternalFailure", false),
    ] {
        function.clock().stop_at(NOON.parse().ok());
        let log = logged_by(async {
            ask_for_mail(&deployment, &function, &owner, (status, code)).await;
            sweep_at(&function, 2).await;
        })
        .await;
        let sent = std::mem::take(&mut deployment.outside().mail).len();
        let expected = if is_final { (0, vec!["refused"]) } else { (1, vec![]) };
        assert_eq!((sent, reasons_for_lost_mail(&log)), expected, "{code}");
        let log = json!(log).to_string();
        assert!(
            log.contains(&format!("{status} {code}: no")) && !log.contains("/reveal/"),
            "{log}"
        );
    }
}

#[tokio::test]
async fn mail_that_lapses_unsent_is_counted_once() {
    let (world, owner, _) = market().await;
    let deployment = Deployment::start(world).await;
    let function = deployment.function();
    ask_for_mail(&deployment, &function, &owner, (400, "SendingPausedException")).await;
    let log =
        logged_by(async { tokio::join!(sweep_at(&function, 15), sweep_at(&function, 15)) }).await;
    assert_eq!(reasons_for_lost_mail(&log), ["lapsed"]);
    assert!(log.iter().any(|line| line["account"] == owner.id), "{log:?}");
    assert!(deployment.outside().mail.is_empty());
}

#[tokio::test]
async fn waiting_mail_follows_its_own_accounts_change_of_address() {
    let (world, owner, neighbour) = market().await;
    let deployment = Deployment::start(world).await;
    let function = deployment.function();
    let id = |account: &Account| AccountId::parse(&account.id).unwrap();
    function.change_email(&id(&neighbour), &owner.email).await.unwrap();
    for account in [&owner, &neighbour] {
        ask_for_mail(&deployment, &function, account, (429, "TooManyRequestsException")).await;
    }
    function.change_email(&id(&owner), "new@example.com").await.unwrap();
    sweep_at(&function, 2).await;
    let mail = deployment.outside().mail.clone();
    let mut addresses: Vec<_> =
        mail.iter().map(|mail| mail["Destination"]["ToAddresses"][0].as_str().unwrap()).collect();
    addresses.sort_unstable();
    assert_eq!(addresses, [&owner.email, "new@example.com"]);
}

#[tokio::test]
async fn a_failure_to_read_the_secret_is_logged_with_its_cause_and_never_the_reply() {
    let (world, _, seller) = market().await;
    let deployment = Deployment::start(world).await;
    let denied = json!({"__type": "AccessDeniedException", "Message": "not this role"});
    let garbled = json!({"SecretString": "hunter2", "CreatedDate": "hunter2"});
    let url = deployment.server.url.as_str();
    for (url, reply, cause) in [
        (url, Some((StatusCode::BAD_REQUEST, denied)), "400 AccessDeniedException: not this role"),
        (url, Some((StatusCode::OK, garbled)), "invalid timestamp"),
        ("http://127.0.0.1:1", None, "refused"),
    ] {
        deployment.outside().secret_reply = reply;
        let (function, price) = (deployment.function_calling(url), json!({"quote_amount": usd(1)}));
        let log =
            logged_by(invoke(&function, &routes::create_quote, seller.key(), "", price)).await;
        let error = log[0].text("error");
        assert!(error.contains(cause) && !error.contains("hunter2"), "{error}");
    }
}

#[tokio::test]
async fn a_providers_key_opens_only_for_the_gateway_and_where_it_was_meant_to_go() {
    let (world, owner, stranger) = market().await;
    let deployment = Deployment::start(world).await;
    let function = deployment.function();
    let create = async |base_url| {
        let fields =
            json!({"name": "a", "api": "openai", "api_key": "sk-first", "base_url": base_url});
        invoke(&function, &routes::create_model_provider, owner.key(), "", fields).await
    };
    assert_eq!(create("https://127.0.0.1:1").await.0, 400);
    let (_, made) = create("https://models.example/v1").await;
    made.has(json!({"url": "https://gateway.example/models/a/v1"}));
    let context = json!({"account": owner.id, "name": "a", "base_url": made["base_url"]});
    deployment.outside().encrypted[0]
        .has(json!({"KeyId": PROVIDER_KEY, "EncryptionContext": context}));

    let name = |text| ProviderName::parse(text).unwrap();
    let read =
        async || function.model_provider(&key_holder(owner.key()), &name("a")).await.unwrap();
    let open = async |rights, provider: &ModelProvider| {
        let key = function.restricted_to(rights).provider_key(provider).await;
        key.ok().map(|key| key.expose().to_owned())
    };
    let stored = read().await;
    for _ in 0..2 {
        assert_eq!(open(GATEWAY_RIGHTS, &stored).await.unwrap(), "sk-first");
    }
    for rights in [routes::patch_model_provider.rights, SWEEP_RIGHTS] {
        assert_eq!(open(rights, &stored).await, None);
    }
    assert_eq!(deployment.outside().decryptions, 1);
    for moved in [
        ModelProvider { base_url: "https://other.example".into(), ..stored.clone() },
        ModelProvider { name: name("b"), ..stored.clone() },
        ModelProvider { account: AccountId::parse(&stranger.id).unwrap(), ..stored.clone() },
    ] {
        assert_eq!(open(GATEWAY_RIGHTS, &moved).await, None);
    }

    let new_key = json!({"api_key": "sk-second"});
    invoke(&function, &routes::patch_model_provider, owner.key(), "a", new_key.clone()).await;
    assert_eq!(open(GATEWAY_RIGHTS, &read().await).await.unwrap(), "sk-second");
    assert_eq!(deployment.outside().secret_reads, 0);

    let cut_off = deployment.function_calling("http://127.0.0.1:1");
    let failing = invoke(&cut_off, &routes::patch_model_provider, owner.key(), "a", new_key);
    let log = json!(changes_nothing(&deployment.world, logged_by(failing)).await).to_string();
    assert!(log.contains("KMS failed") && !log.contains("sk-second"), "{log}");
}

#[tokio::test]
async fn the_fallback_function_lets_a_preflight_succeed_and_allows_no_origin_itself() {
    let deployment = Deployment::start(World::start().await).await;
    let event = json!({
        "version": "2.0",
        "rawPath": "/v1/settle",
        "headers": {"origin": "https://app.example.com", "access-control-request-method": "POST"},
        "requestContext": {"timeEpoch": 0, "http": {"method": "OPTIONS"}},
    });
    let request = lambda_http::request::from_str(&event.to_string()).unwrap();
    let response = dispatch(&deployment.function(), &routes::not_found, request).await;
    assert_eq!(response.status(), 204);
    assert!(!response.headers().contains_key("access-control-allow-origin"));
}
