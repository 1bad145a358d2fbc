//! Holds the modules to their order. A method that crosses modules is `pub(crate)`, and no import shows
//! a call to it, so calls are looked for by name.

use std::{
    fs,
    path::{Path, PathBuf},
};

/// Each may call those before it.
const MODULES: [&str; 8] =
    ["platform", "accounts", "grants", "wallets", "spending", "models", "cards", "notifications"];

fn code_in(path: PathBuf) -> String {
    if path.is_dir() {
        return fs::read_dir(path).unwrap().map(|entry| code_in(entry.unwrap().path())).collect();
    }
    let text = fs::read_to_string(path).unwrap();
    // The domain has folders of the same names.
    let mut parts = text.split("use purser_domain::");
    let start = parts.next().unwrap();
    let text =
        String::from_iter([start].into_iter().chain(parts.map(|it| it.split_once(';').unwrap().1)));
    text.lines()
        .filter(|line| !line.trim_start().starts_with("//"))
        .flat_map(|line| [line, "\n"])
        .collect()
}

/// What only a caller of this module would write.
fn marks_of(module: &str, code: &str) -> Vec<String> {
    let shared =
        code.lines().filter_map(|line| line.strip_prefix("    pub(crate) ")?.split_once("fn "));
    let names = shared.filter_map(|(_, signature)| signature.split(['(', '<']).next());
    let calls = names.flat_map(|name| [format!("self.{name}("), format!("work.{name}(")]);
    calls.chain([format!("crate::{module}::"), format!("    {module}::")]).collect()
}

#[test]
fn no_module_calls_one_above_it() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let code = MODULES.map(|module| code_in(source.join(module)));
    for (upper, module) in MODULES.iter().enumerate() {
        for mark in marks_of(module, &code[upper]) {
            for lower in 0..upper {
                assert!(
                    !code[lower].contains(&mark),
                    "{} uses `{mark}` of {module}",
                    MODULES[lower]
                );
            }
        }
    }
}
