//! The reveal link: asking for it, the page that it opens, and the key behind it.

use purser_service::{Error, Result};
use schemars::JsonSchema;
use serde::Serialize;

use super::keys::delegate_id;
use crate::http::{Answers, Call, Reply, fields::Time};

const PAGE_POLICY: &str = "default-src 'none'; style-src 'self'; form-action 'self'; \
    frame-ancestors 'none'; base-uri 'none'";

#[derive(Serialize, JsonSchema)]
pub struct LinkSent {
    expires_at: Time,
}

#[derive(Serialize, JsonSchema)]
pub struct RevealedKey {
    api_key: String,
}

fn html(status: u16, content: &str) -> Reply {
    let page = include_str!("reveal.html").replace("{content}", content);
    Reply::text(status, "text/html; charset=utf-8", page)
        .with_header("content-security-policy", PAGE_POLICY)
}

pub async fn request(call: &Call) -> Result<LinkSent> {
    let expires_at =
        call.service.send_reveal_link(&call.caller, &delegate_id(call)?, &call.origin()).await?;
    Ok(LinkSent { expires_at: Time(expires_at) })
}

/// Mail scanners open links, so only the button uses this one up.
pub async fn page(_: &Call) -> Result<Reply> {
    Ok(html(
        200,
        "<p>The key is shown once. After that this link no longer works.</p>\
         <form method=\"post\"><button>Show the key</button></form>",
    ))
}

pub async fn key(call: &Call) -> Result<Reply> {
    let in_browser = call.is_from_browser();
    match call.service.reveal_key(call.path("token")).await {
        Ok(key) if in_browser => Ok(html(
            200,
            &format!(
                "<p>Copy it now: it will not be shown again.</p><p><code>{}</code></p>",
                html_escape::encode_text(&key)
            ),
        )),
        Err(Error::Lapsed(_)) if in_browser => {
            Ok(html(410, "<p>This link has been used or has expired. Ask for a new one.</p>"))
        }
        key => RevealedKey { api_key: key? }.into_reply(200),
    }
}
