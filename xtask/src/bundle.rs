//! Builds the products, lays them out as hosts expect, and installs them.

use std::env::consts::{ARCH, DLL_PREFIX, DLL_SUFFIX, EXE_SUFFIX, OS};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, bail};

use crate::shell::{cargo, copy, run, succeeds, target};

const PLUGINS: [&str; 2] = ["overhear.clap", "overhear.vst3"];
const DEBIAN_PACKAGES: [&str; 5] =
    ["build-essential", "cmake", "pkg-config", "libasound2-dev", "libjack-jackd2-dev"];

pub fn program(name: &str) -> PathBuf {
    target().join(format!("release/{name}{EXE_SUFFIX}"))
}

/// Returns the folder that holds them.
pub fn bundle() -> Result<PathBuf> {
    provide_build_tools()?;
    // Always the whole workspace: a part of it would choose other features, and build everything again.
    run(cargo().args(["build", "--release", "--workspace", "--locked", "--exclude", "xtask"]))?;
    let (folder, library) = (
        target().join("bundled"),
        target().join(format!("release/{DLL_PREFIX}overhear_plugin{DLL_SUFFIX}")),
    );
    let [clap, vst3] = PLUGINS.map(|name| folder.join(name));
    if OS == "macos" {
        mac_bundle(&library, &clap)?;
        mac_bundle(&library, &vst3)?;
    } else {
        let inside = if OS == "windows" {
            format!("{ARCH}-win/overhear.vst3")
        } else {
            format!("{ARCH}-linux/overhear.so")
        };
        copy(&library, &clap)?;
        copy(&library, &vst3.join("Contents").join(inside))?;
    }
    for name in ["overhear", "overhear-standalone"] {
        copy(&program(name), &folder.join(format!("{name}{EXE_SUFFIX}")))?;
    }
    Ok(folder)
}

/// CMake builds the Opus decoder, and the standalone needs the headers of ALSA and JACK.
fn provide_build_tools() -> Result<()> {
    if succeeds("cmake", &["--version"])
        && (OS != "linux" || succeeds("pkg-config", &["--exists", "alsa", "jack"]))
    {
        return Ok(());
    }
    if !succeeds("apt-get", &["--version"]) {
        bail!(
            "the build needs CMake and, on Linux, pkg-config and the development files of ALSA and JACK"
        );
    }
    eprintln!("Installing {} with apt-get", DEBIAN_PACKAGES.join(", "));
    let is_root = succeeds("sh", &["-c", "test $(id -u) = 0"]);
    let apt = || {
        let mut command = Command::new(if is_root { "env" } else { "sudo" });
        command.args(["DEBIAN_FRONTEND=noninteractive", "apt-get", "--quiet", "--yes"]);
        command
    };
    run(apt().arg("update"))?;
    run(apt().args(["install", "--no-install-recommends"]).args(DEBIAN_PACKAGES))
}

fn mac_bundle(library: &Path, bundle: &Path) -> Result<()> {
    copy(library, &bundle.join("Contents/MacOS/overhear"))?;
    let keys = [
        ("CFBundleExecutable", "overhear"),
        ("CFBundleIdentifier", "audio.overhear.overhear"),
        ("CFBundleName", "Overhear"),
        ("CFBundlePackageType", "BNDL"),
        ("CFBundleVersion", env!("CARGO_PKG_VERSION")),
    ];
    let entries =
        keys.map(|(key, value)| format!("<key>{key}</key><string>{value}</string>\n")).concat();
    let list = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<plist version=\"1.0\"><dict>\n{entries}</dict></plist>\n"
    );
    fs::write(bundle.join("Contents/Info.plist"), list)?;
    fs::write(bundle.join("Contents/PkgInfo"), "BNDL????")?;
    run(Command::new("codesign").args(["--force", "--sign", "-"]).arg(bundle))
}

pub fn install(bundled: &Path) -> Result<()> {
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
