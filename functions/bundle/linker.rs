//! Joins ES modules into one, each in a block of its own so that their names stay apart.
//!
//! It reads lines and is no parser, so it takes only these forms, each at the start of a line:
//! `import { a, b } from "./path.js";` and `export` before `function`, `async function`, `class` or
//! `const` and a name. Whatever else could change its meaning when joined is an error.

use std::collections::BTreeMap;

use super::{Result, Sources};

/// Holds each module's exports in the joined script.
const REGISTRY: &str = "$modules";
const DECLARATIONS: [&str; 4] = ["function ", "async function ", "class ", "const "];
/// `var` would leak out of its module's block.
const REFUSED_WORDS: [&str; 4] = ["import", "export", "var", REGISTRY];

struct Import {
    names: Vec<String>,
    path: String,
}

#[derive(Default)]
pub struct Module {
    imports: Vec<Import>,
    exports: Vec<String>,
    /// Everything but the imports, with `export` still in place.
    lines: Vec<Line>,
}

struct Line {
    is_export: bool,
    text: String,
}

fn is_in_name(letter: char) -> bool {
    letter.is_alphanumeric() || matches!(letter, '_' | '$')
}

fn is_name(text: &str) -> bool {
    !text.is_empty() && text.chars().all(is_in_name)
}

/// The path among the sources, each of which is `folder/name`.
fn resolve(importer: &str, specifier: &str) -> Option<String> {
    let (folder, _) = importer.split_once('/')?;
    match specifier.split_once('/')? {
        (".", name) => Some(format!("{folder}/{name}")),
        ("..", path) => Some(path.to_owned()),
        _ => None,
    }
}

fn parse_import(importer: &str, statement: &str) -> Option<Import> {
    let (names, specifier) =
        statement.strip_prefix("import {")?.strip_suffix("\";")?.split_once("} from \"")?;
    let names: Vec<_> =
        names.trim().split_terminator(',').map(|name| name.trim().to_owned()).collect();
    let path = resolve(importer, specifier)?;
    names.iter().all(|name| is_name(name)).then_some(Import { names, path })
}

fn declared_name(declaration: &str) -> Option<&str> {
    let rest = DECLARATIONS.iter().find_map(|start| declaration.strip_prefix(start))?;
    rest.split(|letter| !is_in_name(letter)).next().filter(|name| is_name(name))
}

/// What is left of a line after the comments at its start.
fn code_of<'a>(line: &'a str, is_in_comment: &mut bool) -> &'a str {
    let mut rest = line;
    loop {
        if *is_in_comment {
            let Some((_, after)) = rest.split_once("*/") else { return "" };
            rest = after;
        }
        rest = rest.trim_start();
        *is_in_comment = rest.starts_with("/*");
        if !*is_in_comment {
            return if rest.starts_with("//") { "" } else { rest };
        }
        rest = &rest["/*".len()..];
    }
}

/// Why this code cannot be joined. Text that runs over a line's end could pass for a statement.
fn objection(code: &str) -> Option<String> {
    let opens_comment = code.rsplit_once("/*").is_some_and(|(_, rest)| !rest.contains("*/"));
    if opens_comment || code.matches('`').count() % 2 == 1 || code.ends_with('\\') {
        return Some("a string, or a comment that follows code, must end on its line".into());
    }
    let word =
        code.split(|letter| !is_in_name(letter)).find(|word| REFUSED_WORDS.contains(word))?;
    Some(format!("`{word}` is not handled here, even in a string"))
}

impl Module {
    pub fn parse(path: &str, text: &str) -> Result<Self> {
        let mut module = Self::default();
        let mut is_in_comment = false;
        let mut lines = text.lines().zip(1..);
        while let Some((line, number)) = lines.next() {
            let refuse = |why: &str| format!("{path}:{number}: {why} (see bundle/linker.rs)");
            if !is_in_comment && line.starts_with("import ") {
                let mut statement = line.to_owned();
                while !statement.contains(';')
                    && let Some((more, _)) = lines.next()
                {
                    statement = statement + " " + more;
                }
                let import = parse_import(path, &statement).ok_or_else(|| {
                    refuse(r#"an import must read `import { a, b } from "./path.js";`"#)
                })?;
                module.imports.push(import);
                continue;
            }
            let declaration = line.strip_prefix("export ").filter(|_| !is_in_comment);
            if let Some(declaration) = declaration {
                let name = declared_name(declaration).ok_or_else(|| {
                    refuse("`export` must declare a function, class or const by name")
                })?;
                module.exports.push(name.to_owned());
            }
            let text = declaration.unwrap_or(line);
            if let Some(why) = objection(code_of(text, &mut is_in_comment)) {
                return Err(refuse(&why));
            }
            module.lines.push(Line { is_export: declaration.is_some(), text: text.to_owned() });
        }
        Ok(module)
    }

    /// The module on its own, for a place where all files lie side by side.
    pub fn without_folders(&self) -> String {
        let imports = self.imports.iter().map(|Import { names, path }| {
            format!("import {{ {} }} from \"./{}\";\n", names.join(", "), super::name_of(path))
        });
        let lines = self.lines.iter().map(|Line { is_export, text }| {
            format!("{}{text}\n", if *is_export { "export " } else { "" })
        });
        imports.chain(lines).collect()
    }

    fn as_block(&self, path: &str) -> String {
        let imports = self.imports.iter().map(|Import { names, path }| {
            format!("const {{ {} }} = {REGISTRY}[{path:?}];\n", names.join(", "))
        });
        let lines = self.lines.iter().map(|line| format!("{}\n", line.text));
        let body: String = imports.chain(lines).collect();
        format!("{{\n{body}{REGISTRY}[{path:?}] = {{ {} }};\n}}\n", self.exports.join(", "))
    }
}

struct Linker<'a> {
    sources: &'a Sources,
    /// The exports of the modules that are in `script`.
    linked: BTreeMap<String, Vec<String>>,
    script: String,
}

impl Linker<'_> {
    /// Adds a module after all that it imports, which is the order in which a browser runs them.
    fn add(&mut self, path: &str, importers: &[&str]) -> Result<()> {
        if self.linked.contains_key(path) {
            return Ok(());
        }
        let chain = [importers, &[path]].concat();
        let refuse = |why: &str| format!("{}: {why}", chain.join(" -> "));
        if importers.contains(&path) {
            return Err(refuse("these imports run in a circle"));
        }
        let text = self.sources.get(path).filter(|_| path.ends_with(".js"));
        let module = Module::parse(path, text.ok_or_else(|| refuse("there is no such module"))?)?;
        for import in &module.imports {
            self.add(&import.path, &chain)?;
            let offered = &self.linked[&import.path];
            if let Some(name) = import.names.iter().find(|name| !offered.contains(name)) {
                return Err(format!("{path}: {} does not export `{name}`", import.path));
            }
        }
        self.script += &module.as_block(path);
        self.linked.insert(path.to_owned(), module.exports);
        Ok(())
    }
}

/// One module that does what `entry` and all its imports do.
pub fn link(sources: &Sources, entry: &str) -> Result<String> {
    let script = format!("const {REGISTRY} = {{}};\n");
    let mut linker = Linker { sources, linked: BTreeMap::new(), script };
    linker.add(entry, &[])?;
    Ok(linker.script)
}
