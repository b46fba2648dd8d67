"""The calibrated piano's decoder: an LSTM over the window around each possible note."""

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
CONVNET_ODDS, CONVNET_HAS_SAY = 19, 20
"""Places among the features. The odds are in quarters."""
LOOKS = [11, COLUMNS - 1]
"""The verdict reads the LSTM just after the attack, and 400 ms after the onset."""
TOLERANCE_FRAMES = 5
BATCH = 192


class Decoder(nn.Module):
    """It corrects the ConvNet's log odds, which are zero when that has no say."""

    def __init__(self, cells: int = 32) -> None:
        super().__init__()
        self.lstm = nn.LSTM(FEATURES, cells)
        self.middle, self.out = nn.Linear(len(LOOKS) * cells, cells), nn.Linear(cells, 1)

    def forward(self, windows: Tensor) -> Tensor:
        looks = self.lstm(windows.transpose(0, 1))[0][LOOKS].transpose(0, 1).flatten(1)
        return 4 * (windows[:, 0, CONVNET_ODDS] + self.out(self.middle(looks).relu())[:, 0])


def labels(session: NoteWindows) -> NDArray[np.bool_]:
    """Each note makes its likeliest case real, once with the ConvNet's say and once without."""
    real, first = np.zeros(len(session.places), bool), session.windows[:, 0]
    for onset, key in session.notes[:, [0, 3]]:
        away = abs(session.places[:, 0] - onset)
        for has_say in 0, 1:
            near = (
                ~real
                & (session.places[:, 1] == key)
                & (away <= TOLERANCE_FRAMES)
                & (first[:, CONVNET_HAS_SAY] == has_say)
            )
            if near.any():
                real[np.where(near, 4 * first[:, CONVNET_ODDS] - 0.3 * away, -np.inf).argmax()] = True
    return real


def gather(sessions: Sequence[NoteWindows]) -> tuple[Tensor, Tensor]:
    windows = np.concatenate([session.windows for session in sessions])
    return torch.from_numpy(windows), torch.from_numpy(np.concatenate(list(map(labels, sessions)))).float()


def train(
    model: Decoder, sessions: Sequence[NoteWindows], checkpoint: Path, length: Length, rate: float = 1
) -> None:
    windows, real = gather(sessions)
    odds, has_say = (windows[:, 0, place].float() for place in (CONVNET_ODDS, CONVNET_HAS_SAY))
    # NoteWindows that the ConvNet has right are drawn less often and count for more, which is unbiased.
    chances = torch.where(has_say > 0, (real - (4 * odds).sigmoid()).abs().sqrt().clamp(min=0.1), 0.05)
    weights = torch.where(has_say > 0, 1.0, 0.2) * chances.mean() / chances

    def learn(step: int) -> float:
        torch.manual_seed(step)
        chosen = torch.multinomial(chances, BATCH, replacement=True)
        heard = windows[chosen].float()
        heard[..., :CONVNET_ODDS] += 0.04 * torch.randn(BATCH, 1, CONVNET_ODDS)
        loss = F.binary_cross_entropy_with_logits(model(heard), real[chosen], weights[chosen])
        loss.backward()
        return loss.item()

    optimiser = Muon(model, lambda name: "weight" in name and not name.startswith("out"), rate)
    Run(model, optimiser, checkpoint, {}).train(length, learn)


@torch.no_grad()
def validate(model: Decoder, sessions: Sequence[NoteWindows]) -> dict[str, float]:
    """Wrong and missed notes for each hundred played."""
    windows, real = gather(sessions)
    has_say, played = windows[:, 0, CONVNET_HAS_SAY] > 0, sum(len(session.notes) for session in sessions)
    judged = model(windows.float())
    sent = {
        "ConvNet": has_say & (windows[:, 0, CONVNET_ODDS] > 0),
        "fit": ~has_say & (judged > 0),
        "both": has_say & (judged > 0),
    }
    return {
        name: 100 * float(played + (1 - 2 * real[chosen]).sum()) / played for name, chosen in sent.items()
    }


@torch.no_grad()
def export(model: Decoder, path: Path) -> None:
    def gates(name: str) -> Tensor:
        """In the order that ONNX has them."""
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
    looks = g("Flatten", g("Transpose", g("Gather", steps, LOOKS), perm=[2, 0, 1, 3]))
    correction = g.linear(g("Relu", g.linear(looks, model.middle)), model.out)
    odds = g("Gather", g("Flatten", windows), [CONVNET_ODDS], axis=1)
    g.output("log_odds", g("Mul", g("Add", odds, correction), 4.0), ["case", 1])
    g.save(path, {"overhear.calibrated": 1, "features": FEATURES, "columns": COLUMNS})
