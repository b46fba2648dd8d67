"""The prior: an RNN-NADE over chords, conditioned on the ConvNet's evidence and on the notes that were sent.

All keys share its weights and relate to each other by interval, so what it learns holds in every key. The RNN
steps once per chord. The NADE decides a frame's candidates from the lowest to the highest.
"""

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from .clips import KEYS, PRIOR_INPUTS
from .layers import key_by_key
from .standardised import Standardised

SUMMARY = 8
"""A candidate's first inputs: log odds, is Aligned, is Live, age, level, sounded before, sounds since and
earlier odds."""
DETAIL, ECHO = slice(SUMMARY, 275), slice(275, PRIOR_INPUTS)
"""The inputs that only a bundle's ConvNet gives, and those that concern the sent notes. The engine's
`decode/inputs.rs` and `decode/echo.rs` compute them."""
SUMMARY_SCALE = torch.tensor([0.3] + [1] * (SUMMARY - 1))
ENCODER_UNITS = 128, 64
LONGEST_GAP_FRAMES = 1000
GAP_CENTRES = torch.linspace(0, 6, 12)
"""The centres of the radial basis functions that encode a gap, as natural logarithms of frames."""
GAP_SHARPNESS = 3.0


def gap_features(frames: Tensor) -> Tensor:
    return torch.exp(-GAP_SHARPNESS * (frames.clamp(min=1).log()[..., None] - GAP_CENTRES) ** 2)


class Encoder(nn.Module):
    """A perceptron that reads a candidate's evidence."""

    def __init__(self, outputs: int) -> None:
        super().__init__()
        wide, narrow = ENCODER_UNITS
        self.first, self.second = Standardised(PRIOR_INPUTS, wide), nn.Linear(wide, narrow)
        self.out = nn.Linear(narrow, outputs)
        with torch.no_grad():
            self.out.weight.mul_(0.1)

    def forward(self, evidence: Tensor) -> Tensor:
        return self.out(self.second(self.first(evidence).relu()).relu())


class RnnNade(nn.Module):
    def __init__(self, views: int = 16, cells: int = 32, hidden: int = 48) -> None:
        super().__init__()
        self.chord_by_interval = nn.Parameter(0.1 * torch.randn(views, 2 * KEYS - 1))
        with torch.no_grad():
            self.chord_by_interval[:, KEYS - 1] = torch.randn(views)
        self.rnn = nn.GRU(views + len(GAP_CENTRES), cells)
        with torch.no_grad():
            self.get_parameter("rnn.bias_hh_l0")[cells : 2 * cells] = torch.linspace(0, 4, cells)
        self.biases = nn.Linear(cells + len(GAP_CENTRES) + SUMMARY, hidden)
        self.encoder = Encoder(hidden)
        self.key = nn.Parameter(torch.zeros(KEYS, hidden))
        self.chosen_by_interval = nn.Parameter(torch.zeros(2 * KEYS - 1, hidden))
        self.heard_by_interval = nn.Parameter(torch.zeros(2 * KEYS - 1, hidden))
        self.middle, self.out = nn.Linear(hidden, hidden), nn.Linear(hidden, 1)

    def states_after(self, chords: Tensor, gaps: Tensor) -> Tensor:
        """Returns the RNN's state after each chord. `chords` is [step, sequence, key], and `gaps` holds the
        frames before each."""
        seen = torch.einsum("sbp,cpq->sbqc", chords, key_by_key(self.chord_by_interval))
        inputs = torch.cat([seen, gap_features(gaps)[:, :, None].expand(-1, -1, KEYS, -1)], -1)
        return self.rnn(inputs.flatten(1, 2))[0].unflatten(1, (-1, KEYS))

    def logits(
        self, states: Tensor, gaps: Tensor, steps: Tensor, keys: Tensor, evidence: Tensor, struck: Tensor
    ) -> Tensor:
        """Returns each candidate's log odds, given which of the lower ones in its step are `struck`.

        Every argument has one row per candidate.
        """
        summary = evidence[:, :SUMMARY] * SUMMARY_SCALE
        hidden = self.biases(torch.cat([states, gap_features(gaps), summary], -1))
        hidden = hidden + self.encoder(evidence) + F.embedding(keys, self.key)
        own, other = (steps[:, None] == steps).nonzero().T
        interval = keys[own] - keys[other] + KEYS - 1
        chosen = F.embedding(interval, self.chosen_by_interval) * (struck[other] * (other < own))[:, None]
        observed = F.embedding(interval, self.heard_by_interval) * evidence[other, :1].sigmoid()
        hidden = hidden.index_add(0, own, chosen + observed)
        return evidence[:, 0] + self.out(self.middle(hidden.relu()).relu())[:, 0]
