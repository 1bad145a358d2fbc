//! Run with the library's tests, since Cargo runs none of a build script's.

use super::*;

const HTML: &str = r#"<link rel="icon" href="/console/logo.svg" />
<link rel="stylesheet" href="/console/theme.css" />
<link rel="stylesheet" href="/console/data.css" />
<script type="module" src="/console/main.js"></script>
"#;
const MAIN: &str = "import {\n  draw,\n  LOGO,\n} from \"../ui/dom.js\";\ndraw(LOGO);\n";
const DOM: &str = r#"/**
export const hidden = 1;
 */
import { say } from "../platform/words.js";
export const LOGO = "/console/logo.svg";
export async function draw() {}
"#;

fn sources_with(changes: &[(&str, &str)]) -> Sources {
    let usual = [
        (PAGE, HTML),
        (SCRIPT, MAIN),
        (LOGO, "<svg/>\n"),
        ("ui/dom.js", DOM),
        ("platform/words.js", "export function say() {}\n"),
        ("styles/theme.css", "theme {}\n"),
        ("styles/data.css", "data {}\n"),
        ("styles/reveal.css", "reveal {}\n"),
    ];
    usual.iter().chain(changes).map(|(path, text)| (path.to_string(), text.to_string())).collect()
}

fn built(changes: &[(&str, &str)]) -> BTreeMap<String, File> {
    files(&sources_with(changes)).unwrap()
}

#[test]
fn each_module_gets_a_block_after_those_that_it_imports() {
    let expected = r#"const $modules = {};
{
function say() {}
$modules["platform/words.js"] = { say };
}
{
const { say } = $modules["platform/words.js"];
/**
export const hidden = 1;
 */
const LOGO = "/console/logo.svg";
async function draw() {}
$modules["ui/dom.js"] = { LOGO, draw };
}
{
const { draw, LOGO } = $modules["ui/dom.js"];
draw(LOGO);
$modules["app/main.js"] = {  };
}
"#;
    assert_eq!(linker::link(&sources_with(&[]), SCRIPT).unwrap(), expected);
}

#[test]
fn the_page_names_three_files_by_their_hashes() {
    let files = built(&[]);
    let [logo, styles, script] =
        ["logo.svg", "console.css", "main.js"].map(|name| hash_of(&files[name].text));
    let expected = format!(
        r#"<link rel="icon" href="/console/logo.{logo}.svg" />
<link rel="stylesheet" href="/console/console.{styles}.css" />
<script type="module" src="/console/main.{script}.js"></script>
"#
    );
    assert_eq!(files["index.html"].text, expected);
    assert_eq!(files["console.css"].text, "theme {}\n\ndata {}\n\n");
}

#[test]
fn a_hash_changes_with_all_that_its_file_holds_or_names() {
    let before = built(&[]);
    for (change, expected) in [
        (("platform/words.js", "export function say(it) {}"), vec!["main.js"]),
        (("styles/data.css", "other {}"), vec!["console.css"]),
        ((LOGO, "<svg></svg>"), vec!["logo.svg", "main.js"]),
        (("styles/reveal.css", "other {}"), vec![]),
    ] {
        let after = built(&[change]);
        let changed: Vec<_> =
            before.keys().filter(|name| before[*name].hash != after[*name].hash).collect();
        assert_eq!(changed, expected, "{change:?}");
    }
}

#[test]
fn a_windows_checkout_gives_the_same_files() {
    let mut sources = sources_with(&[]);
    for text in sources.values_mut() {
        *text = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    }
    assert_eq!(files(&sources).unwrap(), built(&[]));
}

#[test]
fn a_module_that_cannot_be_joined_is_refused_with_its_line() {
    for line in [
        r#"import dom from "../ui/dom.js";"#,
        r#"import * as dom from "../ui/dom.js";"#,
        r#"import { draw as paint } from "../ui/dom.js";"#,
        r#"import { draw } from "../ui/dom.js""#,
        r#"import { draw } from "../ui/dom.js" with { type: "json" };"#,
        r#"import { draw } from '../ui/dom.js';"#,
        r#"import { draw } from "dom";"#,
        r#"import{ draw } from "../ui/dom.js";"#,
        r#"import "../ui/dom.js";"#,
        r#"await import("../ui/dom.js");"#,
        "show(import.meta.url);",
        "export default function draw() {}",
        "export let count = 0;",
        "export const { a, b } = pair;",
        "export function* each() {}",
        "export { draw };",
        r#"export * from "../ui/dom.js";"#,
        "  export const a = 1;",
        "/* note */ export const a = 1;",
        "export const a = 1; export const b = 2;",
        "var leaks = 1;",
        "const $modules = 1;",
        "const text = `\nexport const a = 1;\n`;",
        "run(); /*\nexport const a = 1;\n*/",
    ] {
        let error = files(&sources_with(&[(SCRIPT, &format!("// A note.\n{line}\n"))]));
        assert!(error.is_err_and(|error| error.starts_with("app/main.js:2: ")), "{line}");
    }
}

#[test]
fn sources_that_do_not_fit_together_are_refused_with_the_cause() {
    for (path, text, cause) in [
        (SCRIPT, r#"import { a } from "./gone.js";"#, "app/gone.js: there is no such module"),
        (SCRIPT, r#"import { hidden } from "../ui/dom.js";"#, "does not export `hidden`"),
        (
            "platform/words.js",
            r#"import { draw } from "../ui/dom.js";"#,
            "ui/dom.js -> platform/words.js -> ui/dom.js: these imports run in a circle",
        ),
        ("cards/dom.js", "", "another file is served as dom.js"),
        ("styles/console.css", "", "another file is served as console.css"),
        ("ui/dom.old.js", "", "a name has one dot"),
        ("styles/data.css", r#"@import "more.css";"#, "`@import` is not handled"),
        (PAGE, r#"<link rel="stylesheet" media="print" href="/x.css" />"#, "cannot be joined"),
        (PAGE, r#"<link rel="stylesheet" href="/console/x.css" />"#, "styles/x.css is missing"),
    ] {
        let error = files(&sources_with(&[(path, text)])).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}
