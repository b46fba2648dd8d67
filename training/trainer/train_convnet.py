"""Trains the ConvNet by truncated backpropagation, carrying each lane's state through its clip."""

from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from .clips import Clip
from .convnet import KEY_DOWN, LEVEL, LEVEL_UNIT_DB, ONSET, SOUNDING, WINDOW_FRAMES, WINDOWS, ConvNet
from .lessons import LANES, STRETCHES, Lesson, Syllabus, lesson, microphone, side_by_side, stretch_frames
from .muon import Muon
from .run import Length, Run

TURNS_PER_STEP = 16
TURNS_AT_ONCE = 4
"""More would push the activations out of the CPU's cache."""
PRECISION = torch.bfloat16 if torch.cpu.get_capabilities().get("avx512_bf16") else torch.float32
"""Twice as fast where the CPU has instructions for it, and far slower elsewhere."""
LOSS_WEIGHTS = {"young": 0.5, "old": 0.5, "age": 0.12, "sounding": 0.13, "key down": 0.04, "level": 0.35}


def losses(net: ConvNet, hidden: Tensor, truth: Lesson) -> dict[str, Tensor]:
    """Each is a mean over steps and keys."""
    out, struck = net.head(hidden).float(), truth.ages >= 0
    wanted = torch.cat([struck.float(), truth.held])
    errors = F.binary_cross_entropy_with_logits(out[:LEVEL], wanted, reduction="none")
    errors = (errors * truth.weight).mean((1, 2, 3))
    # Ages matter only where a note began, which is in one cell of a hundred.
    window, cell = struck.flatten(1).nonzero().T
    logits = net.ages(hidden.flatten(1).index_select(1, cell).float()).view(WINDOWS, WINDOW_FRAMES, len(cell))
    age = F.cross_entropy(logits[window, :, torch.arange(len(cell))], truth.ages[struck], reduction="sum")
    young, old = errors[ONSET]
    level_error = (out[LEVEL] - truth.level_db.nan_to_num() / LEVEL_UNIT_DB).abs()
    return {
        "young": young,
        "old": old,
        "age": age / struck[0].numel(),
        "sounding": errors[SOUNDING].sum(),
        "key down": errors[KEY_DOWN],
        "level": ((struck[0] & truth.level_db.isfinite()) * level_error * truth.weight).mean(),
    }


def train(
    net: ConvNet,
    render: Callable[[int], Clip],
    checkpoint: Path,
    length: Length,
    seed: int,
    precision: torch.dtype = PRECISION,
) -> None:
    optimiser = Muon(net, lambda name: name.endswith("weight") and not name.startswith(("head", "ages")))
    run = Run(net, optimiser, checkpoint, {"lanes": [net.silence(1)] * LANES})
    syllabus, lanes = Syllabus(render, seed, net.shape.stride), run.carried["lanes"]

    def learn(step: int) -> float:
        total = 0.0
        for first in range(step * TURNS_PER_STEP, (step + 1) * TURNS_PER_STEP, TURNS_AT_ONCE):
            turns = [syllabus.turn(first + turn) for turn in range(TURNS_AT_ONCE)]
            truth = side_by_side([truth for _, _, truth in turns])
            pasts = (net.silence(1) if is_new else lanes[lane] for lane, is_new, _ in turns)
            state = [torch.cat(layer, -2) for layer in zip(*pasts, strict=True)]
            hidden, state = net(truth.decibels, state, precision)
            for index, (lane, _, _) in enumerate(turns):
                lanes[lane] = [past.narrow(-2, index, 1).clone() for past in state]
            parts = [LOSS_WEIGHTS[name] * value for name, value in losses(net, hidden, truth).items()]
            loss = torch.stack(parts).sum() * TURNS_AT_ONCE / TURNS_PER_STEP
            loss.backward()
            total += loss.item()
        return total

    run.train(length, learn)


@torch.no_grad()
def validate(net: ConvNet, clips: Iterable[Clip]) -> dict[str, float]:
    """Mean losses, in thousandths."""
    rng, rows = np.random.default_rng(0), []
    for clip in clips:
        state, response_db = net.silence(1), microphone(rng)
        for stretch in range(STRETCHES):
            truth = lesson(clip, stretch_frames(stretch, net.shape.stride, 0), response_db)
            hidden, state = net(truth.decibels, state)
            rows.append(losses(net, hidden, truth))
    return {name: 1000 * float(np.mean([row[name] for row in rows])) for name in LOSS_WEIGHTS}
