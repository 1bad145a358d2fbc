//! The size of a request's input, gathered while its parts are read.

use std::collections::BTreeSet;

use purser_domain::models::bound::Input;

use crate::models::{
    errors::{Rejection, shown},
    json::{Object, Result, Value},
};

/// For the instructions that a provider adds about tools or an output format.
const INSTRUCTIONS_ALLOWANCE: u64 = 1024;
/// For a tool that the request only names and the provider describes, such as a computer.
const DESCRIPTION_ALLOWANCE: u64 = 8192;
/// Each level is parsed again, and takes stack.
const DEPTH_MAX: u8 = 6;
/// Each with the `ttl` that costs nothing extra.
const CACHE_MARKS: [(&str, &str); 3] =
    [("cache_control", "5m"), ("prompt_cache_breakpoint", "30m"), ("prompt_cache_options", "30m")];

/// What a type of tool means for the bill.
pub(super) enum Tool {
    /// The caller runs it, and the request describes it.
    Described,
    /// The caller runs it, and the provider describes it.
    Named,
    AtProvider,
    Unknown,
}

pub(super) struct Prompt<'a> {
    extra_fields: &'a BTreeSet<String>,
    tokens: u64,
    images: u64,
    depth: u8,
    pub has_instructions: bool,
    pub is_unbounded: bool,
    /// Whether the count route would see all of the input.
    pub is_countable: bool,
    pub caches_for_an_hour: bool,
}

impl<'a> Prompt<'a> {
    /// All of the body is taken for text, until a part proves to be something else.
    pub fn new(body_bytes: usize, extra_fields: &'a BTreeSet<String>) -> Self {
        Self {
            extra_fields,
            tokens: body_bytes as u64,
            images: 0,
            depth: 0,
            has_instructions: false,
            is_unbounded: false,
            is_countable: true,
            caches_for_an_hour: false,
        }
    }

    /// `source` is its data or address, which is not text.
    pub fn add_image(&mut self, source: Option<Value<'_>>) {
        self.images += 1;
        self.tokens = self.tokens.saturating_sub(source.map_or(0, Value::bytes));
    }

    pub fn add_tool(&mut self, kind: &str, tool: Tool) -> Result<()> {
        self.has_instructions = true;
        let name = || format!("the tool {}", shown(kind));
        match tool {
            Tool::Described => {}
            Tool::AtProvider => return Err(Rejection::no_ceiling(&name(), "work at the provider")),
            Tool::Unknown if !self.extra_fields.contains(kind) => {
                return Err(Rejection::unknown(&name()));
            }
            Tool::Named | Tool::Unknown => self.tokens += DESCRIPTION_ALLOWANCE,
        }
        Ok(())
    }

    /// How long a write to the cache lasts decides its price. Both makers' marks are read in either
    /// API, since a router passes them on.
    pub fn add_cache_marks(&mut self, marked: &Object<'_>) -> Result<()> {
        for (mark, usual) in CACHE_MARKS {
            match marked.object(mark)?.text("ttl")?.as_deref().filter(|ttl| *ttl != usual) {
                None => {}
                Some("1h") if mark == "cache_control" => self.caches_for_an_hour = true,
                Some(other) => return Err(Rejection::no_price(&format!("{mark}.ttl"), other)),
            }
        }
        Ok(())
    }

    /// Reads a field that holds plain text, one part, or a list of parts.
    pub fn add_parts(
        &mut self,
        parts: Option<Value<'_>>,
        add: fn(&mut Self, &Object<'_>) -> Result<()>,
    ) -> Result<()> {
        let Some(parts) = parts else { return Ok(()) };
        if self.depth == DEPTH_MAX {
            return Err(Rejection::Invalid(format!("content is nested over {DEPTH_MAX} deep")));
        }
        self.depth += 1;
        let mut add = |part: Value<'_>| {
            if part.is_text() {
                return Ok(());
            }
            let part = part.object()?;
            self.add_cache_marks(&part)?;
            add(self, &part)
        };
        if parts.is_list() { parts.each(add) } else { add(parts) }?;
        self.depth -= 1;
        Ok(())
    }

    pub fn input(&self) -> Input {
        if self.is_unbounded {
            return Input::Unbounded;
        }
        let instructions = if self.has_instructions { INSTRUCTIONS_ALLOWANCE } else { 0 };
        Input::Prompt { tokens: self.tokens + instructions, images: self.images }
    }
}
