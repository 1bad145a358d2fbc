//! What an account key or a wallet delegation may do. Write does not imply read.

use std::{collections::BTreeSet, fmt};

use serde::{Deserialize, Serialize};

pub type Permissions = BTreeSet<Permission>;

macro_rules! permissions {
    ($($variant:ident = $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        pub enum Permission {
            $(#[serde(rename = $name)] $variant,)*
        }

        impl Permission {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

permissions! {
    WalletsRead = "wallets:read",
    WalletsWrite = "wallets:write",
    PaymentsRead = "payments:read",
    PaymentsWrite = "payments:write",
    PoliciesRead = "policies:read",
    PoliciesWrite = "policies:write",
    InvoicesRead = "invoices:read",
    InvoicesWrite = "invoices:write",
    DelegationsRead = "delegations:read",
    DelegationsWrite = "delegations:write",
    ApiKeysRead = "api_keys:read",
    ApiKeysWrite = "api_keys:write",
    CardsPay = "cards:pay",
    PaymentsReceive = "payments:receive",
    WebhooksRead = "webhooks:read",
    WebhooksWrite = "webhooks:write",
    ModelsRead = "models:read",
    ModelsWrite = "models:write",
    ApprovalsDecide = "approvals:decide",
}

impl Permission {
    pub fn is_held_in(self, held: &Permissions) -> bool {
        let implied_by: &[Self] = match self {
            Self::PaymentsReceive => &[Self::PaymentsWrite],
            Self::ApprovalsDecide => {
                &[Self::DelegationsRead, Self::DelegationsWrite, Self::PaymentsWrite]
            }
            _ => return held.contains(&self),
        };
        held.contains(&self) || implied_by.iter().all(|it| held.contains(it))
    }

    pub fn parse(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|permission| permission.name().eq_ignore_ascii_case(name))
    }

    /// The eight that act on one wallet can be granted to another organisation.
    pub fn is_delegable(self) -> bool {
        self <= Self::InvoicesWrite
    }
}

impl fmt::Display for Permission {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
