//! Tests the builds for other systems on Linux, under Wine and QEMU.

use anyhow::Result;

use crate::bundle::bundle;
use crate::compile::{Build, QUICK};
use crate::package::package;
use crate::platform::{ARM_LINUX, NATIVE, WINDOWS};
use crate::python;
use crate::shell::run;
use crate::system::{Tool, provide};

const WINE: Tool = Tool { program: "wine", packages: &["wine", "wine64"] };
const XVFB: Tool =
    Tool { program: "Xvfb", packages: &["xvfb", "libgl1", "libglx-mesa0", "libgl1-mesa-dri"] };
const XDOTOOL: Tool = Tool { program: "xdotool", packages: &["xdotool"] };
const FFMPEG: Tool = Tool { program: "ffmpeg", packages: &["ffmpeg"] };
const QEMU: Tool = Tool { program: "qemu-aarch64", packages: &["qemu-user"] };

/// Packs the Windows archive, and has `tests/windows` compare it with the Linux products.
pub fn test_under_wine(arguments: &[String]) -> Result<()> {
    provide(&[WINE, XVFB, XDOTOOL, FFMPEG])?;
    bundle(NATIVE)?;
    let build = Build::run(WINDOWS, &QUICK)?;
    let archive = package(&build, &WINDOWS.folder("tmp"))?;
    run(python::with("test")?
        .args(["-m", "pytest", "tests/windows", "--confcutdir=tests/windows"])
        .args(arguments)
        .env("OVERHEAR_WINDOWS_ARCHIVE", archive)
        .env("OVERHEAR_WINDOWS_HOST", build.program("overhear-host")))
}

pub fn test_engine_under_qemu(arguments: &[String]) -> Result<()> {
    provide(&[QEMU])?;
    let runner = format!("{} -L /usr/aarch64-linux-gnu", QEMU.program);
    run(ARM_LINUX
        .cargo("test")?
        .args(QUICK)
        .args(["--package", "overhear-engine", "--lib"])
        .args(arguments)
        .env("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER", runner))
}
