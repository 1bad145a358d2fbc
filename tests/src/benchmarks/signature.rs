//! What a warm signature costs: round trips to the store, and processor time beyond a hold's.

use std::path::{Path, PathBuf};
use std::{fs, thread};

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;
use purser::local::{Options, Stack};
use serde_json::json;
use tokio::sync::oneshot;

use super::chain_wallet;
use super::deployment::PRICE;
use super::report::{Goal, Report};
use super::samples::median;
use crate::chain::Node;
use crate::client::{Client, Fields};
use crate::world::World;

const TURNS: u32 = 5;
const REQUESTS_PER_TURN: u32 = 100;
/// Linux reports a thread's time in hundredths of a second.
const TICK_MS: f64 = 10.0;

/// An instance on a thread of its own, so that the store's work and the node's are not counted.
struct Apart {
    client: Client,
    stat: PathBuf,
    _stop: oneshot::Sender<()>,
}

impl Apart {
    async fn start(store: String, rpc: String) -> Result<Self> {
        let ((started, ready), (stop, stopped)) = (oneshot::channel(), oneshot::channel::<()>());
        let thread = thread::spawn(move || -> Result<()> {
            tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
                let mut options = Options::new(store.as_str());
                options.rpc = Some(rpc);
                let stack = Stack::start(options).await?;
                _ = started
                    .send((stack.url().to_owned(), fs::canonicalize("/proc/thread-self/stat")?));
                _ = stopped.await;
                Ok(())
            })
        });
        let (url, stat) =
            ready.await.with_context(|| format!("the instance ended with {:?}", thread.join()))?;
        Ok(Self { client: Client::new(&url), stat, _stop: stop })
    }

    /// The milliseconds of processor time that one request takes.
    async fn cost_of(&self, request: impl AsyncFn()) -> Result<f64> {
        let before = ticks(&self.stat)?;
        for _ in 0..REQUESTS_PER_TURN {
            request().await;
        }
        Ok((ticks(&self.stat)? - before) * TICK_MS / f64::from(REQUESTS_PER_TURN))
    }
}

/// `utime` and `stime`, the twelfth and thirteenth fields after the thread's name.
fn ticks(stat: &Path) -> Result<f64> {
    let text = fs::read_to_string(stat)?;
    let (_, fields) = text.rsplit_once(')').context("a thread's stat has no name")?;
    fields.split_whitespace().skip(11).take(2).map(|it| Ok(it.parse::<f64>()?)).sum()
}

pub async fn measure(report: &mut Report) -> Result<()> {
    report.section("Warm signature");
    let (world, node) = (World::start().await, Node::start(Timestamp::now()).await);
    let front = world.harness.front().await?;
    let instance = Apart::start(front.url().to_owned(), node.url()).await?;
    let key = chain_wallet::new_key(&chain_wallet::open(&instance.client, &node).await).await;
    let sign = async || drop(chain_wallet::sign(&key).await);
    let hold = async || drop(key.hold(PRICE, json!({})).await.expect(201));
    sign().await;
    hold().await;

    let (_, log) = front.record(chain_wallet::sign(&key)).await;
    ensure!(!log.is_empty(), "a signature did not ask the store");
    report.judge("round trips", log.len() as f64, Goal::AtMost(2.0));

    let (mut holds, mut signatures) = (Vec::new(), Vec::new());
    for _ in 0..TURNS {
        holds.push(instance.cost_of(&hold).await?);
        signatures.push(instance.cost_of(&sign).await?);
    }
    let (counted, requests) =
        (key.me().await.whole("total_amount_used"), 3 + 2 * TURNS * REQUESTS_PER_TURN);
    ensure!(counted == u64::from(requests) * PRICE, "{requests} requests counted {counted}");
    let (hold, signature) = (median(holds), median(signatures));
    report.note(&format!("processor time: {hold:.1} ms a hold, {signature:.1} ms a signature"));
    report.judge("processor time added to a hold, in ms", signature - hold, Goal::AtMost(3.0));
    Ok(())
}
