"""Labelled clips from the Rust renderer, whose features come from the engine's own CQT."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike, NDArray

KEYS = 88
BINS = 294
PLANES = 4
FRAMES_PER_SECOND = 100
DB_STEP = 1 / 128
RENDERED, MIXED = -1, -2
"""The origins of a clip that is not one recording."""


@dataclass
class Clip:
    reference_db: NDArray[np.float32]
    """[frame]"""
    spectra: NDArray[np.int16]
    """[frame, plane, bin], in steps of DB_STEP."""
    notes: NDArray[np.float32]
    """Rows of onset, key release and end of sound in frames, then key, then level in dBFS or NaN.
    A note that already rings at the start has a negative onset. For a recording, the gain since the
    file stands in place of the level."""
    velocities: NDArray[np.float32]
    pedal: NDArray[np.float32]
    """Rows of when it goes down and comes up, in frames."""
    origin: int = RENDERED
    """RENDERED, MIXED from several pianos, or the index of a recording."""


@dataclass
class Candidates:
    """Rows of frame, key, onset, whether it was sent, and then the evidence; by frame and key."""

    aligned: NDArray[np.float32]
    live: NDArray[np.float32]
    notes: NDArray[np.float32]


@dataclass
class Table:
    """A row for each question to a net."""

    known: NDArray[np.float32]
    """Two columns."""
    inputs: NDArray[np.float16]


@dataclass
class Questions:
    """Some of what the engine's second pass asks about a clip."""

    onsets: Table
    """Known: the ConvNet's probability, and whether it is a note."""
    attacks: Table
    """Known: the ConvNet's velocity, and the note's index."""
    endings: Table
    """Known: how many frames ago the key came up, or NaN, and how many ago the sound ended."""
    notes: NDArray[np.float32]
    """This and the rest are as in `Clip`."""
    velocities: NDArray[np.float32]
    origin: int


@dataclass
class NoteWindows:
    """The possible notes of a calibrated piano's performance."""

    places: NDArray[np.float32]
    """Rows of onset in frames, and key."""
    windows: NDArray[np.float16]
    """[case, column, feature]"""
    notes: NDArray[np.float32]


class Renderer:
    """A renderer process. The same seed always gives the same clip."""

    def __init__(self, program: Path, data: Path, *job: str) -> None:
        command = [str(program), "--data", str(data), *job]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def ask(self, seed: int) -> None:
        assert self.process.stdin
        self.process.stdin.write(b"%d\n" % seed)
        self.process.stdin.flush()

    def read(self, kind: DTypeLike, *shape: int) -> np.ndarray:
        assert self.process.stdout
        size = int(np.prod(shape)) * np.dtype(kind).itemsize
        received = self.process.stdout.read(size)
        if len(received) < size:
            raise SystemExit("the renderer stopped; its message is above")
        return np.frombuffer(received, kind).reshape(shape)

    def clip(self, seed: int) -> Clip:
        self.ask(seed)
        frames, planes, bins, frame_rate = self.read("<u4", 4).tolist()
        if (planes, bins, frame_rate) != (PLANES, BINS, FRAMES_PER_SECOND):
            raise SystemExit("the engine's front end is not the one that this trainer knows")
        reference_db, spectra = self.read("<f4", frames), self.read("<i2", frames, planes, bins)
        return Clip(reference_db, spectra, *self.playing())

    def questions(self, seed: int) -> Questions:
        self.ask(seed)
        onsets, attacks, endings = self.table(), self.table(), self.table()
        notes, velocities, _, origin = self.playing()
        return Questions(onsets, attacks, endings, notes, velocities, origin)

    def table(self) -> Table:
        columns, count = self.read("<u4", 2).tolist()
        rows = self.read("<f4", count, columns)
        return Table(rows[:, :2].copy(), rows[:, 2:].astype(np.float16))

    def candidates(self, seed: int) -> Candidates:
        self.ask(seed)
        columns, aligned, live = self.read("<u4", 3).tolist()
        return Candidates(self.read("<f4", aligned, columns), self.read("<f4", live, columns), self.notes())

    def note_windows(self, seed: int) -> NoteWindows:
        self.ask(seed)
        count, columns, features = self.read("<u4", 3).tolist()
        rows = self.read("<f4", count, 2 + columns * features)
        windows = rows[:, 2:].reshape(count, columns, features).astype(np.float16)
        return NoteWindows(rows[:, :2].copy(), windows, self.notes())

    def score(self, seed: int) -> NDArray[np.float32]:
        self.ask(seed)
        return self.notes()

    def playing(self) -> tuple[NDArray[np.float32], NDArray[np.float32], NDArray[np.float32], int]:
        """Notes, velocities, pedal and origin, as in `Clip`."""
        notes, origin = self.all_notes(), int(self.read("<i4", 1)[0])
        velocities, presses = self.read("<f4", len(notes)), int(self.read("<u4", 1)[0])
        return notes, velocities, self.read("<f4", presses, 2), origin

    def all_notes(self) -> NDArray[np.float32]:
        return self.read("<f4", int(self.read("<u4", 1)[0]), 5)

    def notes(self) -> NDArray[np.float32]:
        """Those that are struck within the clip."""
        notes = self.all_notes()
        return notes[notes[:, 0] >= 0]

    def close(self) -> None:
        self.process.communicate()
