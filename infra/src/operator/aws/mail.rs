//! What SES allows the account.

use std::iter::successors;

use anyhow::{Context, Result};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::{Method, StatusCode};
use serde_json::{Value, json};

use super::{Client, SES, unless_missing};

const IDENTITIES: &str = "/v2/email/identities";
const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

pub struct MailAccount {
    pub can_send: bool,
    /// It can mail only verified addresses.
    pub is_in_sandbox: bool,
}

impl Client {
    pub async fn mail_account(&self) -> Result<MailAccount> {
        let account = self.get(&SES, "/v2/email/account").await?;
        Ok(MailAccount {
            can_send: account["SendingEnabled"] == true,
            is_in_sandbox: account["ProductionAccessEnabled"] != true,
        })
    }

    async fn identity(&self, name: &str) -> Result<Option<Value>> {
        let path = format!("{IDENTITIES}/{}", utf8_percent_encode(name, RESERVED));
        unless_missing(self.get(&SES, &path).await, |it| it.status == StatusCode::NOT_FOUND)
    }

    /// By itself, or through its domain or one above that.
    pub async fn is_verified(&self, address: &str) -> Result<bool> {
        let domain = address.split_once('@').map(|(_, domain)| domain);
        let domains = successors(domain, |domain| Some(domain.split_once('.')?.1));
        for name in [address].into_iter().chain(domains.filter(|domain| domain.contains('.'))) {
            if self.identity(name).await?.is_some_and(|it| it["VerifiedForSendingStatus"] == true) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Has SES mail the address a link, unless it has done so before.
    pub async fn ask_to_verify(&self, address: &str) -> Result<()> {
        if self.identity(address).await?.is_none() {
            let body = json!({ "EmailIdentity": address }).to_string();
            self.call(
                &SES,
                Method::POST,
                IDENTITIES,
                &[("content-type", "application/json")],
                &body,
            )
            .await
            .with_context(|| format!("SES cannot be asked to verify {address}"))?;
        }
        Ok(())
    }
}
