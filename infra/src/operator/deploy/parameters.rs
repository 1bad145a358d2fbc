//! The stack's parameters: those that it has, changed only by what the operator gives.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result, bail, ensure};
use regex_lite::Regex;

use super::release::Declared;
use crate::cors::Origin;

pub struct Parameters {
    /// A value for each of the template's.
    pub values: BTreeMap<String, String>,
    /// What each had, or else its default.
    before: BTreeMap<String, String>,
    /// Those that were neither given nor kept.
    unset: BTreeSet<String>,
}

/// Reads `Name=value`.
pub fn setting(text: &str) -> Result<(String, String)> {
    let (name, value) = text.split_once('=').context("expected Name=value")?;
    Ok((name.trim().into(), value.trim().into()))
}

/// The value as the template spells it.
fn checked(name: &str, value: &str, declared: &Declared, region: &str) -> Result<String> {
    ensure!(
        !value.contains(|it: char| it.is_control() || matches!(it, '"' | '\\')),
        "{name} cannot hold a quotation mark, a backslash or a line break"
    );
    if let ["arn", _, _, its_region, ..] = value.split(':').collect::<Vec<_>>()[..] {
        ensure!(its_region == region, "{name} is in {its_region}, and the stack in {region}");
    }
    // Its pattern looks ahead, which `Regex` cannot.
    if name == "AllowedOrigins" {
        let origins = value.split_terminator(',').map(|it| Ok(it.parse::<Origin>()?.0));
        return origins
            .collect::<Result<Vec<_>>>()
            .map(|all| all.join(","))
            .context("AllowedOrigins");
    }
    if let Some(pattern) = &declared.pattern {
        let constraint = declared.constraint.as_deref().unwrap_or("is not well formed");
        ensure!(Regex::new(&format!("^(?:{pattern})$"))?.is_match(value), "{name} {constraint}");
    }
    if let Some(least) = declared.least {
        let is_enough = value.parse::<u64>().is_ok_and(|number| number >= least);
        ensure!(is_enough, "{name} must be a whole number, from {least}");
    }
    if declared.allowed.is_empty() {
        return Ok(value.into());
    }
    let allowed = declared.allowed.iter().find(|it| it.eq_ignore_ascii_case(value)).cloned();
    allowed.with_context(|| format!("{name} can only be {}", declared.allowed.join(", ")))
}

impl Parameters {
    /// SAM passes over a name that the template lacks, so that is refused here.
    pub fn new(
        template: &BTreeMap<String, Declared>,
        kept: &BTreeMap<String, String>,
        given: &[(String, String)],
        region: &str,
    ) -> Result<Self> {
        let mut chosen = BTreeMap::new();
        for (name, value) in given {
            let Some((name, declared)) = template.iter().find(|it| it.0.eq_ignore_ascii_case(name))
            else {
                let names = Vec::from_iter(template.keys().map(String::as_str));
                bail!("there is no parameter {name}. These are all: {}", names.join(", "));
            };
            let value = checked(name, value, declared, region)?;
            let earlier = chosen.insert(name, value.clone());
            ensure!(earlier.is_none_or(|it| it == value), "{name} is given two values");
        }
        let (mut values, mut before) = (BTreeMap::new(), BTreeMap::new());
        for (name, declared) in template {
            let had = kept.get(name).or(declared.default.as_ref());
            // An archive allows only its own architecture.
            let only = declared.allowed.first().filter(|_| declared.allowed.len() == 1);
            let value = chosen.get(name).or(only).or(had).with_context(|| match name.as_str() {
                "SenderAddress" => {
                    "no stack has that name yet. To make one, give --sender, the address that its mail comes from".into()
                }
                _ => format!("give --set {name}=…"),
            })?;
            values.insert(name.clone(), value.clone());
            before.insert(name.clone(), had.cloned().unwrap_or_default());
        }
        let unset =
            template.keys().filter(|it| !chosen.contains_key(it) && !kept.contains_key(*it));
        Ok(Self { values, before, unset: unset.cloned().collect() })
    }

    /// In place of the template's default.
    pub fn set_default(&mut self, name: &str, value: String) {
        if self.unset.contains(name) {
            self.values.insert(name.into(), value);
        }
    }

    /// `None` if it is empty.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.values.get(name).map(String::as_str).filter(|value| !value.is_empty())
    }

    pub fn is_changed(&self, name: &str) -> bool {
        self.values.get(name) != self.before.get(name)
    }

    /// Each name, with its value before and after.
    pub fn changes(&self) -> impl Iterator<Item = (&String, &String, &String)> {
        let both = self.before.iter().zip(self.values.values());
        both.map(|((name, before), after)| (name, before, after)).filter(|it| it.1 != it.2)
    }
}
