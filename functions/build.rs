//! Joins the console's sources and lists the result, for `site.rs` to embed.

mod bundle;

use std::{env, error::Error, fs, path::Path};

fn read_sources() -> Result<bundle::Sources, Box<dyn Error>> {
    let mut sources = bundle::Sources::new();
    for folder in fs::read_dir("console")? {
        let folder = folder?;
        if !folder.path().is_dir() {
            continue;
        }
        for file in fs::read_dir(folder.path())? {
            let file = file?;
            let path = format!("{}/{}", folder.file_name().display(), file.file_name().display());
            let is_hidden = path.contains("/.");
            if !is_hidden && bundle::content_type(&path).is_some() {
                let text =
                    fs::read_to_string(file.path()).map_err(|error| format!("{path}: {error}"))?;
                sources.insert(path, text);
            }
        }
    }
    Ok(sources)
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=console");
    let entries: Vec<_> = bundle::files(&read_sources()?)
        .map_err(|error| format!("the console cannot be built: {error}"))?
        .into_iter()
        .map(|(name, bundle::File { content_type, hash, text })| {
            format!(
                "ConsoleFile {{ name: {name:?}, content_type: {content_type:?}, \
                 hash: {hash:?}, text: {text:?} }}"
            )
        })
        .collect();
    fs::write(
        Path::new(&env::var("OUT_DIR")?).join("console_files.rs"),
        format!("&[{}]", entries.join(",")),
    )?;
    Ok(())
}
