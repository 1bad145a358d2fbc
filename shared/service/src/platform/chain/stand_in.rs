//! The local stack's stand-in for a chain: play USDC in the table, and a block that is final at once.

use std::collections::BTreeMap;

use async_trait::async_trait;
use purser_domain::{
    calendar::has_passed,
    chain::{Block, ChainAddress, Word},
    money::{Amount, Total},
    spending::authorization::{Authorization, Transfer},
};
use purser_rails::evm::{Node, Signature, Unknown};
use purser_store::{PlayBalance, PlayNonce};

use crate::{
    Error, Result, Service,
    platform::{random, work::Work},
};

pub(super) struct StandIn(pub Service);

fn unknown(error: Error) -> Unknown {
    Unknown(error.to_string())
}

impl Work {
    async fn play_balance(&self, address: ChainAddress) -> Result<Amount> {
        Ok(self.get::<PlayBalance>(&address).await?.map_or(Amount::ZERO, |it| it.amount))
    }

    async fn play_nonce(&self, transfer: &Transfer) -> Result<PlayNonce> {
        let id = format!("{}#{}", transfer.from, transfer.nonce);
        Ok(self.get(&id).await?.unwrap_or(PlayNonce { id, used_in: None, unused_until: None }))
    }

    /// Returns the new balance.
    pub(crate) async fn add_play_usdc(
        &self,
        address: ChainAddress,
        amount: Amount,
    ) -> Result<Amount> {
        let amount = Amount::clamped(self.play_balance(address).await?.total() + amount.total());
        self.save(&PlayBalance { address, amount })?;
        Ok(amount)
    }
}

impl Service {
    /// Does what the token would do with a signed transfer, and returns the transaction's hash.
    pub async fn submit_to_stand_in(
        &self,
        transfer: &Transfer,
        signature: &Signature,
    ) -> Result<Word> {
        if !self.has_stand_in_chain() {
            return Err(Error::invalid(
                "this stack has a real node, and no stand-in for the chain",
            ));
        }
        if !signature.authorizes(self.network(), transfer) || transfer.from == transfer.to {
            return Err(Error::invalid("the signature does not authorize this transfer"));
        }
        let transaction = Word(random::bytes());
        self.transact(|work| async move {
            let nonce = work.play_nonce(transfer).await?;
            if nonce.used_in.is_some() {
                return Err(Error::invalid("the authorization has been used"));
            }
            // The local clock can be set back, which a chain's cannot.
            if has_passed(
                transfer.valid_before,
                nonce.unused_until.unwrap_or(work.now).max(work.now),
            ) {
                return Err(Error::invalid("the authorization has expired"));
            }
            let left =
                work.play_balance(transfer.from).await?.total().checked_sub(transfer.value.total());
            let left = left.ok_or_else(|| Error::invalid("the payer's balance is too low"))?;
            work.save(&PlayBalance { address: transfer.from, amount: Amount::clamped(left) })?;
            work.add_play_usdc(transfer.to, transfer.value).await?;
            work.save(&PlayNonce { used_in: Some(transaction), ..nonce })?;
            Ok(transaction)
        })
        .await
    }
}

#[async_trait]
impl Node for StandIn {
    async fn check_chain(&self) -> Result<(), Unknown> {
        Ok(())
    }

    async fn finalized(&self) -> Result<Block, Unknown> {
        let time = self.0.clock().now();
        Ok(Block { number: time.as_second().unsigned_abs(), hash: Word(random::bytes()), time })
    }

    async fn latest(&self) -> Result<Block, Unknown> {
        self.finalized().await
    }

    /// An answer past the deadline is written down, so that a transfer on its way cannot belie it.
    async fn is_used(&self, transfer: &Transfer, at: &Block) -> Result<bool, Unknown> {
        let reading = self.0.transact(|work| async move {
            let nonce = work.play_nonce(transfer).await?;
            let is_used = nonce.used_in.is_some();
            if !is_used && transfer.is_over_by(at) {
                work.save(&PlayNonce { unused_until: Some(at.time), ..nonce })?;
            }
            Ok(is_used)
        });
        reading.await.map_err(unknown)
    }

    async fn transactions(&self, used: &[&Authorization], _: &Block) -> BTreeMap<Word, Word> {
        let reading = self.0.transact(|work| async move {
            let mut found = BTreeMap::new();
            for Authorization { transfer, .. } in used.iter().copied() {
                found.extend(
                    work.play_nonce(transfer).await?.used_in.map(|hash| (transfer.nonce, hash)),
                );
            }
            Ok(found)
        });
        reading.await.unwrap_or_default()
    }

    async fn balance(&self, address: ChainAddress) -> Result<Total, Unknown> {
        let reading = self.0.transact(|work| async move { work.play_balance(address).await });
        reading.await.map(Amount::total).map_err(unknown)
    }
}
