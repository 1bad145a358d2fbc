//! The functions as Cargo and `cargo lambda watch` see them.

use std::collections::BTreeMap;

use purser_functions::{GATEWAY, NOTIFICATIONS, SWEEP, gateway::PATH_PREFIX, routes};

const MARKER: &str = "# The rest is written from the route table by `cargo run -- generate`.\n";

fn with_tail(manifest: &str, tail: &str) -> String {
    let manifest = manifest.replace("\r\n", "\n");
    let head = manifest.split(MARKER).next().unwrap_or_default().trim_end();
    format!("{head}\n\n{MARKER}{tail}")
}

/// Each binary's name and source.
pub fn mains() -> impl Iterator<Item = (&'static str, String)> {
    let calls = routes::functions()
        .into_iter()
        .map(|route| (route.name, format!("serve(&purser_functions::routes::{})", route.name)));
    let calls =
        calls.chain([SWEEP, NOTIFICATIONS, GATEWAY].map(|name| (name, format!("serve_{name}()"))));
    calls.chain([("all_functions", "serve_by_handler()".into())]).map(|(name, call)| {
        (
            name,
            format!("fn main() -> std::process::ExitCode {{\n    purser_functions::{call}\n}}\n"),
        )
    })
}

/// `test = false` keeps `cargo test` from linking them all.
pub fn with_binaries(manifest: &str) -> String {
    with_tail(
        manifest,
        &mains()
            .map(|(name, _)| format!("\n[[bin]]\nname = \"{name}\"\ntest = false\n"))
            .collect::<String>(),
    )
}

pub fn with_router(manifest: &str) -> String {
    let mut by_path: BTreeMap<&str, Vec<String>> = BTreeMap::new();
    for route in routes::all() {
        by_path.entry(route.path).or_default().extend(
            route
                .methods()
                .map(|method| format!(r#"{{ method = "{method}", function = "{}" }}"#, route.name)),
        );
    }
    let rows: String = by_path
        .iter()
        .map(|(path, methods)| format!("\"{path}\" = [{}]\n", methods.join(", ")))
        .collect();
    with_tail(
        manifest,
        &format!(
            "[workspace.metadata.lambda.watch.router]\n{rows}\"{PATH_PREFIX}{{*path}}\" = \"{GATEWAY}\"\n\"/{{*unknown}}\" = \"{}\"\n",
            routes::not_found.name
        ),
    )
}
