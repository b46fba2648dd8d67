"""Fits the weights with which the engine chooses among a passage's readings.

The engine decodes each likely reading, and describes the result by a few terms. The weights are fitted on
held-out pieces, since the net is too sure of those that it was trained on.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from .corpus import ONSET, PULSES, Corpus, Floats, beats_in_bar
from .examples import Examples, perform

TERMS = 10
EXCERPTS, EXCERPT_SECONDS = 500, 50
TOLERANCE_SECONDS = 0.07
SHARPNESS = 4
"""A reading counts as right by its merit to this power, so that a half-right one counts for little."""
WEIGHT_DECAY = 1e-4


class Trial(NamedTuple):
    """One reading of an excerpt, as the engine has decoded it."""

    beats: int
    is_compound: bool
    terms: list[float]
    cost: float
    """The part of the reading's score that has no weight."""
    beat_seconds: list[float]


class Judged(NamedTuple):
    """Tensors of [excerpt, reading]. The readings that only pad an excerpt have an infinite cost."""

    terms: Tensor
    costs: Tensor
    beat_f1: Tensor
    is_same_kind: Tensor

    def scores(self, weights: Tensor) -> Tensor:
        return self.terms @ weights - self.costs


def beat_f1(true: Floats, found: Floats) -> float:
    hits = (abs(true[:, None] - found).min(1) < TOLERANCE_SECONDS).sum()
    return 2 * hits / (len(true) + len(found))


def judge(corpus: Corpus, decode: Callable[[Floats], list[Trial]], seed: int) -> Judged:
    """Decodes excerpts of the corpus, played as in training, and compares each reading with the truth."""
    examples, rng = Examples(corpus), np.random.default_rng(seed)
    excerpts: list[list[Tensor]] = []
    for index in rng.choice(len(examples.sections), EXCERPTS, p=examples.weights):
        source, section = examples.sections[index]
        onsets = section.notes[:, ONSET]
        start = rng.uniform(onsets[0], max(onsets[-1] - EXCERPT_SECONDS, onsets[0]))
        first, end = np.searchsorted(onsets, [start, start + EXCERPT_SECONDS])
        notes, pulse_seconds, _ = perform(section, source, first, end - first, rng)
        true = pulse_seconds[::PULSES]
        true = true[abs(true - true.clip(*notes[[0, -1], ONSET])) < TOLERANCE_SECONDS]
        beats = beats_in_bar(section.count)
        kind = beats == 3, beats != section.count
        if len(true) and (trials := decode(notes)):
            columns = (
                [trial.terms for trial in trials],
                [trial.cost for trial in trials],
                [beat_f1(true, np.array(trial.beat_seconds)) for trial in trials],
                [(trial.beats == 3, trial.is_compound) == kind for trial in trials],
            )
            excerpts.append([torch.tensor(column, dtype=torch.float32) for column in columns])
    paddings = 0, torch.inf, 0, 0
    by_column = zip(zip(*excerpts, strict=True), paddings, strict=True)
    return Judged(*(pad_sequence(list(column), True, padding) for column, padding in by_column))


def fit(judged: Judged) -> Tensor:
    """Returns the weights under which the right readings are likeliest."""
    weights = torch.zeros(TERMS, requires_grad=True)
    optimiser = torch.optim.LBFGS([weights], max_iter=300, line_search_fn="strong_wolfe")
    merit = judged.beat_f1 * (2 + judged.is_same_kind) / 3
    targets = merit**SHARPNESS

    def loss() -> Tensor:
        optimiser.zero_grad()
        right = (judged.scores(weights).softmax(1) * targets).sum(1)
        total = -(targets.amax(1) * (right + 1e-3).log()).mean() + WEIGHT_DECAY * weights.square().sum()
        total.backward()
        return total

    optimiser.step(loss)
    return weights.detach()


def validate(judged: Judged, weights: Tensor) -> dict[str, float]:
    chosen = judged.scores(weights).argmax(1, keepdim=True)
    measures = {"beat F1": judged.beat_f1, "kinds of metre right": judged.is_same_kind}
    return {name: values.gather(1, chosen).mean().item() for name, values in measures.items()}
