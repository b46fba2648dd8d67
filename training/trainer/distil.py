"""Trains a pruned ConvNet to match the outputs of the dense one. Those outputs are free of the labels' noise,
so a few hundred steps are enough."""

from collections.abc import Callable
from pathlib import Path

import torch
from torch import Tensor

from .batches import Batch
from .clips import Clip
from .convnet import ConvNet
from .lanes import Sampler, train_lanes
from .losses import differences
from .run import Run
from .train_convnet import States, optimiser_for

TURNS_PER_STEP = 3
RATE = 0.2


def distil(
    net: ConvNet,
    teacher: ConvNet,
    render: Callable[[int], Clip],
    checkpoint: Path,
    steps: int,
    seed: int,
    cores: int = 1,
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
    train_lanes(
        run, steps, sampler, TURNS_PER_STEP, (net.initial_state(), teacher.initial_state()), forward, cores
    )
