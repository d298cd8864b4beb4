//! Each top-level module of `src/` uses only those before it in `LAYERS`.

use crate::support::names_in;
use std::collections::HashMap;
use std::fs;
use std::path::Path;

const LAYERS: [&str; 10] =
    ["error", "network", "formats", "engine", "results", "simulation", "studies", "report", "serve", "cli"];

/// A file's path within `src/`, and its text.
type Source = (String, String);

/// A word, `::` or one other character, with the number of its line.
type Token<'a> = (&'a str, usize);

fn is_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// The length of the comment, string or character literal with which `text` begins.
fn inert_length(text: &str) -> Option<usize> {
    if text.starts_with("//") {
        return Some(text.find('\n').unwrap_or(text.len()));
    }
    if text.starts_with("/*") {
        let (mut depth, mut at) = (1, 2);
        while depth > 0 {
            let pair = &text.as_bytes()[at..at + 2];
            depth += i32::from(pair == b"/*") - i32::from(pair == b"*/");
            at += if pair == b"/*" || pair == b"*/" { 2 } else { 1 };
        }
        return Some(at);
    }
    if let Some(raw) = ["r", "br", "cr"].iter().find_map(|prefix| text.strip_prefix(prefix)) {
        let hashes = &raw[..raw.len() - raw.trim_start_matches('#').len()];
        let body = raw[hashes.len()..].strip_prefix('"')?;
        return Some(text.len() - body.split_once(&format!("\"{hashes}"))?.1.len());
    }
    // A lifetime also begins with a quote.
    let is_character =
        text.starts_with("'\\") || (text.starts_with('\'') && text.chars().nth(2) == Some('\''));
    let quote = text.bytes().next().filter(|&first| first == b'"' || is_character)?;
    let mut at = 1;
    while text.as_bytes()[at] != quote {
        at += if text.as_bytes()[at] == b'\\' { 2 } else { 1 };
    }
    Some(at + 1)
}

/// The code, without comments and literals.
fn tokens(mut text: &str) -> Vec<Token<'_>> {
    let (mut found, mut line) = (Vec::new(), 1);
    while let Some(first) = text.chars().next() {
        let inert = inert_length(text);
        let length = match inert {
            Some(length) => length,
            None if is_word(first) => text.find(|next| !is_word(next)).unwrap_or(text.len()),
            None if text.starts_with("::") => 2,
            None => first.len_utf8(),
        };
        let (token, rest) = text.split_at(length);
        if inert.is_none() && !first.is_whitespace() {
            found.push((token, line));
        }
        line += token.matches('\n').count();
        text = rest;
    }
    found
}

/// Reads one path or `use` tree from within `module`, and adds the whole path of each of its leaves.
fn read_tree<'a>(
    tokens: &mut &[Token<'a>],
    mut module: Vec<&'a str>,
    leaves: &mut Vec<(Vec<&'a str>, usize)>,
) {
    while let Some((word, line)) = tokens.split_off_first().copied() {
        match word {
            "{" => {
                while tokens[0].0 != "}" {
                    read_tree(tokens, module.clone(), leaves);
                    let end = tokens.iter().position(|token| [",", "}"].contains(&token.0)).unwrap();
                    *tokens = &tokens[end + usize::from(tokens[end].0 == ",")..];
                }
                *tokens = &tokens[1..];
                return;
            }
            "crate" => module.clear(),
            "super" => _ = module.pop(),
            "self" => {}
            name => module.push(name),
        }
        if tokens.first().is_none_or(|next| next.0 != "::") {
            leaves.push((module, line));
            return;
        }
        *tokens = &tokens[1..];
    }
}

/// Every path that begins with `crate`, `super` or `self`, from the root and with its line.
fn paths<'a>(mut module: Vec<&'a str>, mut tokens: &[Token<'a>]) -> Vec<(Vec<&'a str>, usize)> {
    // For each open brace, whether it is that of an inline module.
    let (mut leaves, mut braces) = (Vec::new(), Vec::new());
    loop {
        match *tokens {
            [] => return leaves,
            [("crate" | "super" | "self", _), ("::" | "as", _), ..] => {
                read_tree(&mut tokens, module.clone(), &mut leaves);
                continue;
            }
            [("mod", _), (name, _), ("{", _), ..] => {
                module.push(name);
                braces.push(true);
                tokens = &tokens[2..];
            }
            [("{", _), ..] => braces.push(false),
            [("}", _), ..] => module.truncate(module.len() - usize::from(braces.pop().unwrap())),
            _ => {}
        }
        tokens = &tokens[1..];
    }
}

/// The names that `lib.rs` imports or exports, each with the layer that it comes from.
fn reexports<'a>(root: &[Token<'a>]) -> HashMap<&'a str, &'a str> {
    let mut found = HashMap::new();
    for start in (0..root.len()).filter(|&at| root[at].0 == "use") {
        let words = root[start + 1..].iter().map(|token| token.0).take_while(|&word| word != ";");
        let words: Vec<_> = words.chain([";"]).collect();
        let Some(&layer) = words.iter().find(|word| LAYERS.contains(word)) else { continue };
        let names = words.windows(2).filter(|pair| [",", "}", ";"].contains(&pair[1]));
        found.extend(names.filter(|pair| pair[0].starts_with(is_word)).map(|pair| (pair[0], layer)));
    }
    found
}

fn violations(sources: &[Source]) -> Vec<String> {
    let rank = |name: &str| LAYERS.iter().position(|&layer| layer == name);
    let root = tokens(&sources.iter().find(|(file, _)| file == "lib.rs").unwrap().1);
    let declared = root.windows(2).filter(|pair| pair[0].0 == "mod").map(|pair| pair[1].0);
    let mut found: Vec<_> = declared
        .filter(|name| rank(name).is_none())
        .map(|name| format!("lib.rs: {name} is no layer"))
        .collect();
    let reexports = reexports(&root);
    for (file, text) in sources.iter().filter(|(file, _)| file != "lib.rs" && file != "main.rs") {
        let module: Vec<_> = file.trim_end_matches(".rs").split('/').filter(|&part| part != "mod").collect();
        let Some(own) = rank(module[0]) else {
            found.push(format!("{file}: {} is no layer", module[0]));
            continue;
        };
        for (path, line) in paths(module, &tokens(text)) {
            // The root itself, and a glob of it, reach every layer.
            let first = path.first().copied().unwrap_or("*");
            let layer = reexports.get(first).copied().unwrap_or(first);
            if rank(layer).is_none_or(|used| used > own) {
                found.push(format!("{file}:{line}: {} uses {layer}", LAYERS[own]));
            }
        }
    }
    found
}

fn sources_in(folder: &Path, prefix: &str) -> Vec<Source> {
    let mut found = Vec::new();
    for name in names_in(folder) {
        let path = folder.join(&name);
        if path.is_dir() {
            found.extend(sources_in(&path, &format!("{prefix}{name}/")));
        } else if name.ends_with(".rs") {
            found.push((format!("{prefix}{name}"), fs::read_to_string(path).unwrap()));
        }
    }
    found
}

fn real_sources() -> Vec<Source> {
    sources_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), "")
}

/// What is wrong with a crate of one file beside its root.
fn violations_in(file: &str, text: &str) -> Vec<String> {
    let root =
        "mod error; pub use error::Error; pub use results::{Results, Summary}; pub use cli::main as start;";
    violations(&[("lib.rs".into(), root.into()), (file.into(), text.into())])
}

#[test]
fn no_module_uses_a_later_layer() {
    let found = violations(&real_sources());
    assert!(found.is_empty(), "against the order {LAYERS:?}:\n{}", found.join("\n"));
}

#[test]
fn a_bad_import_is_caught_at_the_end_of_every_real_file() {
    let mut sources = real_sources();
    let mut spoiled = 0;
    for (_, text) in sources.iter_mut().filter(|(file, _)| file.contains('/') && !file.starts_with("cli/")) {
        text.push_str("use crate::cli::main;\n");
        spoiled += 1;
    }
    assert!(spoiled > 100);
    assert_eq!(violations(&sources).iter().filter(|found| found.ends_with("uses cli")).count(), spoiled);
}

#[test]
fn a_bad_import_is_caught_in_every_form() {
    for (file, text, used) in [
        ("engine/mod.rs", "use crate::results::Summary;", "results"),
        (
            "engine/mod.rs",
            "use crate::{error::{Error, Result as R}, network, report::{self, page}};",
            "report",
        ),
        ("engine/mod.rs", "use {std::fs, crate::{{serve as s}}};", "serve"),
        ("engine/mod.rs", "fn f<'a>(_: &'a u8) { g('\"', \"\\\"\", crate::cli::main::<u8>()) }", "cli"),
        ("engine/mod.rs", "macro_rules! m { () => { $crate::studies::f() } }", "studies"),
        ("engine/mod.rs", "use super::results;", "results"),
        ("engine/farm/pool.rs", "use super::super::super::results;", "results"),
        ("engine/farm/mod.rs", "use self::super::{plan, super::results};", "results"),
        ("engine/mod.rs", "mod tests { use super::super::results; }", "results"),
        ("engine/mod.rs", "mod tests { fn f() {} } use super::results;", "results"),
        ("engine/mod.rs", "use crate::{Error, Results};", "results"),
        ("engine/mod.rs", "fn f() { crate::start() }", "cli"),
        ("engine/mod.rs", "use crate::*;", "*"),
        ("engine/mod.rs", "use crate as root;", "*"),
    ] {
        let mut found = violations_in(file, text);
        found.dedup();
        assert_eq!(found, [format!("{file}:1: engine uses {used}")], "{text}");
    }
}

#[test]
fn comments_strings_and_paths_in_order_pass() {
    let text = r##"
        //! See [`crate::cli`].
        /* crate::cli /* nested */ crate::serve */
        use crate::{Error, engine::plan, network::{self, results}};
        use super::results;
        /// Like [`crate::Results`].
        pub(crate) const TEXT: [&str; 2] = ["crate::cli", r#"" crate::cli"#];
        pub(in crate::engine) mod tests { use super::super::{cli, *}; }"##;
    assert_eq!(violations_in("engine/job.rs", text), [""; 0]);
}

#[test]
fn a_module_outside_the_layers_is_caught() {
    assert_eq!(violations_in("util.rs", ""), ["util.rs: util is no layer"]);
    assert_eq!(violations(&[("lib.rs".into(), "mod util {}".into())]), ["lib.rs: util is no layer"]);
}
