//! A node that speaks Ethereum's JSON-RPC. Its URL may hold a key, so no error repeats it.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::{Duration, Instant},
};

use alloy_primitives::{Address, U256};
use async_trait::async_trait;
use jiff::{SignedDuration, Timestamp};
use purser_domain::{
    authorization::{Transfer, WITHDRAWAL_LIFE},
    chain::{Block, ChainAddress, Network, Word},
    money::Total,
};
use reqwest::Client;
use serde::{
    Deserialize, Deserializer,
    de::{DeserializeOwned, Error},
};
use serde_json::{Value, json};
use tokio::sync::OnceCell;
use url::Url;

use super::{Node, Unknown, usdc};
use crate::http::{client_builder, is_confidential};

const CALL_TIMEOUT: Duration = Duration::from_secs(4);
/// A block lists the hashes of its transactions.
const REPLY_BYTES_MAX: usize = 4 << 20;
/// Many providers serve logs for this many blocks at once. Some serve far fewer.
const LOG_BLOCKS_MAX: u64 = 2_000;
/// Tried when that many are refused. It still covers a payment's whole life.
const LOG_BLOCKS_FEW: u64 = 500;
/// No verdict rests on logs, so a search of them gets only so much of a sweep.
const LOG_CALLS_MAX: usize = 12;
const LOG_SEARCH_TIME: Duration = Duration::from_secs(4);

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

    async fn block(&self, tag: &str) -> Result<Block, Unknown> {
        let header: Header = self.call("eth_getBlockByNumber", json!([tag, false])).await?;
        let time =
            header.timestamp.0.try_into().ok().and_then(|it| Timestamp::from_second(it).ok());
        let time = time.ok_or_else(|| Unknown("a block's time is unreadable".into()))?;
        Ok(Block { number: header.number.0, hash: header.hash, time })
    }

    async fn logs(
        &self,
        transfers: &[&Transfer],
        last_block: u64,
        blocks: u64,
    ) -> Result<Vec<(Word, Word)>, Unknown> {
        let wanted = BTreeSet::from_iter(transfers.iter().map(|it| (topic(it.from), it.nonce)));
        let (authorizers, nonces): (BTreeSet<Word>, BTreeSet<Word>) =
            wanted.iter().copied().unzip();
        let filter = json!({
            "address": self.network.usdc,
            "topics": [usdc::USED_TOPIC, authorizers, nonces],
            "fromBlock": format!("{:#x}", last_block.saturating_sub(blocks - 1)),
            "toBlock": format!("{last_block:#x}"),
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

    /// Looks back from `until`, and skips the blocks in which none of those left could have been used.
    async fn transactions(&self, transfers: &[Transfer], until: &Block) -> BTreeMap<Word, Word> {
        let blocks = |time: SignedDuration| {
            time.as_secs().max(0).unsigned_abs() / self.network.block_seconds
        };
        let deadline = |transfer: &Transfer| {
            until.number.saturating_sub(blocks(until.time.duration_since(transfer.valid_before)))
        };
        let (mut wanted, mut found) = (Vec::from_iter(transfers), BTreeMap::new());
        let (mut last_block, mut span, began) = (until.number, LOG_BLOCKS_MAX, Instant::now());
        for _ in (0..LOG_CALLS_MAX).take_while(|_| began.elapsed() < LOG_SEARCH_TIME) {
            match self.logs(&wanted, last_block, span).await {
                Ok(logs) => found.extend(logs),
                Err(_) if span > LOG_BLOCKS_FEW => {
                    span = LOG_BLOCKS_FEW;
                    continue;
                }
                Err(_) => break,
            }
            let Some(unsearched) = last_block.checked_sub(span) else { break };
            wanted.retain(|it| {
                !found.contains_key(&it.nonce)
                    && deadline(it) <= unsearched.saturating_add(blocks(WITHDRAWAL_LIFE))
            });
            let Some(latest) = wanted.iter().map(|it| deadline(it)).max() else { break };
            last_block = latest.min(unsearched);
        }
        found
    }

    async fn balance(&self, address: ChainAddress) -> Result<Total, Unknown> {
        let (_, balance) = tokio::try_join!(
            self.is_on_chain.get_or_try_init(|| self.check_chain()),
            self.ask_token(usdc::balance_call(address), json!("latest")),
        )?;
        Ok(balance.saturating_to())
    }
}
