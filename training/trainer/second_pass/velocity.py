"""The velocity net: corrects the ConvNet's velocity for a note, from the spectrum around its attack and
from the notes before it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
import torch.nn.functional as F
from numpy.typing import NDArray
from torch import Tensor

from ..clips import Examples
from ..perceptron import Perceptron, Rows
from ..velocity import TREBLE_DB_PER_KEY

INPUTS, WIDE = 871, 96
STEPS_PER_UNIT = 5.0
"""The scale of the last layer: the ConvNet's usual error, in MIDI steps."""
CLIPS_PER_STEP, ROWS_PER_CLIP = 16, 32
FEWEST_ROWS = 24
RENDERED_WEIGHT = 0.4
LEVEL_SHARE, PLAYED_SHARE = 0.6, 0.7
"""A rendered note's target adds these shares of the velocity that its level implies and the velocity that it
was played with. The first keeps a crescendo even, since a sampled piano's timbre changes in steps."""
OFFSET_WEIGHT = 0.003
WEIGHT_DECAY = 0.8
"""The decay is high, since the net could otherwise memorise the few recordings."""
TEACHERS = 5
"""Nets from different seeds err differently on a new piano, so the shipped net learns their mean."""
STUDENT_ROWS, STUDENT_DECAY = 512, 0.1
JITTER = 0.3
"""Each of the student's rows is moved by about this share of the difference between two other rows, so that
it also matches the teachers away from the training clips."""


def build() -> Perceptron:
    """Returns an untrained net, whose output is in MIDI steps."""
    return Perceptron(INPUTS, WIDE, unit=STEPS_PER_UNIT)


@dataclass
class Targets:
    """One clip's inputs and target corrections. The targets are known only up to an offset, since a file's
    level and a microphone's position are the engineer's choice."""

    inputs: NDArray[np.float16]
    target: NDArray[np.float32]
    weight: float


def targets(clips: Sequence[Examples], velocity_per_db: float) -> list[Targets]:
    """Returns each clip's targets. Skips clips that have few notes, or whose level an effect has changed."""
    found = []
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
        found.append(Targets(clip.attacks.inputs, (velocities - predicted).astype(np.float32), weight))
    return found


def spread(errors: Tensor) -> Tensor:
    """Returns the mean absolute error without each clip's offset. The last axis is one clip's errors."""
    return (errors - errors.mean(-1, keepdim=True)).abs().mean()


def train(
    net: Perceptron, training: Sequence[Targets], checkpoint: Path, steps: int, seed: int, rate: float = 1
) -> None:
    net.standardise(np.concatenate([clip.inputs[:: len(clip.inputs) // 8] for clip in training]))
    weights = np.array([clip.weight for clip in training])

    def loss(rng: np.random.Generator) -> Tensor:
        chosen = [training[at] for at in rng.choice(len(training), CLIPS_PER_STEP, p=weights / weights.sum())]
        drawn = [(clip, rng.integers(len(clip.target), size=ROWS_PER_CLIP)) for clip in chosen]
        corrections = net(torch.from_numpy(np.stack([x.inputs[rows] for x, rows in drawn])))[..., 0]
        errors = corrections - torch.from_numpy(np.stack([x.target[rows] for x, rows in drawn]))
        # The ConvNet decides the overall loudness, so a clip's mean correction is held near zero.
        return (spread(errors) + OFFSET_WEIGHT * corrections.mean(1).square().mean()) / STEPS_PER_UNIT

    net.fit(loss, checkpoint, steps, seed, rate, WEIGHT_DECAY)


def train_teachers(
    training: Sequence[Targets], folder: Path, steps: int, seed: int, rate: float = 1
) -> list[Perceptron]:
    teachers = [build() for _ in range(TEACHERS)]
    for number, net in enumerate(teachers):
        train(net, training, folder / f"velocity-teacher-{number}.pt", steps, TEACHERS * seed + number, rate)
    return teachers


def distil(
    net: Perceptron,
    teachers: Sequence[Perceptron],
    training: Sequence[Targets],
    checkpoint: Path,
    steps: int,
    seed: int,
    rate: float = 1,
) -> None:
    rows = Rows(*zip(*((x.inputs, x.target, x.weight / len(x.target)) for x in training), strict=True))
    net.standardise(rows.inputs)

    def loss(rng: np.random.Generator) -> Tensor:
        inputs = rows.draw(rng, STUDENT_ROWS)[0].float()
        shares = torch.from_numpy(JITTER * rng.standard_normal((STUDENT_ROWS, 1), np.float32))
        inputs += shares * (inputs.roll(1, 0) - inputs.roll(2, 0))
        with torch.no_grad():
            target = torch.stack([teacher(inputs) for teacher in teachers]).mean(0)
        return F.smooth_l1_loss(net(inputs), target) / STEPS_PER_UNIT

    net.fit(loss, checkpoint, steps, seed, rate, STUDENT_DECAY)


@torch.no_grad()
def validate(net: Perceptron, held_out: Sequence[Targets]) -> dict[str, float]:
    """Returns the mean error in MIDI steps, without the net and with it."""
    pairs = [(net(torch.from_numpy(x.inputs))[:, 0], torch.from_numpy(x.target)) for x in held_out]
    return {
        "ConvNet": float(np.mean([spread(target) for _, target in pairs])),
        "corrected": float(np.mean([spread(found - target) for found, target in pairs])),
    }
