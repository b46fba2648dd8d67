"""The RNN and the RNN-NADE on the published splits of Nottingham and JSB Chorales."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import torch
from torch import Tensor, nn

from .. import language
from ..clips import KEYS

LOWEST_NOTE = 21
SAMPLES = 10
CELLS, HIDDEN = 160, 96


@dataclass(frozen=True)
class Recipe:
    file: str
    steps: int
    dropout: float


CORPORA = {
    "Nottingham": Recipe("nottingham-bl2012.json", 1200, 0.1),
    "JSB Chorales": Recipe("jsb-chorales-bl2012.json", 500, 0.4),
}
CHECKS = 12
"""The number of times that a run is scored on the validation pieces. The best of those states is kept."""


def piano_roll(piece: Sequence[Sequence[int]]) -> Tensor:
    roll = torch.zeros(len(piece), KEYS)
    roll[
        [step for step, notes in enumerate(piece) for _ in notes],
        [int(note) - LOWEST_NOTE for notes in piece for note in notes],
    ] = 1
    return roll


def whole_pieces(rolls: Sequence[Tensor]) -> list[tuple[Tensor, Tensor]]:
    """Returns batches of pieces of similar length, each with a mask of the steps that are not padding."""
    by_length = sorted(rolls, key=len)
    batches = [by_length[at : at + 16] for at in range(0, len(rolls), 16)]
    return [
        (
            nn.utils.rnn.pad_sequence(batch),
            torch.arange(len(batch[-1]))[:, None] < torch.tensor(list(map(len, batch))),
        )
        for batch in batches
    ]


@torch.no_grad()
def log_likelihood(model: language.Rnn, rolls: Sequence[Tensor]) -> float:
    """Returns the mean log-likelihood of a step, in nats."""
    return -float(
        torch.cat([model.eval().cross_entropy(roll)[is_real] for roll, is_real in whole_pieces(rolls)]).mean()
    )


@torch.no_grad()
def expected_precision(model: language.Rnn, rolls: Sequence[Tensor]) -> float:
    """Returns the mean percentage of a step's sampled notes that are right. An empty sample is right only in
    a rest."""
    torch.manual_seed(0)
    precisions = []
    for roll, is_real in whole_pieces(rolls):
        context, truth = model.eval().context(roll)[is_real], roll[is_real]
        for sample in (model.sample(context) for _ in range(SAMPLES)):
            count = sample.sum(-1)
            precisions.append(torch.where(count > 0, (sample * truth).sum(-1) / count, truth.sum(-1) == 0))
    return 100 * float(torch.cat(precisions).mean())


def measure(
    model: language.Rnn, splits: dict[str, list[Tensor]], steps: int, checkpoint: Path
) -> dict[str, float]:
    best = checkpoint.with_suffix(".best")

    def keep_best(step: int) -> None:
        if step % max(steps // CHECKS, 1) == 0 or step == steps:
            score = log_likelihood(model, splits["valid"])
            if not best.exists() or score > torch.load(best)["score"]:
                torch.save({"score": score, "model": model.state_dict()}, best)

    checkpoint.parent.mkdir(parents=True, exist_ok=True)
    language.train(model, splits["train"], checkpoint, steps, keep_best)
    keep_best(steps)
    model.load_state_dict(torch.load(best)["model"])
    return {
        "log_likelihood": log_likelihood(model, splits["test"]),
        "precision": expected_precision(model, splits["test"]),
    }


def run(folder: Path, checkpoints: Path) -> dict[str, dict[str, dict[str, float]]]:
    """Returns the results by corpus, model and measure. `folder` holds the corpora's files."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    results: dict[str, dict[str, dict[str, float]]] = {}
    for corpus, recipe in CORPORA.items():
        splits = {
            name: list(map(piano_roll, pieces))
            for name, pieces in json.loads((folder / recipe.file).read_text()).items()
        }
        torch.manual_seed(0)
        models = {
            "RNN": language.Rnn(CELLS, recipe.dropout),
            "RNN-NADE": language.RnnNade(CELLS, recipe.dropout, HIDDEN),
        }
        results[corpus] = {
            name: measure(model, splits, recipe.steps, checkpoints / f"{corpus} {name}.pt")
            for name, model in models.items()
        }
    return results
