"""Trains the note model on velocities and endings together, and validates it.

Nets from different seeds make different velocity errors on a new piano, and a long run memorises the few
recordings. So several teachers learn only velocities, in short runs, and the model learns their mean.
"""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from ..muon import Muon
from ..run import Run
from . import ending, velocity
from .ending import Endings
from .model import VELOCITY_UNIT, NoteModel
from .velocity import Velocities

VELOCITY_CLIPS, VELOCITY_ROWS, ENDING_ROWS = 16, 32, 1024
"""The examples in one step."""
RATE = 0.5
TEACHERS, TEACHER_DECAY = 4, 0.8
DECAY = 0.3
VELOCITY_WEIGHT = 0.5
JITTER = 0.3
"""Each of the model's attacks is moved by about this share of the difference between two others, so that it
also matches the teachers away from the training clips."""


def fit(
    model: NoteModel,
    loss: Callable[[np.random.Generator], Tensor],
    optimiser: Muon,
    checkpoint: Path,
    steps: int,
    seed: int,
) -> None:
    def learn(step: int) -> float:
        rng = np.random.default_rng([seed, step])
        # Dropout must depend only on the step, so that a run can resume.
        torch.manual_seed(rng.integers(1 << 62))
        found = loss(rng)
        found.backward()
        return found.item()

    Run(model.train(), optimiser, checkpoint, {}).train(steps, learn)
    model.eval()


def train_teacher(
    velocities: Velocities, checkpoint: Path, steps: int, seed: int, rate: float = RATE
) -> NoteModel:
    """Returns a model that has learnt only velocities."""
    torch.manual_seed(seed)
    model = NoteModel()
    model.from_attack.measure(velocities.some_inputs())

    def loss(rng: np.random.Generator) -> Tensor:
        attacks, targets = velocities.draw(rng, VELOCITY_CLIPS, VELOCITY_ROWS)
        return velocity.loss(model.velocities(attacks), targets)

    optimiser = Muon(model, lambda name: name in ("from_attack.weight", "hidden.weight"), rate, TEACHER_DECAY)
    fit(model, loss, optimiser, checkpoint, steps, seed)
    return model


def train(
    model: NoteModel,
    teachers: Sequence[NoteModel],
    velocities: Velocities,
    endings: Endings,
    checkpoint: Path,
    steps: int,
    seed: int,
    rate: float = RATE,
) -> None:
    model.from_attack.measure(velocities.some_inputs())
    model.from_course.measure(endings.inputs)

    def loss(rng: np.random.Generator) -> Tensor:
        drawn = velocities.draw(rng, VELOCITY_CLIPS, VELOCITY_ROWS)[0].flatten(0, 1).float()
        others = drawn.roll(VELOCITY_ROWS, 0) - drawn.roll(2 * VELOCITY_ROWS, 0)
        attacks = drawn + JITTER * torch.randn(len(drawn), 1) * others
        with torch.no_grad():
            targets = torch.stack([teacher.velocities(attacks) for teacher in teachers]).mean(0)
        velocity_loss = F.smooth_l1_loss(model.velocities(attacks), targets) / VELOCITY_UNIT
        courses, frames_ago = endings.draw(rng, ENDING_ROWS)
        return VELOCITY_WEIGHT * velocity_loss + ending.losses(model.endings(courses), frames_ago).mean()

    matrices = "from_attack.weight", "from_course.weight", "hidden.weight"
    fit(model, loss, Muon(model, lambda name: name in matrices, rate, DECAY), checkpoint, steps, seed)


@torch.no_grad()
def validate(model: NoteModel, velocities: Velocities, endings: Endings) -> dict[str, float]:
    """Returns the velocity's mean error in MIDI steps without the model and with it, and the endings'
    losses."""
    targets = list(map(torch.from_numpy, velocities.targets))
    found = (model.velocities(torch.from_numpy(inputs)) for inputs in velocities.inputs)
    errors = [velocity.spread(one - target) for one, target in zip(found, targets, strict=True)]
    log_odds = model.endings(torch.from_numpy(endings.inputs))
    release, end = ending.losses(log_odds, torch.from_numpy(endings.frames_ago)).tolist()
    return {
        "ConvNet's velocity": float(np.mean([velocity.spread(target) for target in targets])),
        "corrected velocity": float(np.mean(errors)),
        "release": release,
        "end": end,
    }
