"""Runs the products on Linux or under Wine, through one interface."""

import os
import subprocess
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import pretty_midi

ROOT = Path(__file__).parents[2]
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
DEMO = ROOT / "assets/demo.wav"
STUBS = Path(__file__).parent / "stubs"
# The timeout only guards against hangs.
TIMEOUT_SECONDS = 600


def windows_path(path: Path) -> str:
    return "Z:" + str(path).replace("/", "\\")


@dataclass(frozen=True)
class System:
    products: Path
    host_program: Path
    environment: dict[str, str]

    @property
    def is_wine(self) -> bool:
        return self.host_program.suffix == ".exe"

    def with_variables(self, **variables: str) -> Self:
        return replace(self, environment=self.environment | variables)

    def start(self, program: Path, *arguments: str | Path, **options: Any) -> subprocess.Popen[str]:
        spell = windows_path if self.is_wine else str
        words = [spell(word) if isinstance(word, Path) else word for word in arguments]
        command = ["wine"] * self.is_wine + [str(program), *words]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return subprocess.Popen(command, env=self.environment, encoding="utf-8", **(pipes | options))

    def transcribe(self, *arguments: str | Path) -> subprocess.Popen[str]:
        program = (self.products / "overhear").with_suffix(self.host_program.suffix)
        return self.start(program, "transcribe", *arguments)

    def host(self, *arguments: str | Path) -> subprocess.Popen[str]:
        return self.start(self.host_program, *arguments, "--plugins", self.products)


def finish(process: subprocess.Popen[str], code: int = 0) -> str:
    """Waits for the process, checks its exit code, and returns its output."""
    printed, _ = process.communicate(timeout=TIMEOUT_SECONDS)
    assert process.returncode == code and "panicked" not in printed, printed
    return printed


def count_notes(path: Path) -> int:
    return sum(len(track.notes) for track in pretty_midi.PrettyMIDI(str(path)).instruments)


def same_midi(one: Path, other: Path) -> int:
    """Fails unless the files are equal. Returns how many notes each has."""
    assert one.read_bytes() == other.read_bytes()
    return count_notes(one)


def compile_stub(source: str, output: Path) -> Path:
    part = STUBS / source
    if part.suffix == ".rc":
        part = output.with_suffix(".o")
        subprocess.run(["x86_64-w64-mingw32-windres", STUBS / source, part], check=True)
    kind = ["-shared"] if output.suffix == ".dll" else []
    subprocess.run(["x86_64-w64-mingw32-gcc", *kind, part, "-o", output], check=True)
    return output
