//! Arranges the products in the folders that hosts expect, and installs them.

use std::env;
use std::env::consts::OS;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::compile::Build;
use crate::macos;
use crate::platform::{NATIVE, Platform};
use crate::shell::copy;

const PLUGINS: [&str; 2] = ["overhear.clap", "overhear.vst3"];

/// Builds the products, and returns the folder that holds them.
pub fn bundle(platform: Platform) -> Result<PathBuf> {
    let folder = platform.folder("bundled");
    lay_out(&Build::run(platform, &[])?, &folder)?;
    Ok(folder)
}

pub fn lay_out(build: &Build, folder: &Path) -> Result<()> {
    let (Platform { os, arch, .. }, library) = (build.platform, build.plugin_library());
    let [clap, vst3] = PLUGINS.map(|name| folder.join(name));
    if os == "macos" {
        macos::bundle(&library, &clap)?;
        macos::bundle(&library, &vst3)?;
        macos::bundle(&build.program("overhear-standalone"), &folder.join("Overhear.app"))?;
    } else {
        let inside = if os == "windows" {
            format!("{arch}-win/overhear.vst3")
        } else {
            format!("{arch}-linux/overhear.so")
        };
        copy(&library, &clap)?;
        copy(&library, &vst3.join("Contents").join(inside))?;
    }
    for name in ["overhear", "overhear-standalone"] {
        copy(&build.program(name), &folder.join(build.platform.program_name(name)))?;
    }
    Ok(())
}

pub fn install() -> Result<()> {
    let bundled = bundle(NATIVE)?;
    let home = env::home_dir().context("there is no home folder to install into")?;
    let folders = match OS {
        "macos" => ["CLAP", "VST3"].map(|kind| home.join("Library/Audio/Plug-Ins").join(kind)),
        "windows" => {
            let local =
                env::var_os("LOCALAPPDATA").map_or(home.join("AppData/Local"), PathBuf::from);
            ["CLAP", "VST3"].map(|kind| local.join("Programs/Common").join(kind))
        }
        _ => [".clap", ".vst3"].map(|kind| home.join(kind)),
    };
    for (name, folder) in PLUGINS.iter().zip(folders) {
        copy(&bundled.join(name), &folder.join(name))?;
        println!("Installed {}", folder.join(name).display());
    }
    println!(
        "Rescan plugins in your DAW. The command and the standalone are in {}",
        bundled.display()
    );
    Ok(())
}
