"""Averages a run's final weights with its initial ones, and with other runs from the same start (Wortsman et
al., 2022). Each set makes different mistakes, and their average often makes fewer than any."""

from collections.abc import Sequence
from pathlib import Path

import torch
from torch import Tensor, nn

from .run import save_atomically


def start_of(checkpoint: Path) -> Path:
    return checkpoint.with_stem(f"{checkpoint.stem}-start")


def starting_weights(model: nn.Module, checkpoint: Path) -> dict[str, Tensor]:
    """Returns the run's initial weights. They are saved beside the checkpoint, because a finished run
    overwrites the shipped weights that it began from."""
    path = start_of(checkpoint)
    if not path.exists():
        save_atomically(model.state_dict(), path)
    weights: dict[str, Tensor] = torch.load(path)
    return weights


def average_with(model: nn.Module, first: dict[str, Tensor], checkpoints: Sequence[Path]) -> None:
    """Sets the model, which began from `first`, to the unweighted mean of itself and the other runs."""
    for count, path in enumerate(checkpoints, 2):
        saved, theirs = torch.load(path), torch.load(start_of(path))
        if not saved.get("is_finished"):
            raise SystemExit(f"{path}: that run has not finished; run this command again when it has")
        if theirs.keys() != first.keys() or not all(first[name].equal(theirs[name]) for name in first):
            raise SystemExit(f"{path}: that run began from other weights, so the two cannot be averaged")
        blend(model, saved.get("average", saved["model"]), 1 / count)


def blend(model: nn.Module, others: dict[str, Tensor], share: float) -> None:
    model.load_state_dict({name: own.lerp(others[name], share) for name, own in model.state_dict().items()})
