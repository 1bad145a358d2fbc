//! Saves or prints all the pages of a CSV.

use std::{
    fs::File,
    io::{self, IsTerminal, Read, Seek, Write, stdout},
    path::PathBuf,
};

use anyhow::{Context, Result};
use reqwest::header::CONTENT_TYPE;

use crate::owner::{
    api::{Api, Query},
    output::{self, escaped},
};

const CSV_BYTES_IN_MEMORY: usize = 8 << 20;

/// Nothing is written until the last page has come, since part of the books would pass for all.
pub async fn export(api: &Api, path: &str, filters: &Query, file: Option<PathBuf>) -> Result<()> {
    let is_shown = file.is_none() && stdout().is_terminal();
    let (mut all, mut cursor) = (tempfile::spooled_tempfile(CSV_BYTES_IN_MEMORY), None);
    loop {
        let headings = usize::from(cursor.is_some());
        let page = [("format", Some("csv".into())), ("cursor", cursor)];
        let reply = api.fetch(path, &[filters, &page].concat()).await?;
        let header = |name: &str| reply.headers.get(name).and_then(|it| it.to_str().ok());
        if !header(CONTENT_TYPE.as_str()).is_some_and(|it| it.starts_with("text/csv")) {
            return Err(reply.foreign());
        }
        for line in reply.body.split_inclusive("\r\n").skip(headings) {
            let line = if is_shown { escaped(line.trim_end()) + "\n" } else { line.into() };
            all.write_all(line.as_bytes()).context("cannot keep the rows in a temporary file")?;
        }
        cursor = header("purser-cursor").map(str::to_owned);
        if cursor.is_none() {
            break;
        }
    }
    all.rewind()?;
    let Some(file) = file else { return output::copy(all) };
    // Without a byte-order mark, Excel misreads every name that is not ASCII.
    let mut marked = "\u{feff}".as_bytes().chain(all);
    let saved = File::create(&file).and_then(|mut file| io::copy(&mut marked, &mut file));
    saved.map(drop).with_context(|| format!("cannot write {}", file.display()))
}
