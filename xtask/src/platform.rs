//! The target of a build: this machine, or another system that Linux cross-compiles for.

use std::env::consts::{ARCH, OS};
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::shell::{cargo, target};
use crate::system::{self, Tool};
use crate::toolchain;

#[derive(Clone, Copy, PartialEq)]
pub struct Platform {
    /// The target triple, or `None` for this machine.
    pub triple: Option<&'static str>,
    pub os: &'static str,
    pub arch: &'static str,
}

pub const NATIVE: Platform = Platform { triple: None, os: OS, arch: ARCH };
pub const WINDOWS: Platform =
    Platform { triple: Some("x86_64-pc-windows-gnu"), os: "windows", arch: "x86_64" };
pub const ARM_LINUX: Platform =
    Platform { triple: Some("aarch64-unknown-linux-gnu"), os: "linux", arch: "aarch64" };
pub const MACOS: Platform =
    Platform { triple: Some("aarch64-apple-darwin"), os: "macos", arch: "aarch64" };

const MINGW: Tool =
    Tool { program: "x86_64-w64-mingw32-gcc", packages: &["gcc-mingw-w64-x86-64-win32"] };
const ARM_GCC: Tool = Tool {
    program: "aarch64-linux-gnu-gcc",
    packages: &["gcc-aarch64-linux-gnu", "libc6-dev-arm64-cross", "libstdc++6-arm64-cross"],
};

impl Platform {
    /// Removes `--target TRIPLE` from the arguments. It may name this machine or one of `others`.
    pub fn take_from(arguments: &[String], others: &[Self]) -> Result<(Self, Vec<String>)> {
        let mut arguments = arguments.to_vec();
        let is_flag = |word: &String| word.split('=').next() == Some("--target");
        let Some(at) = arguments.iter().position(is_flag) else { return Ok((NATIVE, arguments)) };
        let triple = match arguments.remove(at).split_once('=') {
            Some((_, triple)) => triple.to_owned(),
            None if at < arguments.len() => arguments.remove(at),
            None => String::new(),
        };
        let host = toolchain::host_triple()?;
        if triple == host {
            return Ok((NATIVE, arguments));
        }
        let named = others.iter().find(|other| other.triple == Some(&triple));
        let platform = named.with_context(|| {
            let known: Vec<_> = others.iter().filter_map(|other| other.triple).collect();
            format!(
                "this job has no target `{triple}`; it has {}",
                [&[&*host], &known[..]].concat().join(", ")
            )
        })?;
        ensure!(OS == "linux", "only Linux builds for other systems; leave out --target");
        Ok((*platform, arguments))
    }

    /// Returns `cargo JOB --release` for this platform, after installing the tools that it needs.
    pub fn cargo(self, job: &str) -> Result<Command> {
        system::provide_build_tools()?;
        let mut command = match self.triple {
            Some(triple) => toolchain::cargo_for(triple, job)?,
            None => {
                let mut command = cargo();
                command.arg(job);
                command
            }
        };
        command.args(["--release", "--locked"]);
        if self == WINDOWS {
            system::provide(&[MINGW])?;
        } else if self == ARM_LINUX {
            system::provide(&[ARM_GCC])?;
            command.env("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER", ARM_GCC.program);
        } else if self == MACOS {
            // Compiling C for macOS needs Apple's SDK. A check links nothing, so the C is skipped.
            command.envs([("CMAKE", "true"), ("CRATE_CC_NO_DEFAULTS", "1")]);
            command.envs([("CC_aarch64_apple_darwin", "cc"), ("CXX_aarch64_apple_darwin", "c++")]);
        }
        Ok(command)
    }

    /// Returns `target/NAME`, or `target/NAME/TRIPLE` for another system.
    pub fn folder(self, name: &str) -> PathBuf {
        let mut folder = target().join(name);
        folder.extend(self.triple);
        folder
    }

    pub fn program_name(self, name: &str) -> String {
        format!("{name}{}", if self.os == "windows" { ".exe" } else { "" })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn take(line: &str) -> Result<(Option<&'static str>, String)> {
        let words: Vec<_> = line.split_whitespace().map(String::from).collect();
        let (platform, rest) = Platform::take_from(&words, &[WINDOWS])?;
        Ok((platform.triple, rest.join(" ")))
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn a_target_is_taken_in_both_spellings_and_the_other_arguments_stay() {
        for line in ["a --target x86_64-pc-windows-gnu b", "a b --target=x86_64-pc-windows-gnu"] {
            assert_eq!(take(line).unwrap(), (WINDOWS.triple, "a b".into()));
        }
        assert_eq!(take("--target-dir a").unwrap(), (None, "--target-dir a".into()));
    }

    #[test]
    fn a_target_that_the_job_lacks_is_refused_with_those_that_it_has() {
        for line in ["--target wasm32-wasip1", "--target"] {
            assert!(take(line).unwrap_err().to_string().ends_with(", x86_64-pc-windows-gnu"));
        }
    }
}
