//! Forms that this dialect's requests and replies share.

use purser_domain::{
    accounts::{
        account::Mode,
        permission::{Permission, Permissions},
    },
    id::WalletId,
};
use purser_service::{Error, Result, platform::paging};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::http::{
    Call,
    fields::{required, wallet_id},
};

pub const PAGE_SIZE_DEFAULT: usize = 20;

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(rename = "{T}Page")]
pub struct Page<T> {
    data: Vec<T>,
    has_more: bool,
    cursor: Option<String>,
}

impl<T> Page<T> {
    pub fn of<U>(page: paging::Page<U>, convert: impl FnMut(U) -> T) -> Self {
        let paging::Page { items, cursor } = page.map(convert);
        Self { data: items, has_more: cursor.is_some(), cursor }
    }
}

pub fn environment(mode: Mode) -> &'static str {
    match mode {
        Mode::Test => "SANDBOX",
        Mode::Live => "PRODUCTION",
    }
}

/// The body's `walletId`, read on its own, since access to the wallet is checked before the other fields.
pub fn named_wallet(call: &Call) -> Result<WalletId> {
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Named {
        wallet_id: Option<String>,
    }
    wallet_id(&required(call.body::<Named>()?.wallet_id, "walletId")?, "walletId")
}

/// The same for `from`.
pub fn paying_wallet(call: &Call) -> Result<WalletId> {
    #[derive(Deserialize)]
    struct Paying {
        from: Option<String>,
    }
    wallet_id(&required(call.body::<Paying>()?.from, "from")?, "from")
}

pub fn permissions(
    names: &[String],
    parse: impl Fn(&str) -> Option<Permission>,
) -> Result<Permissions> {
    if names.is_empty() {
        return Err(Error::invalid("permissions must name at least one permission"));
    }
    let unknown = |name: &String| {
        Error::Invalid(format!("permissions cannot include {:?}", format!("{name:.40}")))
    };
    names.iter().map(|name| parse(name).ok_or_else(|| unknown(name))).collect()
}
