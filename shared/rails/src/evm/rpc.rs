//! A node that speaks Ethereum's JSON-RPC. Its URL may hold a key, so no error repeats it.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::RangeInclusive,
    time::Duration,
};

use alloy_primitives::{Address, U256};
use async_trait::async_trait;
use jiff::Timestamp;
use purser_domain::{
    chain::{Block, ChainAddress, Network, Word},
    money::Total,
    spending::authorization::{Authorization, Transfer},
};
use reqwest::Client;
use serde::{
    Deserialize, Deserializer,
    de::{DeserializeOwned, Error},
};
use serde_json::{Value, json};
use tokio::sync::OnceCell;
use url::Url;

use super::{Node, Unknown, search, usdc};
use crate::http::{client_builder, is_confidential};

const CALL_TIMEOUT: Duration = Duration::from_secs(4);
/// A block lists the hashes of its transactions.
const REPLY_BYTES_MAX: usize = 4 << 20;

pub struct RpcNode {
    client: Client,
    url: Url,
    network: &'static Network,
    /// For balances, on which no limit rests. Evidence checks the chain afresh.
    is_on_chain: OnceCell<()>,
}

struct Quantity(u64);

impl<'de> Deserialize<'de> for Quantity {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        let number = text.strip_prefix("0x").and_then(|hex| u64::from_str_radix(hex, 16).ok());
        number.map(Self).ok_or_else(|| Error::custom("expected a quantity"))
    }
}

#[derive(Deserialize)]
struct Header {
    number: Quantity,
    hash: Word,
    timestamp: Quantity,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Log {
    topics: (Word, Word, Word),
    transaction_hash: Word,
    #[serde(default)]
    removed: bool,
}

fn topic(address: ChainAddress) -> Word {
    Word(Address::from(address.0).into_word().0)
}

impl RpcNode {
    pub fn new(url: &str, network: &'static Network) -> Result<Self, String> {
        let url =
            Url::parse(url.trim_start_matches('\u{feff}').trim()).ok().filter(is_confidential);
        let url = url.ok_or("the node's URL must be https, or http on loopback")?;
        let client = client_builder().timeout(CALL_TIMEOUT).build();
        let client = client.map_err(|error| format!("no HTTP client: {error}"))?;
        Ok(Self { client, url, network, is_on_chain: OnceCell::new() })
    }

    async fn send(&self, request: &Value) -> Result<Vec<u8>, String> {
        let lost = |error: reqwest::Error| {
            if error.is_timeout() { "timed out" } else { "no connection" }.to_owned()
        };
        let mut reply =
            self.client.post(self.url.clone()).json(request).send().await.map_err(lost)?;
        if !reply.status().is_success() {
            return Err(format!("HTTP {}", reply.status().as_u16()));
        }
        let mut body = Vec::new();
        while let Some(chunk) = reply.chunk().await.map_err(lost)? {
            body.extend(chunk);
            if body.len() > REPLY_BYTES_MAX {
                return Err("the reply is too large".into());
            }
        }
        Ok(body)
    }

    async fn call<T: DeserializeOwned>(&self, method: &str, params: Value) -> Result<T, Unknown> {
        let unknown = |cause: &str| Unknown(format!("{method}: {cause}"));
        let request = json!({ "jsonrpc": "2.0", "id": 1, "method": method, "params": params });
        let body = self.send(&request).await.map_err(|cause| unknown(&cause))?;
        let mut reply: BTreeMap<String, Value> =
            serde_json::from_slice(&body).map_err(|_| unknown("the reply is no JSON object"))?;
        if let Some(error) = reply.get("error").filter(|error| !error.is_null()) {
            return Err(unknown(&format!("error {}", error["code"].as_i64().unwrap_or_default())));
        }
        serde_json::from_value(reply.remove("result").unwrap_or_default())
            .map_err(|_| unknown("the result is empty or unreadable"))
    }

    /// An address with no code answers `0x`, which is no word.
    async fn ask_token(&self, data: String, at: Value) -> Result<U256, Unknown> {
        let call = json!({ "to": self.network.usdc, "data": data });
        let Word(bytes) = self.call("eth_call", json!([call, at])).await?;
        Ok(U256::from_be_bytes(bytes))
    }

    pub(super) async fn block(&self, tag: &str) -> Result<Block, Unknown> {
        let header: Header = self.call("eth_getBlockByNumber", json!([tag, false])).await?;
        let time =
            header.timestamp.0.try_into().ok().and_then(|it| Timestamp::from_second(it).ok());
        // One that is out of range, as in milliseconds, is still a time in the future.
        let time = time.unwrap_or(Timestamp::MAX);
        Ok(Block { number: header.number.0, hash: header.hash, time })
    }

    /// Each nonce that was used in `blocks`, with its transaction.
    pub(super) async fn logs(
        &self,
        used: &[&Authorization],
        blocks: RangeInclusive<u64>,
    ) -> Result<Vec<(Word, Word)>, Unknown> {
        let wanted =
            BTreeSet::from_iter(used.iter().map(|it| (topic(it.transfer.from), it.transfer.nonce)));
        let (authorizers, nonces): (BTreeSet<Word>, BTreeSet<Word>) =
            wanted.iter().copied().unzip();
        let filter = json!({
            "address": self.network.usdc,
            "topics": [usdc::USED_TOPIC, authorizers, nonces],
            "fromBlock": format!("{:#x}", blocks.start()),
            "toBlock": format!("{:#x}", blocks.end()),
        });
        let logs: Vec<Log> = self.call("eth_getLogs", json!([filter])).await?;
        Ok(logs
            .into_iter()
            .filter(|log| !log.removed && wanted.contains(&(log.topics.1, log.topics.2)))
            .map(|log| (log.topics.2, log.transaction_hash))
            .collect())
    }
}

#[async_trait]
impl Node for RpcNode {
    async fn check_chain(&self) -> Result<(), Unknown> {
        let Network { chain_id: own, name, .. } = self.network;
        match self.call("eth_chainId", json!([])).await? {
            Quantity(id) if id == *own => Ok(()),
            Quantity(id) => Err(Unknown(format!("it is on chain {id}, and {name} is chain {own}"))),
        }
    }

    async fn finalized(&self) -> Result<Block, Unknown> {
        self.block("finalized").await
    }

    async fn latest(&self) -> Result<Block, Unknown> {
        self.block("latest").await
    }

    async fn is_used(&self, transfer: &Transfer, at: &Block) -> Result<bool, Unknown> {
        // By hash: nodes behind one URL can lag each other, and one that lacks the block must say so.
        let at = json!({ "blockHash": at.hash, "requireCanonical": true });
        match self.ask_token(usdc::state_call(transfer), at).await? {
            U256::ZERO => Ok(false),
            U256::ONE => Ok(true),
            _ => Err(Unknown("eth_call: the result is neither true nor false".into())),
        }
    }

    async fn transactions(&self, used: &[&Authorization], until: &Block) -> BTreeMap<Word, Word> {
        search::transactions(self, used, until).await
    }

    async fn balance(&self, address: ChainAddress) -> Result<Total, Unknown> {
        let (_, balance) = tokio::try_join!(
            self.is_on_chain.get_or_try_init(|| self.check_chain()),
            self.ask_token(usdc::balance_call(address), json!("latest")),
        )?;
        Ok(balance.saturating_to())
    }
}
