"""Trains the beat model."""

from functools import lru_cache
from pathlib import Path

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from ..muon import Muon
from ..run import Run
from .corpus import Corpus
from .examples import Example, Examples
from .model import BeatNet

GROUP_CHORDS = 1024
CLIP_CHORDS = 32, 128, 256, 128, 64, 256, 128, 256
REUSE_AFTER_STEPS = 0, 80, 160
"""A group of examples costs as much to make as to learn from, so it is in the batches of three steps."""
HELD_OUT_EVERY = 10
LOSS_WEIGHTS = {"pulse": 0.3, "accent": 1.0, "phase": 1.0, "bar": 1.0}
LEARNING_RATE_SCALE, WEIGHT_DECAY = 2.0, 0.05


def split(corpus: Corpus) -> tuple[Corpus, Corpus]:
    """Returns the pieces for training, and the tenth that is held out."""
    held_out = {source: pieces[4::HELD_OUT_EVERY] for source, pieces in corpus.items()}
    names = {piece.name for pieces in held_out.values() for piece in pieces}
    rest = {
        source: [piece for piece in pieces if piece.name not in names] for source, pieces in corpus.items()
    }
    return rest, held_out


def losses(net: BeatNet, examples: list[Example]) -> dict[str, Tensor]:
    """Returns each output's cross-entropy, in nats for a chord."""
    inputs, hints, pulse, accents, phases, bar_beats = (
        torch.from_numpy(np.stack(parts, 1)) for parts in zip(*examples, strict=True)
    )
    hidden = net.listen(inputs)
    # The engine averages the trunk's output over the passage. Shorter stretches give more to learn from.
    pooled = hidden.unflatten(0, (-1, min(CLIP_CHORDS))).mean(1)
    log_phases, log_bar_beats = net.place(hidden, hints)
    return {
        "pulse": -(net.out_pulse(pooled).log_softmax(-1) * pulse.T).sum(-1).mean(),
        "accent": 2 * F.binary_cross_entropy_with_logits(net.out_accent(hidden), accents),
        "phase": -(log_phases * phases).sum(-1).mean(),
        "bar": -(log_bar_beats * bar_beats).sum(-1).mean(),
    }


def train(net: BeatNet, corpus: Corpus, checkpoint: Path, steps: int, seed: int, rate: float = 1) -> None:
    def is_matrix(name: str) -> bool:
        return "weight" in name and not name.startswith("out")

    examples, optimiser = Examples(corpus), Muon(net, is_matrix, LEARNING_RATE_SCALE * rate, WEIGHT_DECAY)

    @lru_cache(len(REUSE_AFTER_STEPS) * max(REUSE_AFTER_STEPS))
    def group(number: int) -> list[Example]:
        rng, chords = np.random.default_rng([seed, number]), CLIP_CHORDS[number % len(CLIP_CHORDS)]
        return [examples.draw(chords, rng) for _ in range(GROUP_CHORDS // chords)]

    def learn(step: int) -> float:
        torch.manual_seed(seed << 32 | step)
        parts = losses(net, [example for delay in REUSE_AFTER_STEPS for example in group(step + delay)])
        loss = torch.stack([LOSS_WEIGHTS[name] * part for name, part in parts.items()]).sum()
        loss.backward()
        return loss.item()

    Run(net.train(), optimiser, checkpoint, {}).train(steps, learn)
    net.eval()


@torch.no_grad()
def validate(net: BeatNet, corpus: Corpus) -> dict[str, float]:
    examples, rng = Examples(corpus), np.random.default_rng(0)
    found = losses(net, [examples.draw(max(CLIP_CHORDS), rng) for _ in range(150)])
    return {name: loss.item() for name, loss in found.items()}
