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

from ..clips import Questions
from ..velocity import TREBLE_DB_PER_KEY
from .perceptron import Perceptron, Rows

INPUTS, WIDE = 871, 96
STEPS_PER_UNIT = 5.0
"""The last layer learns at the scale of the ConvNet's usual error, in MIDI steps."""
CLIPS_PER_STEP, ROWS_PER_CLIP = 16, 32
FEWEST_ROWS = 24
RENDERED_WEIGHT = 0.4
LEVEL_SHARE, PLAYED_SHARE = 0.6, 0.7
"""What is wanted of a rendered note: these shares of the velocity that its level says, and of the one that
it was played with. The first keeps a crescendo even, since a sampled piano's tone moves in steps."""
OFFSET_WEIGHT = 0.003
WEIGHT_DECAY = 0.8
"""High, since it could learn the few recordings by heart."""
TEACHERS = 5
"""Nets from different seeds err differently on a new piano. So the shipped one learns their mean."""
STUDENT_ROWS, STUDENT_DECAY = 512, 0.1
STRAY = 0.3
"""The student's rows stray by about this share of the difference between two others, so that it also
follows the teachers where no training clip has been."""


def build() -> Perceptron:
    """Its answer is in MIDI steps."""
    return Perceptron(INPUTS, WIDE, unit=STEPS_PER_UNIT)


@dataclass
class Lesson:
    """One clip's rows. What is wanted of them is known only up to an offset, since a file's level and a
    microphone's place are the engineer's choice."""

    inputs: NDArray[np.float16]
    wanted: NDArray[np.float32]
    weight: float


def lessons(clips: Sequence[Questions], velocity_per_db: float) -> list[Lesson]:
    """Without the clips that have few notes, or whose level an effect has changed."""
    found = []
    for clip in clips:
        heard, note = clip.attacks.known[:, 0], clip.attacks.known[:, 1].astype(int)
        key, level_db = clip.notes[note, 3], clip.notes[note, 4]
        if len(key) < FEWEST_ROWS or not np.isfinite(level_db).all():
            continue
        velocities, weight = clip.velocities[note], len(key) ** 0.7
        if clip.origin < 0:
            by_level = velocity_per_db * (level_db + TREBLE_DB_PER_KEY * key)
            velocities = LEVEL_SHARE * by_level + PLAYED_SHARE * velocities
            weight *= RENDERED_WEIGHT
        found.append(Lesson(clip.attacks.inputs, (velocities - heard).astype(np.float32), weight))
    return found


def spread(errors: Tensor) -> Tensor:
    """The mean size of a clip's errors, which lie along the last axis, without their common offset."""
    return (errors - errors.mean(-1, keepdim=True)).abs().mean()


def train(
    net: Perceptron, taught: Sequence[Lesson], checkpoint: Path, steps: int, seed: int, rate: float = 1
) -> None:
    net.standardise(np.concatenate([lesson.inputs[:: len(lesson.inputs) // 8] for lesson in taught]))
    weights = np.array([lesson.weight for lesson in taught])

    def loss(rng: np.random.Generator) -> Tensor:
        chosen = [taught[at] for at in rng.choice(len(taught), CLIPS_PER_STEP, p=weights / weights.sum())]
        drawn = [(lesson, rng.integers(len(lesson.wanted), size=ROWS_PER_CLIP)) for lesson in chosen]
        corrections = net(torch.from_numpy(np.stack([x.inputs[rows] for x, rows in drawn])))[..., 0]
        errors = corrections - torch.from_numpy(np.stack([x.wanted[rows] for x, rows in drawn]))
        # The ConvNet says how loud the playing is on the whole, so a clip's mean correction stays near zero.
        return (spread(errors) + OFFSET_WEIGHT * corrections.mean(1).square().mean()) / STEPS_PER_UNIT

    net.fit(loss, checkpoint, steps, seed, rate, WEIGHT_DECAY)


def train_teachers(
    taught: Sequence[Lesson], folder: Path, steps: int, seed: int, rate: float = 1
) -> list[Perceptron]:
    teachers = [build() for _ in range(TEACHERS)]
    for number, net in enumerate(teachers):
        train(net, taught, folder / f"velocity-teacher-{number}.pt", steps, TEACHERS * seed + number, rate)
    return teachers


def distil(
    net: Perceptron,
    teachers: Sequence[Perceptron],
    taught: Sequence[Lesson],
    checkpoint: Path,
    steps: int,
    seed: int,
    rate: float = 1,
) -> None:
    rows = Rows(*zip(*((x.inputs, x.wanted, x.weight / len(x.wanted)) for x in taught), strict=True))
    net.standardise(rows.inputs)

    def loss(rng: np.random.Generator) -> Tensor:
        inputs = rows.draw(rng, STUDENT_ROWS)[0].float()
        shares = torch.from_numpy(STRAY * rng.standard_normal((STUDENT_ROWS, 1), np.float32))
        inputs += shares * (inputs.roll(1, 0) - inputs.roll(2, 0))
        with torch.no_grad():
            wanted = torch.stack([teacher(inputs) for teacher in teachers]).mean(0)
        return F.smooth_l1_loss(net(inputs), wanted) / STEPS_PER_UNIT

    net.fit(loss, checkpoint, steps, seed, rate, STUDENT_DECAY)


@torch.no_grad()
def validate(net: Perceptron, held_out: Sequence[Lesson]) -> dict[str, float]:
    """Mean errors in MIDI steps, without the net and with it."""
    pairs = [(net(torch.from_numpy(x.inputs))[:, 0], torch.from_numpy(x.wanted)) for x in held_out]
    return {
        "ConvNet": float(np.mean([spread(wanted) for _, wanted in pairs])),
        "corrected": float(np.mean([spread(found - wanted) for found, wanted in pairs])),
    }
