//! Fetches ONNX Runtime from its PyPI wheel, checks it, and leaves it for the engine to embed.

use std::error::Error;
use std::io::Cursor;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

use sha2::{Digest, Sha256};

/// Later runtimes send telemetry by default.
const VERSION: &str = "1.23.2";

/// Returns the wheel's platform tag, its SHA-256, and the library's name in it.
fn wheel_for(os: &str, architecture: &str) -> Option<(&'static str, &'static str, String)> {
    let (platform, sha256) = match (os, architecture) {
        ("linux", "x86_64") => (
            "manylinux_2_28_x86_64",
            "da44b99206e77734c5819aa2142c69e64f3b46edc3bd314f6a45a932defc0b3e",
        ),
        ("linux", "aarch64") => (
            "manylinux_2_28_aarch64",
            "bbfd2fca76c855317568c1b36a885ddea2272c13cb0e395002c402f2360429a6",
        ),
        ("macos", "aarch64") => (
            "macosx_13_0_arm64",
            "6f91d2c9b0965e86827a5ba01531d5b669770b01775b23199565d6c1f136616c",
        ),
        ("macos", "x86_64") => (
            "macosx_13_0_x86_64",
            "87d8b6eaf0fbeb6835a60a4265fde7a3b60157cf1b2764773ac47237b4d48612",
        ),
        ("windows", "x86_64") => {
            ("win_amd64", "902c756d8b633ce0dedd889b7c08459433fbcf35e9c38d1c03ddc020f0648c6e")
        }
        _ => return None,
    };
    let library = match os {
        "linux" => format!("libonnxruntime.so.{VERSION}"),
        "macos" => format!("libonnxruntime.{VERSION}.dylib"),
        _ => "onnxruntime.dll".to_owned(),
    };
    Some((platform, sha256, library))
}

fn download(platform: &str, folder: &Path) -> Result<PathBuf, Box<dyn Error>> {
    let mut errors = String::new();
    for python in ["python3", "python", "py"] {
        let attempt = Command::new(python)
            .args(["-m", "pip", "download", "--no-deps", "--only-binary", ":all:"])
            .args(["--python-version", "3.11", "--platform", platform, "--dest"])
            .arg(folder)
            .arg(format!("onnxruntime=={VERSION}"))
            .output();
        match attempt {
            Ok(output) if output.status.success() => {
                return Ok(fs::read_dir(folder)?.next().ok_or("pip saved no wheel")??.path());
            }
            Ok(output) => errors += &String::from_utf8_lossy(&output.stderr),
            Err(error) => errors += &format!("{python}: {error}\n"),
        }
    }
    let way_out = "Install Python with pip, or name the wheel in OVERHEAR_ONNXRUNTIME_WHEEL";
    Err(format!("pip could not fetch onnxruntime {VERSION}. {way_out}.\n{errors}").into())
}

fn run() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=OVERHEAR_ONNXRUNTIME_WHEEL");
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let (os, architecture) = (env::var("CARGO_CFG_TARGET_OS")?, env::var("CARGO_CFG_TARGET_ARCH")?);
    let (platform, sha256, library) = wheel_for(&os, &architecture)
        .ok_or(format!("ONNX Runtime has no wheel for {os} on {architecture}"))?;
    let wheel = match env::var_os("OVERHEAR_ONNXRUNTIME_WHEEL") {
        Some(path) => PathBuf::from(path),
        None => download(platform, &out.join("wheel"))?,
    };
    let bytes = fs::read(&wheel).map_err(|error| format!("{}: {error}", wheel.display()))?;
    let found = format!("{:x}", Sha256::digest(&bytes));
    if found != sha256 {
        return Err(format!("{}: its SHA-256 is {found}, not {sha256}", wheel.display()).into());
    }
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes))?;
    // `cargo xtask package` collects the licence and the notices.
    for (inside, name) in [
        (format!("capi/{library}").as_str(), "onnxruntime.bin"),
        ("LICENSE", "onnxruntime-licence.txt"),
        ("ThirdPartyNotices.txt", "onnxruntime-notices.txt"),
    ] {
        let mut entry = archive.by_name(&format!("onnxruntime/{inside}"))?;
        io::copy(&mut entry, &mut fs::File::create(out.join(name))?)?;
    }
    println!("cargo::rustc-env=ONNXRUNTIME_FOLDER=onnxruntime-{VERSION}-{platform}");
    // Windows hands a loaded DLL to any plugin that asks for the same name, so ours has a prefix.
    let prefix = if os == "windows" { "overhear-" } else { "" };
    println!("cargo::rustc-env=ONNXRUNTIME_FILE={prefix}{library}");
    Ok(())
}

fn main() {
    if let Err(error) = run() {
        eprintln!("{error}");
        std::process::exit(1);
    }
}
