//! The handlers as they are configured in AWS, against stand-ins for Secrets Manager and SES.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use aws_config::{Region, SdkConfig, retry::RetryConfig};
use aws_sdk_dynamodb::config::{Credentials, SharedCredentialsProvider};
use axum::{Json, Router, extract::State, http::StatusCode, routing::post};
use purser_domain::account::Mode;
use purser_functions::{Route, dispatch, routes};
use purser_service::{Aws, LOCAL_TABLE, Platform, Service};
use purser_store::{Store, behavior_version};
use purser_tests::server::Server;

use crate::support::*;

#[derive(Default)]
struct Outside {
    root_secret: Value,
    secret_reads: usize,
    /// The status and error type that SES answers with.
    ses_error: Option<(StatusCode, &'static str)>,
    mail: Vec<Value>,
}

type Shared = Arc<Mutex<Outside>>;

async fn get_secret_value(State(outside): State<Shared>) -> Json<Value> {
    let mut outside = outside.lock().unwrap();
    outside.secret_reads += 1;
    Json(json!({"SecretString": outside.root_secret.to_string()}))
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
            .route("/", post(get_secret_value))
            .route("/v2/email/outbound-emails", post(send_email));
        let server = Server::start(app.with_state(outside.clone())).await.unwrap();
        Self { world, outside, server }
    }

    /// A function that has just started.
    fn function(&self) -> Service {
        let config = SdkConfig::builder()
            .behavior_version(behavior_version())
            .region(Region::new("us-east-1"))
            .credentials_provider(SharedCredentialsProvider::new(Credentials::new(
                "local", "local", None, None, "test",
            )))
            .retry_config(RetryConfig::disabled())
            .endpoint_url(&self.server.url)
            .build();
        let (root_secret_id, sender) = (Some("root".into()), Some("purser@example.com".into()));
        let aws = Aws { config, root_secret_id, card_credentials_id: None, sender };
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
        "pathParameters": {"id": id, "token": id},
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
