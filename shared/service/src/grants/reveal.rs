//! Showing a delegate's key again, through a one-time link sent to the account's address.

use jiff::{SignedDuration, Timestamp};
use purser_domain::{
    accounts::account::Actor,
    books::event::Subject,
    grants::{
        grant::{Grant, chain_end, chain_status},
        lookup::RevealLink,
    },
    id::{GrantId, SecretHash},
};
use purser_store::Record;

use crate::{
    Error, Lapsed, Result, Service, Thing,
    accounts::auth::Caller,
    grants::delegates::Intent,
    platform::{
        keyring::Purpose,
        mail::{ASKED_PER_HOUR_MAX, Letter},
        random,
    },
};

const LINK_LIFE: SignedDuration = SignedDuration::from_mins(15);

fn letter(link: &str, grant: &Grant, name: &str, expires_at: Timestamp) -> Letter {
    let (id, until) = (&grant.id, grant.zone.clock_time(expires_at));
    let text = format!(
        "This link shows a delegate key once. It works until {until}.\n\n{link}\n\n\
         Delegate: {id}\nName: {name}\n\n\
         If you did not ask for it, revoke the account key that did. The audit log names it.\n"
    );
    let subject = "Your link to a Purser delegate key";
    Letter { subject, text, expires_at, per_hour_max: ASKED_PER_HOUR_MAX }
}

impl Service {
    /// Returns when the link expires. `origin` is where this service is reached.
    pub async fn send_reveal_link(
        &self,
        caller: &Caller,
        id: &GrantId,
        origin: &str,
    ) -> Result<Timestamp> {
        let token = &random::token();
        let request = self.act_once(caller, |work, who| async move {
            let (grant, ancestors) = work.managed_delegate(&who, id, Intent::Edit).await?;
            work.check_models_right(&who, &grant).await?;
            let holder = grant.key_holder().ok_or(Thing::Delegate)?;
            let expires_at = work.within(LINK_LIFE, chain_end(ancestors.iter().chain([&grant])));
            work.save(&RevealLink {
                hash: SecretHash::of(token),
                grant: id.clone(),
                key: holder.key.hash.clone(),
                expires_at,
                used: false,
            })?;
            work.log(
                &who.actor(),
                "reveal_requested",
                Some(Subject::grant(&grant)),
                Subject::grant(&grant),
            )?;

            let letter =
                letter(&format!("{origin}/v1/reveal/{token}"), &grant, &holder.name, expires_at);
            let mail = self.queue_mail(&work, who.account(), None, letter).await?;
            Ok((mail.ok_or(Error::TooMuchMail)?, expires_at))
        });
        let (mail, expires_at) = request.await?;
        self.try_to_send(&mail).await;
        Ok(expires_at)
    }

    pub async fn reveal_key(&self, token: &str) -> Result<String> {
        self.transact(|work| async move {
            let link = work.get::<RevealLink>(&SecretHash::of(token)).await?;
            let link = link
                .filter(|link| !link.used && !work.has_passed(link.expires_at))
                .ok_or(Lapsed::Link)?;
            let grant: Grant = work.follow(&link.grant).await?;
            let key = grant
                .key_holder()
                .map(|holder| &holder.key)
                .filter(|key| key.hash == link.key)
                .ok_or(Lapsed::Link)?;
            let chain = work.chain_of(&grant).await?;
            if chain_status(&chain, work.now).has_ended() {
                return Err(Lapsed::Link.into());
            }
            chain.iter().for_each(|grant| work.depend_on(grant.key()));
            work.save(&RevealLink { used: true, ..link })?;
            let actor = Actor { account: Some(grant.issuer.clone()), key: None };
            work.log(&actor, "revealed", Some(Subject::grant(&grant)), Subject::grant(&grant))?;
            self.unseal(Purpose::DelegateKey, grant.id.as_str(), &key.sealed).await
        })
        .await
    }
}
