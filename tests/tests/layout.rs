//! Imports run one way in the engine and the plugin: a module uses only those that `lib.rs` declares
//! before it, and no files import each other in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::iter::Peekable;
use std::path::{Path, PathBuf};
use std::vec::IntoIter;

/// The segments of a Rust path. A module's path starts below the crate's root.
type Segments = Vec<String>;

struct Sources {
    /// Each file's code, by its module's path.
    code: BTreeMap<Segments, String>,
    /// The paths that each file names outside its unit tests.
    paths: BTreeMap<Segments, Vec<Segments>>,
}

impl Sources {
    fn new(code: BTreeMap<Segments, String>) -> Self {
        let outside_tests = |code: &str| paths(code.split("mod tests {").next().unwrap());
        let paths =
            code.iter().map(|(module, code)| (module.clone(), outside_tests(code))).collect();
        Self { code, paths }
    }

    /// Reads the crate in the repository's `folder`, without the files that hold only tests.
    fn read(folder: &str) -> Self {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder).join("src");
        let read = |file: PathBuf| {
            let path = file.strip_prefix(&root).unwrap().with_extension("");
            let parts = path.iter().map(|part| part.to_str().unwrap().to_owned());
            let module = parts.filter(|part| part != "mod" && part != "lib").collect();
            (module, std::fs::read_to_string(file).unwrap())
        };
        let mut code: BTreeMap<Segments, _> = source_files(&root).into_iter().map(read).collect();
        code.retain(|module, _| !module.iter().any(|part| part == "tests" || part == "testing"));
        let sources = Self::new(code);
        assert!(sources.code.len() > 50);
        sources
    }

    /// Returns the place of a top-level module in `lib.rs`.
    fn rank(&self, module: &str) -> usize {
        self.code[&vec![]].find(&format!("mod {module};")).unwrap()
    }

    /// Returns the module that defines what `path` names in `module`, following re-exports.
    /// Returns `None` for a path that does not start with one of the crate's modules.
    fn resolve(&self, module: &[String], path: &[String]) -> Option<Segments> {
        let mut found = module.to_vec();
        for (at, segment) in path.iter().enumerate() {
            let child = [&found[..], &path[at..=at]].concat();
            match segment.as_str() {
                "crate" => found.clear(),
                "super" => found.truncate(found.len() - 1),
                "self" => {}
                _ if self.code.contains_key(&child) => found = child,
                _ if at == 0 => return None,
                _ => {
                    let imports = self.paths[&found].iter();
                    let mut imports = imports.filter(|import| import.last() == Some(segment));
                    return imports.find_map(|import| self.resolve(&found, import)).or(Some(found));
                }
            }
        }
        Some(found)
    }

    /// Returns the other modules that `paths` name in `module`.
    fn imports(&self, module: &[String], paths: &[Segments]) -> BTreeSet<Segments> {
        let found = paths.iter().filter_map(|path| self.resolve(module, path));
        found.filter(|other| other != module && !other.is_empty()).collect()
    }

    /// Returns the later top-level modules that `code` uses, if it stands in `module`.
    fn backward_imports(&self, module: &[String], code: &str) -> Vec<String> {
        let tops = self.imports(module, &paths(code)).into_iter().map(|other| other[0].clone());
        tops.filter(|top| self.rank(top) > self.rank(&module[0])).collect()
    }

    /// Returns the modules that import themselves by way of others. Unit tests do not count.
    fn modules_in_circles(&self) -> Vec<String> {
        let imports: BTreeMap<_, _> = self
            .paths
            .iter()
            .map(|(module, paths)| (module, self.imports(module, paths)))
            .collect();
        let reaches_itself = |module: &&Segments| {
            let (mut seen, mut open) = (BTreeSet::new(), vec![*module]);
            while let Some(next) = open.pop() {
                open.extend(imports[next].iter().filter(|other| seen.insert(*other)));
            }
            seen.contains(module)
        };
        self.paths.keys().filter(reaches_itself).map(|module| module.join("::")).collect()
    }
}

fn is_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// Returns every path of two or more segments outside comments, with `a::{b, c}` as two paths.
fn paths(code: &str) -> Vec<Segments> {
    // In an inline module, `super` is the file itself.
    let code = code
        .replace("    use super::super::", "use super::")
        .replace("    use super::", "use own::");
    let chars = code.lines().flat_map(|line| line.split("//").next().unwrap().chars().chain([' ']));
    let mut spaced = String::new();
    for c in chars {
        if is_name(c) { spaced.push(c) } else { spaced.extend([' ', c, ' ']) }
    }
    let spaced = spaced.replace(":  :", "::");
    let mut tokens = Vec::from_iter(spaced.split_whitespace()).into_iter().peekable();
    let mut found = Vec::new();
    while tokens.peek().is_some() {
        read_path(&mut tokens, Vec::new(), &mut found);
    }
    found
}

fn read_path(tokens: &mut Peekable<IntoIter<&str>>, mut path: Segments, found: &mut Vec<Segments>) {
    let Some(token) = tokens.next() else { return };
    if token == "{" && !path.is_empty() {
        while tokens.next_if_eq(&"}").is_none() {
            read_path(tokens, path.clone(), found);
            while tokens.next_if(|token| *token != "}").is_some_and(|token| token != ",") {}
        }
        return;
    }
    path.push(token.to_owned());
    if tokens.next_if_eq(&"::").is_some() {
        read_path(tokens, path, found);
    } else if path.len() > 1 {
        found.push(path);
    }
}

fn source_files(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { source_files(&path) } else { vec![path] }).collect()
}

fn module(path: &str) -> Segments {
    path.split_terminator("::").map(String::from).collect()
}

#[test]
fn no_module_uses_a_later_one() {
    for sources in ["engine", "plugin"].map(Sources::read) {
        for (module, code) in sources.code.iter().filter(|(module, _)| !module.is_empty()) {
            let found = sources.backward_imports(module, code);
            assert!(found.is_empty(), "{} uses the later {found:?}", module.join("::"));
        }
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    for folder in ["engine", "plugin"] {
        let found = Sources::read(folder).modules_in_circles();
        assert!(found.is_empty(), "{folder}: {found:#?}");
    }
}

#[test]
fn what_the_plugins_threads_share_comes_before_the_threads_the_editor_and_the_wrapper() {
    let order = "take params bridge shared audio_thread worker playback editor plugin wrapper";
    let plugin = Sources::read("plugin");
    assert!(order.split(' ').map(|module| plugin.rank(module)).is_sorted());
}

#[test]
fn the_engines_modules_stand_in_the_order_of_a_notes_path() {
    let path =
        "shared input features acoustic decode notes bundle source ensemble profile transcriber";
    let engine = Sources::read("engine");
    assert!(path.split(' ').map(|module| engine.rank(module)).is_sorted());
}

#[test]
fn a_backward_import_is_found_however_it_is_written() {
    let engine = Sources::read("engine");
    let found = |code| engine.backward_imports(&module("decode::hmm"), code);
    assert_eq!(found("use crate::notes::NoteTracker;"), ["notes"]);
    assert_eq!(found("use crate::{input::{Clock}, Error, Settings};"), ["settings"]);
    assert_eq!(found("fn f(profile: &crate::Profile) {}"), ["profile"]);
    assert_eq!(found("use super::super::{ensemble, KEYS};"), ["ensemble"]);
    assert!(found("use crate::{Timing, acoustic}; use super::Options; // crate::files").is_empty());
}

#[test]
fn a_circle_is_found_between_siblings_through_a_re_export_and_with_a_parent() {
    let found = |code_of_c: &str| {
        let files = [
            ("", "mod a; pub use a::B;"),
            ("a", "mod b; mod c; pub use b::B; struct A;"),
            ("a::b", "use super::c::C; pub struct B;"),
            ("a::c", code_of_c),
        ];
        Sources::new(files.map(|(path, code)| (module(path), code.into())).into())
            .modules_in_circles()
    };
    assert_eq!(found("fn f() { super::b::g() }"), ["a::b", "a::c"]);
    assert_eq!(found("use crate::{B as Other};"), ["a::b", "a::c"]);
    assert_eq!(found("use super::A;"), ["a", "a::b", "a::c"]);
    assert!(found("use std::b::B; mod tests { use crate::B; }").is_empty());
}
