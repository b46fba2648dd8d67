"""Cuts clips into the short stretches that one training step sees, with their labels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from .clips import BINS, DB_STEP, FRAMES_PER_SECOND, KEYS, Clip
from .convnet import LAGS, SILENCE_DB, SOUNDING_LAG, WINDOW_FRAMES, WINDOWS

CLIP_SECONDS = 16
STRETCH_FRAMES = 99
STRETCHES = CLIP_SECONDS * FRAMES_PER_SECOND // STRETCH_FRAMES
LANES = 127
"""Clips under way at once. Steps take turns among them, so that no piano or room dominates."""
USES_PER_CLIP = 5
POOL = 500
USUAL_NOTES = 160
STRONGEST_BINS = ((3 * np.arange(KEYS) + 1).clip(70)[:, None] + [0, 0, 36]).clip(max=BINS - 1)
"""Per key: the fundamental, which counts twice, and its octave. A bass note's power lies higher."""


@dataclass
class Lesson:
    """Tensors are [..., step, lane, bin or key]."""

    decibels: Tensor
    ages: Tensor
    """Per window: how long ago in it a note began, or -1."""
    held: Tensor
    """Sounding now, sounding SOUNDING_LAG frames ago, and key down."""
    level_db: Tensor
    """Of the note in the young window, against the reference. NaN if it is not known."""
    weight: Tensor
    """A wrong note stands out in sparse playing, so it counts for more there."""


def side_by_side(lessons: Sequence[Lesson]) -> Lesson:
    return Lesson(*(torch.cat([getattr(x, part.name) for x in lessons], -2) for part in fields(Lesson)))


def microphone(rng: np.random.Generator) -> NDArray[np.float32]:
    """A random frequency response, in dB per bin."""
    bins = np.arange(BINS)
    curve = np.zeros(BINS)
    for points, spread_db in (4, 4.0), (16, 2.5):
        curve += np.interp(bins, np.linspace(0, BINS, points), rng.normal(0, spread_db, points))
    if rng.random() < 0.25:
        curve -= rng.uniform(0.2, 0.6) * np.maximum(rng.uniform(15, 80) - bins, 0)
    if rng.random() < 0.25:
        curve -= rng.uniform(0.1, 0.6) * np.maximum(bins - rng.uniform(200, 285), 0)
    # After loud playing the reference stays high for seconds, and must not colour a soft note's level.
    lull_db = rng.uniform(0, 16) if rng.random() < 0.3 else 0
    return (curve - curve[90:190].mean() + rng.normal(0, 3) - lull_db).astype(np.float32)


def lesson(clip: Clip, frames: NDArray[np.int64], response_db: NDArray[np.float32]) -> Lesson:
    lagged = frames - np.array(LAGS)[:, None]
    reference_db = clip.reference_db[frames, None]
    spectra = clip.spectra[lagged.clip(0)].transpose(0, 2, 1, 3)
    decibels = np.multiply(spectra, np.float32(DB_STEP), order="C")
    decibels += response_db - reference_db
    decibels.transpose(0, 2, 1, 3)[lagged < 0] = SILENCE_DB

    ages = np.full((WINDOWS, len(frames), KEYS), -1)
    held = np.zeros((3, len(frames), KEYS), np.float32)
    level_db = np.zeros((len(frames), KEYS), np.float32)
    reach = WINDOWS * WINDOW_FRAMES
    notes = clip.notes[(clip.notes[:, 0] < frames[-1] + 1) & (clip.notes[:, 2] > frames[0] - reach)]
    onset, release, end, key = notes[:, :4].astype(int).T
    for row, (lag, until) in enumerate([(0, end), (SOUNDING_LAG, end), (0, release)]):
        note, step = np.nonzero((onset[:, None] <= frames - lag) & (frames - lag < until[:, None]))
        held[row, step, key[note]] = 1
    # Notes come by onset, so of two in one window the later is written last and wins.
    age = frames - onset[:, None]
    note, step = np.nonzero((age >= 0) & (age < reach) & (notes[:, :1] >= 0))
    window, within = np.divmod(age[note, step], WINDOW_FRAMES)
    ages[window, step, key[note]] = within
    note, step = note[window == 0], step[window == 0]
    # The level is that after the microphone. Asked for the one before, the ConvNet leans on the reference.
    heard_db = notes[:, 4] + response_db[STRONGEST_BINS[key]].mean(1)
    level_db[step, key[note]] = heard_db[note] - reference_db[step, 0]
    weight = np.sqrt(USUAL_NOTES / np.clip([len(clip.notes)], 20, 300), dtype=np.float32)
    parts = decibels.reshape(-1, len(frames), BINS), ages, held, level_db, weight
    return Lesson(*(torch.from_numpy(part).unsqueeze(-2) for part in parts))


def stretch_frames(stretch: int, stride: int, phase: int) -> NDArray[np.int64]:
    return stretch * STRETCH_FRAMES + phase + np.arange(0, STRETCH_FRAMES, stride)


class Syllabus:
    """Says what each turn teaches, as a function of the seed and the turn's number alone."""

    def __init__(self, render: Callable[[int], Clip], seed: int, stride: int) -> None:
        self.render, self.seed, self.stride = render, seed, stride
        self.pool: dict[int, Clip] = {}

    def turn(self, number: int) -> tuple[int, bool, Lesson]:
        """The lane, whether it starts a new clip, and its next stretch."""
        cycle, lane = divmod(number, LANES)
        use, stretch = divmod(cycle + lane % STRETCHES, STRETCHES)
        rng = np.random.default_rng([self.seed, use, lane])
        chosen = (use * LANES + lane) // USES_PER_CLIP + int(rng.integers(POOL))
        if chosen not in self.pool:
            oldest = (use - 1) * LANES // USES_PER_CLIP
            self.pool = {index: clip for index, clip in self.pool.items() if index >= oldest}
            self.pool[chosen] = self.render((self.seed << 32) + chosen)
        frames = stretch_frames(stretch, self.stride, int(rng.integers(self.stride)))
        return lane, stretch == 0, lesson(self.pool[chosen], frames, microphone(rng))
