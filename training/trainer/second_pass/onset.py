"""The onset net: corrects the ConvNet's log odds that an uncertain onset is a note."""

from collections.abc import Sequence
from pathlib import Path

import torch
import torch.nn.functional as F
from torch import Tensor

from ..clips import RENDERED, Examples
from .perceptron import Perceptron, Rows

INPUTS, WIDE = 312, 128
RENDERED_WEIGHT = 4.0
"""Rendered clips count for more, since a recording's labels are most often wrong for the uncertain notes."""
WEIGHT_DECAY = 0.3


def build() -> Perceptron:
    return Perceptron(INPUTS, WIDE)


def rows(clips: Sequence[Examples]) -> Rows:
    weights = [RENDERED_WEIGHT if clip.origin == RENDERED else 1 for clip in clips]
    return Rows([clip.onsets.inputs for clip in clips], [clip.onsets.known for clip in clips], weights)


def cross_entropy(corrections: Tensor, known: Tensor) -> Tensor:
    probability, is_real = known.T
    return F.binary_cross_entropy_with_logits(probability.logit() + corrections[:, 0], is_real)


def train(
    net: Perceptron, clips: Sequence[Examples], checkpoint: Path, steps: int, seed: int, rate: float = 1
) -> None:
    net.fit_rows(rows(clips), cross_entropy, checkpoint, steps, seed, rate, WEIGHT_DECAY)


@torch.no_grad()
def validate(net: Perceptron, clips: Sequence[Examples]) -> dict[str, float]:
    """Returns the cross-entropy per onset in thousandths of a nat, without the net and with it."""
    inputs, known = rows(clips).all()
    corrections = {"ConvNet": torch.zeros(len(inputs), 1), "corrected": net(inputs)}
    return {name: 1000 * cross_entropy(values, known).item() for name, values in corrections.items()}
