//! Sessions: an hour's stand-in for an account key, for the console.

use jiff::{SignedDuration, Timestamp};
use purser_domain::{accounts::account::Session, id::SecretHash};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::{
    Error, Result, Service,
    accounts::auth::{Caller, Credential, Kept},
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
        let is_open = work.get::<Session>(&SecretHash::of(&self.token)).await?.is_some();
        Ok(is_open && !work.has_passed(self.expires_at))
    }
}

impl Service {
    pub async fn end_session(&self, caller: &Caller) -> Result<()> {
        self.act_as_member(caller, |work, _| async move {
            let Some(session @ Credential::Session(_)) = &caller.credential else {
                return Err(Error::forbidden(
                    "this ends a session, and needs that session's token",
                ));
            };
            work.delete(session.item_key());
            Ok(())
        })
        .await
    }

    /// The token is looked up by its hash like a key, so checking one needs no secret.
    pub async fn open_session(&self, caller: &Caller) -> Result<NewSession> {
        self.issue_once(caller, |work, who| async move {
            let member = who.into_member()?;
            if member.is_session() {
                return Err(Error::forbidden("a session cannot open another; use an account key"));
            }
            let expires_at = work.within(SESSION_LIFE, member.key().expires_at);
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
