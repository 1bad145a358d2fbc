//! The books: the lists that each kind of record is in anyway, read as one. No spend writes for them.

pub(super) mod scope;

use futures_util::future::try_join_all;
use purser_domain::{
    accounts::account::Account,
    books::{
        activity::{Counterparty, Kind, Line},
        sum::Payee,
    },
    calendar::Zone,
    cards::{charge::Charge, plan::Plan},
    grants::grant::Grant,
    id::{GrantId, PaymentId, WalletId},
    spending::{
        hold::Hold,
        payment::{Payment, Purpose},
    },
    wallets::wallet::{Wallet, WalletSummary},
};
use purser_store::{Booked, ItemKey, Record};

use crate::{
    Result, Service,
    accounts::auth::Caller,
    platform::{
        paging::{Page, Paging},
        work::Work,
    },
    wallets::Reconciliation,
};

#[derive(Default)]
pub struct Filter {
    pub wallet: Option<WalletId>,
    /// With the keys below it.
    pub delegate: Option<GrantId>,
    /// Of a wallet or a card, with the keys below it.
    pub delegation: Option<GrantId>,
    pub kind: Option<Kind>,
    /// A [`Payee`]'s id.
    pub payee: Option<String>,
    pub model: Option<String>,
    pub is_estimate: Option<bool>,
}

impl Filter {
    pub(super) fn takes(&self, kind: Kind, payee: Option<&Payee>, model: Option<&String>) -> bool {
        self.kind.is_none_or(|wanted| kind == wanted)
            && self.payee.as_ref().is_none_or(|id| payee.is_some_and(|it| it.has_id(id)))
            && self.model.as_ref().is_none_or(|wanted| model == Some(wanted))
    }
}

pub struct NamedLine {
    pub line: Line,
    pub counterparty_name: Option<String>,
    pub wallet_name: Option<String>,
    pub delegate_name: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Book {
    /// A hold's lines stand for its payer's side of its payment.
    Activity,
    /// Only what changed a balance, at the time at which it did.
    Ledger,
}

/// The other record that a record's lines need.
fn companion(record: &Booked) -> Option<ItemKey> {
    match record {
        Booked::Payment(Payment { purpose: Purpose::Card(charge), .. }) => {
            Some(Charge::key_of(charge))
        }
        Booked::Ending(late) => Some(Hold::key_of(&late.hold)),
        Booked::Charge(charge) => Some(Payment::key_of(&PaymentId::paying(&charge.id))),
        Booked::Funding(funding) => Some(WalletSummary::key_of(&funding.wallet.wallet)),
        Booked::Payment(_) | Booked::Hold(_) | Booked::Authorization(_) | Booked::Reversal(_) => {
            None
        }
    }
}

impl Work {
    async fn lines_of(&self, record: Booked, book: Book) -> Result<Vec<Line>> {
        Ok(match record {
            Booked::Payment(payment) => {
                let is_in_its_hold =
                    book == Book::Activity && matches!(payment.purpose, Purpose::Capture(_));
                let paid = Line::paid(&payment).filter(|_| !is_in_its_hold);
                let charge = match &payment.purpose {
                    Purpose::Card(charge) => Some(self.follow::<Charge>(charge).await?),
                    _ => None,
                };
                paid.into_iter().chain([Line::received(payment, charge.as_ref())]).collect()
            }
            Booked::Hold(hold) => vec![Line::of_hold(&hold, self.now)],
            Booked::Ending(_) if book == Book::Ledger => Vec::new(),
            Booked::Ending(late) => Line::of_late_ending(&self.follow(&late.hold).await?, self.now),
            Booked::Charge(charge) => {
                vec![Line::of_charge(
                    &charge,
                    self.get(&PaymentId::paying(&charge.id)).await?.as_ref(),
                )]
            }
            Booked::Funding(funding) => {
                let wallet: WalletSummary = self.follow(&funding.wallet.wallet).await?;
                vec![Line::of_funding(funding, wallet.currency)]
            }
            Booked::Authorization(authorization) => vec![Line::of_authorization(authorization)],
            Booked::Reversal(reversal) => Line::of_reversal(&reversal),
        })
    }

    async fn named(&self, lines: Vec<Line>) -> Result<Vec<NamedLine>> {
        let keys = lines.iter().flat_map(|line| match &line.counterparty {
            Some(Counterparty::Wallet(party)) => {
                vec![WalletSummary::key_of(&party.wallet), Account::key_of(&party.account)]
            }
            Some(Counterparty::Buyer(holding)) => vec![Plan::key_of(&holding.plan)],
            Some(Counterparty::Address(_) | Counterparty::ModelProvider(_)) | None => Vec::new(),
        });
        let delegate = |line: &Line| line.spent_by.as_ref()?.delegate.clone();
        let wallets = lines.iter().flat_map(|line| &line.wallet).map(WalletSummary::key_of);
        let delegates = lines.iter().filter_map(delegate).map(|id| Grant::key_of(&id));
        self.prefetch(keys.chain(wallets).chain(delegates).collect()).await?;
        try_join_all(lines.into_iter().map(|line| async move {
            let counterparty_name = match &line.counterparty {
                Some(Counterparty::Wallet(party)) => {
                    Some(self.name_of(&party.wallet, &line.account).await?)
                }
                Some(Counterparty::Buyer(holding)) => {
                    Some(self.follow::<Plan>(&holding.plan).await?.offer.name)
                }
                Some(Counterparty::ModelProvider(name)) => Some(name.clone()),
                Some(Counterparty::Address(_)) | None => None,
            };
            let wallet_name = match &line.wallet {
                Some(id) => Some(self.follow::<WalletSummary>(id).await?.name),
                None => None,
            };
            let delegate_name = match delegate(&line) {
                Some(id) => self.follow::<Grant>(&id).await?.key_holder().map(|it| it.name.clone()),
                None => None,
            };
            Ok(NamedLine { line, counterparty_name, wallet_name, delegate_name })
        }))
        .await
    }
}

impl Service {
    pub async fn activity(
        &self,
        caller: &Caller,
        filter: &Filter,
        paging: &Paging,
    ) -> Result<Page<NamedLine>> {
        self.read_book(caller, Book::Activity, filter, paging).await
    }

    /// What an export of it needs too: the zone of its dates, and for the owner of one chain wallet,
    /// how that reconciles.
    pub async fn activity_heading(
        &self,
        caller: &Caller,
        filter: &Filter,
    ) -> Result<(Zone, Option<Reconciliation>)> {
        let reading = self.act(caller, |work, who| async move {
            let scope = work.scope_of(&who, filter).await?;
            let wallet = match filter.wallet.as_ref().filter(|_| scope.sees_income) {
                Some(id) => Some(work.follow::<Wallet>(id).await?),
                None => None,
            };
            let zone = match work.zone_of(&scope, filter).await? {
                Some(zone) => zone,
                None => work.first_zone(&work.follow(&scope.owner).await?).await?,
            };
            Ok((zone, wallet))
        });
        let (zone, wallet) = reading.await?;
        let Some(wallet @ Wallet { chain: Some(chain), .. }) = &wallet else {
            return Ok((zone, None));
        };
        let balance = self.glance_at_balance(chain.address).await.and_then(|it| it.try_into().ok());
        Ok((zone, self.reconcile(wallet, balance).await?))
    }

    /// The lines that changed a wallet's ledger balance.
    pub async fn transactions(
        &self,
        caller: &Caller,
        wallet: &WalletId,
        paging: &Paging,
    ) -> Result<Page<NamedLine>> {
        let filter = Filter { wallet: Some(wallet.clone()), ..Filter::default() };
        self.read_book(caller, Book::Ledger, &filter, paging).await
    }

    async fn read_book(
        &self,
        caller: &Caller,
        book: Book,
        filter: &Filter,
        paging: &Paging,
    ) -> Result<Page<NamedLine>> {
        self.act(caller, |work, who| async move {
            let (work, scope) = (&work, &work.scope_of(&who, filter).await?);
            if filter.wallet.is_some() && !scope.has_wallet(filter.wallet.as_ref()) {
                return Ok(Page { items: Vec::new(), cursor: None });
            }
            let zone = work.zone_of(scope, filter).await?;
            let paging = &zone.iter().fold(paging.clone(), Paging::in_zone);
            let is_wanted = &|line: &Line| {
                scope.shows(line)
                    && filter.takes(line.kind, line.payee().as_ref(), line.model.as_ref())
                    && filter.is_estimate.is_none_or(|wanted| line.is_estimate == wanted)
                    && (book == Book::Activity || line.balance_change != 0)
            };
            let rows = |records: Vec<Booked>| async move {
                work.prefetch(records.iter().filter_map(companion).collect()).await?;
                let mut rows =
                    try_join_all(records.into_iter().map(|it| work.lines_of(it, book))).await?;
                rows.iter_mut().for_each(|lines| lines.retain(is_wanted));
                Ok(rows)
            };
            let lists = scope.lists(book, filter.kind);
            let of_key = |key: &GrantId| scope.lists_of_key(key, filter.kind);
            let Page { items, cursor } = match &scope.under {
                Some(grant) => work.page_of_tree(grant, (lists, of_key), paging, rows).await?,
                None => work.page_of_rows(&lists, paging, rows).await?,
            };
            Ok(Page { items: work.named(items).await?, cursor })
        })
        .await
    }
}
