"""The onset net: corrects the ConvNet's log odds that a doubtful onset is a note."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from ..clips import RENDERED, Questions
from .perceptron import Perceptron, Rows

INPUTS, WIDE = 312, 128
ROWS_PER_STEP = 1024
RENDERED_WEIGHT = 4.0
"""The doubtful notes of a recording are just those whose labels are the most often wrong."""
WEIGHT_DECAY = 0.3


def build() -> Perceptron:
    return Perceptron(INPUTS, WIDE)


def rows(clips: Sequence[Questions]) -> Rows:
    weights = [RENDERED_WEIGHT if clip.origin == RENDERED else 1 for clip in clips]
    return Rows([clip.onsets.inputs for clip in clips], [clip.onsets.known for clip in clips], weights)


def cross_entropy(corrections: Tensor, known: Tensor) -> Tensor:
    probability, is_real = known.T
    return F.binary_cross_entropy_with_logits(probability.logit() + corrections[:, 0], is_real)


def train(
    net: Perceptron, clips: Sequence[Questions], checkpoint: Path, steps: int, seed: int, rate: float = 1
) -> None:
    taught = rows(clips)
    net.standardise(taught.inputs)

    def loss(rng: np.random.Generator) -> Tensor:
        inputs, known = taught.draw(rng, ROWS_PER_STEP)
        return cross_entropy(net(inputs), known)

    net.fit(loss, checkpoint, steps, seed, rate, WEIGHT_DECAY)


@torch.no_grad()
def validate(net: Perceptron, clips: Sequence[Questions]) -> dict[str, float]:
    """Thousandths of a nat for each onset, without the net and with it."""
    inputs, known = rows(clips).all()
    corrections = {"ConvNet": torch.zeros(len(inputs), 1), "corrected": net(inputs)}
    return {name: 1000 * cross_entropy(values, known).item() for name, values in corrections.items()}
