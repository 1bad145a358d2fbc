//! Lists the console's files, so that they are embedded without being named one by one.

use std::{env, error::Error, fs, path::Path};

/// A file with any other ending is not served.
const TYPES: [(&str, &str); 4] = [
    (".html", "text/html; charset=utf-8"),
    (".js", "text/javascript; charset=utf-8"),
    (".css", "text/css; charset=utf-8"),
    (".svg", "image/svg+xml"),
];

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=console");
    let mut entries = Vec::new();
    for file in fs::read_dir("console")? {
        let name = file?.file_name().to_string_lossy().into_owned();
        if let Some((_, content_type)) = TYPES.iter().find(|(ending, _)| name.ends_with(ending)) {
            let path = format!(r#"concat!(env!("CARGO_MANIFEST_DIR"), "/console/", {name:?})"#);
            entries.push(format!("({name:?}, {content_type:?}, include_str!({path}))"));
        }
    }
    entries.sort();
    fs::write(
        Path::new(&env::var("OUT_DIR")?).join("console_files.rs"),
        format!("&[{}]", entries.join(",")),
    )?;
    Ok(())
}
