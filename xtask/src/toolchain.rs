//! Finds or installs a Rust toolchain that has another system's standard library.

use std::env;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::shell::{cargo, is_on_path, read, run, succeeds, target};

pub fn host_triple() -> Result<String> {
    Ok(read(Command::new("rustc").args(["--print", "host-tuple"]))?.trim().to_owned())
}

/// Returns the command `cargo JOB --target TRIPLE`.
pub fn cargo_for(triple: &str, job: &str) -> Result<Command> {
    let libraries =
        read(Command::new("rustc").args(["--print", "target-libdir", "--target", triple]))?;
    let is_installed = || Path::new(libraries.trim()).is_dir();
    if is_installed() || (succeeds("rustup", &["target", "add", triple]) && is_installed()) {
        let mut command = cargo();
        command.args([job, "--target", triple]);
        return Ok(command);
    }
    ensure!(
        is_on_path("micromamba"),
        "Rust has no library for {triple}; run `rustup target add {triple}`, or install micromamba"
    );
    let mut command = conda_cargo()?;
    command.args([job, "--target", triple, "-Zbuild-std"]);
    Ok(command)
}

/// Returns conda-forge's Cargo, which comes with the standard library's source and can compile it.
fn conda_cargo() -> Result<Command> {
    let version = env!("CARGO_PKG_RUST_VERSION");
    let prefix = target().join(format!("rust-{version}"));
    if !prefix.join("lib/rustlib/src/rust/library/Cargo.lock").exists() {
        eprintln!("Installing Rust and its source from conda-forge into {}", prefix.display());
        // Dependencies are skipped, since conda's C compiler would displace the system's.
        let packages = ["rust", "rust-src", &format!("rust-std-{}", host_triple()?)];
        run(Command::new("micromamba")
            .args(["create", "--yes", "--quiet", "--no-deps"])
            .args(["--override-channels", "--channel", "conda-forge", "--prefix"])
            .arg(&prefix)
            .args(packages.map(|package| format!("{package}={version}"))))?;
    }
    let (programs, path) = (prefix.join("bin"), env::var_os("PATH").unwrap_or_default());
    let mut command = Command::new(programs.join("cargo"));
    command.env("PATH", env::join_paths([programs].into_iter().chain(env::split_paths(&path)))?);
    // rustup points this variable at its own compiler's libraries.
    command.env_remove("LD_LIBRARY_PATH");
    // `-Zbuild-std` is unstable. Some build scripts watch the variable that unlocks it, so in a
    // shared target folder this build and the native one would keep invalidating each other.
    command.env("RUSTC_BOOTSTRAP", "1").env("CARGO_TARGET_DIR", target().join("build-std"));
    Ok(command)
}
