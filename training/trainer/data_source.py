"""Builds and starts the renderer for the stages, and caches its slow results on disk."""

import os
import pickle
import shutil
import subprocess
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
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
    cores: int = 1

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

    def job(self, split: str, answer: str, seconds: int, with_recordings: bool) -> list[str]:
        job = ["serve", "--split", split, "--seconds", str(seconds), "--answer", answer]
        if answer == "examples":
            job += ["--convnet", str(self.bundle().convnet)]
        if with_recordings:
            job += ["--labels", str(self.labels)]
        return [*job, "--soundfont", str(self.soundfont)]

    def renderer(self, split: str, answer: str, with_recordings: bool = False) -> "closing[Renderer]":
        job = self.job(split, answer, CLIP_SECONDS, with_recordings)
        return closing(Renderer(self.program(), self.data, *job))

    def cache_folder(self, answer: str) -> Path:
        """Results that depend on a ConvNet are stored under its checksum."""
        if answer == "examples":
            return self.run / f"{answer}-{self.bundle().checksum()}"
        if answer == "note-windows":
            return self.run / f"{answer}-{Bundle(MODELS).checksum()}"
        return self.run / answer

    def cached(
        self,
        split: str,
        answer: str,
        read: Callable[[Renderer, int], Result],
        seeds: range,
        seconds: int = CLIP_SECONDS,
        with_recordings: bool = False,
    ) -> Iterator[Result]:
        """Yields each seed's result. Those that are not yet on disk are shared among a renderer per core."""
        folder, job = self.cache_folder(answer), self.job(split, answer, seconds, with_recordings)
        paths = {seed: folder / f"{split}-{seed}.pickle" for seed in seeds}

        def store(program: Path, share: list[int]) -> None:
            with closing(Renderer(program, self.data, *job)) as renderer:
                for done, seed in enumerate(share, 1):
                    partial = paths[seed].with_suffix(".partial")
                    partial.write_bytes(pickle.dumps(read(renderer, seed)))
                    partial.replace(paths[seed])
                    if done % 50 == 0:
                        print(f"{answer}: {done} of this core's {len(share)} clips", flush=True)

        if missing := [seed for seed in seeds if not paths[seed].exists()]:
            folder.mkdir(exist_ok=True)
            shares = [missing[core :: self.cores] for core in range(self.cores)]
            with ThreadPoolExecutor(self.cores) as threads:
                list(threads.map(store, [self.program()] * self.cores, shares))
        return (pickle.loads(path.read_bytes()) for path in paths.values())
