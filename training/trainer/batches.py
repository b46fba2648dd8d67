"""Cuts clips into the short segments that the ConvNet is trained on, with their labels."""

from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from .clips import BINS, DB_STEP, FRAMES_PER_SECOND, KEYS, Clip
from .convnet import LAGS, SILENCE_DB, SOUNDING_LAG, WINDOW_FRAMES, WINDOWS

CLIP_SECONDS = 16
SEGMENT_FRAMES = 198
"""The length of a segment, and so how far back gradients reach: about one pedalled bar."""
SEGMENTS = CLIP_SECONDS * FRAMES_PER_SECOND // SEGMENT_FRAMES
USUAL_NOTES = 160
FIRST_FRAMES, FIRST_WEIGHT = 20, 2.5
"""A clip's first frames get more weight. They are rare, and there the net must distinguish an attack from
strings that already ring."""
LEVEL_FRAMES = 12
"""A note's level and velocity are trained for this many frames after its onset."""
STRONGEST_BINS = ((3 * np.arange(KEYS) + 1).clip(70)[:, None] + [0, 0, 36]).clip(max=BINS - 1)
"""Three bins per key: the fundamental twice, and its octave. Bass keys have their power in higher bins."""


@dataclass
class Batch:
    """One segment of one clip. Tensors are [..., step, 1, bin or key]."""

    decibels: Tensor
    ages: Tensor
    """An onset's age within each age window, in frames, or -1 if no note began in that window."""
    held: Tensor
    """Four rows: sounding now and SOUNDING_LAG frames ago, then key down at the same two times."""
    pedal: Tensor
    """Whether the pedal is down now and SOUNDING_LAG frames ago. The key axis has length 1."""
    level_db: Tensor
    """The level of a note that has just begun, relative to the reference, and NaN elsewhere or if unknown. A
    recording stores the gain applied to its file instead."""
    velocity: Tensor
    """The velocity of a note that has just begun, and NaN elsewhere."""
    weight: Tensor
    """The loss weight of each step. It is higher in sparse playing, where a wrong note stands out."""
    origin: int
    """The clip's `origin`."""
    piano_alone: Tensor | None
    """The `decibels` of the clip's `piano_alone`."""


def microphone(rng: np.random.Generator, strength: float = 1) -> NDArray[np.float32]:
    """Returns a random frequency response, in dB per bin."""
    bins = np.arange(BINS)
    curve = np.zeros(BINS)
    for points, spread_db in (4, 4.0), (16, 2.5):
        curve += np.interp(bins, np.linspace(0, BINS, points), rng.normal(0, strength * spread_db, points))
    if rng.random() < 0.25 * strength:
        curve -= rng.uniform(0.2, 0.6) * np.maximum(rng.uniform(15, 80) - bins, 0)
    if rng.random() < 0.25 * strength:
        curve -= rng.uniform(0.1, 0.6) * np.maximum(bins - rng.uniform(200, 285), 0)
    return (curve - curve[90:190].mean() + rng.normal(0, 3)).astype(np.float32)


def batch(clip: Clip, frames: NDArray[np.int64], response_db: NDArray[np.float32]) -> Batch:
    lagged = frames - np.array(LAGS)[:, None]
    reference_db = clip.reference_db[frames, None]

    def lane(values: np.ndarray) -> Tensor:
        return torch.from_numpy(values).unsqueeze(-2)

    def inputs(spectra: NDArray[np.int16]) -> Tensor:
        decibels = np.multiply(spectra[lagged.clip(0)].transpose(0, 2, 1, 3), np.float32(DB_STEP), order="C")
        decibels += response_db - reference_db
        decibels.transpose(0, 2, 1, 3)[lagged < 0] = SILENCE_DB
        return lane(decibels.reshape(-1, len(frames), BINS))

    reach = WINDOWS * WINDOW_FRAMES
    is_near = (clip.notes[:, 0] < frames[-1] + 1) & (clip.notes[:, 2] > frames[0] - reach)
    notes = clip.notes[is_near]
    onset, release, end, key = notes[:, :4].astype(int).T
    times = frames - np.array([[0], [SOUNDING_LAG]])
    held = np.zeros((4, len(frames), KEYS), np.float32)
    for row, (time, until) in enumerate((time, until) for until in (end, release) for time in times):
        note, step = np.nonzero((onset[:, None] <= time) & (time < until[:, None]))
        held[row, step, key[note]] = 1
    pedal = ((clip.pedal[:, 0] <= times[..., None]) & (times[..., None] < clip.pedal[:, 1])).any(-1)

    # Notes are sorted by onset, so if two fall in one window the later is written last and wins.
    ages, age = np.full((WINDOWS, len(frames), KEYS), -1), frames - onset[:, None]
    is_struck = (age >= 0) & (notes[:, :1] >= 0)
    note, step = np.nonzero(is_struck & (age < reach))
    window, within = np.divmod(age[note, step], WINDOW_FRAMES)
    ages[window, step, key[note]] = within

    level_db, velocity = np.full((2, len(frames), KEYS), np.nan, np.float32)
    note, step = np.nonzero(is_struck & (age < LEVEL_FRAMES))
    # The target is the level after the microphone. Otherwise the ConvNet would rely on the reference.
    recorded_db = notes[:, 4] + response_db[STRONGEST_BINS[key]].mean(1)
    level_db[step, key[note]] = recorded_db[note] - reference_db[step, 0]
    velocity[step, key[note]] = clip.velocities[is_near][note]

    weight = np.sqrt(USUAL_NOTES / np.clip(len(clip.notes), 20, 300))
    weights = np.where(frames[:, None] < FIRST_FRAMES, FIRST_WEIGHT * weight, weight).astype(np.float32)

    return Batch(
        decibels=inputs(clip.spectra),
        ages=lane(ages),
        held=lane(held),
        pedal=lane(pedal[..., None]).float(),
        level_db=lane(level_db),
        velocity=lane(velocity),
        weight=lane(weights),
        origin=clip.origin,
        piano_alone=None if clip.piano_alone is None else inputs(clip.piano_alone),
    )


def segment_frames(segment: int, stride: int, phase: int) -> NDArray[np.int64]:
    return segment * SEGMENT_FRAMES + phase + np.arange(0, SEGMENT_FRAMES, stride)
