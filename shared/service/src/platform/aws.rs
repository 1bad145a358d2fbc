//! AWS apart from the table: the SDK's configuration, Secrets Manager and SES.

use std::time::Duration;

use aws_config::{
    ConfigLoader, SdkConfig, environment::EnvironmentVariableCredentialsProvider,
    timeout::TimeoutConfig,
};
use aws_credential_types::Token;
use aws_sdk_sesv2::{
    error::{ProvideErrorMetadata, SdkError},
    types::{Body, Content, Destination, EmailContent, Message},
};
use purser_store::{behavior_version, describe_aws_error};

use crate::{Error, Result, platform::https};

/// What is `None` is not available to this function.
pub struct Aws {
    pub config: SdkConfig,
    pub root_secret_id: Option<String>,
    pub card_credentials_id: Option<String>,
    pub sender: Option<String>,
    /// The KMS key that model providers' keys are encrypted under.
    pub provider_key_id: Option<String>,
    pub gateway_url: Option<String>,
}

pub(super) enum Delivery {
    Accepted,
    /// SES will never take this mail, for the cause given.
    Refused(String),
}

/// With time-outs that fit inside a request.
fn config_loader() -> ConfigLoader {
    let timeouts = TimeoutConfig::builder()
        .operation_attempt_timeout(Duration::from_secs(1))
        .operation_timeout(Duration::from_secs(3))
        .build();
    aws_config::defaults(behavior_version()).timeout_config(timeouts)
}

/// Credentials and region from the usual places.
pub async fn aws_config() -> SdkConfig {
    config_loader().load().await
}

/// Lambda puts the role's credentials in the environment. The usual chain would build an STS
/// client and a metadata client at every cold start, and never use them.
pub async fn lambda_config() -> SdkConfig {
    let mut loader = config_loader()
        .credentials_provider(EnvironmentVariableCredentialsProvider::new())
        // No client here takes a bearer token. Without one, a build that includes the `purser`
        // command would set up its single sign-on.
        .token_provider(Token::new("", None));
    if let Some(client) = https::client() {
        loader = loader.http_client(client);
    }
    loader.load().await
}

pub(crate) fn kms_failed<E>(error: SdkError<E>) -> Error
where
    E: ProvideErrorMetadata + std::error::Error + 'static,
{
    Error::Provider(format!("KMS failed: {}", describe_aws_error(&error)))
}

impl Aws {
    pub(crate) async fn secret(&self, id: &str) -> Result<String> {
        let client = aws_sdk_secretsmanager::Client::new(&self.config);
        let reply = client.get_secret_value().secret_id(id).send().await;
        let reply = reply.map_err(|error| {
            Error::Provider(format!("{id} cannot be read: {}", describe_aws_error(&error)))
        })?;
        reply.secret_string.ok_or_else(|| Error::Provider(format!("{id} holds no text")))
    }

    /// An error is one that may pass.
    pub(super) async fn send(&self, to: &str, subject: &str, text: &str) -> Result<Delivery> {
        let content = |text: &str| Content::builder().data(text).charset("UTF-8").build().ok();
        let message = Message::builder()
            .set_subject(content(subject))
            .body(Body::builder().set_text(content(text)).build());
        let request = aws_sdk_sesv2::Client::new(&self.config)
            .send_email()
            .set_from_email_address(self.sender.clone())
            .destination(Destination::builder().to_addresses(to).build())
            .content(EmailContent::builder().simple(message.build()).build());
        let Err(error) = request.send().await else { return Ok(Delivery::Accepted) };
        let cause = describe_aws_error(&error);
        match error.raw_response().zip(error.code()) {
            Some((reply, code)) if is_about_the_mail(reply.status().as_u16(), code) => {
                Ok(Delivery::Refused(cause))
            }
            _ => Err(Error::Provider(format!("SES failed: {cause}"))),
        }
    }
}

/// SES answers these with 400 too, but the same mail can go once the account or the moment is right.
const PASSING_CODE_PREFIXES: [&str; 14] = [
    "AccessDenied",
    "AccountSuspended",
    "ExpiredToken",
    "IncompleteSignature",
    "InvalidSignature",
    "LimitExceeded",
    "MailFromDomainNotVerified",
    "NotAuthorized",
    "RequestExpired",
    "RequestTimeout",
    "SendingPaused",
    "Throttl",
    "TooManyRequests",
    "UnrecognizedClient",
];

/// SES has more codes for a bad mail than its API lists, so it is the others that are named.
fn is_about_the_mail(status: u16, code: &str) -> bool {
    matches!(status, 400 | 413 | 422)
        && !PASSING_CODE_PREFIXES.iter().any(|prefix| code.starts_with(prefix))
}
