"""The examples and the loss for how long ago a note's key came up, and how long ago its sound ended."""

from collections.abc import Sequence

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from ..clips import RENDERED, NoteExamples
from .model import CLASSES

DECIDING_FRAMES = [0, 1, 2, 3, *range(14, 26)]
"""Live and Aligned use the probability that the event had happened this many frames ago."""
CLASS_WEIGHT = 0.2
"""The weight of the loss on the exact frame, relative to the loss at DECIDING_FRAMES."""
RENDERED_WEIGHT = 0.4
"""Rendered clips count for less: most of their music was sequenced, and lacks a pianist's key releases."""


class Endings:
    """The examples of many clips as one table."""

    def __init__(self, clips: Sequence[NoteExamples]) -> None:
        self.inputs = np.concatenate([clip.endings.inputs for clip in clips])
        self.frames_ago = np.concatenate([clip.endings.known for clip in clips])
        weights = [RENDERED_WEIGHT if clip.origin == RENDERED else 1 for clip in clips]
        self.totals = np.repeat(weights, [len(clip.endings.known) for clip in clips]).cumsum()

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Tensor, Tensor]:
        rows = np.searchsorted(self.totals, self.totals[-1] * rng.random(count))
        return torch.from_numpy(self.inputs[rows]), torch.from_numpy(self.frames_ago[rows])


def losses(log_odds: Tensor, frames_ago: Tensor) -> Tensor:
    """Returns the losses for the key's release and for the sound's end. Times that are NaN are ignored."""
    is_known, frames_ago = frames_ago.isfinite(), frames_ago.nan_to_num()
    classes = (frames_ago.floor() + 1).clamp(0, CLASSES - 1).long()
    exact = F.cross_entropy(log_odds.mT, classes, reduction="none")
    by_then = (1 - log_odds.softmax(2).cumsum(2)[..., DECIDING_FRAMES]).clamp(1e-5, 1 - 1e-5)
    was_by_then = frames_ago[..., None] >= torch.tensor(DECIDING_FRAMES)
    deciding = F.binary_cross_entropy(by_then, was_by_then.float(), reduction="none").mean(2)
    return ((CLASS_WEIGHT * exact + deciding) * is_known).sum(0) / is_known.sum(0).clamp(min=1)
