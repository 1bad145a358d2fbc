//! `/v1/wallets`, and test funding.

use purser_domain::{
    accounts::permission::Permission,
    id::WalletId,
    money::{Amount, Currency, decimal, signed_decimal},
};
use purser_service::{
    Error, Result, Thing,
    accounts::auth::Need,
    spending::spend::Spent,
    wallets::{SeenWallet, WalletPatch},
};
use qrcode::{Color, QrCode};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::wire::{PAGE_SIZE_DEFAULT, Page, environment, named_wallet};
use crate::http::{
    Call, Marked,
    fields::{self, Dollars, Field, JsonObject, Time, optional, require_currency, required},
};

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
pub struct WalletFields {
    /// Required on create.
    name: Field<String>,
    agent_name: Field<String>,
    metadata: Field<JsonObject>,
    /// Only on create, for a wallet that holds USDC: `eip155:8453` in live mode, `eip155:84532` in test.
    network: Option<String>,
    /// If stated, it must be the wallet's own.
    currency: Option<String>,
    /// Only on create: an IANA name. The default is that of the account's first wallet.
    time_zone: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Wallet {
    id: String,
    account_id: String,
    name: String,
    agent_name: Option<String>,
    metadata: Option<JsonObject>,
    /// Left out for a caller who may not read the wallet, and where the node has not given it.
    #[serde(skip_serializing_if = "Option::is_none")]
    balance: Option<String>,
    currency: &'static str,
    /// The calendar of every limit and policy on it.
    time_zone: String,
    /// This and `address` are null on a ledger wallet.
    network: Option<String>,
    address: Option<String>,
    /// With `qr=true`, `address` as a QR code: a string for each row, `1` for dark, with no margin.
    #[serde(skip_serializing_if = "Option::is_none")]
    address_qr: Option<Vec<String>>,
    /// Only in the read of one chain wallet.
    #[serde(skip_serializing_if = "Option::is_none")]
    reconciliation: Option<Reconciliation>,
    environment: &'static str,
    /// `ACTIVE` or `FROZEN`.
    status: &'static str,
    frozen_by: Option<String>,
    /// When its key was exported, which freezes it for good.
    closed_at: Option<Time>,
    created_at: Time,
    updated_at: Time,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Reconciliation {
    /// Payments and withdrawals that have settled.
    paid: String,
    /// Those that are not final yet.
    signed: String,
    /// This and `received` are null where the node has not given it.
    balance: Option<String>,
    /// `balance` and `paid`: the least that has come in. It may be up to `signed` more.
    received: Option<String>,
    explorer_url: String,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Balance {
    wallet_id: String,
    currency: &'static str,
    balance: String,
    /// Below zero while the wallet owes for a card's refund or dispute. So may `balance` be.
    available: String,
    /// Set aside by holds.
    pending: String,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct FundRequest {
    /// Where the path names no wallet.
    wallet_id: Option<String>,
    amount: Dollars,
    idempotency_key: Option<String>,
    /// If stated, it must be the wallet's own.
    currency: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Funded {
    transaction_id: String,
    wallet_id: String,
    amount: String,
    new_balance: String,
}

fn present(call: &Call, SeenWallet { wallet, balance }: SeenWallet) -> Wallet {
    Wallet {
        id: wallet.id.to_string(),
        account_id: wallet.account.to_string(),
        closed_at: wallet.closed_at().map(Time),
        address: wallet.chain.as_ref().map(|chain| chain.address.to_string()),
        address_qr: None,
        reconciliation: None,
        network: wallet.chain.map(|chain| chain.network),
        name: wallet.name,
        agent_name: wallet.agent_name,
        metadata: JsonObject::stored(wallet.metadata),
        balance: balance.map(signed_decimal),
        currency: wallet.currency.code(),
        time_zone: wallet.zone.into(),
        environment: environment(call.service.mode()),
        status: if wallet.frozen_by.is_some() { "FROZEN" } else { "ACTIVE" },
        frozen_by: wallet.frozen_by.map(|account| account.to_string()),
        created_at: Time(wallet.created_at),
        updated_at: Time(wallet.updated_at),
    }
}

/// `wallet` is `None` for a new one, which holds dollars.
async fn read_fields(call: &Call, wallet: Option<&WalletId>) -> Result<WalletPatch> {
    let body: WalletFields = call.body()?;
    match wallet {
        Some(id) if body.network.is_some() => {
            return Err(Error::Invalid(format!(
                "the network of {id} cannot be changed; open another wallet"
            )));
        }
        Some(_) => call.check_currency(body.currency.as_deref(), wallet).await?,
        None => require_currency(body.currency.as_deref(), Currency::Usd)?,
    }
    Ok(WalletPatch {
        name: body.name.read_not_null("name", fields::name)?,
        agent_name: body.agent_name.read("agentName", fields::name)?,
        metadata: body.metadata.read("metadata", JsonObject::text)?,
        zone: optional(&body.time_zone, "timeZone", |name, field| fields::zone(name, field))?,
    })
}

pub fn path_wallet(call: &Call) -> Result<WalletId> {
    call.id(Thing::Wallet)
}

pub async fn create(call: &Call) -> Result<Wallet> {
    let fields = read_fields(call, None).await?;
    required(fields.name.as_ref(), "name")?;
    let wallet = match call.body::<WalletFields>()?.network {
        Some(network) => call.service.create_chain_wallet(&call.caller, &fields, &network).await?,
        None => call.service.create_wallet(&call.caller, &fields).await?,
    };
    Ok(present(call, wallet))
}

pub async fn list(call: &Call) -> Result<Page<Wallet>> {
    Ok(Page::of(
        call.service
            .wallets(
                &call.caller,
                call.query_search()?.as_ref(),
                &call.paging(PAGE_SIZE_DEFAULT).await?,
            )
            .await?,
        |wallet| present(call, wallet),
    ))
}

/// `None` only for a text of thousands of bytes, which no address is.
fn qr_rows(text: &str) -> Option<Vec<String>> {
    let code = QrCode::new(text).ok()?;
    let digits = |row: &[Color]| row.iter().map(|module| module.select('1', '0')).collect();
    Some(code.to_colors().chunks(code.width()).map(digits).collect())
}

pub async fn get(call: &Call) -> Result<Wallet> {
    let seen = call.service.wallet(&call.caller, &path_wallet(call)?).await?;
    let figures = call.service.reconcile(&seen.wallet, seen.balance).await?;
    let mut wallet = present(call, seen);
    wallet.reconciliation = figures.map(|it| Reconciliation {
        paid: signed_decimal(it.paid),
        signed: signed_decimal(it.signed),
        balance: it.balance.map(signed_decimal),
        received: it.received().map(signed_decimal),
        explorer_url: it.explorer_url,
    });
    if call.query_flag("qr")? {
        wallet.address_qr = wallet.address.as_deref().and_then(qr_rows);
    }
    Ok(wallet)
}

pub async fn balance(call: &Call) -> Result<Balance> {
    let (wallet, available, reserved) =
        call.service.balance(&call.caller, &path_wallet(call)?).await?;
    Ok(Balance {
        wallet_id: wallet.id.to_string(),
        currency: wallet.currency.code(),
        balance: signed_decimal(available + reserved.cast_signed()),
        available: signed_decimal(available),
        pending: decimal(reserved),
    })
}

pub async fn update(call: &Call) -> Result<Wallet> {
    let id = path_wallet(call)?;
    let edit =
        call.on_wallet(&id, Permission::WalletsWrite, read_fields(call, Some(&id)).await).await?;
    Ok(present(call, call.service.update_wallet(&call.caller, &id, &edit).await?))
}

pub async fn freeze(call: &Call) -> Result<Wallet> {
    Ok(present(call, call.service.set_frozen(&call.caller, &path_wallet(call)?, true).await?))
}

pub async fn unfreeze(call: &Call) -> Result<Wallet> {
    Ok(present(call, call.service.set_frozen(&call.caller, &path_wallet(call)?, false).await?))
}

pub async fn fund(call: &Call) -> Result<Marked<Funded>> {
    fund_wallet(call, &path_wallet(call)?).await
}

pub async fn fund_named(call: &Call) -> Result<Marked<Funded>> {
    fund_wallet(call, &named_wallet(call)?).await
}

/// The amount, and the idempotency key.
async fn read_funding(call: &Call, wallet: &WalletId) -> Result<(Amount, Option<String>)> {
    let body: FundRequest = call.body()?;
    if body.wallet_id.is_some_and(|named| named != wallet.as_str()) {
        return Err(Error::invalid("walletId names another wallet than the path does"));
    }
    call.check_currency(body.currency.as_deref(), Some(wallet)).await?;
    Ok((
        body.amount.above_zero("amount")?,
        call.attempt_id(&body.idempotency_key, "idempotencyKey")?,
    ))
}

async fn fund_wallet(call: &Call, wallet: &WalletId) -> Result<Marked<Funded>> {
    let (amount, key) =
        call.on_wallet(wallet, Need::OwnerOnly, read_funding(call, wallet).await).await?;
    let Spent { made, replayed } =
        call.service.fund_sandbox(&call.caller, wallet, amount, key.as_deref()).await?;
    let funded = Funded {
        transaction_id: made.id.to_string(),
        wallet_id: wallet.to_string(),
        amount: decimal(made.amount),
        new_balance: signed_decimal(made.balance_after),
    };
    Ok(Marked::replayed_if(replayed, 200, funded))
}
