//! Sending money from one wallet to another, and reading payments of every kind.

use purser_domain::{
    accounts::permission::Permission,
    id::{PaymentId, WalletId, fingerprint},
    money::{Amount, Currency},
    spending::{
        payment::{Payment, PaymentStatus, Purpose},
        terms::Spend,
    },
    wallets::wallet::WalletSummary,
};
use purser_store::{List, Record};

use crate::{
    Error, Result, Service, Thing,
    accounts::auth::{Access, Caller, Member},
    platform::{
        paging::{Page, Paging},
        random,
        work::Work,
    },
    spending::spend::{AttemptId, Cleared, Order, Recipient, Request, Spent, Target},
};

/// Settlements, and all other payments.
const BOTH_KINDS: [bool; 2] = [true, false];

pub struct Transfer {
    pub from: WalletId,
    pub to: WalletId,
    pub amount: Amount,
    /// If stated, it must be the wallets' own.
    pub currency: Option<Currency>,
    pub description: Option<String>,
    pub idempotency_key: Option<String>,
}

pub struct SeenPayment {
    pub payment: Payment,
    /// Otherwise the reader only received it, and is not told who spent or by what right.
    pub from_paying_side: bool,
}

impl SeenPayment {
    /// `listed` is the wallet whose list it was found in, if it was.
    pub(super) fn by(member: &Member, payment: Payment, listed: Option<&WalletId>) -> Self {
        let from_paying_side = payment.payer.as_ref().is_some_and(|payer| {
            Some(&payer.wallet) == listed
                || (payer.account == *member.account() && member.key().reaches(&payer.wallet))
        });
        Self { payment, from_paying_side }
    }
}

struct TransferOrder<'a> {
    id: PaymentId,
    transfer: &'a Transfer,
}

impl Order for TransferOrder<'_> {
    type Made = Payment;
    const ID_IS_RANDOM: bool = true;

    fn request(&self) -> Request<'_> {
        let Transfer { from, to, amount, description, idempotency_key, .. } = self.transfer;
        let attempt = idempotency_key.as_deref().map(|id| {
            let values = [
                to.as_str(),
                &amount.micros().to_string(),
                description.as_deref().unwrap_or_default(),
            ];
            AttemptId { family: "payments", id, fingerprint: fingerprint(&values) }
        });
        let spend = Some(Spend { amount: *amount, payee: Some(to.clone().into()) });
        Request {
            wallet: Some(from),
            attempt,
            spend,
            reads: vec![WalletSummary::key_of(to)],
            model_provider: None,
        }
    }

    fn id(&self) -> &PaymentId {
        &self.id
    }

    fn description(&self) -> Option<&str> {
        self.transfer.description.as_deref()
    }

    async fn target(&self, work: &Work, _: &Access) -> Result<Target> {
        let (payee, currency) = work.payee(&self.transfer.to).await?;
        if self.transfer.currency.is_some_and(|stated| stated != currency) {
            return Err(Error::Invalid(format!("currency must be the wallet's own, {currency}")));
        }
        Ok(Target { amount: self.transfer.amount, payee: Some(Recipient::Wallet(payee, currency)) })
    }

    async fn write(&self, work: &Work, cleared: Cleared<'_>) -> Result<Payment> {
        work.pay(
            cleared,
            &self.id,
            Purpose::Transfer { description: self.transfer.description.clone() },
        )
        .await
    }
}

fn in_and_out(wallet: &WalletId, settlement: bool) -> [List; 2] {
    [List::paid_from(wallet, settlement), List::paid_into(wallet, settlement)]
}

impl Work {
    /// The lists of payments into and out of the member's own wallets.
    pub(super) async fn own_payment_lists(
        &self,
        member: &Member,
        kinds: &[bool],
    ) -> Result<Vec<List>> {
        let (account, confined) = (member.account(), self.confined_to_own(member).await?);
        let of_kind = |settlement: &bool| match &confined {
            Some(wallets) => {
                wallets.iter().flat_map(|wallet| in_and_out(wallet, *settlement)).collect()
            }
            None => vec![List::paid_by(account, *settlement), List::paid_to(account, *settlement)],
        };
        Ok(kinds.iter().flat_map(of_kind).collect())
    }
}

impl Service {
    pub async fn send_payment(
        &self,
        caller: &Caller,
        transfer: &Transfer,
    ) -> Result<Spent<Payment>> {
        self.spend(caller, &TransferOrder { id: random::id(), transfer }).await
    }

    /// `completed` is false when the caller asks for a status that no payment has.
    pub async fn payments(
        &self,
        caller: &Caller,
        wallet: Option<&WalletId>,
        completed: bool,
        paging: &Paging,
    ) -> Result<Page<SeenPayment>> {
        self.payments_in(caller, wallet, if completed { &PaymentStatus::ALL } else { &[] }, paging)
            .await
    }

    pub async fn payments_in(
        &self,
        caller: &Caller,
        wallet: Option<&WalletId>,
        statuses: &[PaymentStatus],
        paging: &Paging,
    ) -> Result<Page<SeenPayment>> {
        self.act_as_member(caller, |work, member| async move {
            let lists = match wallet {
                None => work.own_payment_lists(&member, &BOTH_KINDS).await?,
                Some(wallet)
                    if work.reach(&member, wallet, Permission::PaymentsRead).await?.is_owner() =>
                {
                    BOTH_KINDS
                        .into_iter()
                        .flat_map(|settlement| in_and_out(wallet, settlement))
                        .collect()
                }
                Some(wallet) => {
                    BOTH_KINDS.map(|settlement| List::paid_from(wallet, settlement)).into()
                }
            };
            let lists = if statuses.is_empty() { &[] } else { &lists[..] };
            let page =
                work.page(lists, paging, |it: &Payment| statuses.contains(&it.status())).await?;
            Ok(page.map(|payment| SeenPayment::by(&member, payment, wallet)))
        })
        .await
    }

    pub async fn payment(&self, caller: &Caller, id: &PaymentId) -> Result<SeenPayment> {
        self.act_as_member(caller, |work, member| async move {
            let payment = work.get::<Payment>(id).await?.ok_or(Thing::Payment)?;
            let sides = work.reach_either_side(
                &member,
                payment.payer.as_ref(),
                Some(&payment.payee),
                Permission::PaymentsRead,
            );
            let from_paying_side = sides.await.map_err(|error| error.hiding(Thing::Payment))?;
            Ok(SeenPayment { payment, from_paying_side })
        })
        .await
    }
}
