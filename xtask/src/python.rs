//! The project's Python environment, in `.venv`.

use std::fs;
use std::process::Command;

use anyhow::{Context, Result};

use crate::shell::{root, run, succeeds, target};

/// Returns the environment's interpreter, after installing `requirements/PURPOSE.txt`.
pub fn with(purpose: &str) -> Result<Command> {
    let environment = root().join(".venv");
    let python = environment.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
    if !python.exists() {
        let is_recent = ["-c", "import sys; sys.exit(sys.version_info < (3, 11))"];
        let system =
            ["python3", "python", "py"].into_iter().find(|name| succeeds(name, &is_recent));
        run(Command::new(system.context("Python 3.11 or later is needed")?)
            .args(["-m", "venv"])
            .arg(&environment))?;
    }
    let mut wanted = String::new();
    for list in ["train", "bench", "test", "transkun"] {
        wanted += &fs::read_to_string(root().join(format!("requirements/{list}.txt")))?;
    }
    let stamp = environment.join(format!("{purpose}.installed"));
    if fs::read_to_string(&stamp).ok().as_ref() != Some(&wanted) {
        eprintln!("Installing Python packages into {}", environment.display());
        run(Command::new(&python)
            .args(["-m", "pip", "install", "--quiet", "--no-compile", "-r"])
            .arg(format!("requirements/{purpose}.txt")))?;
        fs::write(stamp, wanted)?;
    }
    let mut command = Command::new(python);
    command.env("PYTHONPATH", root().join("training")).env("CARGO_TARGET_DIR", target());
    command.env("ORT_DISABLE_TELEMETRY", "1").env("OPENBLAS_NUM_THREADS", "1");
    Ok(command)
}

/// Installs a package without its declared dependencies, most of which are not used here. The
/// purpose's requirements file lists those that are.
pub fn add_without_dependencies(purpose: &str, package: &str) -> Result<()> {
    run(with(purpose)?.args(["-m", "pip", "install", "--quiet", "--no-deps", package]))
}
