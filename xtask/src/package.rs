//! An archive of the products, with the manual and every licence.

use std::collections::BTreeMap;
use std::env::consts::{ARCH, OS};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use serde_json::Value;

use crate::shell::{cargo, copy, read, root, run, target};

const DOCUMENTS: [&str; 8] = [
    "README.md",
    "LICENSE-MIT",
    "LICENSE-APACHE",
    "docs",
    "assets",
    "models/README.md",
    "models/LICENSE",
    "models/CREDITS.md",
];

pub fn package(bundled: &Path) -> Result<()> {
    let name = format!("overhear-{}-{OS}-{ARCH}", env!("CARGO_PKG_VERSION"));
    let (parent, folder) = (target().join("package"), target().join("package").join(&name));
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    copy(bundled, &folder)?;
    DOCUMENTS
        .iter()
        .try_for_each(|document| copy(&root().join(document), &folder.join(document)))?;
    let runtime =
        read(Command::new(crate::bundle::program("overhear-host")).arg("runtime-notices"))?;
    fs::write(
        folder.join("THIRD-PARTY-NOTICES.txt"),
        format!("{}\n===== ONNX Runtime =====\n\n{runtime}", crate_notices()?),
    )?;
    let archive = parent.join(format!("{name}.tar.gz"));
    run(Command::new("tar").arg("-czf").arg(&archive).arg("-C").arg(&parent).arg(&name))?;
    println!("Packed {}", archive.display());
    Ok(())
}

/// Every crate in the products, then each licence text once, under the crates that carry it.
fn crate_notices() -> Result<String> {
    let tree = [
        "tree",
        "--locked",
        "-p",
        "overhear",
        "-p",
        "overhear-plugin",
        "--edges",
        "normal,no-proc-macro",
        "--prefix",
        "none",
    ];
    let linked = read(cargo().args(tree))?;
    let metadata: Value = serde_json::from_str(&read(cargo().args([
        "metadata",
        "--locked",
        "--format-version",
        "1",
        "--filter-platform",
        "host-tuple",
    ]))?)?;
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

/// One folder down are the licences of bundled C libraries and fonts.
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
