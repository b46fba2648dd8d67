"""The shape that the three nets share, and their training loop."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ..muon import Muon
from ..run import Run

NARROW = 64
LEAST_SPREAD = 0.3
"""Keeps an input that is nearly always zero from being blown up."""
STANDARDISING_ROWS = 50_000


class Perceptron(nn.Module):
    def __init__(self, inputs: int, wide: int, outputs: int = 1, unit: float = 1) -> None:
        """The last layer learns in steps of `unit`."""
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
        """Three plain layers, with the standardising and the unit folded in."""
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
        """`loss` draws a batch, and judges the net by it."""

        def learn(step: int) -> float:
            found = loss(np.random.default_rng([seed, step]))
            found.backward()
            return found.item()

        optimiser = Muon(self, lambda name: name in ("first.weight", "second.weight"), rate / 2, decay)
        Run(self, optimiser, checkpoint, {}).train(steps, learn)


class Rows:
    """The rows of many clips as one table, to be drawn by their clips' weights."""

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
