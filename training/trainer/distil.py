"""Teaches a pruned ConvNet to answer as it did before. Those answers are free of the labels' noise, so a
few hundred steps are enough."""

from collections.abc import Callable
from pathlib import Path

import torch
import torch.nn.functional as F
from torch import Tensor

from .batches import LANES, Sampler
from .clips import Clip
from .convnet import WINDOW_FRAMES, WINDOWS, ConvNet, Outputs
from .losses import cross_entropy, weighted_sum
from .run import Run
from .train_convnet import optimiser_for

TURNS_PER_STEP = 3
RATE = 0.2


def differences(net: ConvNet, out: Outputs, teacher: ConvNet, wanted: Outputs) -> dict[str, Tensor]:
    """By the names of `losses.WEIGHTS`."""

    def by_row(log_odds: Tensor, wanted: Tensor) -> Tensor:
        return cross_entropy(log_odds, wanted.sigmoid(), torch.ones(()))

    # Ages, level and tone mean something only where a note began.
    struck = wanted.onset.sigmoid()
    ages, wanted_ages = (
        model.ages(hidden).unflatten(0, (WINDOWS, WINDOW_FRAMES))
        for model, hidden in ((net, out.hidden), (teacher, wanted.hidden))
    )
    young, old = by_row(out.onset, wanted.onset)
    return {
        "young": young,
        "old": old,
        "age": WINDOWS * (struck * F.cross_entropy(ages, wanted_ages.softmax(1), reduction="none")).mean(),
        "sounding": by_row(out.sounding, wanted.sounding).sum(),
        "key down": by_row(out.key_down, wanted.key_down).sum(),
        "pedal": by_row(out.pedal, wanted.pedal).sum(),
        "level": (struck[0] * F.huber_loss(out.level_db, wanted.level_db, reduction="none")).mean(),
        "velocity": (struck[0] * F.huber_loss(out.tone, wanted.tone, reduction="none", delta=2) / 2).mean(),
    }


def distil(
    net: ConvNet, teacher: ConvNet, render: Callable[[int], Clip], checkpoint: Path, steps: int, seed: int
) -> None:
    """The weights that are zero stay so."""
    teacher.requires_grad_(False)
    optimiser = optimiser_for(net, RATE)
    optimiser.keep_zeros()
    run = Run(net, optimiser, checkpoint, {"lanes": [(net.silence(), net.silence())] * LANES})
    sampler, lanes = Sampler(render, seed, net.shape.stride), run.carried["lanes"]

    def learn(step: int) -> float:
        total = 0.0
        for turn in range(step * TURNS_PER_STEP, (step + 1) * TURNS_PER_STEP):
            lane, is_new, truth = sampler.turn(turn)
            state, teachers_state = (net.silence(), net.silence()) if is_new else lanes[lane]
            with torch.no_grad():
                wanted, teachers_state = teacher(truth.decibels, teachers_state)
            out, state = net(truth.decibels, state)
            lanes[lane] = state, teachers_state
            loss = weighted_sum(differences(net, out, teacher, wanted)) / TURNS_PER_STEP
            loss.backward()
            total += loss.item()
        return total

    run.train(steps, learn)
