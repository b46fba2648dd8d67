//! Imports run one way: a module uses only those that `lib.rs` declares before it.

use std::path::Path;

const LIB: &str = include_str!("../src/lib.rs");

/// Returns the place in `lib.rs` of a module, or of the module that a re-exported name comes from.
fn rank(name: &str) -> Option<usize> {
    let export = LIB.lines().find(|line| line.ends_with(&format!("::{name};")));
    let module = export.and_then(|line| line.split([' ', ':']).nth(2)).unwrap_or(name);
    LIB.lines().position(|line| line.ends_with(&format!("mod {module};")))
}

/// Returns the names that `code` takes from later modules. `module` is its path from the crate's root.
fn backward_imports(module: &[&str], code: &str) -> Vec<String> {
    let code: String = code.lines().flat_map(|line| line.split("//").next()).collect();
    let code = code.replace(&"super::".repeat(module.len()), "crate::");
    let name = |path: &str| -> String {
        path.trim_start().chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect()
    };
    let mut names = Vec::new();
    for path in code.split("crate::").skip(1) {
        match path.split(';').next().and_then(|path| path.strip_prefix('{')) {
            Some(group) => names.extend(group.split(',').map(name)),
            None => names.push(name(path)),
        }
    }
    names.retain(|name| rank(name) > rank(module[0]));
    names
}

/// Checks the files under `path`, and returns their number. Tests may use the whole plugin.
fn check(path: &Path, module: &[&str]) -> usize {
    if path.is_file() {
        let found = backward_imports(module, &std::fs::read_to_string(path).unwrap());
        assert!(found.is_empty(), "{} uses {found:?}, from a later module", path.display());
        return 1;
    }
    let children = std::fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path());
    let check_child = |child: &Path| match child.file_stem().unwrap().to_str().unwrap() {
        "lib" | "tests" => 0,
        "mod" => check(child, module),
        name => check(child, &[module, &[name]].concat()),
    };
    children.map(|child| check_child(&child)).sum()
}

#[test]
fn no_module_uses_a_later_one() {
    assert!(check(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[]) > 50);
}

#[test]
fn what_the_threads_share_comes_before_the_threads_the_editor_and_the_wrapper() {
    let order = "take params bridge shared audio_thread worker playback editor plugin wrapper";
    assert!(order.split(' ').map(|module| rank(module).unwrap()).is_sorted());
}

#[test]
fn a_backward_import_is_found_however_it_is_written() {
    let found = |code| backward_imports(&["shared", "host"], code);
    assert_eq!(found("use crate::worker::Worker;"), ["worker"]);
    assert_eq!(found("use crate::{guard, Overhear};"), ["Overhear"]);
    assert_eq!(found("fn f(app: &super::super::editor::App) {}"), ["editor"]);
    assert!(found("use crate::bridge::Midi; use super::playback; // crate::wrapper").is_empty());
}
