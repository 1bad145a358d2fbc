//! Holds the rooms to their order. A method that crosses rooms is `pub(crate)`, and no import shows
//! a call to it, so calls are looked for by name.

use std::{
    fs,
    path::{Path, PathBuf},
};

/// Each may call those before it.
const ROOMS: [&str; 7] = ["platform", "accounts", "grants", "wallets", "spending", "cards", "news"];

fn code_in(path: PathBuf) -> String {
    if path.is_dir() {
        return fs::read_dir(path).unwrap().map(|entry| code_in(entry.unwrap().path())).collect();
    }
    let text = fs::read_to_string(path).unwrap();
    text.lines()
        .filter(|line| !line.trim_start().starts_with("//"))
        .flat_map(|line| [line, "\n"])
        .collect()
}

/// What only a caller of this room would write.
fn marks_of(room: &str, code: &str) -> Vec<String> {
    let shared =
        code.lines().filter_map(|line| line.strip_prefix("    pub(crate) ")?.split_once("fn "));
    let names = shared.filter_map(|(_, signature)| signature.split(['(', '<']).next());
    let calls = names.flat_map(|name| [format!("self.{name}("), format!("work.{name}(")]);
    calls.chain([format!("crate::{room}::"), format!("    {room}::")]).collect()
}

#[test]
fn no_room_calls_one_above_it() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let code = ROOMS.map(|room| code_in(source.join(room)));
    for (upper, room) in ROOMS.iter().enumerate() {
        for mark in marks_of(room, &code[upper]) {
            for lower in 0..upper {
                assert!(!code[lower].contains(&mark), "{} uses `{mark}` of {room}", ROOMS[lower]);
            }
        }
    }
}
