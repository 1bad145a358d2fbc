//! Turns the console's sources into the files that are served: a page that names one script, one
//! style sheet and the logo, each by the hash of its content.

mod linker;
#[cfg(test)]
mod tests;

use std::{
    collections::BTreeMap,
    hash::{DefaultHasher, Hasher},
};

type Result<T> = std::result::Result<T, String>;

/// The text of each file, by `folder/name`.
pub type Sources = BTreeMap<String, String>;

const PAGE: &str = "app/index.html";
const SCRIPT: &str = "app/main.js";
const LOGO: &str = "styles/logo.svg";
/// Has no source: it is the style sheets that the page links, in their order.
const STYLES: &str = "styles/console.css";

/// A file with any other ending is not served.
const TYPES: [(&str, &str); 4] = [
    (".html", "text/html; charset=utf-8"),
    (".js", "text/javascript; charset=utf-8"),
    (".css", "text/css; charset=utf-8"),
    (".svg", "image/svg+xml"),
];

#[derive(Debug, PartialEq)]
pub struct File {
    pub content_type: &'static str,
    /// For a file that the page names as `stem.hash.ending`.
    pub hash: Option<String>,
    pub text: String,
}

pub fn content_type(path: &str) -> Option<&'static str> {
    TYPES.iter().find(|(ending, _)| path.ends_with(ending)).map(|(_, name)| *name)
}

fn name_of(path: &str) -> &str {
    path.rsplit_once('/').map_or(path, |(_, name)| name)
}

/// It only has to tell releases apart, so it is not worth a crate that a cold build must compile.
fn hash_of(text: &str) -> String {
    let mut hasher = DefaultHasher::new();
    hasher.write(text.as_bytes());
    format!("{:016x}", hasher.finish())
}

/// A checkout's line endings and an editor's byte order mark change neither content nor hash.
fn normalised(text: &str) -> String {
    text.trim_start_matches('\u{feff}').replace("\r\n", "\n")
}

fn source<'a>(sources: &'a Sources, path: &str) -> Result<&'a str> {
    sources.get(path).map(String::as_str).ok_or_else(|| format!("{path} is missing"))
}

/// The page with one link in place of all its links to style sheets, and the text of that one.
fn join_styles(sources: &Sources) -> Result<(String, String)> {
    let (mut page, mut styles) = (String::new(), String::new());
    for line in source(sources, PAGE)?.split_inclusive('\n') {
        if !line.contains("stylesheet") {
            page += line;
            continue;
        }
        let name = line
            .trim()
            .strip_prefix(r#"<link rel="stylesheet" href="/console/"#)
            .and_then(|rest| rest.strip_suffix(r#"" />"#))
            .ok_or_else(|| format!("{PAGE}: this link cannot be joined: {}", line.trim()))?;
        let sheet = source(sources, &format!("styles/{name}"))?;
        if sheet.contains("@import") {
            return Err(format!("styles/{name}: `@import` is not handled: link it in {PAGE}"));
        }
        if styles.is_empty() {
            page += &line.replace(&format!("/{name}"), &format!("/{}", name_of(STYLES)));
        }
        styles = styles + sheet + "\n";
    }
    Ok((page, styles))
}

#[derive(Default)]
struct Bundle {
    files: BTreeMap<String, File>,
}

impl Bundle {
    fn add(&mut self, path: &str, text: String, hash: Option<String>) -> Result<()> {
        let name = name_of(path);
        let content_type =
            content_type(name).filter(|_| name.matches('.').count() == 1).ok_or_else(|| {
                format!("{path}: a name has one dot, before an ending that is served")
            })?;
        match self.files.insert(name.to_owned(), File { content_type, hash, text }) {
            Some(_) => Err(format!("{path}: another file is served as {name}")),
            None => Ok(()),
        }
    }

    fn add_hashed(&mut self, path: &str, text: &str) -> Result<()> {
        let text = self.with_hashed_addresses(text);
        let hash = hash_of(&text);
        self.add(path, text, Some(hash))
    }

    /// Puts its hash in each quoted address of a file that has one.
    fn with_hashed_addresses(&self, text: &str) -> String {
        self.files.iter().fold(text.to_owned(), |text, (name, file)| {
            let Some(hash) = &file.hash else { return text };
            let hashed = name.replace('.', &format!(".{hash}."));
            text.replace(&format!("\"/console/{name}\""), &format!("\"/console/{hashed}\""))
        })
    }
}

/// What is served, by name. Each source keeps an address of its own, for the reveal page's style
/// sheet and for a page of a release that loaded them one by one.
pub fn files(sources: &Sources) -> Result<BTreeMap<String, File>> {
    let sources: Sources =
        sources.iter().map(|(path, text)| (path.clone(), normalised(text))).collect();
    let (page, styles) = join_styles(&sources)?;

    // A file comes after those that it names, so that its hash covers theirs.
    let mut bundle = Bundle::default();
    bundle.add_hashed(LOGO, source(&sources, LOGO)?)?;
    bundle.add_hashed(STYLES, &styles)?;
    bundle.add_hashed(SCRIPT, &linker::link(&sources, SCRIPT)?)?;
    bundle.add(PAGE, bundle.with_hashed_addresses(&page), None)?;

    for (path, text) in &sources {
        if [LOGO, SCRIPT, PAGE].contains(&path.as_str()) {
            continue;
        }
        let text = if path.ends_with(".js") {
            linker::Module::parse(path, text)?.without_folders()
        } else {
            text.clone()
        };
        bundle.add(path, text, None)?;
    }
    Ok(bundle.files)
}
