"""Averages a run's last weights with its first, and with those of other runs from the same start (Wortsman
et al., 2022). They make different mistakes, and a point between them often makes fewer than any."""

from collections.abc import Sequence
from pathlib import Path

import torch
from torch import Tensor, nn

from .run import save_whole


def start_of(checkpoint: Path) -> Path:
    return checkpoint.with_stem(f"{checkpoint.stem}-start")


def starting_weights(model: nn.Module, checkpoint: Path) -> dict[str, Tensor]:
    """They are kept beside it, since a finished run replaces the shipped weights that it began from."""
    path = start_of(checkpoint)
    if not path.exists():
        save_whole(model.state_dict(), path)
    weights: dict[str, Tensor] = torch.load(path)
    return weights


def average_with(model: nn.Module, first: dict[str, Tensor], checkpoints: Sequence[Path]) -> None:
    """The model, which began from `first`, and each of the others count alike."""
    for count, path in enumerate(checkpoints, 2):
        saved, theirs = torch.load(path), torch.load(start_of(path))
        if not saved.get("is_finished"):
            raise SystemExit(f"{path}: that run has not finished; run this command again when it has")
        if theirs.keys() != first.keys() or not all(first[name].equal(theirs[name]) for name in first):
            raise SystemExit(f"{path}: that run began from other weights, so the two cannot be averaged")
        blend(model, saved["model"], 1 / count)


def blend(model: nn.Module, others: dict[str, Tensor], share: float) -> None:
    model.load_state_dict({name: own.lerp(others[name], share) for name, own in model.state_dict().items()})
