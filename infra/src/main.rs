//! The command line.

use std::{
    fs,
    io::{self, Write},
    path::PathBuf,
    process::ExitCode,
};

use anyhow::{Context, Result};
use clap::{Args, Parser, Subcommand};
use purser::{
    cors::Origin,
    demo,
    generate::{self, Packaging},
    local::{self, DATA_DIRECTORY},
    operator, owner, say,
};

/// Exact spending limits for bots, agents and partners. With no command, `serve`.
///
/// The owner's commands, from `keys` to `report`, need PURSER_URL and PURSER_API_KEY.
#[derive(Parser)]
#[command(name = "purser", version, args_conflicts_with_subcommands = true)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    serve: Serve,
}

#[derive(Subcommand)]
enum Command {
    /// Run the whole service on 127.0.0.1, in test mode
    Serve(Serve),
    /// Run only the embedded DynamoDB, with Purser's table in it
    Store {
        /// The port on 127.0.0.1, or 0 for any free one
        #[arg(long, default_value_t = 8000)]
        port: u16,
        #[command(flatten)]
        data: Data,
    },
    /// Run the store, and the real function binaries under `cargo lambda watch` (in a checkout)
    Watch {
        /// The port on 127.0.0.1, or 0 for any free one
        #[arg(long, default_value_t = 9000)]
        port: u16,
        #[command(flatten)]
        data: Data,
        #[command(flatten)]
        cors: Cors,
    },
    /// Show a key being made, paying, buying from an x402 seller, being refused and being revoked, on a throwaway stack
    Demo,
    #[command(flatten)]
    Owner(owner::Command),
    #[command(flatten)]
    Operator(operator::Command),
    /// Print the AWS SAM template
    Template {
        /// For a release's one package, built for this machine's architecture, in functions/bootstrap.zip
        #[arg(long)]
        packaged: bool,
    },
    /// Rewrite the files that come from the route table (in a checkout)
    Generate,
}

#[derive(Args)]
struct Data {
    /// Where the embedded DynamoDB keeps its files
    #[arg(long, value_name = "DIR", default_value = DATA_DIRECTORY)]
    data: PathBuf,
}

#[derive(Args)]
struct Cors {
    /// Let pages on these origins call the API, such as https://app.example.com,http://localhost:3000
    #[arg(long, value_name = "ORIGINS", value_delimiter = ',')]
    allowed_origins: Vec<Origin>,
}

#[derive(Args)]
struct Serve {
    /// The port on 127.0.0.1, or 0 for any free one
    #[arg(long, default_value_t = 8787)]
    port: u16,
    #[command(flatten)]
    data: Data,
    /// Use this DynamoDB emulator instead of the embedded one
    #[arg(long, value_name = "URL", conflicts_with = "data")]
    dynamodb_endpoint: Option<String>,
    /// A JSON file of Stripe or Braintree test credentials, to use instead of the test rail
    #[arg(long, value_name = "FILE")]
    card_credentials: Option<PathBuf>,
    /// A node of Base Sepolia, to use instead of the stand-in for a chain
    #[arg(long, value_name = "URL")]
    rpc: Option<String>,
    #[command(flatten)]
    cors: Cors,
}

async fn run(command: Command) -> Result<()> {
    match command {
        Command::Serve(Serve { port, data, dynamodb_endpoint, card_credentials, rpc, cors }) => {
            let read = |file: PathBuf| {
                fs::read_to_string(&file).with_context(|| format!("cannot read {}", file.display()))
            };
            let options = local::Options {
                port,
                card_credentials: card_credentials.map(read).transpose()?,
                allowed_origins: cors.allowed_origins,
                rpc,
                ..local::Options::new(&dynamodb_endpoint.unwrap_or_default())
            };
            local::serve_with(&data.data, options).await
        }
        Command::Store { port, data } => local::serve_store(port, &data.data).await,
        Command::Watch { port, data, cors } => {
            local::watch_for_origins(port, &data.data, cors.allowed_origins).await
        }
        Command::Demo => demo::run().await,
        Command::Owner(command) => command.run().await,
        Command::Operator(command) => command.run().await,
        Command::Template { packaged } => {
            say!(
                "{}",
                generate::template(if packaged { Packaging::Archive } else { Packaging::Source })
                    .trim_end()
            );
            Ok(())
        }
        Command::Generate => generate::write_all(".".as_ref()),
    }
}

#[tokio::main]
async fn main() -> ExitCode {
    let cli = Cli::parse();
    match run(cli.command.unwrap_or(Command::Serve(cli.serve))).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            let _ = writeln!(io::stderr(), "purser: {error:#}");
            ExitCode::FAILURE
        }
    }
}
