//! The files that come from the route table. A test fails when a committed one is out of date.

mod cargo;
mod roles;
mod template;

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};

pub use self::template::{Packaging, template};

const BINARIES: &str = "functions/src/bin";

fn pascal_case(name: &str) -> String {
    name.split('_').flat_map(|word| [word[..1].to_uppercase(), word[1..].to_lowercase()]).collect()
}

/// Each file's path and the text that it should have. `None` for one that should not be there.
fn files(root: &Path) -> Result<BTreeMap<PathBuf, Option<String>>> {
    let read = |path| {
        fs::read_to_string(root.join(path))
            .with_context(|| format!("cannot read {path}; run this at the top of a checkout"))
    };
    let mut wanted = vec![
        ("Cargo.toml".into(), cargo::with_router(&read("Cargo.toml")?)),
        ("functions/Cargo.toml".into(), cargo::with_binaries(&read("functions/Cargo.toml")?)),
        ("functions/openapi.json".into(), format!("{:#}\n", purser_functions::openapi::document())),
        ("template.yaml".into(), template(Packaging::Source)),
    ];
    wanted.extend(cargo::mains().map(|(name, text)| (format!("{BINARIES}/{name}.rs"), text)));

    let mut files = BTreeMap::new();
    for entry in fs::read_dir(root.join(BINARIES))? {
        files.insert(entry?.path(), None);
    }
    files.extend(wanted.into_iter().map(|(path, text)| (root.join(path), Some(text))));
    Ok(files)
}

fn outdated(root: &Path) -> Result<Vec<(PathBuf, Option<String>)>> {
    let on_disk =
        |path: &Path| fs::read_to_string(path).ok().map(|text| text.replace("\r\n", "\n"));
    Ok(files(root)?.into_iter().filter(|(path, text)| on_disk(path) != *text).collect())
}

pub fn write_all(root: &Path) -> Result<()> {
    for (path, text) in outdated(root)? {
        text.map_or_else(|| fs::remove_file(&path), |text| fs::write(&path, text))
            .with_context(|| format!("cannot change {}", path.display()))?;
        say!("{}", path.display());
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_committed_files_match_the_route_table() {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
        let paths: Vec<PathBuf> =
            outdated(&root).unwrap().into_iter().map(|(path, _)| path).collect();
        assert!(paths.is_empty(), "run `cargo run -- generate` for {paths:?}");
    }
}
