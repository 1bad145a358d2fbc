use jiff::Timestamp;
use purser_domain::{
    id::{AttemptKey, FundingId, InvoiceId, PaymentId, WalletId},
    rules::{lanes::Shares, posting::CounterId},
    spending::{
        invoice::Invoice,
        payment::{Attempt, Payment},
    },
    wallets::{
        funding::{Funding, SandboxTotal},
        wallet::{Wallet, WalletSummary},
    },
};

use super::Listing;
use crate::{Fault, List, Unit};

record!(Wallet, "wallet", id: WalletId, {
    fn listing(&self) -> Listing {
        Some((self.created_at, vec![List::wallets(&self.account)]))
    }

    fn save_copies(&self, unit: &Unit) -> Result<(), Fault> {
        unit.save_copy(&self.summary())
    }
});

record!(WalletSummary, "wallet-summary", id: WalletId);

record!(Payment, "payment", id: PaymentId, {
    fn listing(&self) -> Listing {
        let settlement = self.settlement().is_some();
        let mut lists = vec![List::paid_to(&self.payee.account, settlement), List::paid_into(&self.payee.wallet, settlement)];
        if let Some(payer) = &self.payer {
            lists.extend([List::paid_by(&payer.account, settlement), List::paid_from(&payer.wallet, settlement)]);
        }
        lists.extend(self.delegate().filter(|_| settlement).map(List::settled_by));
        Some((self.created_at, lists))
    }
});

record!(Attempt, "attempt", key: AttemptKey, {
    fn discard_at(&self) -> Option<Timestamp> {
        Some(self.expires_at)
    }
});

record!(Funding, "funding", id: FundingId, {
    fn listing(&self) -> Listing {
        Some((self.created_at, vec![List::booked_to(&self.wallet.account), List::booked_into(&self.wallet.wallet)]))
    }
});

record!(Shares, "shares", counter: CounterId);

record!(SandboxTotal, "sandbox-total", wallet: WalletId);

record!(Invoice, "invoice", id: InvoiceId, {
    fn listing(&self) -> Listing {
        let (account, wallet) = (&self.payee.account, &self.payee.wallet);
        let mut lists = vec![
            List::invoices(account),
            List::invoices_of(wallet),
            List::invoices_in(account, self.status),
            List::invoices_of_in(wallet, self.status),
        ];
        lists.extend(self.bill.customer.as_ref().map(|customer| List::invoices_to(account, customer)));
        Some((self.created_at, lists))
    }
});
