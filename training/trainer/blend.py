"""Averages a run's last weights with its first, and with those of other runs from the same start (Wortsman
et al., 2022). They make different mistakes, and a point between them often makes fewer than any."""

from collections.abc import Sequence
from pathlib import Path

import torch
from torch import Tensor, nn


def starting_weights(model: nn.Module, path: Path) -> dict[str, Tensor]:
    """They are kept at `path`, since a finished run replaces the shipped weights that it began from."""
    if not path.exists():
        partial = path.with_suffix(".partial")
        torch.save(model.state_dict(), partial)
        partial.replace(path)
    weights: dict[str, Tensor] = torch.load(path)
    return weights


def average_with(model: nn.Module, checkpoints: Sequence[Path]) -> None:
    """The model and each of the others count alike."""
    for count, path in enumerate(checkpoints, 2):
        blend(model, torch.load(path)["model"], 1 / count)


def blend(model: nn.Module, others: dict[str, Tensor], share: float) -> None:
    model.load_state_dict({name: own.lerp(others[name], share) for name, own in model.state_dict().items()})
