//! What is to be deployed: an unpacked archive, or a checkout that has yet to be built.

use std::{
    collections::BTreeMap,
    env, fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use purser_store::FORMAT_VERSION;

use super::tools;
use crate::generate::{self, Packaging};

const TEMPLATE: &str = "template.yaml";

/// A parameter of the template.
pub struct Declared {
    pub default: Option<String>,
    /// Empty if it may be anything.
    pub allowed: Vec<String>,
    /// Of all of it.
    pub pattern: Option<String>,
    /// The pattern in words.
    pub constraint: Option<String>,
    /// Set for a number.
    pub least: Option<u64>,
}

pub struct Release {
    pub folder: PathBuf,
    pub is_checkout: bool,
    pub parameters: BTreeMap<String, Declared>,
}

fn scalar(value: &noyalib::Value) -> Option<String> {
    value.as_str().map(String::from).or(value.as_i64().map(|number| number.to_string()))
}

fn declared(parameter: &noyalib::Value) -> Declared {
    let allowed = parameter.get("AllowedValues").and_then(noyalib::Value::as_sequence);
    let field = |name| parameter.get(name).and_then(scalar);
    let is_number = field("Type").is_some_and(|it| it == "Number");
    Declared {
        default: field("Default"),
        pattern: field("AllowedPattern"),
        constraint: field("ConstraintDescription"),
        least: is_number.then(|| field("MinValue").and_then(|it| it.parse().ok()).unwrap_or(0)),
        allowed: allowed.into_iter().flatten().filter_map(scalar).collect(),
    }
}

impl Release {
    pub fn find(given: Option<&Path>) -> Result<Self> {
        let own = env::current_exe().and_then(fs::canonicalize).ok();
        let own = own.as_deref().and_then(Path::parent).filter(|it| it.join(TEMPLATE).is_file());
        let folder = std::path::absolute(given.or(own).unwrap_or(".".as_ref()))?;
        let path = folder.join(TEMPLATE);
        let text = fs::read_to_string(&path).with_context(|| {
            format!(
                "run this in a checkout or an unpacked archive, or name one with --release: cannot read {}",
                path.display()
            )
        })?;
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
        let template: noyalib::Value =
            noyalib::from_str(&text).with_context(|| format!("cannot read {}", path.display()))?;

        // This command migrates the table, so the functions must serve the same format.
        let format =
            ["Outputs", "Format", "Value"].into_iter().try_fold(&template, |it, key| it.get(key));
        ensure!(
            format.and_then(scalar) == Some(FORMAT_VERSION.to_string()),
            "{} is not of this release of Purser: deploy it with the `purser` that came with it",
            path.display()
        );
        let is_checkout = folder.join("Cargo.toml").is_file();
        ensure!(
            !is_checkout || text == generate::template(Packaging::Source),
            "{} is not the one that this `purser` writes: run `cargo run -- generate`, then `cargo run -- deploy`",
            path.display()
        );
        let parameters = template.get("Parameters").and_then(noyalib::Value::as_mapping);
        let parameters = parameters.context("the template has no parameters")?.iter();
        let parameters = parameters.map(|(name, it)| (name.to_string(), declared(it))).collect();
        Ok(Self { folder, is_checkout, parameters })
    }

    /// The template to deploy. A checkout is built into `scratch` as an archive is: one package for all functions.
    pub async fn packaged(&self, architecture: &str, scratch: &Path) -> Result<PathBuf> {
        if !self.is_checkout {
            return Ok(self.folder.join(TEMPLATE));
        }
        fs::rename(
            tools::build(&self.folder, architecture, scratch).await?,
            scratch.join("functions"),
        )
        .context("cargo-lambda made no package")?;
        fs::write(scratch.join(TEMPLATE), generate::template(Packaging::Built))?;
        Ok(scratch.join(TEMPLATE))
    }
}
