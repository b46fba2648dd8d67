"""The architecture and the training loop that the second pass's nets and the prior's encoder share."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from .muon import Muon
from .run import Run

NARROW = 64
LEAST_SPREAD = 0.3
"""Limits the standardising gain of an input that is nearly always zero."""
STANDARDISING_ROWS = 50_000
ROWS_PER_STEP = 1024
Loss = Callable[[Tensor, Tensor], Tensor]
"""Computes a loss from the net's outputs and the known columns."""


class Rows:
    """The rows of many clips as one table. A row is drawn in proportion to its clip's weight."""

    def __init__(
        self, inputs: Sequence[NDArray[np.float16]], known: Sequence[np.ndarray], weights: Sequence[float]
    ) -> None:
        self.inputs, self.known = np.concatenate(inputs), np.concatenate(known)
        self.totals = np.repeat(weights, [len(rows) for rows in inputs]).cumsum()

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Tensor, Tensor]:
        rows = np.searchsorted(self.totals, self.totals[-1] * rng.random(count))
        return torch.from_numpy(self.inputs[rows]), torch.from_numpy(self.known[rows])

    def all(self) -> tuple[Tensor, Tensor]:
        return torch.from_numpy(self.inputs), torch.from_numpy(self.known)


class Perceptron(nn.Module):
    def __init__(self, inputs: int, wide: int, outputs: int = 1, unit: float = 1) -> None:
        """`unit` scales the last layer's output."""
        super().__init__()
        self.first, self.second = nn.Linear(inputs, wide), nn.Linear(wide, NARROW)
        self.out, self.unit = nn.Linear(NARROW, outputs), unit
        self.centre: Tensor
        self.scale: Tensor
        self.register_buffer("centre", torch.zeros(inputs))
        self.register_buffer("scale", torch.ones(inputs))
        with torch.no_grad():
            self.out.weight.mul_(0.1)

    def forward(self, inputs: Tensor) -> Tensor:
        hidden = self.first((inputs.float() - self.centre).mul_(self.scale)).relu()
        return self.unit * self.out(self.second(hidden).relu())

    def standardise(self, inputs: NDArray[np.float16]) -> None:
        some = torch.from_numpy(inputs[:: max(1, len(inputs) // STANDARDISING_ROWS)]).float()
        self.centre[:], self.scale[:] = some.mean(0), 1 / (some.std(0) + LEAST_SPREAD)

    @torch.no_grad()
    def for_engine(self) -> dict[str, Tensor]:
        """Returns the weights of three plain layers, with the standardisation and the unit folded in."""
        weights = {name: weight.detach() for name, weight in self.named_parameters()}
        weights["first.weight"] = self.first.weight * self.scale
        weights["first.bias"] = self.first.bias - weights["first.weight"] @ self.centre
        return weights | {name: self.unit * weights[name] for name in ("out.weight", "out.bias")}

    def fit(
        self,
        loss: Callable[[np.random.Generator], Tensor],
        checkpoint: Path,
        steps: int,
        seed: int,
        rate: float,
        decay: float,
    ) -> None:
        """Trains the net. `loss` draws a batch, and returns the net's loss on it."""

        def learn(step: int) -> float:
            found = loss(np.random.default_rng([seed, step]))
            found.backward()
            return found.item()

        optimiser = Muon(self, lambda name: name in ("first.weight", "second.weight"), rate / 2, decay)
        Run(self, optimiser, checkpoint, {}).train(steps, learn)

    def fit_rows(
        self, rows: Rows, loss: Loss, checkpoint: Path, steps: int, seed: int, rate: float, decay: float
    ) -> None:
        """Standardises the inputs by `rows`, and trains on batches drawn from them."""
        self.standardise(rows.inputs)

        def batch_loss(rng: np.random.Generator) -> Tensor:
            inputs, known = rows.draw(rng, ROWS_PER_STEP)
            return loss(self(inputs), known)

        self.fit(batch_loss, checkpoint, steps, seed, rate, decay)
