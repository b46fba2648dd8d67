"""The built programs, and how the measurements run them."""

import os
import resource
import subprocess
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
COMMAND = TARGET / "bundled/overhear"
HOST = TARGET / "release/overhear-host"
RENDERER = TARGET / "release/overhear-render"
UNTRAINED_SOUNDFONT = Path("/usr/share/sounds/sf2/TimGM6mb.sf2")
CORES = os.cpu_count() or 1


def run(*command: object) -> str:
    try:
        done = subprocess.run([str(part) for part in command], capture_output=True, text=True, cwd=ROOT)
    except FileNotFoundError:
        raise SystemExit(f"{command[0]} is needed, and was not found") from None
    if done.returncode:
        raise SystemExit(f"{command[0]} failed:\n{done.stderr}")
    return done.stdout


def cpu_seconds(*command: object) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run(*command)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def host(job: str, files: Sequence[Path], *options: object) -> list[str]:
    """Splits the files over one host process per core, and returns what each process printed."""
    shares = [files[core::CORES] for core in range(min(CORES, len(files)))]
    with ThreadPoolExecutor() as pool:
        return list(pool.map(lambda share: run(HOST, job, *share, *options), shares))
