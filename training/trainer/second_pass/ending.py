"""The ending net: estimates how long ago a ringing note's key came up, and how long ago its sound ended."""

from collections.abc import Sequence
from pathlib import Path

import torch
import torch.nn.functional as F
from torch import Tensor

from ..clips import RENDERED, Examples
from ..perceptron import Perceptron, Rows

INPUTS, WIDE = 582, 128
CLASSES = 33
"""Class 0 means not yet, class 1 the newest frame, and so on. The last class covers all earlier frames."""
DECIDING_FRAMES = slice(12, 26)
"""The decoder uses the probability that the event had happened this many frames ago."""
CLASS_WEIGHT = 0.2
"""The weight of the loss on the exact frame, relative to the loss at DECIDING_FRAMES."""
RENDERED_WEIGHT = 0.4
"""Rendered clips count for less: most of their music was sequenced, and lacks a pianist's key releases."""
WEIGHT_DECAY = 0.4


def build() -> Perceptron:
    return Perceptron(INPUTS, WIDE, 2 * CLASSES)


def rows(clips: Sequence[Examples]) -> Rows:
    weights = [RENDERED_WEIGHT if clip.origin == RENDERED else 1 for clip in clips]
    return Rows([clip.endings.inputs for clip in clips], [clip.endings.known for clip in clips], weights)


def losses(log_odds: Tensor, frames_ago: Tensor) -> Tensor:
    """Returns the losses for the key's release and for the sound's end. Times that are NaN are ignored."""
    log_odds, is_known, frames_ago = (
        log_odds.view(-1, 2, CLASSES),
        frames_ago.isfinite(),
        frames_ago.nan_to_num(),
    )
    classes = (frames_ago.floor() + 1).clamp(0, CLASSES - 1).long()
    exact = F.cross_entropy(log_odds.mT, classes, reduction="none")
    by_then = (1 - log_odds.softmax(2).cumsum(2)[..., DECIDING_FRAMES]).clamp(1e-5, 1 - 1e-5)
    was_by_then = frames_ago[..., None] >= torch.arange(CLASSES)[DECIDING_FRAMES]
    deciding = F.binary_cross_entropy(by_then, was_by_then.float(), reduction="none").mean(2)
    return ((CLASS_WEIGHT * exact + deciding) * is_known).sum(0) / is_known.sum(0).clamp(min=1)


def train(
    net: Perceptron, clips: Sequence[Examples], checkpoint: Path, steps: int, seed: int, rate: float = 1
) -> None:
    def loss(log_odds: Tensor, frames_ago: Tensor) -> Tensor:
        return losses(log_odds, frames_ago).mean()

    net.fit_rows(rows(clips), loss, checkpoint, steps, seed, rate, WEIGHT_DECAY)


@torch.no_grad()
def validate(net: Perceptron, clips: Sequence[Examples]) -> dict[str, float]:
    inputs, frames_ago = rows(clips).all()
    return dict(zip(("release", "end"), losses(net(inputs), frames_ago).tolist(), strict=True))
