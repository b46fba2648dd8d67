"""The velocity net: corrects the ConvNet's velocity for a note, from the spectrum around its attack."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from .clips import Attacks
from .muon import Muon
from .run import Run
from .velocity import TREBLE_DB_PER_KEY

INPUTS = 613
STEPS_PER_UNIT = 5.0
"""The last layer learns at the scale of the ConvNet's usual error, in MIDI steps."""
CLIPS_PER_STEP, ROWS_PER_CLIP = 16, 32
FEWEST_ROWS = 24
RENDERED_WEIGHT = 0.7
"""Less suits real pianos a little better, but makes a digital piano's crescendo uneven in Live."""
TONE_SHARE = 0.3
"""Of a rendered note's velocity, the share that its tone says, beside what its level does. It is small,
since a sampled piano's tone moves in steps."""
OFFSET_WEIGHT = 0.003
WEIGHT_DECAY = 0.5
"""High, since it could learn the few recordings by heart."""


class VelocityNet(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.first, self.second, self.out = nn.Linear(INPUTS, 96), nn.Linear(96, 64), nn.Linear(64, 1)
        self.centre: Tensor
        self.register_buffer("centre", torch.zeros(INPUTS))
        with torch.no_grad():
            self.out.weight.mul_(0.1)

    def forward(self, inputs: Tensor) -> Tensor:
        """In MIDI steps."""
        return STEPS_PER_UNIT * self.out(self.second(self.first(inputs - self.centre).relu()).relu())[..., 0]

    @torch.no_grad()
    def for_engine(self) -> dict[str, Tensor]:
        """Three plain layers, with the centre and the scale folded in."""
        weights = {name: weight.detach() for name, weight in self.named_parameters()}
        weights["first.bias"] = self.first.bias - self.first.weight @ self.centre
        return weights | {name: STEPS_PER_UNIT * weights[name] for name in ("out.weight", "out.bias")}


@dataclass
class Lesson:
    """One clip's rows. What is wanted of them is known only up to an offset, since a file's level and a
    microphone's place are the engineer's choice."""

    inputs: NDArray[np.float16]
    wanted: NDArray[np.float32]
    weight: float


def lessons(clips: Sequence[Attacks], velocity_per_db: float) -> list[Lesson]:
    """Without the clips that have few notes, or whose level an effect has changed."""
    found = []
    for clip in clips:
        key, level_db = clip.notes[:, 3], clip.notes[:, 4]
        if len(key) < FEWEST_ROWS or not np.isfinite(level_db).all():
            continue
        velocities, weight = clip.velocities, len(key) ** 0.7
        if clip.origin < 0:
            velocities = velocity_per_db * (level_db + TREBLE_DB_PER_KEY * key) + TONE_SHARE * velocities
            weight *= RENDERED_WEIGHT
        found.append(Lesson(clip.inputs, (velocities - clip.heard).astype(np.float32), weight))
    return found


def spread(errors: Tensor) -> Tensor:
    """The mean size of a clip's errors, which lie along the last axis, without their common offset."""
    return (errors - errors.mean(-1, keepdim=True)).abs().mean()


def train(
    net: VelocityNet, taught: Sequence[Lesson], checkpoint: Path, steps: int, seed: int, rate: float = 1
) -> None:
    net.centre[:] = torch.tensor(np.mean([x.inputs.mean(0, dtype=np.float32) for x in taught], 0))
    optimiser = Muon(net, lambda name: name in ("first.weight", "second.weight"), rate / 2, WEIGHT_DECAY)
    weights = np.array([lesson.weight for lesson in taught])

    def learn(step: int) -> float:
        rng = np.random.default_rng([seed, step])
        chosen = [taught[at] for at in rng.choice(len(taught), CLIPS_PER_STEP, p=weights / weights.sum())]
        drawn = [(lesson, rng.integers(len(lesson.wanted), size=ROWS_PER_CLIP)) for lesson in chosen]
        corrections = net(torch.from_numpy(np.stack([x.inputs[rows] for x, rows in drawn])).float())
        errors = corrections - torch.from_numpy(np.stack([x.wanted[rows] for x, rows in drawn]))
        # The ConvNet says how loud the playing is on the whole, so a clip's mean correction stays near zero.
        loss = (spread(errors) + OFFSET_WEIGHT * corrections.mean(1).square().mean()) / STEPS_PER_UNIT
        loss.backward()
        return loss.item()

    Run(net, optimiser, checkpoint, {}).train(steps, learn)


@torch.no_grad()
def validate(net: VelocityNet, held_out: Sequence[Lesson]) -> dict[str, float]:
    """Mean errors in MIDI steps, without the net and with it."""
    pairs = [(net(torch.from_numpy(x.inputs).float()), torch.from_numpy(x.wanted)) for x in held_out]
    return {
        "ConvNet": float(np.mean([spread(wanted) for _, wanted in pairs])),
        "corrected": float(np.mean([spread(found - wanted) for found, wanted in pairs])),
    }
