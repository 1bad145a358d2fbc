//! `purser providers`. A provider's key is never an argument, which `ps` and the shell's history show.

use std::{
    collections::BTreeMap,
    fs::File,
    io::{IsTerminal, Read, stdin},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, anyhow, ensure};
use clap::{Args, Subcommand, builder::BoolishValueParser};
use purser_domain::models::{
    price,
    provider::{NAME_LENGTH_MAX, ProviderName},
};
use purser_functions::body;
use serde::Serialize;
use serde_json::{Value, json, value::RawValue};

use super::{
    api::Api,
    input::{count, words},
    output::{Format, details, priced, table, text},
};

const PROVIDERS: &str = "/v1/model-providers";

#[derive(Default, Subcommand)]
pub enum Command {
    /// Add a provider. Its key is asked for, or read from standard input
    Add {
        #[command(flatten)]
        named: Named,
        /// The API that it speaks, unless its name says so
        #[arg(long, ignore_case = true, value_parser = price::Api::ALL.map(price::Api::name))]
        api: Option<String>,
        #[command(flatten)]
        settings: Settings,
    },
    /// List the providers, with the base URL to give an SDK for each
    #[default]
    List,
    /// Show a provider and its prices
    Show(Named),
    /// Change a provider. What no flag names stays as it is
    Set {
        #[command(flatten)]
        named: Named,
        /// Ask for another key, or read it from standard input. --base-url does so too
        #[arg(long)]
        new_key: bool,
        #[command(flatten)]
        settings: Settings,
    },
    /// Delete a provider and its key
    Remove(Named),
}

#[derive(Args)]
pub struct Named {
    /// As in a key's --models, such as openai
    name: String,
}

impl Named {
    /// Not clap's to check, which would repeat a provider's key that was given here.
    fn checked(&self) -> Result<String> {
        let name = ProviderName::parse(&self.name.trim().to_ascii_lowercase());
        let rule = || format!("a provider's name is 1 to {NAME_LENGTH_MAX} of a-z, 0-9 and -");
        Ok(name.with_context(rule)?.to_string())
    }

    fn path(&self) -> Result<String> {
        Ok(format!("{PROVIDERS}/{}", self.checked()?))
    }
}

#[derive(Args, Serialize)]
pub struct Settings {
    /// Of a compatible server, as its SDK would take it [default: the API's maker]
    #[arg(long, value_name = "URL", value_parser = words)]
    #[serde(skip_serializing_if = "Option::is_none")]
    base_url: Option<String>,
    /// A JSON file of all its own prices, in dollars for a million tokens
    #[arg(long, value_name = "FILE")]
    #[serde(skip)]
    prices: Option<PathBuf>,
    /// The cap on the output of a call that sets none
    #[arg(long, value_name = "N", value_parser = count)]
    #[serde(skip_serializing_if = "Option::is_none")]
    default_output_tokens: Option<u64>,
    /// Fields and kinds of tool to pass on, though Purser does not know them. With no list, none
    #[arg(long, value_name = "LIST", value_delimiter = ',', num_args = 0..=1, value_parser = words)]
    #[serde(skip_serializing_if = "Option::is_none")]
    extra_fields: Option<Vec<String>>,
    /// Whether keys may call it
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    #[serde(skip_serializing_if = "Option::is_none")]
    enabled: Option<bool>,
}

/// Each model's price as it was written, so that no float touches it.
type Prices = BTreeMap<String, Box<RawValue>>;

#[derive(Serialize)]
struct Request {
    #[serde(flatten)]
    fields: Value,
    #[serde(skip_serializing_if = "Option::is_none")]
    prices: Option<Prices>,
}

/// Reads no more than a request can hold.
fn bounded(source: impl Read) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(body::SIZE_MAX as u64 + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() <= body::SIZE_MAX, "it is larger than 256 KiB");
    Ok(bytes)
}

fn prices_in(file: &Path) -> Result<Prices> {
    let bytes = bounded(File::open(file)?)?;
    // The parser would take that for no prices, and all that it had would go.
    ensure!(bytes.contains(&b'{'), "it holds no JSON object");
    let prices = body::parse(&bytes).map(|body::Unique(prices)| prices);
    prices.map_err(|error| anyhow!(error.to_string().replace("the body", "it")))
}

fn providers_key() -> Result<String> {
    let typed = match stdin().is_terminal() {
        true => rpassword::prompt_password("The provider's key: ")?,
        false => String::from_utf8(bounded(stdin())?).context("it is not UTF-8 text")?,
    };
    let key = words(typed.trim_start_matches('\u{feff}'))?;
    let is_a_setting = key.contains(['"', '\'']) || key.contains("KEY=");
    ensure!(!is_a_setting, "give the key alone, with no quotation marks and no variable's name");
    Ok(key)
}

impl Settings {
    fn request(&self, needs_key: bool) -> Result<Request> {
        let read = |file| prices_in(file).with_context(|| format!("--prices {}", file.display()));
        let (mut fields, prices) = (json!(self), self.prices.as_deref().map(read).transpose()?);
        if needs_key {
            let key =
                providers_key().context("cannot read the provider's key from standard input")?;
            fields["api_key"] = json!(key);
        }
        Ok(Request { fields, prices })
    }
}

fn status(provider: &Value) -> String {
    if provider["enabled"] == true { "on" } else { "off" }.into()
}

fn describe(provider: &Value) -> String {
    let lines = details([
        ("Name", text(&provider["name"])),
        ("Status", status(provider)),
        ("API", text(&provider["api"])),
        ("URL for the SDK", text(&provider["url"])),
        ("Calls go to", text(&provider["base_url"])),
        ("Key ends in", text(&provider["api_key_last4"])),
        ("Default output", text(&provider["default_output_tokens"]) + " tokens"),
        ("Extra fields", text(&provider["extra_fields"])),
    ]);
    let Some(prices) = provider["prices"].as_object().filter(|all| !all.is_empty()) else {
        return lines;
    };
    let rows = prices.iter().map(|(model, price)| {
        let of = |part: &str| priced(&text(&price[part]), &Value::Null);
        [model.clone(), of("input"), of("output"), of("cache_read"), of("cache_write")]
    });
    let headings = ["A MILLION TOKENS OF", ">INPUT", ">OUTPUT", ">CACHE READ", ">CACHE WRITE"];
    format!("{lines}\n{}", table(headings, rows))
}

impl Command {
    pub async fn run(self, api: &Api, format: Format) -> Result<()> {
        let provider = match self {
            Self::Add { named, api: spoken, settings } => {
                let name = named.checked()?;
                let spoken = price::Api::parse(spoken.as_ref().unwrap_or(&name));
                let spoken =
                    spoken.context("say which API it speaks: --api openai or --api anthropic")?;
                let mut request = settings.request(true)?;
                (request.fields["name"], request.fields["api"]) =
                    (json!(name), json!(spoken.name()));
                api.post(PROVIDERS, &request).await?
            }
            Self::List => {
                let reply = api.get(PROVIDERS).await?;
                let all = reply["data"].as_array().context("the reply lists no providers")?;
                return format.list(all, ["NAME", "STATUS", "API", "URL FOR THE SDK"], |it| {
                    [text(&it["name"]), status(it), text(&it["api"]), text(&it["url"])]
                });
            }
            Self::Show(named) => api.get(&named.path()?).await?,
            Self::Set { named, new_key, settings } => {
                let path = named.path()?;
                let request = settings.request(new_key || settings.base_url.is_some())?;
                let is_change = request.fields != json!({}) || request.prices.is_some();
                ensure!(is_change, "say what to change, such as --new-key or --enabled no");
                api.patch(&path, &request).await?
            }
            Self::Remove(named) => {
                let name = named.checked()?;
                api.delete(&named.path()?).await?;
                let removed = json!({ "name": name, "deleted": true });
                return format.print(&removed, || format!("{name} is removed.\n"));
            }
        };
        format.print(&provider, || describe(&provider))
    }
}
