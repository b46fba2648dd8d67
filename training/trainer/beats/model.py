"""The beat model. `engine/src/notation/beats/model.rs` is the same model in Rust."""

import torch
from torch import Tensor, nn

from .inputs import HINTS, INPUTS

WIDTH, CELLS = 96, 64
METRES = (2, 4), (3, 4), (4, 4), (2, 2), (3, 8), (6, 8), (9, 8), (12, 8)
PERIODS, PERIODS_PER_OCTAVE, SHORTEST_PERIOD_SECONDS = 27, 6, 0.17
PULSE_CLASSES = len(METRES) * PERIODS + 1
"""There is a class for each metre at each beat length, and a last one for playing that has no pulse."""
PHASES = 24
"""Phase 0 is the chord on the beat, and the others divide the time to the next beat evenly."""
BAR_BEATS = 4
DROPOUT = 0.1


class Block(nn.Module):
    """A bidirectional LSTM on a residual path."""

    def __init__(self) -> None:
        super().__init__()
        self.lstm = nn.LSTM(WIDTH, CELLS, bidirectional=True)
        self.mix = nn.Linear(2 * CELLS, WIDTH)

    def forward(self, hidden: Tensor) -> Tensor:
        kept = (torch.rand(1, *hidden.shape[1:]) > DROPOUT) / (1 - DROPOUT) if self.training else 1
        return hidden + self.mix(self.lstm(hidden * kept)[0])


class BeatNet(nn.Module):
    """Tensors are [chord, clip, feature].

    The trunk runs once on a passage, and estimates its metre and beat length. The head is given a metre and a
    rough beat length, from the trunk or from the user, and places each chord in its beat and its bar.
    """

    def __init__(self) -> None:
        super().__init__()
        self.first = nn.Linear(INPUTS, WIDTH)
        self.trunk = nn.Sequential(Block(), Block())
        self.out_pulse = nn.Linear(WIDTH, PULSE_CLASSES)
        self.hint = nn.Linear(WIDTH + HINTS, WIDTH)
        self.head = Block()
        self.out_place = nn.Linear(WIDTH, PHASES + BAR_BEATS)
        # This output only helps the trunk to learn, and is not exported.
        self.out_accent = nn.Linear(WIDTH, 2)

    def listen(self, inputs: Tensor) -> Tensor:
        hidden: Tensor = self.trunk(self.first(inputs).relu())
        return hidden

    def place(self, hidden: Tensor, hints: Tensor) -> tuple[Tensor, Tensor]:
        """Returns the log probabilities of each chord's phase, and of the beat of the bar that it is in."""
        logits = self.out_place(self.head(self.hint(torch.cat([hidden, hints], -1)).relu()))
        return logits[..., :PHASES].log_softmax(-1), logits[..., PHASES:].log_softmax(-1)

    def for_engine(self) -> dict[str, Tensor]:
        """Returns the weights, with each direction of an LSTM as one linear layer on its input and state."""
        state = self.state_dict()
        weights = {
            name: value for name, value in state.items() if "lstm" not in name and "accent" not in name
        }
        for block in "trunk.0", "trunk.1", "head":
            for name, suffix in ("forward", "l0"), ("backward", "l0_reverse"):
                of_input, of_state, *biases = (
                    state[f"{block}.lstm.{part}_{suffix}"]
                    for part in ("weight_ih", "weight_hh", "bias_ih", "bias_hh")
                )
                weights[f"{block}.{name}.weight"] = torch.cat([of_input, of_state], 1)
                weights[f"{block}.{name}.bias"] = biases[0] + biases[1]
        return weights
