"""Trains the ConvNet on labelled clips, validates it and prunes it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from . import pruning
from .batches import SEGMENTS, Batch, batch, microphone, segment_frames
from .clips import Clip
from .convnet import ConvNet
from .lanes import Sampler, train_lanes
from .losses import RecordingLevels, losses, weighted_sum
from .muon import Muon
from .run import Length, Run

TURNS_PER_STEP = 8
"""The segments in one optimiser step. They run one at a time, so that the activations fit the CPU's cache."""
PRECISION = torch.bfloat16 if torch.cpu.get_capabilities().get("avx512_bf16") else torch.float32
"""bfloat16 is twice as fast where the CPU has instructions for it, and far slower elsewhere."""
OUTPUT_LAYERS = "head", "ages", "pedal", "touch.2", "tone.2"
PRUNING_EMPHASIS = {"sounding": 1.6, "key down": 4, "velocity": 2}
"""Extra loss weights for pruning, whose squared gradients would neglect the terms with small weights."""
PRUNING_SEGMENTS = 3
"""The segments of each clip that pruning uses. Many short excerpts inform it better than a few long ones."""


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
    kind: type[Run] = Run,
) -> None:
    """Trains or resumes the net. `rate` scales the learning rates."""
    run = kind(net, optimiser_for(net, rate), checkpoint, {"levels": {}})
    levels = RecordingLevels(run.carried["levels"])

    def forward(truth: Batch, state: list[Tensor]) -> tuple[dict[str, Tensor], list[Tensor]]:
        out, state = net(truth.decibels, state, precision)
        return losses(net, out, truth, levels), state

    sampler = Sampler(render, seed, net.shape.stride)
    train_lanes(run, length, sampler, TURNS_PER_STEP, net.initial_state(), forward)


def losses_by_segment(net: ConvNet, clips: Iterable[Clip], segments: int) -> Iterator[dict[str, Tensor]]:
    rng, levels = np.random.default_rng(0), RecordingLevels()
    for clip in clips:
        state, response_db = net.initial_state(), microphone(rng)
        for segment in range(segments):
            truth = batch(clip, segment_frames(segment, net.shape.stride, 0), response_db)
            out, state = net(truth.decibels, state)
            yield losses(net, out, truth, levels)


@torch.no_grad()
def validate(net: ConvNet, clips: Iterable[Clip]) -> dict[str, float]:
    """Returns the mean of each loss term, in thousandths."""
    found = defaultdict(list)
    for parts in losses_by_segment(net, clips, SEGMENTS):
        for name, value in parts.items():
            found[name].append(value.item())
    return {name: 1000 * float(np.mean(values)) for name, values in found.items()}


def prune(net: ConvNet, clips: Iterable[Clip], share: float) -> None:
    """Sets `share` of the per-key weights to zero. Their importance is measured on `clips`."""

    def backpropagate() -> None:
        for parts in losses_by_segment(net, clips, PRUNING_SEGMENTS):
            weighted_sum(
                {name: PRUNING_EMPHASIS.get(name, 1) * part for name, part in parts.items()}
            ).backward()

    pruning.prune(pruning.measure(net, backpropagate), share)
