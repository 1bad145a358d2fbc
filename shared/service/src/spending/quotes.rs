//! Quotes: a seller's signed offer, and paying one.

use futures_util::future::join;
use jiff::SignedDuration;
use purser_domain::{
    id::{PaymentId, WalletId, fingerprint},
    money::{Amount, Currency},
    spending::{
        payment::{Payment, Purpose, Quote, Settlement},
        terms::Spend,
    },
};

use crate::{
    Conflict, Error, Lapsed, Result, Service,
    accounts::auth::{Access, Caller},
    platform::{keyring, random, work::Work},
    spending::spend::{
        ATTEMPT_FAMILY, AttemptId, Cleared, Order, Recipient, Request, Spent, Target,
    },
    wallets::require_ledger,
};

pub struct QuoteRequest {
    pub wallet: Option<WalletId>,
    pub amount: Amount,
    pub unit: String,
    pub scope: Option<String>,
    pub service: Option<String>,
    pub description: Option<String>,
    pub life: SignedDuration,
    pub redeem_window_seconds: u32,
}

struct QuotePayment<'a> {
    id: PaymentId,
    quote: Quote,
    wallet: Option<&'a WalletId>,
    attempt_id: &'a str,
    note: Option<&'a str>,
}

impl Work {
    pub(super) async fn quote_target(&self, quote: &Quote) -> Result<Target> {
        if self.get::<Payment>(&PaymentId::paying(&quote.id)).await?.is_some() {
            return Err(Conflict::QuotePaid.into());
        }
        if self.has_passed(quote.expires_at) {
            return Err(Lapsed::Quote.into());
        }
        Ok(Target {
            amount: quote.amount,
            payee: Some(Recipient::Wallet(quote.seller.clone(), Currency::Usd)),
        })
    }
}

impl Order for QuotePayment<'_> {
    type Made = Payment;
    const ID_IS_RANDOM: bool = false;

    fn request(&self) -> Request<'_> {
        let attempt = AttemptId {
            family: ATTEMPT_FAMILY,
            id: self.attempt_id,
            fingerprint: fingerprint(&[self.quote.id.as_str()]),
        };
        let spend = Spend {
            amount: self.quote.amount,
            payee: Some(self.quote.seller.wallet.clone().into()),
        };
        Request {
            wallet: self.wallet,
            attempt: Some(attempt),
            spend: Some(spend),
            reads: Vec::new(),
            model_provider: None,
        }
    }

    fn id(&self) -> &PaymentId {
        &self.id
    }

    fn description(&self) -> Option<&str> {
        self.note.or(self.quote.description.as_deref())
    }

    async fn target(&self, work: &Work, _: &Access) -> Result<Target> {
        work.quote_target(&self.quote).await
    }

    async fn write(&self, work: &Work, cleared: Cleared<'_>) -> Result<Payment> {
        let Quote { id: quote, unit, scope, service, description, redeem_window_seconds, .. } =
            self.quote.clone();
        let redeem_by = work.after(SignedDuration::from_secs(redeem_window_seconds.into()));
        work.pay(
            Cleared { note: self.note, ..cleared },
            &self.id,
            Purpose::Quote(Settlement {
                quote,
                unit,
                scope,
                service,
                description,
                redeem_by,
                redeemed: false,
            }),
        )
        .await
    }
}

impl Service {
    /// Returns the quote and its token.
    pub async fn create_quote(
        &self,
        caller: &Caller,
        request: &QuoteRequest,
    ) -> Result<(Quote, String)> {
        let quoting = self.act_once(caller, |work, who| async move {
            let access = work.reach_to_pay(&who, request.wallet.as_ref()).await?;
            access.require_may_pay(work.now)?;
            let wallet = access.wallet;
            require_ledger(&wallet)?;
            if wallet.currency != Currency::Usd {
                return Err(Error::Invalid(format!(
                    "a quote's currency is dollars, and the wallet holds {}",
                    wallet.currency
                )));
            }
            Ok(Quote {
                id: random::id(),
                seller: wallet.party(),
                amount: request.amount,
                unit: request.unit.clone(),
                scope: request.scope.clone(),
                service: request.service.clone(),
                description: request.description.clone(),
                redeem_window_seconds: request.redeem_window_seconds,
                expires_at: work.after(request.life),
            })
        });
        let quote = quoting.await?;
        let token = self.keyring().await?.sign(keyring::Purpose::Quote, &quote)?;
        Ok((quote, token))
    }

    pub(super) async fn open_quote(&self, token: &str) -> Result<Quote> {
        self.opened(|keyring| keyring.verify(keyring::Purpose::Quote, token))
            .await?
            .ok_or(Error::InvalidQuote)
    }

    /// `note` says what it is for, to the buyer's side only.
    pub async fn settle(
        &self,
        caller: &Caller,
        token: &str,
        attempt_id: &str,
        wallet: Option<&WalletId>,
        note: Option<&str>,
    ) -> Result<Spent<Payment>> {
        let quote = join(self.open_quote(token), self.learn_hint(caller, wallet)).await.0?;
        self.spend(
            caller,
            &QuotePayment { id: PaymentId::paying(&quote.id), quote, wallet, attempt_id, note },
        )
        .await
    }
}
