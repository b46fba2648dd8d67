"""Labels the engine's candidates for the prior, and gives each its context: the RNN's state before it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
import torch.nn.functional as F
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from .clips import KEYS, PRIOR_INPUTS, Candidates
from .prior import LONGEST_GAP_FRAMES, RnnNade

ALIGNED_TOLERANCE_FRAMES = 5
LIVE_WINDOW_FRAMES = 9
DECOY_INTERVALS = 0, 0, 0, 0, 12, 12, -12, -12, 19, -19, 24, 7, 1, -1, 2, -2


@dataclass
class Choices:
    """A sequence of candidates with their labels, sorted by frame and key."""

    frames: NDArray[np.int64]
    keys: NDArray[np.int64]
    evidence: NDArray[np.floating]
    real: NDArray[np.bool_]
    in_history: NDArray[np.bool_]
    """The candidates that enter the model's history as played notes."""


def aligned_choices(clip: Candidates) -> Choices:
    rows, real = clip.aligned.known, np.zeros(len(clip.aligned.known), bool)
    for onset, key in clip.notes[:, [0, 3]]:
        near = ~real & (rows[:, 1] == key) & (abs(rows[:, 2] - onset) <= ALIGNED_TOLERANCE_FRAMES)
        if near.any():
            real[np.where(near, clip.aligned.inputs[:, 0], -np.inf).argmax()] = True
    return Choices(rows[:, 0].astype(int), rows[:, 1].astype(int), clip.aligned.inputs, real, real)


def live_choices(clip: Candidates) -> Choices:
    """Labels a candidate real until its note is sent. The history is what Live sent, right or wrong."""
    rows = clip.live.known
    real, sent = np.zeros(len(rows), bool), rows[:, 3] > 0
    for onset, key in clip.notes[:, [0, 3]]:
        age = rows[:, 0] - np.floor(onset)
        near = ~real & (rows[:, 1] == key) & (age >= -1) & (age <= LIVE_WINDOW_FRAMES)
        real |= near & (np.cumsum(near & sent) - sent <= 0)
    return Choices(rows[:, 0].astype(int), rows[:, 1].astype(int), clip.live.inputs, real, sent)


def decoy_choices(notes: NDArray[np.float32], rng: np.random.Generator) -> Choices:
    """Mixes true notes with plausible decoys, all without evidence. The ConvNet errs too seldom for the prior
    to learn about music from its errors alone."""
    frames, keys = notes[:, [0, 3]].astype(int).T
    count = len(keys)
    model = (np.arange(count) + rng.integers(-10, 11, count)).clip(0, max(count - 1, 0))
    decoy_keys = (keys[model] + rng.choice(DECOY_INTERVALS, count)).clip(0, KEYS - 1)
    decoy_frames = (frames + rng.choice([-1, 0, 0, 1], count)).clip(0)
    places, first = np.unique(
        np.concatenate([frames * KEYS + keys, decoy_frames * KEYS + decoy_keys]), return_index=True
    )
    real = first < count
    return Choices(
        places // KEYS, places % KEYS, np.zeros((len(places), PRIOR_INPUTS), np.float32), real, real
    )


def gaps(frames: NDArray[np.int64]) -> Tensor:
    return torch.tensor(frames.clip(max=LONGEST_GAP_FRAMES)).float()


def history(choices: Choices) -> tuple[NDArray[np.int64], Tensor, Tensor]:
    """Returns frames, chords and gaps as the engine has them: an empty chord, then each frame with notes."""
    played, chord = np.unique(choices.frames[choices.in_history], return_inverse=True)
    chords = torch.zeros(len(played) + 1, KEYS)
    chords[chord + 1, choices.keys[choices.in_history]] = 1
    times = np.concatenate([[-LONGEST_GAP_FRAMES], played])
    return times, chords, gaps(np.diff(times, prepend=2 * times[0]))


class Rows(NamedTuple):
    """The NADE's inputs and targets, with a row for each candidate."""

    states: Tensor
    gaps: Tensor
    steps: Tensor
    """Candidates are decided together if they have the same number here."""
    keys: Tensor
    evidence: Tensor
    struck: Tensor
    real: Tensor

    def logits(self, model: RnnNade) -> Tensor:
        return model.logits(self.states, self.gaps, self.steps, self.keys, self.evidence.float(), self.struck)

    def cross_entropy(self, log_odds: Tensor) -> Tensor:
        return F.binary_cross_entropy_with_logits(log_odds, self.real.float(), reduction="sum")


def with_context(model: RnnNade, sequences: Sequence[Choices]) -> list[Rows]:
    all_times, chords, chord_gaps = zip(*map(history, sequences), strict=True)
    all_states = model.states_after(pad_sequence(list(chords)), pad_sequence(list(chord_gaps))).unbind(1)
    results = []
    for choices, times, states in zip(sequences, all_times, all_states, strict=True):
        before = np.searchsorted(times, choices.frames) - 1
        columns = choices.frames, choices.keys, choices.evidence, choices.in_history, choices.real
        since = gaps(choices.frames - times[before])
        results.append(Rows(states[before, choices.keys], since, *map(torch.from_numpy, columns)))
    return results
