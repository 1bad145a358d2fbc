use jiff::Timestamp;
use purser_domain::{
    chain::{ChainAddress, Word},
    id::{AccountId, AuthorizationId},
    money::Amount,
    spending::authorization::Authorization,
};
use serde::{Deserialize, Serialize};

use super::Listing;
use crate::List;

record!(Authorization, "x402", id: AuthorizationId, {
    fn listing(&self) -> Listing {
        let mut lists = vec![List::authorizations(&self.payer.account), List::authorizations_from(&self.payer.wallet)];
        lists.extend(self.spender.delegated.then(|| List::authorizations_by_grantee(&self.spender.account)));
        lists.extend(self.delegate().map(List::authorizations_by));
        Some((self.reservation.made_at, lists))
    }

    fn due_at(&self) -> Option<Timestamp> {
        self.evidence.is_none().then_some(self.reservation.made_at)
    }

    fn due_for(&self) -> Option<&AccountId> {
        Some(&self.payer.account)
    }
});

/// An address's USDC on the local stack's stand-in for a chain.
#[derive(Serialize, Deserialize)]
pub struct PlayBalance {
    pub address: ChainAddress,
    pub amount: Amount,
}

record!(PlayBalance, "play-balance", address: ChainAddress);

/// What that stand-in knows of a nonce.
#[derive(Serialize, Deserialize)]
pub struct PlayNonce {
    /// The authorizer and the nonce.
    pub id: String,
    pub used_in: Option<Word>,
    /// The latest block that has shown it unused. No transfer can land before that.
    pub unused_until: Option<Timestamp>,
}

record!(PlayNonce, "play-nonce", id: String);
