//! Packs the products, the manual and every licence into an archive.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use crate::bundle::lay_out;
use crate::compile::Build;
use crate::notices::notices;
use crate::platform::Platform;
use crate::shell::{copy, root, run};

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

/// Writes the archive into `parent`, and returns its path.
pub fn package(build: &Build, parent: &Path) -> Result<PathBuf> {
    let Platform { os, arch, .. } = build.platform;
    let name = format!("overhear-{}-{os}-{arch}", env!("CARGO_PKG_VERSION"));
    let folder = parent.join(&name);
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    lay_out(build, &folder)?;
    DOCUMENTS
        .iter()
        .try_for_each(|document| copy(&root().join(document), &folder.join(document)))?;
    fs::write(folder.join("THIRD-PARTY-NOTICES.txt"), notices(build)?)?;
    let archive;
    if os == "windows" {
        // Explorer opens a zip. CMake writes one on every system, and the build needs it anyway.
        archive = parent.join(format!("{name}.zip"));
        run(Command::new("cmake")
            .args(["-E", "chdir"])
            .arg(parent)
            .args(["cmake", "-E", "tar", "cf"])
            .arg(&archive)
            .args(["--format=zip", &name]))?;
    } else {
        archive = parent.join(format!("{name}.tar.gz"));
        run(Command::new("tar").arg("-czf").arg(&archive).arg("-C").arg(parent).arg(&name))?;
    }
    Ok(archive)
}
