//! The methods of Ethereum's JSON-RPC that Purser may use, as a node with faults answers them.

use std::collections::HashSet;
use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::{Html, IntoResponse, Response};
use serde_json::{Value, json};
use tokio::time::sleep;

use super::token::{CHAIN_ID, Word, arguments, hex_of, is_token, keccak, word_from, word_of};
use super::{Chain, NODE_KEY, NodeFaults, NodeOutage, Shared};
use crate::server::{SILENCE, broken_connection};
use crate::sync::locked;

type Answer<T = Value> = Result<T, &'static str>;

pub(super) async fn serve(
    State(shared): State<Arc<Shared>>,
    Json(request): Json<Value>,
) -> Response {
    let method = request["method"].as_str().unwrap_or_default();
    *locked(&shared.calls).entry(method.to_owned()).or_default() += 1;
    let faults = *locked(&shared.faults);
    if !faults.latency.is_zero() {
        sleep(faults.latency).await;
    }
    let answer = match faults.outage {
        None => {
            View::new(&locked(&shared.chain), faults, method).answer(method, &request["params"])
        }
        Some(NodeOutage::Errors) => Err("internal error"),
        Some(NodeOutage::Empty) => Ok(Value::Null),
        Some(NodeOutage::Garbled) => return Html(NODE_KEY).into_response(),
        Some(NodeOutage::Limiting) => {
            return (StatusCode::TOO_MANY_REQUESTS, NODE_KEY).into_response();
        }
        Some(NodeOutage::Down) => return broken_connection(),
        Some(NodeOutage::Silent) => {
            sleep(SILENCE).await;
            return broken_connection();
        }
    };
    let (field, value) = match answer {
        Ok(result) => ("result", result),
        Err(cause) => ("error", json!({"code": -32000, "message": format!("{NODE_KEY}: {cause}")})),
    };
    Json(json!({"jsonrpc": "2.0", "id": request["id"], field: value})).into_response()
}

fn quantity(number: u64) -> String {
    format!("{number:#x}")
}

/// The chain as far as the node that takes one call has seen it.
struct View<'a> {
    chain: &'a Chain,
    faults: NodeFaults,
    latest: u64,
    finalized: u64,
}

impl<'a> View<'a> {
    fn new(chain: &'a Chain, faults: NodeFaults, method: &str) -> Self {
        let behind =
            faults.blocks_behind + if method == "eth_call" { faults.calls_behind } else { 0 };
        let [latest, finalized] =
            [chain.latest, chain.finalized()].map(|n| n.saturating_sub(behind));
        Self { chain, faults, latest, finalized }
    }

    fn answer(&self, method: &str, params: &Value) -> Answer {
        match method {
            "eth_chainId" => Ok(quantity(self.faults.chain_id.unwrap_or(CHAIN_ID)).into()),
            "eth_getBlockByNumber" => Ok(self.block(&params[0]).map_or(Value::Null, |block| {
                let time = quantity(self.chain.seconds_of(block) + self.faults.seconds_ahead);
                let hash = hex_of(self.chain.hash(block));
                json!({"number": quantity(block), "hash": hash, "timestamp": time})
            })),
            "eth_call" => self.call(&params[0], self.block(&params[1])?),
            "eth_getLogs" => self.logs(&params[0]),
            _ => Err("method not found"),
        }
    }

    fn block(&self, name: &Value) -> Answer<u64> {
        let block = match name.as_str() {
            Some("latest") => Some(self.latest),
            Some("finalized") => Some(self.finalized),
            Some(number) => number.strip_prefix("0x").and_then(|n| u64::from_str_radix(n, 16).ok()),
            None => name["blockHash"]
                .as_str()
                .and_then(word_of)
                .and_then(|it| self.chain.block_with(it)),
        };
        block.filter(|block| *block <= self.latest).ok_or("header not found")
    }

    fn call(&self, call: &Value, block: u64) -> Answer {
        if self.faults.state_blocks.is_some_and(|kept| self.latest - block >= kept) {
            return Err("missing trie node");
        }
        if self.faults.has_no_code || !is_token(&call["to"]) {
            return Ok("0x".into());
        }
        let data = call["data"].as_str().unwrap_or_default();
        let number = if self.faults.chain_id.is_some() {
            0
        } else if let Some([payer, nonce]) = arguments("authorizationState(address,bytes32)", data)
        {
            self.chain.mined.get(&(payer, nonce)).is_some_and(|mined| mined.block <= block).into()
        } else {
            let [owner] = arguments("balanceOf(address)", data).ok_or("execution reverted")?;
            self.balance(owner, block)
        };
        Ok(hex_of(word_from(number)).into())
    }

    fn balance(&self, owner: Word, block: u64) -> u64 {
        let mut balance = i128::from(self.chain.balance_of(owner));
        if block < self.chain.latest {
            for mined in self.chain.mined.values().filter(|mined| mined.block > block) {
                let sign = i128::from(mined.transfer.from == owner)
                    - i128::from(mined.transfer.to == owner);
                balance += sign * i128::from(mined.transfer.value);
            }
        }
        balance.try_into().unwrap_or_default()
    }

    fn logs(&self, filter: &Value) -> Answer {
        let blocks = self.block(&filter["fromBlock"])?..=self.block(&filter["toBlock"])?;
        let span = blocks.end().checked_sub(*blocks.start()).ok_or("invalid block range")? + 1;
        if self.faults.log_blocks.is_some_and(|most| span > most) {
            return Err("the block range is too wide");
        }
        let choices = [0, 1, 2].map(|at| {
            let given = &filter["topics"][at];
            let all = given.as_array().map_or(std::slice::from_ref(given), Vec::as_slice);
            HashSet::<Word>::from_iter(all.iter().filter_map(Value::as_str).filter_map(word_of))
        });
        let event = keccak("AuthorizationUsed(address,bytes32)");
        let logs = self.chain.mined.iter().filter_map(|(&(payer, nonce), mined)| {
            let topics = [event, payer, nonce];
            let is_chosen = is_token(&filter["address"])
                && blocks.contains(&mined.block)
                && choices.iter().zip(&topics).all(|(any, it)| any.is_empty() || any.contains(it));
            is_chosen.then(|| {
                json!({"topics": topics.map(hex_of), "transactionHash": hex_of(mined.transaction)})
            })
        });
        Ok(logs.collect())
    }
}
