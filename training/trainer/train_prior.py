"""Trains the prior in two phases. The whole net first learns music from notes alone. Its NADE then learns to
tell the ConvNet's true candidates from its false ones and from a loudspeaker's echoes."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray

from .clips import RENDERED, Candidates
from .muon import Muon
from .prior import DETAIL, ECHO, RnnNade
from .prior_examples import Rows, aligned_choices, decoy_choices, live_choices, with_context
from .run import Run

MUSIC_CLIPS_PER_STEP = 4
ALIGNED_WEIGHT, LIVE_WEIGHT = 1.0, 0.5
"""Live counts for less, since it scores a note in several frames."""
RENDERED_WEIGHT = 4.0
"""Rendered clips count for more, since a recording's labels are most often wrong for the uncertain notes."""
BARE_SHARE = 0.15
"""This share of the candidates lose the inputs that a bare acoustic model does not give."""
FILE_SHARE = 0.6
"""This share of Aligned's candidates lose the sent notes, since none are sent for a file."""
WEIGHT_DECAY = 0.15


def is_matrix(name: str) -> bool:
    return "weight" in name and "out." not in name


def train_on_music(
    model: RnnNade,
    compose: Callable[[int], NDArray[np.float32]],
    checkpoint: Path,
    steps: int,
    seed: int,
    rate: float = 1,
) -> None:
    """Trains the net to tell notes from decoys. They need no audio, so each step has new notes."""

    def learn(step: int) -> float:
        rng = np.random.default_rng([seed, step])
        clips = [decoy_choices(compose(int(rng.integers(1 << 62))), rng) for _ in range(MUSIC_CLIPS_PER_STEP)]
        losses = [rows.cross_entropy(rows.logits(model)) for rows in with_context(model, clips)]
        loss = torch.stack(losses).mean() / 100
        loss.backward()
        return loss.item()

    if steps:
        Run(model, Muon(model, is_matrix, rate), checkpoint, {}).train(steps, learn)


class Steps:
    """The candidates of many clips in one table, from which whole steps of the search are drawn."""

    @torch.no_grad()
    def __init__(self, model: RnnNade, clips: Sequence[Candidates]) -> None:
        tables, lengths, weights = [], [], []
        for clip in clips:
            views = with_context(model, [aligned_choices(clip), live_choices(clip)])
            for rows, weight in zip(views, (ALIGNED_WEIGHT, LIVE_WEIGHT), strict=True):
                tables.append(rows)
                lengths.append(np.unique(rows.steps, return_counts=True)[1])
                weights.append(weight * (RENDERED_WEIGHT if clip.origin == RENDERED else 1))
        self.rows = Rows(*map(torch.cat, zip(*tables, strict=True)))
        self.lengths = np.concatenate(lengths)
        self.starts = self.lengths.cumsum() - self.lengths
        self.totals = np.repeat(weights, [len(each) for each in lengths]).cumsum()

    def draw(self, rng: np.random.Generator, count: int) -> Rows:
        chosen = np.searchsorted(self.totals, self.totals[-1] * rng.random(count))
        lengths = self.lengths[chosen]
        steps = np.repeat(np.arange(count), lengths)
        places = (self.starts[chosen] - (lengths.cumsum() - lengths))[steps] + np.arange(len(steps))
        rows = Rows(*(column[places] for column in self.rows))._replace(steps=torch.from_numpy(steps))
        is_bare, is_file = torch.from_numpy(rng.random((2, count))[:, steps])
        rows.evidence[is_bare < BARE_SHARE, DETAIL] = 0
        rows.evidence[(is_file < FILE_SHARE) & (rows.evidence[:, 1] > 0), ECHO] = 0
        return rows


def train_on_candidates(
    model: RnnNade,
    clips: Sequence[Candidates],
    checkpoint: Path,
    steps: int,
    seed: int,
    rate: float = 1,
    steps_per_batch: int = 600,
) -> None:
    """Trains the NADE. The RNN stays as it is, so its states are computed once and a batch can mix clips."""
    table = Steps(model, clips)
    model.encoder.first.measure(table.rows.evidence.numpy())

    def learn(step: int) -> float:
        rows = table.draw(np.random.default_rng([seed, step]), steps_per_batch)
        loss = rows.cross_entropy(rows.logits(model)) / steps_per_batch
        loss.backward()
        return loss.item()

    optimiser = Muon(model, lambda name: is_matrix(name) and "rnn" not in name, rate, WEIGHT_DECAY)
    Run(model, optimiser, checkpoint, {}).train(steps, learn)


@torch.no_grad()
def validate(model: RnnNade, clips: Sequence[Candidates]) -> dict[str, float]:
    """Returns the cross-entropy in nats per clip, for the ConvNet alone and with the prior."""
    report = {}
    for timing, view in ("aligned", aligned_choices), ("live", live_choices):
        tables = [with_context(model, [view(clip)])[0] for clip in clips]
        report[f"{timing}, ConvNet"] = np.mean([x.cross_entropy(x.evidence[:, 0].float()) for x in tables])
        report[f"{timing}, prior"] = np.mean([x.cross_entropy(x.logits(model)) for x in tables])
    return {name: float(value) for name, value in report.items()}
