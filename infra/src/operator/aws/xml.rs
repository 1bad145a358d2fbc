//! AWS's XML answers as JSON values: `member` elements make a list, and an empty element is null.

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use xmlparser::{ElementEnd, Token, Tokenizer};

pub fn parse(document: &str) -> Result<Value> {
    let mut open = vec![("", Value::Null)];
    for token in Tokenizer::from(document) {
        match token? {
            Token::ElementStart { local, .. } => open.push((local.as_str(), Value::Null)),
            Token::Text { text } if !text.as_str().trim().is_empty() => {
                let (_, value) = open.last_mut().context("text outside any element")?;
                *value = html_escape::decode_html_entities(text.as_str()).into();
            }
            Token::ElementEnd { end: ElementEnd::Close(..) | ElementEnd::Empty, .. } => {
                let (name, value) = open.pop().context("an end with no start")?;
                match (name, &mut open.last_mut().context("an end with no start")?.1) {
                    ("member", Value::Array(members)) => members.push(value),
                    ("member", parent) => *parent = vec![value].into(),
                    (_, Value::Object(fields)) => _ = fields.insert(name.into(), value),
                    (_, parent) => *parent = Value::from_iter([(name, value)]),
                }
            }
            _ => {}
        }
    }
    ensure!(open.len() == 1, "the XML is cut off");
    Ok(open.remove(0).1)
}
