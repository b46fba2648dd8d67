"""Reads labelled clips from the Rust renderer, which computes features with the engine's own CQT."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

KEYS = 88
BINS = 294
PLANES = 4
FRAMES_PER_SECOND = 100
DB_STEP = 1 / 128
PRIOR_INPUTS, VELOCITY_INPUTS, ENDING_INPUTS = 387, 880, 642
"""The numbers of inputs that the engine computes for the prior and for the note model."""
RENDERED, MIXED = -1, -2
"""The values of `Clip.origin` for a clip that is not a single recording."""
STOPPED = "the renderer stopped; its message is above"


@dataclass
class Clip:
    reference_db: NDArray[np.float32]
    """The reference level of each frame."""
    spectra: NDArray[np.int16]
    """The CQT as [frame, plane, bin], in steps of DB_STEP."""
    notes: NDArray[np.float32]
    """Rows of onset, key release and end of sound in frames, then key, then level in dBFS or NaN. A note that
    already rings at the start has a negative onset. A recording stores the gain applied to its file in place
    of the level."""
    velocities: NDArray[np.float32]
    pedal: NDArray[np.float32]
    """Rows of the frames at which the pedal goes down and comes up."""
    origin: int = RENDERED
    """RENDERED, MIXED from several pianos, or the index of a recording."""
    piano_alone: NDArray[np.int16] | None = None
    """The spectra of a recorded piano without the clip's interference, noise and effects."""


@dataclass
class Table:
    """The training examples of one small net, one to a row."""

    known: NDArray[np.float32]
    """The columns from which the target is computed."""
    inputs: NDArray[np.float16]


@dataclass
class Candidates:
    """The engine's candidate notes in both timings, sorted by frame and key. `known` holds the frame, the
    key, the onset and whether the note was sent. The last two fields are `Clip`'s."""

    aligned: Table
    live: Table
    notes: NDArray[np.float32]
    origin: int


@dataclass
class NoteExamples:
    """The note model's examples for one clip. The last three fields are `Clip`'s."""

    attacks: Table
    """`known` holds the ConvNet's velocity, and the note's index."""
    endings: Table
    """`known` holds the frames since the key came up, or NaN, and the frames since the sound ended."""
    notes: NDArray[np.float32]
    velocities: NDArray[np.float32]
    origin: int


@dataclass
class NoteWindows:
    """The candidate notes of a performance on a calibrated piano."""

    places: NDArray[np.float32]
    """Rows of onset in frames, and key."""
    windows: NDArray[np.float16]
    """The decoder's inputs, as [example, column, feature]."""
    notes: NDArray[np.float32]


class Renderer:
    """A renderer process. The same seed always gives the same clip."""

    def __init__(self, program: Path, data: Path, *job: str) -> None:
        command = [str(program), "--data", str(data), *job]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def request(self, line: int | str) -> None:
        assert self.process.stdin
        self.process.stdin.write(f"{line}\n".encode())
        self.process.stdin.flush()

    def read(self, kind: DTypeLike, *shape: int) -> np.ndarray:
        assert self.process.stdout
        size = int(np.prod(shape)) * np.dtype(kind).itemsize
        received = self.process.stdout.read(size)
        if len(received) < size:
            raise SystemExit(STOPPED)
        return np.frombuffer(received, kind).reshape(shape)

    def clip(self, seed: int) -> Clip:
        self.request(seed)
        (reference_db, spectra), (_, alone) = self.features(), self.features()
        return Clip(reference_db, spectra, *self.playing(), alone if len(alone) else None)

    def features(self) -> tuple[NDArray[np.float32], NDArray[np.int16]]:
        frames, planes, bins, frame_rate = self.read("<u4", 4).tolist()
        if (planes, bins, frame_rate) != (PLANES, BINS, FRAMES_PER_SECOND):
            raise SystemExit("the engine's front end is not the one that this trainer knows")
        return self.read("<f4", frames), self.read("<i2", frames, planes, bins)

    def examples(self, seed: int) -> tuple[Candidates, NoteExamples]:
        self.request(seed)
        aligned, live = self.table(4, PRIOR_INPUTS), self.table(4, PRIOR_INPUTS)
        attacks, endings = self.table(2, VELOCITY_INPUTS), self.table(2, ENDING_INPUTS)
        notes, velocities, _, origin = self.playing()
        candidates = Candidates(aligned, live, notes[notes[:, 0] >= 0], origin)
        return candidates, NoteExamples(attacks, endings, notes, velocities, origin)

    def table(self, known: int, inputs: int) -> Table:
        columns, count = self.read("<u4", 2).tolist()
        if count and columns != known + inputs:
            raise SystemExit("the engine's inputs are not those that this trainer knows")
        rows = self.read("<f4", count, known + inputs)
        return Table(rows[:, :known].copy(), rows[:, known:].astype(np.float16))

    def note_windows(self, seed: int) -> NoteWindows:
        self.request(seed)
        count, columns, features = self.read("<u4", 3).tolist()
        rows = self.read("<f4", count, 2 + columns * features)
        windows = rows[:, 2:].reshape(count, columns, features).astype(np.float16)
        return NoteWindows(rows[:, :2].copy(), windows, self.notes())

    def readings(self, notes: NDArray[np.float64]) -> list[list[Any]]:
        """Returns the engine's readings of a passage. The renderer's job must be `readings`."""
        self.request(" ".join(map(str, notes.flatten())))
        return self.read_json()

    def decode(self, timing: str, recordings: int) -> list[list[list[list[float]]]]:
        """Returns each recording's keys and pedal presses. The renderer's job must be `decode`."""
        self.request(timing)
        return [self.read_json() for _ in range(recordings)]

    def read_json(self) -> Any:
        assert self.process.stdout
        if not (line := self.process.stdout.readline()):
            raise SystemExit(STOPPED)
        return json.loads(line)

    def score(self, seed: int) -> NDArray[np.float32]:
        self.request(seed)
        return self.notes()

    def playing(self) -> tuple[NDArray[np.float32], NDArray[np.float32], NDArray[np.float32], int]:
        """Reads the notes, velocities, pedal and origin of a `Clip`."""
        notes, origin = self.all_notes(), int(self.read("<i4", 1)[0])
        velocities, presses = self.read("<f4", len(notes)), int(self.read("<u4", 1)[0])
        return notes, velocities, self.read("<f4", presses, 2), origin

    def all_notes(self) -> NDArray[np.float32]:
        return self.read("<f4", int(self.read("<u4", 1)[0]), 5)

    def notes(self) -> NDArray[np.float32]:
        """Reads the notes, and returns those that are struck within the clip."""
        notes = self.all_notes()
        return notes[notes[:, 0] >= 0]

    def close(self) -> None:
        self.process.communicate()
