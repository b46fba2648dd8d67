"""Language models of piano rolls (Boulanger-Lewandowski et al., 2012), with a GRU as the RNN."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor, nn

from .clips import KEYS
from .muon import Muon
from .run import Length, Run

LANES, STEPS = 24, 64


class Rnn(nn.Module):
    """Predicts each step from the past, with independent keys. Rolls are [step, lane, key]."""

    def __init__(self, cells: int, dropout: float) -> None:
        super().__init__()
        self.rnn, self.dropout = nn.GRU(KEYS, cells), nn.Dropout(dropout)
        self.key_biases = nn.Linear(cells + KEYS, KEYS)
        with torch.no_grad():
            self.key_biases.bias.fill_(-4.0)
            self.key_biases.weight[:, cells:] = 5 * torch.eye(KEYS)

    def context(self, roll: Tensor) -> Tensor:
        """Returns the RNN's state before each step, joined with the previous step so that the RNN need not
        copy it."""
        last = F.pad(roll, (0, 0, 0, 0, 1, -1))
        return torch.cat([self.dropout(self.rnn(last)[0]), last], -1)

    def logits(self, context: Tensor, roll: Tensor) -> Tensor:
        return self.key_biases(context)

    def sample(self, context: Tensor) -> Tensor:
        return self.key_biases(context).sigmoid().bernoulli()

    def cross_entropy(self, roll: Tensor) -> Tensor:
        """Returns the cross-entropy in nats, as [step, lane]."""
        logits = self.logits(self.context(roll), roll)
        return F.binary_cross_entropy_with_logits(logits, roll, reduction="none").sum(-1)


class RnnNade(Rnn):
    """Also conditions each key on the lower keys of the same step."""

    def __init__(self, cells: int, dropout: float, hidden: int) -> None:
        super().__init__(cells, dropout)
        self.hidden_biases = nn.Linear(cells + KEYS, hidden)
        self.from_key = nn.Parameter(0.3 * torch.randn(KEYS, hidden))
        self.to_key = nn.Linear(hidden, KEYS, bias=False)

    def logits(self, context: Tensor, roll: Tensor) -> Tensor:
        # The hidden layer changes only at a sounding key, so a few versions of it serve all 88.
        below = (roll.cumsum(-1) - roll).long()
        lowest = roll.unsqueeze(-2) * (below.unsqueeze(-2) < torch.arange(int(below.max()) + 1)[:, None])
        hidden = (self.hidden_biases(context).unsqueeze(-2) + lowest @ self.from_key).sigmoid()
        return self.key_biases(context) + self.to_key(4 * hidden - 2).gather(-2, below.unsqueeze(-2)).squeeze(
            -2
        )

    def sample(self, context: Tensor) -> Tensor:
        biases, hidden, keys = self.key_biases(context), self.hidden_biases(context), []
        for key in range(KEYS):
            logits = biases[..., key] + (4 * hidden.sigmoid() - 2) @ self.to_key.weight[key]
            keys.append(logits.sigmoid().bernoulli())
            hidden = hidden + keys[-1][..., None] * self.from_key[key]
        return torch.stack(keys, -1)


def train(
    model: Rnn,
    rolls: Sequence[Tensor],
    checkpoint: Path,
    length: Length,
    before_step: Callable[[int], None] | None = None,
) -> None:
    """Trains on `rolls` of [step, key]. Every step of every roll is drawn equally often."""
    starts = [(roll, at) for roll in rolls for at in range(8 - STEPS, len(roll), 8)]

    def learn(step: int) -> float:
        if before_step:
            before_step(step)
        torch.manual_seed(step)
        chosen = (starts[index] for index in np.random.default_rng(step).integers(len(starts), size=LANES))
        segments = [roll[max(at, 0) : at + STEPS].float() for roll, at in chosen]
        is_real = torch.arange(max(map(len, segments)))[:, None] < torch.tensor(list(map(len, segments)))
        loss = model.train().cross_entropy(nn.utils.rnn.pad_sequence(segments))[is_real].mean()
        loss.backward()
        return loss.item()

    Run(model, Muon(model, lambda name: "weight" in name), checkpoint, {}).train(length, learn)
    model.eval()
