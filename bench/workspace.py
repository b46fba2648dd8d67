"""The data, the built programs and the scorer, as every measurement uses them."""

import json
import os
import resource
import shutil
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
COMMAND = TARGET / "bundled/overhear"
HOST = TARGET / "release/overhear-host"
RENDERER = TARGET / "release/overhear-render"
UNTRAINED_SOUNDFONT = Path("/usr/share/sounds/sf2/TimGM6mb.sf2")
CORES = os.cpu_count() or 1

Scores = dict[str, dict[str, float]]
"""By corpus, then by measure."""


def run(*command: object) -> str:
    done = subprocess.run([str(part) for part in command], capture_output=True, text=True, cwd=ROOT)
    if done.returncode:
        raise SystemExit(f"{command[0]} failed:\n{done.stderr}")
    return done.stdout


def cpu_seconds(*command: object) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run(*command)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def host(job: str, files: Sequence[Path], *options: object) -> list[str]:
    """On every core. Returns what each printed."""
    shares = [files[core::CORES] for core in range(min(CORES, len(files)))]
    with ThreadPoolExecutor() as pool:
        return list(pool.map(lambda share: run(HOST, job, *share, *options), shares))


@dataclass
class Workshop:
    data: Path
    scorer: Path
    scratch: Path

    @property
    def truth(self) -> Path:
        return self.data / "eval"

    @property
    def recordings(self) -> list[Path]:
        """The piano clips."""
        return [path for path in sorted(self.truth.glob("*.flac")) if not path.name.startswith("bach10")]

    def sample(self) -> tuple[list[Path], Path]:
        """Every third piano clip, and a folder with the labels of those alone."""
        files, labels = self.recordings[::3], self.folder("sample")
        for path in files:
            shutil.copyfile(path.with_suffix(".mid"), labels / f"{path.stem}.mid")
        return files, labels

    def folder(self, name: str) -> Path:
        """Empty, so that no earlier result is scored."""
        shutil.rmtree(self.scratch / name, ignore_errors=True)
        (self.scratch / name).mkdir(parents=True)
        return self.scratch / name

    def score(self, found: Path, live: bool = False, truth: Path | None = None) -> Scores:
        flags = ["--json", "--live"] if live else ["--json"]
        return json.loads(run(sys.executable, self.scorer, truth or self.truth, found, *flags))

    def through_plugin(self, timing: str, files: Sequence[Path], truth: Path | None = None) -> Scores:
        """The CLAP at 128-sample blocks. The host fails on a changed sample or a stuck note."""
        found = self.folder(timing)
        host("play", files, "--output", found, "--set", f"Timing={timing}", "--block", 128)
        return self.score(found, timing == "Live", truth)
