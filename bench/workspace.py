"""The data and scratch folders, and the steps that the measurements share."""

import json
import shutil
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from .programs import COMMAND, host, run
from .scorer import Scores, score_folder

TIMINGS = "Aligned", "Live"


@dataclass(frozen=True)
class Workspace:
    data: Path
    scratch: Path
    scorer: Path | None = None
    """A script to score with, in place of the project's own scorer."""

    @property
    def truth(self) -> Path:
        return self.data / "eval"

    @property
    def recordings(self) -> list[Path]:
        """The piano clips of `eval/`."""
        return [path for path in sorted(self.truth.glob("*.flac")) if not path.name.startswith("bach10")]

    def sample(self) -> tuple[list[Path], Path]:
        """Returns every third piano clip, and a folder with only their labels."""
        return self.recordings[::3], self.labels_of(self.recordings[::3])

    def halves(self) -> dict[str, list[Path]]:
        """Deals the pieces out in turn. A piece's close and room recordings go to the same half."""

        def piece(path: Path) -> str:
            return path.stem.replace("_close", "").replace("_room", "")

        tuning = sorted({piece(path) for path in self.recordings})[::2]
        return {
            "For tuning": [path for path in self.recordings if piece(path) in tuning],
            "Only reported": [path for path in self.recordings if piece(path) not in tuning],
        }

    def labels_of(self, files: Sequence[Path]) -> Path:
        """Returns a folder with only the labels of these recordings."""
        labels = self.folder("labels")
        for path in files:
            shutil.copyfile(path.with_suffix(".mid"), labels / f"{path.stem}.mid")
        return labels

    def folder(self, name: str) -> Path:
        """Returns an emptied scratch folder, so that no earlier result is scored."""
        shutil.rmtree(self.scratch / name, ignore_errors=True)
        (self.scratch / name).mkdir(parents=True)
        return self.scratch / name

    def score(self, found: Path, live: bool = False, truth: Path | None = None) -> Scores:
        if self.scorer is None:
            return score_folder(truth or self.truth, found, live)
        flags = ["--json", "--live"] if live else ["--json"]
        return json.loads(run(sys.executable, self.scorer, truth or self.truth, found, *flags))

    def transcribe(self, timing: str, files: Sequence[Path], *flags: object) -> Path:
        """Runs `overhear transcribe`, and returns the folder of its MIDI files."""
        found = self.folder("transcribed")
        run(COMMAND, "transcribe", *files, "--output", found, "--timing", timing.lower(), *flags)
        return found

    def through_plugin(self, timing: str, files: Sequence[Path], truth: Path | None = None) -> Scores:
        """Scores the CLAP at 128-sample blocks. The host fails on a changed sample or a stuck note."""
        found = self.folder(timing)
        host("play", files, "--output", found, "--set", f"Timing={timing}", "--block", 128)
        return self.score(found, timing == "Live", truth)

    def note_f1_by_timing(self, truth: Path, names: Mapping[str, str]) -> dict[str, dict[str, float]]:
        """Transcribes the WAV files in `truth`. `names` gives a row's name for each of their prefixes."""
        table = {}
        for timing in TIMINGS:
            scores = self.score(self.transcribe(timing, sorted(truth.glob("*.wav"))), timing == "Live", truth)
            table[timing] = {name: scores[prefix]["note"] for prefix, name in names.items()}
        return table
