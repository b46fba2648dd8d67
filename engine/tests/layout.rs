//! Imports run one way: a module uses only those that `lib.rs` declares before it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// Each name at the crate's root, with the place in `lib.rs` of the module that it comes from.
struct Layout(HashMap<String, usize>);

impl Layout {
    fn new(lib: &str) -> Self {
        let (tokens, mut ranks) = (tokens(lib), HashMap::new());
        for statement in tokens.split(|token| token == ";") {
            match statement {
                [.., keyword, name] if keyword == "mod" => {
                    ranks.insert(name.clone(), ranks.len());
                }
                [_, keyword, module, rest @ ..] if keyword == "use" => {
                    let rank = ranks[module];
                    let is_exported = |pair: &&[String]| is_name(&pair[0]) && pair[1] != ":";
                    let rest = [rest, &[";".into()]].concat();
                    for pair in rest.windows(2).filter(is_exported) {
                        ranks.insert(pair[0].clone(), rank);
                    }
                }
                _ => {}
            }
        }
        Self(ranks)
    }

    /// The names that `code` takes from later modules. `module` is its path from the crate's root.
    fn backward_imports(&self, module: &[&str], code: &str) -> Vec<String> {
        let tokens = tokens(code);
        let via_super = vec!["super"; module.len()].join("::") + "::";
        let mut names = Vec::new();
        for root in [self::tokens("crate::"), self::tokens(&via_super)] {
            for at in (0..tokens.len()).filter(|at| tokens[*at..].starts_with(&root)) {
                names.extend(first_segments(&tokens[at + root.len()..]));
            }
        }
        names.retain(|name| self.0.get(name).is_some_and(|rank| *rank > self.0[module[0]]));
        names
    }
}

fn is_name(token: &str) -> bool {
    token.chars().all(|c| c.is_alphanumeric() || c == '_')
}

/// Names and single signs, without comments.
fn tokens(code: &str) -> Vec<String> {
    let code = code.lines().map(|line| line.split("//").next().unwrap_or(line).to_owned() + "\n");
    let spaced = code.collect::<String>().chars().fold(String::new(), |spaced, c| {
        spaced + &if is_name(&c.to_string()) { c.to_string() } else { format!(" {c} ") }
    });
    spaced.split_whitespace().map(String::from).collect()
}

/// `a` of `a::b`, or `a` and `c` of `{a::{b}, c}`.
fn first_segments(path: &[String]) -> Vec<String> {
    if path[0] != "{" {
        return vec![path[0].clone()];
    }
    let (mut depth, mut names) = (0, Vec::new());
    for pair in path.windows(2) {
        depth += i32::from(pair[0] == "{") - i32::from(pair[0] == "}");
        match (depth, pair[0].as_str()) {
            (0, _) => break,
            (1, "{" | ",") => names.push(pair[1].clone()),
            _ => {}
        }
    }
    names
}

fn source_files(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { source_files(&path) } else { vec![path] }).collect()
}

const LIB: &str = include_str!("../src/lib.rs");

#[test]
fn no_module_uses_a_later_one() {
    let (layout, root) = (Layout::new(LIB), Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    let files = source_files(&root);
    assert!(files.len() > 50);
    for file in files.iter().filter(|file| !file.ends_with("lib.rs")) {
        let path = file.strip_prefix(&root).unwrap().with_extension("");
        let module: Vec<&str> =
            path.iter().map(|part| part.to_str().unwrap()).filter(|part| *part != "mod").collect();
        let found = layout.backward_imports(&module, &std::fs::read_to_string(file).unwrap());
        assert!(found.is_empty(), "{} uses {found:?}, from a later module", file.display());
    }
}

#[test]
fn the_modules_stand_in_the_order_of_a_notes_path() {
    let path = "shared input features acoustic decode notes source ensemble profile transcriber";
    let layout = Layout::new(LIB);
    assert!(path.split(' ').map(|module| layout.0[module]).is_sorted());
}

#[test]
fn a_backward_import_is_found_however_it_is_written() {
    let found = |code| Layout::new(LIB).backward_imports(&["decode", "hmm"], code);
    assert_eq!(found("use crate::notes::NoteTracker;"), ["notes"]);
    assert_eq!(found("use crate::{input::{Clock}, Error, Settings};"), ["Settings"]);
    assert_eq!(found("fn f(profile: &crate::Profile) {}"), ["Profile"]);
    assert_eq!(found("use super::super::{ensemble, KEYS};"), ["ensemble"]);
    assert!(found("use crate::{Timing, acoustic}; use super::Options; // crate::files").is_empty());
}
