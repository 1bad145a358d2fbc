//! Sessions: an hour's stand-in for an account key, for the console.

use jiff::{SignedDuration, Timestamp};
use purser_domain::{account::Session, id::SecretHash};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::{
    Error, Result, Service,
    accounts::auth::{Caller, Kept},
    platform::{keyring::Purpose, random, work::Work},
};

pub(crate) const SESSION_ID: &str = "ses_";
const SESSION_LIFE: SignedDuration = SignedDuration::from_hours(1);

#[derive(Serialize, Deserialize)]
pub struct NewSession {
    pub token: String,
    pub expires_at: Timestamp,
}

impl Kept for NewSession {
    async fn is_current(&self, work: &Work) -> Result<bool> {
        Ok(!work.has_passed(self.expires_at))
    }
}

impl Service {
    /// The token is looked up by its hash like a key, so checking one needs no secret.
    pub async fn open_session(&self, caller: &Caller) -> Result<NewSession> {
        self.issue_once(caller, |work, who| async move {
            let member = who.into_member()?;
            if member.is_session() {
                return Err(Error::forbidden("a session cannot open another; use an account key"));
            }
            let expires_at =
                work.after(SESSION_LIFE).min(member.key().expires_at.unwrap_or(Timestamp::MAX));
            let claims = json!({
                "sub": member.account(),
                "key_id": member.key().id,
                "jti": format!("{SESSION_ID}{}", random::token()),
                "iat": work.now.as_second(),
                "exp": expires_at.as_second(),
            });
            let token = self.keyring().await?.sign_jwt(Purpose::Session, &claims)?;
            work.save(&Session {
                hash: SecretHash::of(&token),
                key: member.key().hash.clone(),
                expires_at,
            })?;
            Ok(NewSession { token, expires_at })
        })
        .await
    }
}
