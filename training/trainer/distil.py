"""Trains a pruned ConvNet to match the outputs of the dense one. Those outputs are free of the labels' noise,
so a few hundred steps are enough."""

from collections.abc import Callable
from pathlib import Path

import torch
import torch.nn.functional as F
from torch import Tensor

from .batches import Batch
from .clips import Clip
from .convnet import WINDOW_FRAMES, WINDOWS, ConvNet, Outputs
from .lanes import Sampler, train_lanes
from .losses import cross_entropy
from .run import Run
from .train_convnet import optimiser_for

TURNS_PER_STEP = 3
RATE = 0.2
States = tuple[list[Tensor], list[Tensor]]
"""The recurrent states of the pruned net and of its teacher."""


def differences(net: ConvNet, out: Outputs, teacher: ConvNet, target: Outputs) -> dict[str, Tensor]:
    """Returns the losses against the teacher's outputs, under the names of `losses.WEIGHTS`."""

    def by_row(log_odds: Tensor, target: Tensor) -> Tensor:
        return cross_entropy(log_odds, target.sigmoid(), torch.ones(()))

    # Ages, level and tone are defined only where a note began.
    struck = target.onset.sigmoid()
    ages, target_ages = (
        model.ages(hidden).unflatten(0, (WINDOWS, WINDOW_FRAMES))
        for model, hidden in ((net, out.hidden), (teacher, target.hidden))
    )
    live, aligned = by_row(out.onset, target.onset)
    return {
        "live onset": live,
        "aligned onset": aligned,
        "age": WINDOWS * (struck * F.cross_entropy(ages, target_ages.softmax(1), reduction="none")).mean(),
        "sounding": by_row(out.sounding, target.sounding).sum(),
        "key down": by_row(out.key_down, target.key_down).sum(),
        "pedal": by_row(out.pedal, target.pedal).sum(),
        "level": (struck[0] * F.huber_loss(out.level_db, target.level_db, reduction="none")).mean(),
        "velocity": (struck[0] * F.huber_loss(out.tone, target.tone, reduction="none", delta=2) / 2).mean(),
    }


def distil(
    net: ConvNet, teacher: ConvNet, render: Callable[[int], Clip], checkpoint: Path, steps: int, seed: int
) -> None:
    """Trains `net` on the teacher's outputs. Weights that are zero stay zero."""
    teacher.requires_grad_(False)
    optimiser = optimiser_for(net, RATE)
    optimiser.keep_zeros()

    def forward(truth: Batch, states: States) -> tuple[dict[str, Tensor], States]:
        with torch.no_grad():
            target, teachers_state = teacher(truth.decibels, states[1])
        out, state = net(truth.decibels, states[0])
        return differences(net, out, teacher, target), (state, teachers_state)

    run, sampler = Run(net, optimiser, checkpoint, {}), Sampler(render, seed, net.shape.stride)
    train_lanes(run, steps, sampler, TURNS_PER_STEP, (net.initial_state(), teacher.initial_state()), forward)
