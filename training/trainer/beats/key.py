"""The key model and its training. `engine/src/notation/beats/tonality.rs` is the same model in Rust."""

from pathlib import Path

import numpy as np
import torch
import torch.nn.functional as F
from numpy.typing import NDArray
from torch import Tensor, nn

from ..muon import Muon
from ..run import Run
from .corpus import ONSET, PITCH, RELEASE, Corpus, Floats, KeySection
from .playing import as_transcribed

PROFILES, HIDDEN = 6, 32
OPENING_NOTES, ENDING_NOTES = 40, 10
FEWEST_NOTES = 150
EXCERPTS = 6_000
STEPS, BATCH = 400, 256


class KeyNet(nn.Module):
    """Scores each tonic as major and as minor, with the same weights for all twelve."""

    def __init__(self) -> None:
        super().__init__()
        self.first = nn.Linear(PROFILES * 12, HIDDEN)
        self.out = nn.Linear(HIDDEN, 2)

    def forward(self, profiles: Tensor) -> Tensor:
        """Turns [excerpt, profile, pitch class] into [excerpt, tonic, mode]."""
        from_tonic = torch.stack([profiles.roll(-tonic, -1).flatten(1) for tonic in range(12)], 1)
        logits: Tensor = self.out(F.dropout(self.first(from_tonic).relu(), 0.2, self.training))
        return logits


def profiles(notes: Floats) -> NDArray[np.float32]:
    """Returns how much each pitch class is used: in all, in the bass, in the opening and in the last bass."""
    lengths, index = 0.1 + (notes[:, RELEASE] - notes[:, ONSET]).clip(0, 1.5), np.arange(len(notes))
    bass = lengths * np.exp(-notes[:, PITCH] / 8)
    opening, ending = np.exp(-index / OPENING_NOTES), np.exp(-index[::-1] / ENDING_NOTES)
    weights = np.ones(len(notes)), lengths, bass, lengths * opening, bass * opening**2, bass * ending
    sums = np.array([np.bincount(notes[:, PITCH].astype(int) % 12, weight, 12) for weight in weights])
    return (np.sqrt(12 * sums / sums.sum(1, keepdims=True)) - 1).astype(np.float32)


def is_minor(section: KeySection) -> bool:
    """Where only the signature is known, a minor key shows itself by raising its seventh degree."""
    if section.is_minor is not None:
        return section.is_minor
    degrees = np.bincount((section.notes[:, PITCH].astype(int) - 7 * section.fifths) % 12, minlength=12)
    return bool(degrees[8] > 0.5 * degrees[7])


def excerpts(corpus: Corpus, count: int, seed: int) -> tuple[Tensor, Tensor]:
    """Returns the profiles of excerpts that begin where their key does, and their classes."""
    rng, inputs, classes = np.random.default_rng(seed), [], []
    classical, pop = (
        [key for piece in corpus[source] for key in piece.keys if len(key.notes) > FEWEST_NOTES]
        for source in ("classical", "pop")
    )
    for index in range(count):
        sections = classical if index % 3 else pop
        section = sections[rng.integers(len(sections))]
        notes = as_transcribed(section.notes[: int(np.exp(rng.uniform(4, 7.5)))], rng)
        tonic = (7 * section.fifths + 9 * is_minor(section)) % 12
        inputs.append(profiles(notes))
        classes.append(2 * tonic + is_minor(section))
    return torch.tensor(np.array(inputs)), torch.tensor(classes)


def train(net: KeyNet, corpus: Corpus, checkpoint: Path, seed: int) -> None:
    inputs, classes = excerpts(corpus, EXCERPTS, seed)

    def learn(step: int) -> float:
        torch.manual_seed(seed << 32 | step)
        chosen = torch.randint(len(inputs), (BATCH,))
        loss = F.cross_entropy(net(inputs[chosen]).flatten(1), classes[chosen])
        loss.backward()
        return loss.item()

    Run(net.train(), Muon(net, lambda name: False, 2), checkpoint, {}).train(STEPS, learn)
    net.eval()


@torch.no_grad()
def validate(net: KeyNet, corpus: Corpus) -> dict[str, float]:
    inputs, classes = excerpts(corpus, 600, 0)
    found = net(inputs).flatten(1).argmax(1)
    signatures = [(each // 2 + 3 * (each % 2)) % 12 for each in (found, classes)]
    return {"key signatures right": (signatures[0] == signatures[1]).float().mean().item()}
