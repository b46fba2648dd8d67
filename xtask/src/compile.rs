//! Compiles the products, and reads their paths from Cargo's messages.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::Value;

use crate::platform::Platform;
use crate::shell::read;

/// Cargo's arguments for a build that only has to pass tests.
pub const QUICK: [&str; 2] = ["--config", ".cargo/quick.toml"];

pub struct Build {
    pub platform: Platform,
    programs: PathBuf,
    /// The folder with the licence and the notices of the embedded ONNX Runtime.
    pub runtime_folder: PathBuf,
}

impl Build {
    pub fn run(platform: Platform, arguments: &[&str]) -> Result<Self> {
        let mut cargo = platform.cargo("build")?;
        // Building only part of the workspace would select other features, and rebuild everything.
        cargo.args(["--workspace", "--exclude", "xtask"]).args(arguments);
        if platform.triple.is_some() {
            cargo.args(["--exclude", "overhear-renderer"]);
        }
        let printed = read(cargo.arg("--message-format=json-render-diagnostics"))?;
        let messages: Vec<Value> = printed.lines().flat_map(serde_json::from_str).collect();
        let find = |package: &str, key: &str| {
            let is_about = |message: &&Value| {
                message["package_id"].as_str().is_some_and(|id| id.contains(&format!("{package}@")))
            };
            let path = messages.iter().filter(is_about).find_map(|message| message[key].as_str());
            path.map(Path::new).with_context(|| format!("Cargo did not build {package}"))
        };
        Ok(Self {
            platform,
            programs: find("overhear-host", "executable")?.with_file_name(""),
            runtime_folder: find("overhear-onnxruntime", "out_dir")?.to_owned(),
        })
    }

    pub fn program(&self, name: &str) -> PathBuf {
        self.programs.join(self.platform.program_name(name))
    }

    pub fn plugin_library(&self) -> PathBuf {
        self.programs.join(match self.platform.os {
            "windows" => "overhear_plugin.dll",
            "macos" => "liboverhear_plugin.dylib",
            _ => "liboverhear_plugin.so",
        })
    }
}
