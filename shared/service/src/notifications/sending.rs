//! One send to one receiver, with the secrets that it takes.

use std::time::{Duration, Instant};

use purser_domain::{
    id::{EventId, WebhookId},
    notifications::webhook::{Bodies, Failure, Format, Webhook, origin_of},
};
use purser_rails::webhook::{Headers, Message, Sender, Undelivered};
use serde_json::json;

use crate::{Error, Result, Service, accounts::auth::Caller, platform::keyring::Purpose};

pub struct Tested {
    pub outcome: Result<u16, Failure>,
    pub took: Duration,
}

/// With the address, so that nothing can send them to another.
fn context_of_headers(id: &WebhookId, url: &str) -> String {
    format!("{id} {url}")
}

fn context_of_url(id: &WebhookId) -> String {
    format!("the url of {id}")
}

impl Service {
    /// What may be shown of `url`, and all of it sealed if the rest is a secret.
    pub(super) async fn seal_url(
        &self,
        id: &WebhookId,
        format: Format,
        url: &str,
    ) -> Result<(String, Option<String>)> {
        if format != Format::Slack {
            return Ok((url.into(), None));
        }
        let sealed = self.keyring().await?.seal(Purpose::Webhook, &context_of_url(id), url)?;
        Ok((format!("{}/…", origin_of(url)), Some(sealed)))
    }

    pub(super) async fn url_of(&self, webhook: &Webhook) -> Result<String> {
        let Some(sealed) = &webhook.sealed_url else { return Ok(webhook.url.clone()) };
        self.unseal(Purpose::Webhook, &context_of_url(&webhook.id), sealed).await
    }

    /// `None` if there are none.
    pub(super) async fn seal_headers(
        &self,
        id: &WebhookId,
        url: &str,
        headers: &Headers,
    ) -> Result<Option<String>> {
        if headers.is_empty() {
            return Ok(None);
        }
        let (context, text) = (context_of_headers(id, url), json!(headers).to_string());
        self.keyring().await?.seal(Purpose::Webhook, &context, &text).map(Some)
    }

    async fn headers_of(
        &self,
        Webhook { id, sealed_headers, .. }: &Webhook,
        url: &str,
    ) -> Result<Headers> {
        let Some(sealed) = sealed_headers else { return Ok(Headers::default()) };
        let text = self.unseal(Purpose::Webhook, &context_of_headers(id, url), sealed).await?;
        serde_json::from_str(&text)
            .map_err(|_| Error::Provider(format!("the headers of {id} are unreadable")))
    }

    /// The outer error is Purser's own, and the inner one the receiver's.
    pub(super) async fn post(
        &self,
        webhook: &Webhook,
        event: &EventId,
        body: &str,
    ) -> Result<Result<u16, Undelivered>> {
        let secret =
            &self.unseal(Purpose::Webhook, webhook.id.as_str(), &webhook.sealed_secret).await?;
        let url = &self.url_of(webhook).await?;
        let headers = &self.headers_of(webhook, url).await?;
        let making = || async { Sender::new(self.outbound_reach()).map_err(Error::Provider) };
        let sender = self.shared.sender.get_or_try_init(making).await?;
        Ok(sender.send(&Message { url, secret, headers, id: event.as_str(), body }).await)
    }

    /// Sends one event once, even to a webhook that is disabled, and stores nothing.
    pub async fn test_webhook(
        &self,
        caller: &Caller,
        id: &WebhookId,
        event: &EventId,
        bodies: &Bodies,
    ) -> Result<Tested> {
        let webhook = self.webhook(caller, id).await?;
        let started = Instant::now();
        let outcome = self
            .post(&webhook, event, bodies.in_format(webhook.format))
            .await?
            .map_err(|it| it.failure);
        Ok(Tested { outcome, took: started.elapsed() })
    }
}
