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
from .losses import RecordingLevels, differences, losses, weighted_sum
from .muon import Muon
from .run import Length, Run

TURNS_PER_STEP = 8
"""The segments in one optimiser step. A core runs one at a time, so that the activations fit its cache."""
PRECISION = torch.bfloat16 if torch.cpu.get_capabilities().get("avx512_bf16") else torch.float32
"""bfloat16 is twice as fast where the CPU has instructions for it, and far slower elsewhere."""
OUTPUT_LAYERS = "head", "ages", "pedal", "touch.2", "tone.2"
PRUNING_EMPHASIS = {"sounding": 1.6, "key down": 4, "velocity": 2}
"""Extra loss weights for pruning, whose squared gradients would neglect the terms with small weights."""
PRUNING_SEGMENTS = 3
"""The segments of each clip that pruning uses. Many short excerpts inform it better than a few long ones."""
TEACHER_SHARE = 0.5
"""A teacher's outputs take this share of a recording's loss, and its labels take the rest."""
States = tuple[list[Tensor], list[Tensor]]
"""The recurrent states of a net and of its teacher."""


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
    teacher: ConvNet | None = None,
    cores: int = 1,
) -> None:
    """Trains or resumes the net. `rate` scales the learning rates. A `teacher` listens to each recording
    without what was added to it, and the net also learns to match its outputs."""
    run = kind(net, optimiser_for(net, rate), checkpoint, {"levels": {}})
    levels = RecordingLevels(run.carried["levels"])

    def forward(truth: Batch, states: States) -> tuple[dict[str, Tensor], States]:
        out, state = net(truth.decibels, states[0], precision)
        terms = losses(net, out, truth, levels)
        if teacher is None or truth.piano_alone is None:
            return terms, (state, states[1])
        with torch.no_grad():
            target, teachers_state = teacher(truth.piano_alone, states[1], precision)
        taught = differences(net, out, teacher, target)
        mixed = {
            name: (1 - TEACHER_SHARE) * terms.get(name, 0) + TEACHER_SHARE * term
            for name, term in taught.items()
        }
        return mixed, (state, teachers_state)

    initial = net.initial_state(), teacher.requires_grad_(False).initial_state() if teacher else []
    train_lanes(run, length, Sampler(render, seed, net.shape.stride), TURNS_PER_STEP, initial, forward, cores)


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
