//! `cargo xtask`: everything that is more than one Cargo command.

mod bundle;
mod package;
mod python;
mod shell;

use std::process::{Command, ExitCode, Stdio};

use anyhow::{Result, anyhow, bail, ensure};

use bundle::{bundle, program};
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
cargo xtask compare   compare the papers' models and decoders (--help for its options)";

fn demo() -> Result<()> {
    bundle()?;
    let mut host = Command::new(program("overhear-host"));
    run(host
        .args(["play", "assets/demo.wav", "--set", "Timing=Aligned", "--show", "--output"])
        .arg(target().join("demo")))
}

fn test(arguments: &[String]) -> Result<()> {
    bundle()?;
    // Optimised, because the tests run the real models, and share the bundle's build that way.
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

fn lint() -> Result<()> {
    run(cargo().args(["fmt", "--all", "--check"]))?;
    // On a fresh clone, the packages download while clippy compiles.
    let packages = std::thread::spawn(|| python::with("test"));
    run(cargo().args([
        "clippy",
        "--release",
        "--workspace",
        "--locked",
        "--all-targets",
        "--",
        "--deny",
        "warnings",
    ]))?;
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
    // glibc would give large tensors back to the system at every step, and fault them in again.
    let keep_memory =
        [("MALLOC_MMAP_THRESHOLD_", "1000000000"), ("MALLOC_TRIM_THRESHOLD_", "2000000000")];
    run(python::with("train")?.envs(keep_memory).args(["-m", "trainer"]).args(arguments))
}

fn bench(arguments: &[String]) -> Result<()> {
    bundle()?;
    python::add_without_dependencies("bench", "basic-pitch==0.4.0")?;
    if arguments.iter().any(|argument| argument.ends_with("transkun")) {
        python::add_without_dependencies("transkun", TRANSKUN)?;
    }
    run(python::with("bench")?.args(["-m", "bench"]).args(arguments))
}

fn compare(arguments: &[String]) -> Result<()> {
    bundle()?;
    python::with("train")?;
    run(python::with("bench")?.args(["-m", "bench.compare"]).args(arguments))
}

fn dispatch(arguments: &[String]) -> Result<()> {
    let Some((job, rest)) = arguments.split_first() else { bail!("name a job:\n{USAGE}") };
    match job.as_str() {
        "demo" => demo(),
        "test" => test(rest),
        "lint" => lint(),
        "bundle" => bundle().map(|folder| println!("Built {}", folder.display())),
        "install" => bundle::install(&bundle()?),
        "package" => package::package(&bundle()?),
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
