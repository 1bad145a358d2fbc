//! Lists the console's files, so that they are embedded without being named one by one.

use std::{collections::BTreeMap, env, error::Error, fs, path::Path};

/// A file with any other ending is not served.
const TYPES: [(&str, &str); 4] = [
    (".html", "text/html; charset=utf-8"),
    (".js", "text/javascript; charset=utf-8"),
    (".css", "text/css; charset=utf-8"),
    (".svg", "image/svg+xml"),
];

/// The files are served side by side, so an import loses its folder.
fn without_folders(text: &str) -> String {
    let mut parts = text.split("from \"../");
    let start = parts.next().unwrap_or_default().to_owned();
    parts.fold(start, |text, part| {
        text + "from \"./" + part.split_once('/').map_or(part, |(_, rest)| rest)
    })
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=console");
    let mut entries = BTreeMap::new();
    for folder in fs::read_dir("console")? {
        let folder = folder?.path();
        if !folder.is_dir() {
            continue;
        }
        for file in fs::read_dir(folder)? {
            let file = file?;
            let name = file.file_name().to_string_lossy().into_owned();
            if let Some((_, kind)) = TYPES.iter().find(|(ending, _)| name.ends_with(ending)) {
                let text = without_folders(&fs::read_to_string(file.path())?);
                if entries.insert(name.clone(), format!("({name:?}, {kind:?}, {text:?})")).is_some()
                {
                    return Err(format!("two of the console's files are named {name}").into());
                }
            }
        }
    }
    fs::write(
        Path::new(&env::var("OUT_DIR")?).join("console_files.rs"),
        format!("&[{}]", entries.into_values().collect::<Vec<_>>().join(",")),
    )?;
    Ok(())
}
