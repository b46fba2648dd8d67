"""Trains the ConvNet by truncated backpropagation, carrying each lane's state through its clip."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from . import pruning
from .batches import LANES, STRETCHES, Sampler, batch, microphone, stretch_frames
from .clips import Clip
from .convnet import ConvNet
from .losses import RecordingLevels, losses, weighted_sum
from .muon import Muon
from .run import Length, Run

TURNS_PER_STEP = 8
"""They run one at a time, since more would push the activations out of the CPU's cache."""
PRECISION = torch.bfloat16 if torch.cpu.get_capabilities().get("avx512_bf16") else torch.float32
"""Twice as fast where the CPU has instructions for it, and far slower elsewhere."""
OUTPUT_LAYERS = "head", "ages", "pedal", "touch.2", "tone.2"
PRUNING_EMPHASIS = {"sounding": 1.6, "key down": 4, "velocity": 2}
"""Pruning goes by squared gradients, so the parts with small weights would count for too little."""
PRUNING_STRETCHES = 3
"""Of each clip. Many clips show more than a few long ones."""


def optimiser_for(net: ConvNet, rate: float) -> Muon:
    return Muon(net, lambda name: name.endswith("weight") and not name.startswith(OUTPUT_LAYERS), rate)


def train(
    net: ConvNet,
    render: Callable[[int], Clip],
    checkpoint: Path,
    length: Length,
    seed: int,
    rate: float = 1,
    precision: torch.dtype = PRECISION,
) -> None:
    """`rate` scales the learning rates."""
    run = Run(net, optimiser_for(net, rate), checkpoint, {"lanes": [net.silence()] * LANES, "levels": {}})
    sampler, lanes = Sampler(render, seed, net.shape.stride), run.carried["lanes"]
    levels = RecordingLevels(run.carried["levels"])

    def learn(step: int) -> float:
        total = 0.0
        for turn in range(step * TURNS_PER_STEP, (step + 1) * TURNS_PER_STEP):
            lane, is_new, truth = sampler.turn(turn)
            out, lanes[lane] = net(truth.decibels, net.silence() if is_new else lanes[lane], precision)
            loss = weighted_sum(losses(net, out, truth, levels)) / TURNS_PER_STEP
            loss.backward()
            total += loss.item()
        return total

    run.train(length, learn)


def losses_by_stretch(net: ConvNet, clips: Iterable[Clip], stretches: int) -> Iterator[dict[str, Tensor]]:
    rng, levels = np.random.default_rng(0), RecordingLevels()
    for clip in clips:
        state, response_db = net.silence(), microphone(rng)
        for stretch in range(stretches):
            truth = batch(clip, stretch_frames(stretch, net.shape.stride, 0), response_db)
            out, state = net(truth.decibels, state)
            yield losses(net, out, truth, levels)


@torch.no_grad()
def validate(net: ConvNet, clips: Iterable[Clip]) -> dict[str, float]:
    """Mean losses, in thousandths."""
    found = defaultdict(list)
    for parts in losses_by_stretch(net, clips, STRETCHES):
        for name, value in parts.items():
            found[name].append(value.item())
    return {name: 1000 * float(np.mean(values)) for name, values in found.items()}


def prune(net: ConvNet, clips: Iterable[Clip], share: float) -> None:
    """The `clips` show which weights matter."""

    def backpropagate() -> None:
        for parts in losses_by_stretch(net, clips, PRUNING_STRETCHES):
            weighted_sum(
                {name: PRUNING_EMPHASIS.get(name, 1) * part for name, part in parts.items()}
            ).backward()

    pruning.prune(pruning.measure(net, backpropagate), share)
