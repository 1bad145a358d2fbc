//! `purser-agent`: a budget for an agent, as a command and as an MCP server.

mod body;
mod budget;
mod dollars;
mod failure;
mod fetch;
mod guard;
mod history;
mod mcp;
mod payment;
mod purser;
mod refusal;
mod reply;
mod request;
mod sellers;
mod untrusted;

use std::{
    env,
    io::{self, Write},
    path::PathBuf,
    process::ExitCode,
    time::Duration,
};

use clap::{Args, Parser, Subcommand, value_parser};

use crate::{
    dollars::Dollars,
    failure::{Failure, Result, tell},
    fetch::{Opened, Order, check_no_key, new_attempt_id},
    purser::Purser,
    request::Request,
    sellers::{Bounds, Sellers},
};

const BODY_BYTES_DEFAULT: u32 = 32 << 20;

/// Buys from x402 sellers, within the limits of a Purser key.
///
/// Set PURSER_URL to the address of Purser's API, and PURSER_KEY to a delegate key. Amounts are
/// decimal dollars.
#[derive(Parser)]
#[command(name = "purser-agent", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Also reach loopback, private and link-local addresses. PURSER_ALLOW_PRIVATE=1 does the same
    #[arg(long, global = true)]
    allow_private: bool,
    /// How long a seller may take over any one request, with its redirects and its body
    /// [default: 30, and until the payment's deadline once it has been paid]
    #[arg(long, global = true, value_name = "SECONDS", value_parser = value_parser!(u64).range(1..=3600))]
    timeout: Option<u64>,
    /// Where a seller's reply is cut off, once it is decompressed
    #[arg(long, global = true, value_name = "BYTES", default_value_t = BODY_BYTES_DEFAULT, value_parser = value_parser!(u32).range(1..))]
    max_body: u32,
}

#[derive(Subcommand)]
enum Command {
    /// Say what may be spent now, which limit binds, and when it resets
    Budget,
    /// Send a request, and on a 402 pay once and send it again
    ///
    /// The body goes to standard output, and the price to standard error.
    Fetch(FetchOptions),
    /// List what this key has spent lately
    History,
    /// Serve budget, fetch and history as MCP tools, on standard input and output
    Mcp {
        /// Where replies that are large, or are not text, are saved [default: the temporary folder]
        #[arg(long, value_name = "FOLDER")]
        output_dir: Option<PathBuf>,
    },
}

#[derive(Args)]
struct FetchOptions {
    url: String,
    /// The method [default: GET, or POST with a body]
    #[arg(short = 'X', long, visible_alias = "request")]
    method: Option<String>,
    /// A header to send. May be repeated
    #[arg(short = 'H', long = "header", value_name = "NAME: VALUE")]
    headers: Vec<String>,
    /// The body to send
    #[arg(short, long, allow_hyphen_values = true)]
    data: Option<String>,
    /// Pay no more than this, such as 0.05
    #[arg(long, value_name = "DOLLARS")]
    max_amount: Option<Dollars>,
    /// What the purchase is for. The owner sees it as the payment's description
    #[arg(long)]
    reason: Option<String>,
    /// Repeat an earlier call. One id never pays twice, and an approval goes by it
    #[arg(long, value_name = "ID")]
    attempt_id: Option<String>,
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    let result = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .map_err(|error| Failure::misconfigured(format!("the runtime cannot start: {error}")))
        .and_then(|runtime| {
            let result = runtime.block_on(run(cli));
            // A read of standard input or a name look-up cannot be cancelled, so neither is awaited.
            runtime.shutdown_background();
            result
        });
    result.unwrap_or_else(|failure| {
        tell(&failure.to_string());
        ExitCode::FAILURE
    })
}

async fn run(cli: Cli) -> Result<ExitCode> {
    let purser = Purser::from_env()?;
    let bounds = Bounds {
        allows_private: cli.allow_private
            || env::var("PURSER_ALLOW_PRIVATE").is_ok_and(|value| value.trim() == "1"),
        sample_seller: purser.sample_seller(),
        timeout: cli.timeout.map(Duration::from_secs),
        body_bytes_max: cli.max_body as usize,
    };
    match cli.command {
        Command::Budget => print(format!("{}\n", budget::read(&purser).await?).as_bytes())?,
        Command::History => print(format!("{}\n", history::read(&purser).await?).as_bytes())?,
        Command::Mcp { output_dir } => {
            mcp::serve(purser, Sellers::new(bounds)?, output_dir).await?
        }
        Command::Fetch(options) => {
            let order = options.into_order(&purser)?;
            return buy(&purser, &Sellers::new(bounds)?, &order).await;
        }
    }
    Ok(ExitCode::SUCCESS)
}

async fn buy(purser: &Purser, sellers: &Sellers, order: &Order) -> Result<ExitCode> {
    let attempt = format!("--attempt-id {}", order.attempt_id);
    let outcome = match fetch::open(purser, sellers, order).await {
        Opened::Ended(outcome) => *outcome,
        Opened::Signed(purchase) => purchase.collect(purser, sellers, &attempt).await,
    };
    tell(&outcome.report(&attempt));
    if let Some(reply) = &outcome.reply {
        print(&reply.body)?;
    }
    Ok(if outcome.failure.is_some() { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}

impl FetchOptions {
    fn into_order(self, purser: &Purser) -> Result<Order> {
        let Self { url, method, headers, data, max_amount, reason, attempt_id } = self;
        let optional = [&method, &data, &reason, &attempt_id].into_iter().flatten();
        check_no_key(purser, optional.chain(&headers).chain([&url]).map(String::as_str))?;
        let split = |header: &String| {
            let (name, value) = header.split_once(':')?;
            Some((name.to_owned(), value.to_owned()))
        };
        let headers: Option<Vec<_>> = headers.iter().map(split).collect();
        let headers =
            headers.ok_or_else(|| Failure::invalid("a header is written as 'Name: value'"))?;
        let request = Request::new(&url, method.as_deref(), &headers, data)?;
        Ok(Order {
            request,
            max_amount,
            reason,
            attempt_id: attempt_id.unwrap_or_else(new_attempt_id),
        })
    }
}

fn print(bytes: &[u8]) -> Result<()> {
    let mut output = io::stdout().lock();
    match output.write_all(bytes).and_then(|()| output.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Failure::new(
            "output_failed",
            format!("standard output cannot be written: {error}"),
            "Correct that before you buy again.",
        )),
        _ => Ok(()),
    }
}
