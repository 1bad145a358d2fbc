//! The MCP server, on standard input and output.

mod goods;
mod tools;
mod unfinished;

use std::{convert::Infallible, path::PathBuf, sync::Arc, time::Duration};

use rmcp::{
    ErrorData, RoleServer, ServerHandler, ServiceExt,
    model::{
        CallToolRequestParams, CallToolResponse, CallToolResult, ContentBlock, Implementation,
        JsonObject, ListToolsResult, PaginatedRequestParams, ProgressNotificationParam,
        ServerCapabilities, ServerConfig,
    },
    service::{RequestContext, ServerInitializeError},
    transport::stdio,
};
use serde_json::json;
use tokio::{sync::Semaphore, task::JoinSet, time::sleep};

use self::{
    goods::Folder,
    tools::FetchArguments,
    unfinished::{Attempt, Unfinished},
};
use crate::{
    budget,
    failure::{Failure, Result},
    fetch::{self, Opened, Order, Outcome, check_no_key, new_attempt_id},
    history,
    purser::Purser,
    request::Request,
    sellers::Sellers,
};

/// With the bound on one body, this bounds the memory that sellers can fill.
const FETCHES_AT_ONCE_MAX: usize = 16;
/// Many clients give up on a call after a minute, unless they hear that it goes on.
const PROGRESS_EVERY: Duration = Duration::from_secs(10);

struct Server {
    buyer: Arc<Buyer>,
    unfinished: Unfinished,
    turns: Arc<Semaphore>,
}

struct Buyer {
    purser: Purser,
    sellers: Sellers,
    folder: Folder,
}

/// An outcome as its result, which holds no large body.
struct Finished {
    result: CallToolResult,
    keeps_attempt: bool,
    ends_attempt: bool,
}

pub async fn serve(purser: Purser, sellers: Sellers, folder: Option<PathBuf>) -> Result<()> {
    let broken = |cause: String| {
        Failure::new(
            "mcp_failed",
            cause,
            "Start this from an MCP client, which speaks on its standard input.",
        )
    };
    let turns = Arc::new(Semaphore::new(FETCHES_AT_ONCE_MAX));
    let buyer = Arc::new(Buyer { purser, sellers, folder: Folder::new(folder)? });
    match (Server { buyer, unfinished: Unfinished::default(), turns }).serve(stdio()).await {
        Ok(running) => running.waiting().await.map(drop).map_err(|error| broken(error.to_string())),
        Err(ServerInitializeError::ConnectionClosed(_)) => Ok(()),
        Err(error) => Err(broken(error.to_string())),
    }
}

impl ServerHandler for Server {
    fn get_info(&self) -> ServerConfig {
        ServerConfig::new(ServerCapabilities::builder().enable_tools().build())
            .with_server_info(Implementation::new("purser-agent", env!("CARGO_PKG_VERSION")))
            .with_instructions(tools::INSTRUCTIONS)
    }

    async fn list_tools(
        &self,
        _: Option<PaginatedRequestParams>,
        _: RequestContext<RoleServer>,
    ) -> std::result::Result<ListToolsResult, ErrorData> {
        Ok(ListToolsResult::with_all_items(tools::all()))
    }

    async fn call_tool(
        &self,
        call: CallToolRequestParams,
        context: RequestContext<RoleServer>,
    ) -> std::result::Result<CallToolResponse, ErrorData> {
        let arguments = call.arguments.unwrap_or_default();
        let said = |text: String| CallToolResult::success(vec![ContentBlock::text(text)]);
        // Some clients make up an argument for a tool that takes none.
        let result = match &*call.name {
            "budget" => budget::read(&self.buyer.purser).await.map(|it| said(it.to_string())),
            "fetch" => self.fetch(arguments, &context).await,
            "history" => history::read(&self.buyer.purser).await.map(said),
            _ => {
                return Err(ErrorData::invalid_params(
                    "the tools are budget, fetch and history",
                    None,
                ));
            }
        };
        let refused =
            |failure: Failure| CallToolResult::error(vec![ContentBlock::text(failure.to_string())]);
        Ok(result.unwrap_or_else(refused).into())
    }
}

impl Server {
    async fn fetch(
        &self,
        arguments: JsonObject,
        context: &RequestContext<RoleServer>,
    ) -> Result<CallToolResult> {
        check_no_key(&self.buyer.purser, [json!(arguments).to_string().as_str()].into_iter())?;
        let arguments = FetchArguments::parse(arguments)?;
        let max_amount = arguments.max_amount()?;
        let FetchArguments { url, method, headers, body, reason, attempt_id, .. } = arguments;
        let request = Request::new(&url, method.as_deref(), &Vec::from_iter(headers), body)?;
        let resumed = self.unfinished.resume(&request, attempt_id.as_deref());
        let is_resumed = resumed.is_some();
        let mut attempt = resumed.unwrap_or_else(|| Attempt {
            id: attempt_id.unwrap_or_else(new_attempt_id),
            deliveries: JoinSet::new(),
        });
        let order = Order { request, max_amount, reason, attempt_id: attempt.id.clone() };

        let finished = tokio::select! {
            biased;
            () = context.ct.cancelled() => None,
            finished = self.purchase(&order, &mut attempt.deliveries) => finished,
            never = report_progress(context) => match never {},
        };
        let is_open = |it: &Finished| it.keeps_attempt || is_resumed && !it.ends_attempt;
        if finished.as_ref().is_none_or(is_open) {
            self.unfinished.remember(order.request, attempt);
        }
        finished.map(|finished| finished.result).ok_or_else(|| {
            let advice = format!("Repeat it with {}, if at all.", as_argument(&order.attempt_id));
            Failure::new("cancelled", "the call was cut off", advice)
        })
    }

    /// The goods from whichever paid request of the attempt brings them first, or the last failure.
    async fn purchase(
        &self,
        order: &Order,
        deliveries: &mut JoinSet<Finished>,
    ) -> Option<Finished> {
        while let Some(earlier) = deliveries.try_join_next() {
            if earlier.as_ref().is_ok_and(Finished::has_succeeded) {
                return earlier.ok();
            }
        }
        let turn = self.turns.clone().acquire_owned().await;
        let (buyer, attempt) = (self.buyer.clone(), as_argument(&order.attempt_id));
        let opened = fetch::open(&buyer.purser, &buyer.sellers, order).await;
        let mut last = None;
        match opened {
            Opened::Ended(outcome) => last = Some(buyer.finish(&outcome, &attempt)),
            Opened::Signed(purchase) => {
                deliveries.spawn(async move {
                    let _turn = turn;
                    let outcome = purchase.collect(&buyer.purser, &buyer.sellers, &attempt).await;
                    buyer.finish(&outcome, &attempt)
                });
            }
        }
        while !last.as_ref().is_some_and(Finished::has_succeeded)
            && let Some(next) = deliveries.join_next().await
        {
            last = next.ok().or(last);
        }
        last
    }
}

impl Buyer {
    fn finish(&self, outcome: &Outcome, attempt: &str) -> Finished {
        let content = self.folder.blocks(outcome.report(attempt), outcome.reply.as_ref());
        Finished {
            result: match outcome.failure {
                Some(_) => CallToolResult::error(content),
                None => CallToolResult::success(content),
            },
            keeps_attempt: outcome.keeps_attempt(),
            ends_attempt: outcome.ends_attempt(),
        }
    }
}

impl Finished {
    fn has_succeeded(&self) -> bool {
        self.result.is_error != Some(true)
    }
}

fn as_argument(attempt_id: &str) -> String {
    format!("attempt_id {}", json!(attempt_id))
}

async fn report_progress(context: &RequestContext<RoleServer>) -> Infallible {
    let mut waited = Duration::ZERO;
    loop {
        sleep(PROGRESS_EVERY).await;
        waited += PROGRESS_EVERY;
        if let Some(token) = context.meta.get_progress_token() {
            let progress = ProgressNotificationParam::new(token, waited.as_secs_f64());
            context.peer.notify_progress(progress).await.ok();
        }
    }
}
