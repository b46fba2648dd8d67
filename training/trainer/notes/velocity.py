"""The examples and the loss for the corrections to the ConvNet's velocities."""

from collections.abc import Sequence

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ..clips import NoteExamples
from ..velocity import TREBLE_DB_PER_KEY
from .model import VELOCITY_UNIT

FEWEST_ROWS = 16
RENDERED_WEIGHT = 0.4
LEVEL_SHARE, PLAYED_SHARE = 0.6, 0.7
"""A rendered note's target adds these shares of the velocity that its level implies and the velocity that it
was played with. The first keeps a crescendo even, since a sampled piano's timbre changes in steps."""
OFFSET_WEIGHT = 0.003


class Velocities:
    """Each clip's inputs and target corrections. The targets are known only up to an offset, since a file's
    level and a microphone's position are the engineer's choice. Clips that have few notes, or whose level an
    effect has changed, are left out."""

    def __init__(self, clips: Sequence[NoteExamples], velocity_per_db: float) -> None:
        self.inputs: list[NDArray[np.float16]] = []
        self.targets: list[NDArray[np.float32]] = []
        self.weights: list[float] = []
        for clip in clips:
            predicted, note = clip.attacks.known[:, 0], clip.attacks.known[:, 1].astype(int)
            key, level_db = clip.notes[note, 3], clip.notes[note, 4]
            if len(key) < FEWEST_ROWS or not np.isfinite(level_db).all():
                continue
            velocities, weight = clip.velocities[note], len(key) ** 0.7
            if clip.origin < 0:
                by_level = velocity_per_db * (level_db + TREBLE_DB_PER_KEY * key)
                velocities = LEVEL_SHARE * by_level + PLAYED_SHARE * velocities
                weight *= RENDERED_WEIGHT
            self.inputs.append(clip.attacks.inputs)
            self.targets.append((velocities - predicted).astype(np.float32))
            self.weights.append(weight)

    def some_inputs(self) -> NDArray[np.float16]:
        """Returns about eight rows of each clip."""
        return np.concatenate([rows[:: len(rows) // 8] for rows in self.inputs])

    def draw(self, rng: np.random.Generator, clips: int, rows: int) -> tuple[Tensor, Tensor]:
        """Returns inputs and targets whose first two axes are the clip and the row."""
        chosen = rng.choice(len(self.weights), clips, p=np.divide(self.weights, sum(self.weights)))
        drawn = [(clip, rng.integers(len(self.targets[clip]), size=rows)) for clip in chosen]
        inputs = np.stack([self.inputs[clip][places] for clip, places in drawn])
        targets = np.stack([self.targets[clip][places] for clip, places in drawn])
        return torch.from_numpy(inputs), torch.from_numpy(targets)


def spread(errors: Tensor) -> Tensor:
    """Returns the mean absolute error without each clip's offset. The last axis is one clip's errors."""
    return (errors - errors.mean(-1, keepdim=True)).abs().mean()


def loss(corrections: Tensor, targets: Tensor) -> Tensor:
    """The ConvNet decides the overall loudness, so a clip's mean correction is held near zero."""
    offsets = corrections.mean(-1).square().mean()
    return (spread(corrections - targets) + OFFSET_WEIGHT * offsets) / VELOCITY_UNIT
