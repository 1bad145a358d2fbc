//! Tables and JSON. Whatever is printed passes through here, so no user's text can drive a terminal.

use std::io::{self, ErrorKind, Write};

use anyhow::{Context, Error, Result, bail};
use clap::Args;
use purser_domain::{calendar::Zone, money::signed_decimal};
use serde_json::{Value, json};
use unicode_general_category::{GeneralCategory, get_general_category};
use unicode_width::UnicodeWidthStr;

/// A longer cell is shown whole, and pushes along only its own row.
const COLUMN_WIDTH_MAX: usize = 40;
/// They shape Persian, Indic scripts and emoji, and move nothing.
const JOINERS: [char; 2] = ['\u{200c}', '\u{200d}'];

#[derive(Args, Clone, Copy)]
pub struct Format {
    /// Print the API's JSON, in which most amounts are millionths of a dollar
    #[arg(long, global = true, display_order = 100)]
    pub json: bool,
}

impl Format {
    pub fn print(self, reply: &Value, plainly: impl FnOnce() -> String) -> Result<()> {
        write(&if self.json { json_text(reply) } else { plainly() })
    }

    /// A heading that begins with `>` is of a column of figures.
    pub fn list<const N: usize>(
        self,
        rows: &[Value],
        headings: [&str; N],
        cells: impl Fn(&Value) -> [String; N],
    ) -> Result<()> {
        if rows.is_empty() && !self.json {
            note("None.");
            return Ok(());
        }
        write(&match self.json {
            true => json_text(&json!(rows)),
            false => table(headings, rows.iter().map(cells)),
        })
    }
}

fn is_unsafe(letter: char) -> bool {
    use GeneralCategory::{Control, Format, LineSeparator, ParagraphSeparator};
    matches!(get_general_category(letter), Control | Format | LineSeparator | ParagraphSeparator)
        && !JOINERS.contains(&letter)
}

fn escaping(text: &str, escape: impl Fn(char) -> String) -> String {
    text.chars().fold(String::new(), |mut all, letter| {
        if is_unsafe(letter) {
            all += &escape(letter)
        } else {
            all.push(letter)
        }
        all
    })
}

/// One line, with controls and invisible marks spelt out, as in `\n` and `\u{202e}`.
pub fn escaped(text: &str) -> String {
    escaping(text, |letter| letter.escape_default().to_string())
}

/// The same values, with what JSON would leave bare as `\u202e`.
fn json_text(value: &Value) -> String {
    escaping(&format!("{value:#}\n"), |letter| match letter {
        '\n' => letter.into(),
        _ => letter.encode_utf16(&mut [0; 2]).iter().map(|it| format!("\\u{it:04x}")).collect(),
    })
}

/// An empty row or column takes no room.
pub fn table<const N: usize>(
    headings: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    let top = headings.map(|heading| heading.trim_start_matches('>').to_owned());
    let rows = [top].into_iter().chain(rows).map(|row| row.map(|cell| escaped(&cell)));
    let rows = Vec::from_iter(rows.filter(|row| row.iter().any(|cell| !cell.is_empty())));
    let widths: [usize; N] = std::array::from_fn(|column| {
        rows.iter().map(|row| row[column].width()).max().unwrap_or(0).min(COLUMN_WIDTH_MAX)
    });
    let line = |row: &[String; N]| {
        let columns = row.iter().zip(widths).zip(headings).filter(|((_, width), _)| *width > 0);
        let cells = columns.map(|((cell, width), heading)| {
            let room = " ".repeat(width.saturating_sub(cell.width()));
            if heading.starts_with('>') {
                format!("{room}{cell}  ")
            } else {
                format!("{cell}{room}  ")
            }
        });
        format!("{}\n", String::from_iter(cells).trim_end())
    };
    rows.iter().map(line).collect()
}

/// A label and a value on each line. Empty values are left out.
pub fn details<'a>(pairs: impl IntoIterator<Item = (&'a str, String)>) -> String {
    let given = pairs.into_iter().filter(|(_, value)| !value.is_empty());
    table(["", ""], given.map(|(label, value)| [label.into(), value]))
}

pub fn write(text: &str) -> Result<()> {
    copy(text.as_bytes())
}

pub fn copy(mut source: impl io::Read) -> Result<()> {
    let mut stdout = io::stdout().lock();
    io::copy(&mut source, &mut stdout).and_then(|_| stdout.flush()).context("cannot print")
}

/// For the person, and not for a program that reads the output.
pub fn note(line: &str) {
    let _ = writeln!(io::stderr(), "{}", escaped(line));
}

/// A reader who has gone away, as `head` does, is no failure.
pub fn ending(error: Error) -> Result<()> {
    match error.downcast_ref::<io::Error>() {
        Some(cause) if cause.kind() == ErrorKind::BrokenPipe => Ok(()),
        _ => bail!(escaped(&format!("{error:#}"))),
    }
}

/// A string, a number or a list as it reads. Null is empty.
pub fn text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(all) => Vec::from_iter(all.iter().map(text)).join(", "),
        other => other.to_string(),
    }
}

/// The first that is not empty, such as a name and else its id.
pub fn first_of<const N: usize>(values: [&Value; N]) -> String {
    values.into_iter().map(text).find(|it| !it.is_empty()).unwrap_or_default()
}

/// The API's decimal, with the sign of its currency. Null is dollars.
pub fn priced(decimal: &str, currency: &Value) -> String {
    match (currency.as_str(), decimal.strip_prefix('-')) {
        _ if decimal.is_empty() => String::new(),
        (None | Some("USD" | "USDC"), None) => format!("${decimal}"),
        (None | Some("USD" | "USDC"), Some(debt)) => format!("-${debt}"),
        (Some(code), _) => format!("{decimal} {code}"),
    }
}

pub fn money(micros: &Value, currency: &Value) -> String {
    priced(&text(micros).parse().map(signed_decimal).unwrap_or_default(), currency)
}

/// To the minute, by the clocks of the zone, which it names.
pub fn moment(time: &Value, zone: &Zone) -> String {
    text(time).parse().map(|it| zone.clock_time(it)).unwrap_or_default()
}

/// The same, below a heading that names the zone.
pub fn clock(time: &Value, zone: &Zone) -> String {
    moment(time, zone).split(" (").next().unwrap_or_default().into()
}
