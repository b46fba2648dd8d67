//! Installs missing system packages, where `apt-get` is available.

use std::env::consts::OS;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::shell::{is_on_path, run, succeeds};

/// A program, and the Debian packages that provide it and its dependencies.
pub struct Tool {
    pub program: &'static str,
    pub packages: &'static [&'static str],
}

const BUILD_PACKAGES: [&str; 5] =
    ["build-essential", "cmake", "pkg-config", "libasound2-dev", "libjack-jackd2-dev"];

/// Installs CMake, which builds the Opus decoder, and the standalone's ALSA and JACK headers.
pub fn provide_build_tools() -> Result<()> {
    if succeeds("cmake", &["--version"])
        && (OS != "linux" || succeeds("pkg-config", &["--exists", "alsa", "jack"]))
    {
        return Ok(());
    }
    let needs = "CMake and, on Linux, pkg-config and the development files of ALSA and JACK";
    install(&BUILD_PACKAGES, needs)
}

pub fn provide(tools: &[Tool]) -> Result<()> {
    let missing: Vec<_> = tools.iter().filter(|tool| !is_on_path(tool.program)).collect();
    let programs: Vec<_> = missing.iter().map(|tool| tool.program).collect();
    let packages: Vec<_> = missing.iter().flat_map(|tool| tool.packages).copied().collect();
    if missing.is_empty() { Ok(()) } else { install(&packages, &programs.join(", ")) }
}

fn install(packages: &[&str], needs: &str) -> Result<()> {
    ensure!(succeeds("apt-get", &["--version"]), "this job needs {needs}");
    eprintln!("Installing {} with apt-get", packages.join(", "));
    let is_root = succeeds("sh", &["-c", "test $(id -u) = 0"]);
    let apt = || {
        let mut command = Command::new(if is_root { "env" } else { "sudo" });
        command.args(["DEBIAN_FRONTEND=noninteractive", "apt-get", "--quiet", "--yes"]);
        command
    };
    run(apt().arg("update"))?;
    run(apt().args(["install", "--no-install-recommends"]).args(packages))
}
