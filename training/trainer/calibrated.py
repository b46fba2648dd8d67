"""The calibrated piano's decoder: an LSTM over a window of features around each candidate note."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
import torch.nn.functional as F
from numpy.typing import NDArray
from torch import Tensor, nn

from .clips import NoteWindows
from .graph import Graph
from .muon import Muon
from .run import Length, Run

COLUMNS, FEATURES = 28, 26
CONVNET_ODDS, USES_CONVNET = 19, 20
"""Indices of two features: the ConvNet's log odds divided by 4, and whether the example uses the ConvNet."""
READOUT_COLUMNS = [11, COLUMNS - 1]
"""The columns at which the LSTM's output is read: just after the attack, and 400 ms after the onset."""
TOLERANCE_FRAMES = 5
BATCH = 192


class Decoder(nn.Module):
    """Corrects the ConvNet's log odds, which are zero in an example that does not use the ConvNet."""

    def __init__(self, cells: int = 32) -> None:
        super().__init__()
        self.lstm = nn.LSTM(FEATURES, cells)
        self.middle, self.out = nn.Linear(len(READOUT_COLUMNS) * cells, cells), nn.Linear(cells, 1)

    def forward(self, windows: Tensor) -> Tensor:
        readout = self.lstm(windows.transpose(0, 1))[0][READOUT_COLUMNS].transpose(0, 1).flatten(1)
        return 4 * (windows[:, 0, CONVNET_ODDS] + self.out(self.middle(readout).relu())[:, 0])


def labels(clip: NoteWindows) -> NDArray[np.bool_]:
    """Marks each note's likeliest example as real, once with the ConvNet and once without."""
    real, first = np.zeros(len(clip.places), bool), clip.windows[:, 0]
    for onset, key in clip.notes[:, [0, 3]]:
        away = abs(clip.places[:, 0] - onset)
        for uses_convnet in 0, 1:
            near = (
                ~real
                & (clip.places[:, 1] == key)
                & (away <= TOLERANCE_FRAMES)
                & (first[:, USES_CONVNET] == uses_convnet)
            )
            if near.any():
                real[np.where(near, 4 * first[:, CONVNET_ODDS] - 0.3 * away, -np.inf).argmax()] = True
    return real


def gather(clips: Sequence[NoteWindows]) -> tuple[Tensor, Tensor]:
    windows = np.concatenate([clip.windows for clip in clips])
    return torch.from_numpy(windows), torch.from_numpy(np.concatenate(list(map(labels, clips)))).float()


def train(
    model: Decoder, clips: Sequence[NoteWindows], checkpoint: Path, length: Length, rate: float = 1
) -> None:
    windows, real = gather(clips)
    odds, uses_convnet = (windows[:, 0, place].float() for place in (CONVNET_ODDS, USES_CONVNET))
    # Importance sampling: windows that the ConvNet gets right are drawn less often and weighted more.
    chances = torch.where(uses_convnet > 0, (real - (4 * odds).sigmoid()).abs().sqrt().clamp(min=0.1), 0.05)
    weights = torch.where(uses_convnet > 0, 1.0, 0.2) * chances.mean() / chances

    def learn(step: int) -> float:
        torch.manual_seed(step)
        chosen = torch.multinomial(chances, BATCH, replacement=True)
        inputs = windows[chosen].float()
        inputs[..., :CONVNET_ODDS] += 0.04 * torch.randn(BATCH, 1, CONVNET_ODDS)
        loss = F.binary_cross_entropy_with_logits(model(inputs), real[chosen], weights[chosen])
        loss.backward()
        return loss.item()

    optimiser = Muon(model, lambda name: "weight" in name and not name.startswith("out"), rate)
    Run(model, optimiser, checkpoint, {}).train(length, learn)


@torch.no_grad()
def validate(model: Decoder, clips: Sequence[NoteWindows]) -> dict[str, float]:
    """Returns the wrong and missed notes per hundred played."""
    windows, real = gather(clips)
    uses_convnet, played = windows[:, 0, USES_CONVNET] > 0, sum(len(clip.notes) for clip in clips)
    log_odds = model(windows.float())
    sent = {
        "ConvNet": uses_convnet & (windows[:, 0, CONVNET_ODDS] > 0),
        "fit": ~uses_convnet & (log_odds > 0),
        "both": uses_convnet & (log_odds > 0),
    }
    return {
        name: 100 * float(played + (1 - 2 * real[chosen]).sum()) / played for name, chosen in sent.items()
    }


@torch.no_grad()
def export(model: Decoder, path: Path) -> None:
    def gates(name: str) -> Tensor:
        """Returns an LSTM parameter with its gates in ONNX's order."""
        entry, forget, cell, out = model.get_parameter(f"lstm.{name}_l0").chunk(4)
        return torch.cat([entry, out, forget, cell])[None]

    g, cells = Graph(), model.lstm.hidden_size
    windows, biases = (
        g.input("windows", ["case", COLUMNS, FEATURES]),
        torch.cat([gates("bias_ih"), gates("bias_hh")], 1),
    )
    steps = g(
        "LSTM",
        g("Transpose", windows, perm=[1, 0, 2]),
        gates("weight_ih"),
        gates("weight_hh"),
        biases,
        hidden_size=cells,
    )
    readout = g("Flatten", g("Transpose", g("Gather", steps, READOUT_COLUMNS), perm=[2, 0, 1, 3]))
    correction = g.linear(g("Relu", g.linear(readout, model.middle)), model.out)
    odds = g("Gather", g("Flatten", windows), [CONVNET_ODDS], axis=1)
    g.output("log_odds", g("Mul", g("Add", odds, correction), 4.0), ["case", 1])
    g.save(path, {"overhear.calibrated": 1, "features": FEATURES, "columns": COLUMNS})
