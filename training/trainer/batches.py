"""Cuts clips into the short stretches that training sees, with their labels."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from .clips import BINS, DB_STEP, FRAMES_PER_SECOND, KEYS, Clip
from .convnet import LAGS, SILENCE_DB, SOUNDING_LAG, WINDOW_FRAMES, WINDOWS

CLIP_SECONDS = 16
STRETCH_FRAMES = 198
"""How far back gradients reach: about a pedalled bar."""
STRETCHES = CLIP_SECONDS * FRAMES_PER_SECOND // STRETCH_FRAMES
LANES = 63
"""Clips under way at once. Steps take turns among them, so that no piano or room dominates."""
USES_PER_CLIP = 3
POOL = 150
"""Each use draws among this many consecutive clips."""
USUAL_NOTES = 160
FIRST_FRAMES, FIRST_WEIGHT = 20, 2.5
"""A clip's start is rare, and there an attack must be told from strings that already ring."""
LEVEL_FRAMES = 12
"""For this long after its onset, a note's level and velocity are asked for."""
STRONGEST_BINS = ((3 * np.arange(KEYS) + 1).clip(70)[:, None] + [0, 0, 36]).clip(max=BINS - 1)
"""Per key: the fundamental, which counts twice, and its octave. A bass note's power lies higher."""


@dataclass
class Batch:
    """One stretch of one clip. Tensors are [..., step, 1, bin or key]."""

    decibels: Tensor
    ages: Tensor
    """Per window: how long ago in it a note began, or -1."""
    held: Tensor
    """Sounding, and then key down: each now and SOUNDING_LAG frames ago."""
    pedal: Tensor
    """Now and SOUNDING_LAG frames ago, with one key."""
    level_db: Tensor
    """Of a note that has just begun, against the reference. NaN elsewhere, and if it is not known.
    For a recording it is the gain since the file instead."""
    velocity: Tensor
    """Of that note."""
    weight: Tensor
    """With one key. A wrong note stands out in sparse playing, so it counts for more there."""
    origin: int
    """As in `Clip`."""


def microphone(rng: np.random.Generator, strength: float = 1) -> NDArray[np.float32]:
    """A random frequency response, in dB per bin."""
    bins = np.arange(BINS)
    curve = np.zeros(BINS)
    for points, spread_db in (4, 4.0), (16, 2.5):
        curve += np.interp(bins, np.linspace(0, BINS, points), rng.normal(0, strength * spread_db, points))
    if rng.random() < 0.25 * strength:
        curve -= rng.uniform(0.2, 0.6) * np.maximum(rng.uniform(15, 80) - bins, 0)
    if rng.random() < 0.25 * strength:
        curve -= rng.uniform(0.1, 0.6) * np.maximum(bins - rng.uniform(200, 285), 0)
    return (curve - curve[90:190].mean() + rng.normal(0, 3)).astype(np.float32)


def drop_from_peak_db(rng: np.random.Generator) -> np.float32:
    """After loud playing the reference stays high for seconds, and must not colour a soft note's level."""
    return np.float32(rng.uniform(0, 16) if rng.random() < 0.3 else 0)


def batch(clip: Clip, frames: NDArray[np.int64], response_db: NDArray[np.float32]) -> Batch:
    lagged = frames - np.array(LAGS)[:, None]
    reference_db = clip.reference_db[frames, None]
    spectra = clip.spectra[lagged.clip(0)].transpose(0, 2, 1, 3)
    decibels = np.multiply(spectra, np.float32(DB_STEP), order="C")
    decibels += response_db - reference_db
    decibels.transpose(0, 2, 1, 3)[lagged < 0] = SILENCE_DB

    reach = WINDOWS * WINDOW_FRAMES
    is_near = (clip.notes[:, 0] < frames[-1] + 1) & (clip.notes[:, 2] > frames[0] - reach)
    notes = clip.notes[is_near]
    onset, release, end, key = notes[:, :4].astype(int).T
    looks = frames - np.array([[0], [SOUNDING_LAG]])
    held = np.zeros((4, len(frames), KEYS), np.float32)
    for row, (look, until) in enumerate((look, until) for until in (end, release) for look in looks):
        note, step = np.nonzero((onset[:, None] <= look) & (look < until[:, None]))
        held[row, step, key[note]] = 1
    pedal = ((clip.pedal[:, 0] <= looks[..., None]) & (looks[..., None] < clip.pedal[:, 1])).any(-1)

    # Notes come by onset, so of two in one window the later is written last and wins.
    ages, age = np.full((WINDOWS, len(frames), KEYS), -1), frames - onset[:, None]
    is_struck = (age >= 0) & (notes[:, :1] >= 0)
    note, step = np.nonzero(is_struck & (age < reach))
    window, within = np.divmod(age[note, step], WINDOW_FRAMES)
    ages[window, step, key[note]] = within

    level_db, velocity = np.full((2, len(frames), KEYS), np.nan, np.float32)
    note, step = np.nonzero(is_struck & (age < LEVEL_FRAMES))
    # The level is that after the microphone. Asked for the one before, the ConvNet leans on the reference.
    heard_db = notes[:, 4] + response_db[STRONGEST_BINS[key]].mean(1)
    level_db[step, key[note]] = heard_db[note] - reference_db[step, 0]
    velocity[step, key[note]] = clip.velocities[is_near][note]

    weight = np.sqrt(USUAL_NOTES / np.clip(len(clip.notes), 20, 300))
    weights = np.where(frames[:, None] < FIRST_FRAMES, FIRST_WEIGHT * weight, weight).astype(np.float32)

    def lane(values: np.ndarray) -> Tensor:
        return torch.from_numpy(values).unsqueeze(-2)

    return Batch(
        decibels=lane(decibels.reshape(-1, len(frames), BINS)),
        ages=lane(ages),
        held=lane(held),
        pedal=lane(pedal[..., None]).float(),
        level_db=lane(level_db),
        velocity=lane(velocity),
        weight=lane(weights),
        origin=clip.origin,
    )


def stretch_frames(stretch: int, stride: int, phase: int) -> NDArray[np.int64]:
    return stretch * STRETCH_FRAMES + phase + np.arange(0, STRETCH_FRAMES, stride)


class Sampler:
    """Gives each turn's batch, as a function of the seed and the turn's number alone."""

    def __init__(self, render: Callable[[int], Clip], seed: int, stride: int) -> None:
        self.render, self.seed, self.stride = render, seed, stride
        self.pool: dict[int, Clip] = {}

    def turn(self, number: int) -> tuple[int, bool, Batch]:
        """The lane, whether it starts a new clip, and its next stretch."""
        cycle, lane = divmod(number, LANES)
        use, stretch = divmod(cycle + lane % STRETCHES, STRETCHES)
        rng = np.random.default_rng([self.seed, use, lane])
        chosen = (use * LANES + lane) // USES_PER_CLIP + int(rng.integers(POOL))
        if chosen not in self.pool:
            oldest = (use - 1) * LANES // USES_PER_CLIP
            self.pool = {index: clip for index, clip in self.pool.items() if index >= oldest}
            self.pool[chosen] = self.render((self.seed << 32) + chosen)
        clip, frames = self.pool[chosen], stretch_frames(stretch, self.stride, int(rng.integers(self.stride)))
        # A recording has been through a microphone already.
        response_db = microphone(rng, 0.6 if clip.origin >= 0 else 1) - drop_from_peak_db(rng)
        return lane, stretch == 0, batch(clip, frames, response_db)
