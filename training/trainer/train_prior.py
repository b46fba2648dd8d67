"""Trains the prior to distinguish the ConvNet's true candidates from its false ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
import torch.nn.functional as F
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from .clips import KEYS, Candidates
from .muon import Muon
from .prior import EVIDENCE, LONGEST_GAP_FRAMES, RnnNade
from .run import Run

ALIGNED_TOLERANCE_FRAMES = 5
LIVE_WINDOW_FRAMES = 9
DECOY_INTERVALS = 0, 0, 0, 0, 12, 12, -12, -12, 19, -19, 24, 7, 1, -1, 2, -2
VIEW_WEIGHTS = torch.tensor([1.0, 0.25, 0.3])
"""The loss weights of Aligned, Live and decoys. Live's is low, since it scores a note in several frames."""
CLIPS_PER_VIEW = 2


@dataclass
class Choices:
    """A sequence of candidates with their labels, sorted by frame and key."""

    frames: NDArray[np.int64]
    keys: NDArray[np.int64]
    evidence: NDArray[np.float32]
    real: NDArray[np.bool_]
    in_history: NDArray[np.bool_]
    """The candidates that enter the model's history as played notes."""


def aligned_choices(clip: Candidates) -> Choices:
    rows, real = clip.aligned, np.zeros(len(clip.aligned), bool)
    for onset, key in clip.notes[:, [0, 3]]:
        near = ~real & (rows[:, 1] == key) & (abs(rows[:, 2] - onset) <= ALIGNED_TOLERANCE_FRAMES)
        if near.any():
            real[np.where(near, rows[:, 4], -np.inf).argmax()] = True
    return Choices(rows[:, 0].astype(int), rows[:, 1].astype(int), rows[:, 4:], real, real)


def live_choices(clip: Candidates) -> Choices:
    """Labels a candidate real until its note is sent. The history is what Live sent, right or wrong."""
    rows, real, sent = clip.live, np.zeros(len(clip.live), bool), clip.live[:, 3] > 0
    for onset, key in clip.notes[:, [0, 3]]:
        age = rows[:, 0] - np.floor(onset)
        near = ~real & (rows[:, 1] == key) & (age >= -1) & (age <= LIVE_WINDOW_FRAMES)
        real |= near & (np.cumsum(near & sent) - sent <= 0)
    return Choices(rows[:, 0].astype(int), rows[:, 1].astype(int), rows[:, 4:], real, sent)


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
    return Choices(places // KEYS, places % KEYS, np.zeros((len(places), EVIDENCE), np.float32), real, real)


def gaps(frames: NDArray[np.int64]) -> Tensor:
    return torch.tensor(frames.clip(max=LONGEST_GAP_FRAMES)).float()


def history(choices: Choices) -> tuple[NDArray[np.int64], Tensor, Tensor]:
    """Returns frames, chords and gaps as the engine has them: an empty chord, then each frame with notes."""
    played, chord = np.unique(choices.frames[choices.in_history], return_inverse=True)
    chords = torch.zeros(len(played) + 1, KEYS)
    chords[chord + 1, choices.keys[choices.in_history]] = 1
    times = np.concatenate([[-LONGEST_GAP_FRAMES], played])
    return times, chords, gaps(np.diff(times, prepend=2 * times[0]))


def logits(model: RnnNade, sequences: Sequence[Choices]) -> list[Tensor]:
    all_times, chords, chord_gaps = zip(*map(history, sequences), strict=True)
    all_states = model.states_after(pad_sequence(list(chords)), pad_sequence(list(chord_gaps))).unbind(1)
    results = []
    for choices, times, states in zip(sequences, all_times, all_states, strict=True):
        before = np.searchsorted(times, choices.frames) - 1
        frames, keys, evidence, struck = map(
            torch.tensor, (choices.frames, choices.keys, choices.evidence, choices.in_history)
        )
        since = gaps(choices.frames - times[before])
        results.append(model.logits(states[before, keys], since, frames, keys, evidence, struck.float()))
    return results


def cross_entropy(log_odds: Tensor, choices: Choices) -> Tensor:
    return F.binary_cross_entropy_with_logits(log_odds, torch.tensor(choices.real).float(), reduction="sum")


def train(
    model: RnnNade,
    clips: Sequence[Candidates],
    compose: Callable[[int], NDArray[np.float32]],
    checkpoint: Path,
    steps: int,
    seed: int,
    rate: float = 1,
) -> None:
    """Trains or resumes the prior. Decoys need no audio, so `compose` makes new notes for them each time."""
    optimiser = Muon(model, lambda name: "weight" in name and not name.startswith("out"), rate)

    def learn(step: int) -> float:
        rng, sequences = np.random.default_rng([seed, step]), []
        for _ in range(CLIPS_PER_VIEW):
            first, second = (clips[index] for index in rng.integers(len(clips), size=2))
            decoys = decoy_choices(compose(int(rng.integers(1 << 62))), rng)
            sequences += [aligned_choices(first), live_choices(second), decoys]
        losses = torch.stack(list(map(cross_entropy, logits(model, sequences), sequences)))
        loss = (losses.view(CLIPS_PER_VIEW, -1) * VIEW_WEIGHTS).mean() / 100
        loss.backward()
        return loss.item()

    Run(model, optimiser, checkpoint, {}).train(steps, learn)


@torch.no_grad()
def validate(model: RnnNade, clips: Sequence[Candidates]) -> dict[str, float]:
    """Returns the cross-entropy in nats per clip, for the ConvNet alone and with the prior."""
    report = {}
    for timing, view in ("aligned", aligned_choices), ("live", live_choices):
        views = [view(clip) for clip in clips]
        report[f"{timing}, ConvNet"] = np.mean(
            [cross_entropy(torch.tensor(x.evidence[:, 0]), x) for x in views]
        )
        report[f"{timing}, prior"] = np.mean([cross_entropy(logits(model, [x])[0], x) for x in views])
    return {name: float(value) for name, value in report.items()}
