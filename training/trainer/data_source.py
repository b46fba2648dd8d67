"""Builds and starts the renderer for the stages, and caches its slow results on disk."""

import os
import pickle
import shutil
import subprocess
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from .batches import CLIP_SECONDS
from .bundle import Bundle
from .clips import Renderer

ROOT = Path(__file__).resolve().parents[2]
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
RECORDING_FOLDERS = "recordings-varied", "recordings"
AUDIO_SUFFIXES = ".flac", ".mp3", ".ogg", ".opus", ".wav"
MODELS = ROOT / "models"
Result = TypeVar("Result")


@dataclass
class DataSource:
    data: Path
    soundfont: Path
    run: Path
    labels: Path

    def unlabelled(self) -> dict[Path, list[Path]]:
        """Returns the recordings that have no labels yet, grouped by the folder for their labels. The
        smallest come first, so that an interrupted run has labelled the most pianos."""
        found: dict[Path, list[Path]] = {}
        for name in RECORDING_FOLDERS:
            for path in sorted((self.data / name).glob("*"), key=lambda path: path.stat().st_size):
                places = path.with_suffix(".mid"), self.labels / name / f"{path.stem}.mid"
                if path.suffix in AUDIO_SUFFIXES and not any(place.exists() for place in places):
                    found.setdefault(self.labels / name, []).append(path)
        return found

    def bundle(self) -> Bundle:
        """Returns the run's bundle. It begins as a copy of the shipped one."""
        folder = self.run / "bundle"
        return Bundle(folder) if folder.exists() else Bundle(MODELS).copy_to(folder)

    def program(self) -> Path:
        """Builds the renderer, since it embeds the shipped models, and returns a copy that later builds
        leave alone."""
        build = ["cargo", "build", "--quiet", "--release", "--workspace", "--bin", "overhear-render"]
        subprocess.run(build, cwd=ROOT, check=True)
        built = shutil.which("overhear-render", path=TARGET / "release")
        assert built
        return Path(shutil.copy(built, self.run))

    def renderer(
        self, split: str, answer: str, seconds: int = CLIP_SECONDS, with_recordings: bool = False
    ) -> "closing[Renderer]":
        job = ["serve", "--split", split, "--seconds", str(seconds), "--answer", answer]
        if answer == "examples":
            job += ["--convnet", str(self.bundle().convnet)]
        if with_recordings:
            job += ["--labels", str(self.labels)]
        return closing(Renderer(self.program(), self.data, *job, "--soundfont", str(self.soundfont)))

    def cached(
        self,
        split: str,
        answer: str,
        read: Callable[[Renderer, int], Result],
        seeds: range,
        seconds: int = CLIP_SECONDS,
        with_recordings: bool = False,
    ) -> Iterator[Result]:
        """Yields each seed's result. Those that depend on a ConvNet are stored under its checksum."""
        convnets = {"examples": self.bundle(), "note-windows": Bundle(MODELS)}
        folder = self.run / (f"{answer}-{convnets[answer].checksum()}" if answer in convnets else answer)
        paths = {seed: folder / f"{split}-{seed}.pickle" for seed in seeds}
        if missing := [seed for seed in seeds if not paths[seed].exists()]:
            folder.mkdir(exist_ok=True)
            with self.renderer(split, answer, seconds, with_recordings) as renderer:
                for done, seed in enumerate(missing, 1):
                    partial = paths[seed].with_suffix(".partial")
                    partial.write_bytes(pickle.dumps(read(renderer, seed)))
                    partial.replace(paths[seed])
                    if done % 50 == 0:
                        print(f"{answer}: {done} of {len(missing)} clips", flush=True)
        return (pickle.loads(path.read_bytes()) for path in paths.values())
