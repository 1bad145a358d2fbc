//! The MCP server, on standard input and output.

mod tools;
mod unfinished;

use base64::{Engine, prelude::BASE64_STANDARD};
use rmcp::{
    ErrorData, RoleServer, ServerHandler, ServiceExt,
    model::{
        CallToolRequestParams, CallToolResponse, CallToolResult, ContentBlock, Implementation,
        JsonObject, ListToolsResult, PaginatedRequestParams, ServerCapabilities, ServerConfig,
    },
    service::{RequestContext, ServerInitializeError},
    transport::stdio,
};
use serde_json::json;
use tokio::sync::Semaphore;

use self::{
    tools::{FetchArguments, NoArguments},
    unfinished::Unfinished,
};
use crate::{
    budget,
    failure::{Failure, Result},
    fetch::{Order, Outcome, check_no_key, fetch, new_attempt_id},
    history,
    purser::Purser,
    request::Request,
    sellers::Sellers,
    untrusted::fenced,
};

/// With the bound on one body, this bounds the memory that sellers can fill.
const FETCHES_AT_ONCE_MAX: usize = 16;

struct Server {
    purser: Purser,
    sellers: Sellers,
    unfinished: Unfinished,
    turns: Semaphore,
}

pub async fn serve(purser: Purser, sellers: Sellers) -> Result<()> {
    let broken = |cause: String| {
        Failure::new(
            "mcp_failed",
            cause,
            "Start this from an MCP client, which speaks on its standard input.",
        )
    };
    let turns = Semaphore::new(FETCHES_AT_ONCE_MAX);
    match (Server { purser, sellers, unfinished: Unfinished::default(), turns })
        .serve(stdio())
        .await
    {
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
        let result = match &*call.name {
            "budget" => self.budget(arguments).await,
            "fetch" => self.fetch(arguments, &context).await,
            "history" => self.history(arguments).await,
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
    async fn budget(&self, arguments: JsonObject) -> Result<CallToolResult> {
        tools::parse::<NoArguments>(arguments)?;
        Ok(CallToolResult::success(vec![ContentBlock::text(
            budget::read(&self.purser).await?.to_string(),
        )]))
    }

    async fn history(&self, arguments: JsonObject) -> Result<CallToolResult> {
        tools::parse::<NoArguments>(arguments)?;
        Ok(CallToolResult::success(vec![ContentBlock::text(history::read(&self.purser).await?)]))
    }

    async fn fetch(
        &self,
        arguments: JsonObject,
        context: &RequestContext<RoleServer>,
    ) -> Result<CallToolResult> {
        check_no_key(&self.purser, [json!(arguments).to_string().as_str()].into_iter())?;
        let arguments: FetchArguments = tools::parse(arguments)?;
        let max_amount = arguments.max_amount()?;
        let FetchArguments { url, method, headers, body, reason, attempt_id, .. } = arguments;
        let request = Request::new(
            &url,
            method.as_deref(),
            &Vec::from_iter(headers.unwrap_or_default()),
            body,
        )?;
        let resumed = self.unfinished.resume(&request, attempt_id.as_deref());
        let is_resumed = resumed.is_some();
        let attempt_id = resumed.or(attempt_id).unwrap_or_else(new_attempt_id);
        let order = Order { request, max_amount, reason, attempt_id };

        let purchase = async {
            let _turn = self.turns.acquire().await;
            fetch(&self.purser, &self.sellers, &order).await
        };
        let outcome = context.ct.run_until_cancelled(purchase).await;
        let attempt = format!("attempt_id {}", json!(order.attempt_id));
        let is_open =
            |outcome: &Outcome| outcome.keeps_attempt() || is_resumed && !outcome.ends_attempt();
        if context.ct.is_cancelled() || outcome.as_ref().is_some_and(is_open) {
            self.unfinished.remember(order.request, order.attempt_id);
        }
        let outcome = outcome.ok_or_else(|| {
            Failure::new(
                "cancelled",
                "the call was cancelled",
                format!("Repeat it with {attempt}, if at all."),
            )
        })?;
        Ok(result_of(&outcome, &attempt))
    }
}

fn result_of(outcome: &Outcome, attempt: &str) -> CallToolResult {
    let mut content = vec![ContentBlock::text(outcome.report(attempt))];
    let body = outcome.reply.as_ref().map(|reply| &reply.body).filter(|body| !body.is_empty());
    content.extend(body.map(|body| ContentBlock::text(marked(body))));
    if outcome.failure.is_some() {
        CallToolResult::error(content)
    } else {
        CallToolResult::success(content)
    }
}

fn marked(body: &[u8]) -> String {
    match str::from_utf8(body) {
        Err(error) if error.error_len().is_some() => {
            format!(
                "The reply is not UTF-8 text, and is given in base64. {}",
                fenced(&BASE64_STANDARD.encode(body))
            )
        }
        // A body that was cut off may end in the middle of a character.
        _ => fenced(&String::from_utf8_lossy(body)),
    }
}
