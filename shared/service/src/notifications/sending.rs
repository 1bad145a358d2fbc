//! One send to one receiver, with the secrets that it takes.

use std::time::{Duration, Instant};

use purser_domain::{
    id::{EventId, WebhookId},
    notifications::webhook::{Failure, Webhook},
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

impl Service {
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
        Webhook { id, url, sealed_headers, .. }: &Webhook,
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
        let headers = &self.headers_of(webhook).await?;
        let making = || async { Sender::new(self.outbound_reach()).map_err(Error::Provider) };
        let sender = self.shared.sender.get_or_try_init(making).await?;
        Ok(sender
            .send(&Message { url: &webhook.url, secret, headers, id: event.as_str(), body })
            .await)
    }

    /// Sends `body` once, even to a webhook that is disabled, and stores nothing.
    pub async fn test_webhook(
        &self,
        caller: &Caller,
        id: &WebhookId,
        event: &EventId,
        body: &str,
    ) -> Result<Tested> {
        let webhook = self.webhook(caller, id).await?;
        let started = Instant::now();
        let outcome = self.post(&webhook, event, body).await?.map_err(|it| it.failure);
        Ok(Tested { outcome, took: started.elapsed() })
    }
}
