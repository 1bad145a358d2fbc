//! Lists the console's files, so that they are embedded without being named one by one.

use std::{env, error::Error, fs, path::Path};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=console");
    let mut entries = Vec::new();
    for file in fs::read_dir("console")? {
        let name = file?.file_name().to_string_lossy().into_owned();
        if [".html", ".js", ".css", ".svg"].iter().any(|ending| name.ends_with(ending)) {
            entries.push(format!(r#"({name:?}, include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/console/", {name:?})))"#));
        }
    }
    entries.sort();
    fs::write(
        Path::new(&env::var("OUT_DIR")?).join("console_files.rs"),
        format!("&[{}]", entries.join(",")),
    )?;
    Ok(())
}
