//! Invoices: drafted, finalised, then paid once or voided.

use purser_domain::{
    accounts::permission::Permission,
    id::{InvoiceId, PaymentId, WalletId, fingerprint},
    money::Amount,
    spending::{
        invoice::{Bill, Invoice, InvoiceStatus},
        payment::{Payment, Purpose},
    },
};
use purser_store::{List, Record};

use crate::{
    Conflict, Error, Result, Service, Thing,
    accounts::auth::{Access, Caller, Member},
    platform::{
        paging::{Page, Paging},
        random,
        work::Work,
    },
    spending::spend::{AttemptId, Cleared, Order, Recipient, Request, Spent, Target},
    wallets::require_ledger,
};

pub struct InvoiceFilter {
    pub wallet: Option<WalletId>,
    pub customer: Option<String>,
    pub status: Option<InvoiceStatus>,
}

pub struct InvoicePayment {
    pub invoice: InvoiceId,
    pub from: WalletId,
    /// Must be the invoice's total, so that nobody pays a sum that they did not state.
    pub amount: Amount,
    pub idempotency_key: Option<String>,
}

struct InvoiceOrder<'a> {
    id: PaymentId,
    payment: &'a InvoicePayment,
}

fn check_step(invoice: &Invoice, next: InvoiceStatus) -> Result<()> {
    if invoice.status.may_become(next) {
        Ok(())
    } else {
        Err(Conflict::InvoiceState(invoice.status.name()).into())
    }
}

impl Order for InvoiceOrder<'_> {
    type Made = Payment;
    const ID_IS_RANDOM: bool = false;

    fn request(&self) -> Request<'_> {
        let InvoicePayment { invoice, from, amount, idempotency_key } = self.payment;
        let fingerprint = fingerprint(&[invoice.as_str(), &amount.micros().to_string()]);
        let attempt =
            idempotency_key.as_deref().map(|id| AttemptId { family: "invoices", id, fingerprint });
        Request {
            wallet: Some(from),
            attempt,
            spend: None,
            reads: vec![Invoice::key_of(invoice)],
            model_provider: None,
        }
    }

    fn id(&self) -> &PaymentId {
        &self.id
    }

    async fn target(&self, work: &Work, _: &Access) -> Result<Target> {
        let invoice = work.get::<Invoice>(&self.payment.invoice).await?;
        let invoice = invoice
            .filter(|invoice| invoice.status != InvoiceStatus::Draft)
            .ok_or(Thing::Invoice)?;
        check_step(&invoice, InvoiceStatus::Paid)?;
        if work.get::<Payment>(&self.id).await?.is_some() {
            return Err(Conflict::InvoiceState(InvoiceStatus::Paid.name()).into());
        }
        if self.payment.amount != invoice.bill.total {
            return Err(Error::InvalidAmount("amount must equal the invoice's total".into()));
        }
        Ok(Target {
            amount: invoice.bill.total,
            payee: Some(Recipient::Wallet(invoice.payee, invoice.currency)),
        })
    }

    async fn write(&self, work: &Work, cleared: Cleared<'_>) -> Result<Payment> {
        let invoice: Invoice = work.follow(&self.payment.invoice).await?;
        work.save(&Invoice { status: InvoiceStatus::Paid, paid_at: Some(work.now), ..invoice })?;
        work.pay(cleared, &self.id, Purpose::Invoice(self.payment.invoice.clone())).await
    }
}

impl Work {
    async fn invoice(
        &self,
        member: &Member,
        id: &InvoiceId,
        permission: Permission,
    ) -> Result<Invoice> {
        let invoice = self.get::<Invoice>(id).await?.ok_or(Thing::Invoice)?;
        self.reach(member, &invoice.payee.wallet, permission)
            .await
            .map_err(|error| error.hiding(Thing::Invoice))?;
        Ok(invoice)
    }
}

impl Service {
    pub async fn create_invoice(
        &self,
        caller: &Caller,
        wallet: &WalletId,
        bill: &Bill,
    ) -> Result<Invoice> {
        let id: &InvoiceId = &random::id();
        self.act_once_as_member(caller, |work, member| async move {
            let wallet = work.reach(&member, wallet, Permission::InvoicesWrite).await?.wallet;
            require_ledger(&wallet)?;
            let invoice = Invoice {
                id: id.clone(),
                payee: wallet.party(),
                currency: wallet.currency,
                bill: bill.clone(),
                status: InvoiceStatus::Draft,
                paid_at: None,
                reversed: Amount::ZERO,
                created_at: work.now,
            };
            work.save(&invoice)?;
            Ok(invoice)
        })
        .await
    }

    pub async fn invoice(&self, caller: &Caller, id: &InvoiceId) -> Result<Invoice> {
        self.act_as_member(caller, |work, member| async move {
            work.invoice(&member, id, Permission::InvoicesRead).await
        })
        .await
    }

    pub async fn invoices(
        &self,
        caller: &Caller,
        filter: &InvoiceFilter,
        paging: &Paging,
    ) -> Result<Page<Invoice>> {
        self.act_as_member(caller, |work, member| async move {
            let (account, wallets) = match &filter.wallet {
                Some(wallet) => (
                    work.reach(&member, wallet, Permission::InvoicesRead).await?.wallet.account,
                    Some(vec![wallet.clone()]),
                ),
                None => (member.account().clone(), work.confined_to_own(&member).await?),
            };
            let lists = match (&filter.customer, &wallets, filter.status) {
                (Some(customer), ..) => vec![List::invoices_to(&account, customer)],
                (None, Some(wallets), Some(status)) => {
                    wallets.iter().map(|wallet| List::invoices_of_in(wallet, status)).collect()
                }
                (None, Some(wallets), None) => wallets.iter().map(List::invoices_of).collect(),
                (None, None, Some(status)) => vec![List::invoices_in(&account, status)],
                (None, None, None) => vec![List::invoices(&account)],
            };
            let keep = |invoice: &Invoice| {
                wallets.as_ref().is_none_or(|wallets| wallets.contains(&invoice.payee.wallet))
                    && filter.status.is_none_or(|status| invoice.status == status)
            };
            work.page(&lists, paging, keep).await
        })
        .await
    }

    /// Finalises or voids.
    pub async fn advance_invoice(
        &self,
        caller: &Caller,
        id: &InvoiceId,
        status: InvoiceStatus,
    ) -> Result<Invoice> {
        self.act_once_as_member(caller, |work, member| async move {
            let invoice = work.invoice(&member, id, Permission::InvoicesWrite).await?;
            check_step(&invoice, status)?;
            let invoice = Invoice { status, ..invoice };
            work.save(&invoice)?;
            Ok(invoice)
        })
        .await
    }

    pub async fn pay_invoice(
        &self,
        caller: &Caller,
        payment: &InvoicePayment,
    ) -> Result<Spent<Payment>> {
        self.spend(caller, &InvoiceOrder { id: PaymentId::paying(&payment.invoice), payment }).await
    }
}
