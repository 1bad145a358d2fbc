//! CSV that a spreadsheet opens as data, never as formulas.

use purser_domain::{calendar::Day, money::signed_decimal};

use super::Reply;

/// With their full-width forms, which some spreadsheets take for the same.
const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

/// As it is written.
#[derive(Clone, Default)]
pub struct Cell(String);

impl Cell {
    /// Always quoted, since some spreadsheets split at a semicolon or a tab.
    pub fn text(text: impl ToString) -> Self {
        let text = text.to_string();
        let visible = text
            .trim_start_matches(|c: char| c.is_whitespace() || c.is_control() || c == '\u{feff}');
        let is_formula =
            text.starts_with(['\t', '\r', '\n']) || visible.starts_with(FORMULA_STARTS);
        Self(format!("\"{}{}\"", if is_formula { "'" } else { "" }, text.replace('"', "\"\"")))
    }

    pub fn optional(text: Option<impl ToString>) -> Self {
        text.map(Self::text).unwrap_or_default()
    }

    pub fn number(number: impl Into<i128>) -> Self {
        Self(number.into().to_string())
    }

    pub fn dollars(micros: impl Into<i128>) -> Self {
        Self(signed_decimal(micros.into()))
    }
}

/// A file that is named after what it holds, and its first and last day.
pub fn file(
    (subject, [first, last]): (&str, [Option<Day>; 2]),
    columns: &[String],
    rows: impl IntoIterator<Item = Vec<Cell>>,
) -> Reply {
    let mut body = format!("{}\r\n", columns.join(","));
    for row in rows {
        body += &Vec::from_iter(row.into_iter().map(|cell| cell.0)).join(",");
        body += "\r\n";
    }
    let days = match (first, last) {
        (Some(first), Some(last)) => format!("-{first}-to-{last}"),
        (Some(first), None) => format!("-from-{first}"),
        (None, Some(last)) => format!("-to-{last}"),
        (None, None) => String::new(),
    };
    let disposition = format!("attachment; filename=\"purser-{subject}{days}.csv\"");
    Reply::text(200, "text/csv; charset=utf-8", body)
        .with_header("content-disposition", disposition)
}
