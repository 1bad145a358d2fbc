//! AWS apart from the table: the SDK's configuration, Secrets Manager and SES.

use std::time::Duration;

use aws_config::{
    ConfigLoader, SdkConfig, environment::EnvironmentVariableCredentialsProvider,
    timeout::TimeoutConfig,
};
use aws_sdk_sesv2::{
    error::ProvideErrorMetadata,
    types::{Body, Content, Destination, EmailContent, Message},
};
use purser_store::{behavior_version, describe_aws_error};

use crate::{
    Error, Result,
    platform::{https, mail::SentMail},
};

/// What is `None` is not available to this function.
pub struct Aws {
    pub config: SdkConfig,
    pub root_secret_id: Option<String>,
    pub card_credentials_id: Option<String>,
    pub sender: Option<String>,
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
    let mut loader =
        config_loader().credentials_provider(EnvironmentVariableCredentialsProvider::new());
    if let Some(client) = https::client() {
        loader = loader.http_client(client);
    }
    loader.load().await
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

    /// `false` if SES will never take it.
    pub(super) async fn send(&self, mail: &SentMail) -> Result<bool> {
        let content = |text: &str| Content::builder().data(text).charset("UTF-8").build().ok();
        let message = Message::builder()
            .set_subject(content(&mail.subject))
            .body(Body::builder().set_text(content(&mail.text)).build());
        let request = aws_sdk_sesv2::Client::new(&self.config)
            .send_email()
            .set_from_email_address(self.sender.clone())
            .destination(Destination::builder().to_addresses(&mail.to).build())
            .content(EmailContent::builder().simple(message.build()).build());
        match request.send().await {
            Ok(_) => Ok(true),
            Err(error) if error.code() == Some("MessageRejected") => {
                tracing::error!(reason = error.message(), "SES rejected a mail");
                Ok(false)
            }
            Err(error) => {
                Err(Error::Provider(format!("SES failed: {}", describe_aws_error(&error))))
            }
        }
    }
}
