//! `cargo xtask` runs the jobs that take more than one Cargo command.

mod bundle;
mod compile;
mod macos;
mod notices;
mod package;
mod platform;
mod ports;
mod python;
mod shell;
mod system;
mod toolchain;

use std::process::{Command, ExitCode, Stdio};

use anyhow::{Result, anyhow, bail, ensure};

use bundle::bundle;
use compile::{Build, QUICK};
use platform::{ARM_LINUX, MACOS, NATIVE, Platform, WINDOWS};
use shell::{cargo, root, run, target};

const TRANSKUN: &str = "transkun==2.0.0";

const USAGE: &str = "\
cargo xtask demo      play a recording through the CLAP, show its notes and write a .mid
cargo xtask test      run every test
cargo xtask lint      run rustfmt, clippy, ruff and mypy
cargo xtask bundle    build the plugins and programs into target/bundled
cargo xtask install   copy the plugins to your plugin folders
cargo xtask package   make an archive for another machine
cargo xtask train     train and export the models (--help for its options)
cargo xtask bench     measure accuracy and speed (--help for its options)
cargo xtask compare   compare the papers' models and decoders (--help for its options)

On Linux, some jobs take --target:
  x86_64-pc-windows-gnu       bundle, package, lint, and test under Wine
  aarch64-unknown-linux-gnu   test the engine under QEMU
  aarch64-apple-darwin        lint";

fn demo() -> Result<()> {
    bundle(NATIVE)?;
    let mut host = Command::new(target().join("release/overhear-host"));
    run(host
        .args(["play", "assets/demo.wav", "--set", "Timing=Aligned", "--show", "--output"])
        .arg(target().join("demo")))
}

fn test(arguments: &[String]) -> Result<()> {
    bundle(NATIVE)?;
    // Tests are optimised because they run the real models, and so share the bundle's build.
    let rust_tests = ["test", "--release", "--workspace", "--locked", "--no-fail-fast"];
    run(cargo().args(rust_tests).arg("--no-run"))?;
    // The Rust tests run one at a time, so pytest has another core to itself.
    let mut pytest = python::with("test")?;
    pytest.args(["-m", "pytest", "-rs"]).current_dir(root()).stdout(Stdio::piped());
    let python = std::thread::spawn(move || pytest.stderr(Stdio::inherit()).output());
    let rust = run(cargo().args(rust_tests).args(arguments));
    let python = python.join().map_err(|_| anyhow!("pytest could not be waited for"))??;
    print!("{}", String::from_utf8_lossy(&python.stdout));
    ensure!(python.status.success(), "pytest failed");
    rust
}

fn clippy(platform: Platform) -> Result<()> {
    let mut clippy = platform.cargo("clippy")?;
    if platform != NATIVE {
        clippy.args(QUICK).args(["--exclude", "overhear-renderer"]);
    }
    run(clippy.args(["--workspace", "--all-targets", "--", "--deny", "warnings"]))
}

fn lint() -> Result<()> {
    run(cargo().args(["fmt", "--all", "--check"]))?;
    // The Python packages download while clippy compiles, which saves time on a fresh clone.
    let packages = std::thread::spawn(|| python::with("test"));
    clippy(NATIVE)?;
    packages.join().map_err(|_| anyhow!("the Python packages could not be waited for"))??;
    for check in [&["ruff", "check"][..], &["ruff", "format", "--check"], &["mypy"]] {
        run(python::with("test")?.arg("-m").args(check))?;
    }
    Ok(())
}

fn train(arguments: &[String]) -> Result<()> {
    let narrows = |word: &String| word.starts_with("--only") || word.starts_with("--architecture");
    if !arguments.iter().any(narrows) || arguments.iter().any(|word| word.ends_with("labels")) {
        python::add_without_dependencies("transkun", TRANSKUN)?;
    }
    // Otherwise glibc frees large tensors to the system at every step, and faults them in again.
    let keep_memory =
        [("MALLOC_MMAP_THRESHOLD_", "1000000000"), ("MALLOC_TRIM_THRESHOLD_", "2000000000")];
    run(python::with("train")?.envs(keep_memory).args(["-m", "trainer"]).args(arguments))
}

fn bench(arguments: &[String]) -> Result<()> {
    bundle(NATIVE)?;
    python::add_without_dependencies("bench", "basic-pitch==0.4.0")?;
    if arguments.iter().any(|argument| argument.ends_with("transkun")) {
        python::add_without_dependencies("transkun", TRANSKUN)?;
    }
    run(python::with("bench")?.args(["-m", "bench"]).args(arguments))
}

fn compare(arguments: &[String]) -> Result<()> {
    bundle(NATIVE)?;
    python::with("train")?;
    run(python::with("bench")?.args(["-m", "bench.compare"]).args(arguments))
}

fn platform_alone(arguments: &[String], others: &[Platform]) -> Result<Platform> {
    let (platform, rest) = Platform::take_from(arguments, others)?;
    ensure!(rest.is_empty(), "this job does not take `{}`:\n{USAGE}", rest.join(" "));
    Ok(platform)
}

fn dispatch(arguments: &[String]) -> Result<()> {
    let Some((job, rest)) = arguments.split_first() else { bail!("name a job:\n{USAGE}") };
    match job.as_str() {
        "demo" => demo(),
        "test" => match Platform::take_from(rest, &[WINDOWS, ARM_LINUX])? {
            (platform, rest) if platform == WINDOWS => ports::test_under_wine(&rest),
            (platform, rest) if platform == ARM_LINUX => ports::test_engine_under_qemu(&rest),
            (_, rest) => test(&rest),
        },
        "lint" => match platform_alone(rest, &[WINDOWS, MACOS])? {
            platform if platform == NATIVE => lint(),
            platform => clippy(platform),
        },
        "bundle" => {
            let folder = bundle(platform_alone(rest, &[WINDOWS])?)?;
            println!("Built {}", folder.display());
            Ok(())
        }
        "install" => platform_alone(rest, &[]).and_then(|_| bundle::install()),
        "package" => {
            let build = Build::run(platform_alone(rest, &[WINDOWS])?, &[])?;
            println!("Packed {}", package::package(&build, &target().join("package"))?.display());
            Ok(())
        }
        "train" => train(rest),
        "bench" => bench(rest),
        "compare" => compare(rest),
        "help" | "--help" | "-h" => {
            println!("{USAGE}");
            Ok(())
        }
        _ => bail!("there is no job `{job}`:\n{USAGE}"),
    }
}

fn main() -> ExitCode {
    match dispatch(&std::env::args().skip(1).collect::<Vec<_>>()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
