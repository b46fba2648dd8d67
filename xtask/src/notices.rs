//! Collects the licences of the third-party code in the products.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::Value;

use crate::compile::Build;
use crate::platform::{Platform, WINDOWS};
use crate::shell::{cargo, read};

const PRODUCTS: [&str; 3] = ["overhear", "overhear-plugin", "overhear-standalone"];
/// Debian's file of licences for MinGW's runtime, which the Windows products link.
const MINGW_LICENCE: &str = "/usr/share/doc/mingw-w64-common/copyright";

pub fn notices(build: &Build) -> Result<String> {
    let mut notices = crate_notices(build.platform)? + "\n===== ONNX Runtime =====\n";
    for name in ["onnxruntime-licence.txt", "onnxruntime-notices.txt"] {
        notices += &format!("\n{}", fs::read_to_string(build.runtime_folder.join(name))?);
    }
    if build.platform == WINDOWS {
        let licence = fs::read_to_string(MINGW_LICENCE)
            .unwrap_or_else(|_| "Its licences are at https://www.mingw-w64.org.\n".to_owned());
        notices += &format!("\n===== The MinGW-w64 runtime =====\n\n{licence}");
    }
    Ok(notices)
}

/// Lists every crate in the products, then each licence text once, under the crates that use it.
fn crate_notices(platform: Platform) -> Result<String> {
    let triple = platform.triple.unwrap_or("host-tuple");
    let mut tree = cargo();
    tree.args(["tree", "--locked", "--target", triple]);
    tree.args(["--edges", "normal,no-proc-macro", "--prefix", "none"]);
    let linked = read(tree.args(PRODUCTS.iter().flat_map(|product| ["--package", product])))?;
    let metadata = ["metadata", "--locked", "--format-version", "1", "--filter-platform", triple];
    let metadata: Value = serde_json::from_str(&read(cargo().args(metadata))?)?;
    let mut list = String::from(
        "Overhear contains these crates, unchanged. Their source is on crates.io.\n\n",
    );
    let mut texts = BTreeMap::<String, Vec<String>>::new();
    for package in metadata["packages"]
        .as_array()
        .context("no packages")?
        .iter()
        .filter(|package| !package["source"].is_null())
    {
        let field = |key: &str| package[key].as_str().unwrap_or_default();
        let title = format!("{} v{}", field("name"), field("version"));
        if linked.lines().any(|line| line.trim_end_matches(" (*)") == title) {
            list += &format!("{title}: {}  {}\n", field("license"), field("repository"));
            for path in
                licence_files(Path::new(field("manifest_path")).parent().context("no folder")?, 1)?
            {
                texts
                    .entry(String::from_utf8_lossy(&fs::read(path)?).trim().to_owned())
                    .or_default()
                    .push(title.clone());
            }
        }
    }
    Ok(texts.iter().fold(list, |all, (text, crates)| {
        all + &format!("\n===== {} =====\n\n{text}\n", crates.join(", "))
    }))
}

/// Finds licence files down to `depth` subfolders, where bundled C libraries and fonts keep theirs.
fn licence_files(folder: &Path, depth: usize) -> Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let is_about_fonts = folder.ends_with("fonts") && name.ends_with(".txt");
        if path.is_dir() && depth > 0 {
            found.extend(licence_files(&path, depth - 1)?);
        } else if path.is_file()
            && (is_about_fonts
                || ["licen", "copying", "notice", "unlicense"]
                    .iter()
                    .any(|start| name.starts_with(start)))
        {
            found.push(path);
        }
    }
    found.sort();
    Ok(found)
}
