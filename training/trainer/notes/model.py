"""The note model: a perceptron of three layers that gives a note its velocity, and estimates its end."""

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from ..clips import ENDING_INPUTS, VELOCITY_INPUTS
from ..standardised import Standardised, for_engine

WIDE, NARROW = 128, 96
CLASSES = 33
"""Class 0 means not yet, class 1 the newest frame, and so on. The last class covers all earlier frames."""
VELOCITY_UNIT = 5.0
"""The scale of the velocity's output: the ConvNet's usual error, in MIDI steps."""
DROPOUT = 0.1
"""The share of an ending's inputs that is dropped in training."""


class NoteModel(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.from_attack = Standardised(VELOCITY_INPUTS, WIDE)
        self.from_course = Standardised(ENDING_INPUTS, WIDE, DROPOUT)
        self.hidden = nn.Linear(WIDE, NARROW)
        self.velocity, self.ending = nn.Linear(NARROW, 1), nn.Linear(NARROW, 2 * CLASSES)
        with torch.no_grad():
            self.velocity.weight.mul_(0.1)
            self.ending.weight.mul_(0.1)

    def velocities(self, inputs: Tensor) -> Tensor:
        """Returns what to add to the ConvNet's velocities, in MIDI steps."""
        hidden = F.relu(self.hidden(self.from_attack(inputs).relu()))
        return VELOCITY_UNIT * self.velocity(hidden)[..., 0]

    def endings(self, inputs: Tensor) -> Tensor:
        """Returns log odds as [row, the key's release or the sound's end, class]."""
        hidden = F.relu(self.hidden(self.from_course(inputs).relu()))
        return self.ending(hidden).view(-1, 2, CLASSES)

    def for_engine(self) -> dict[str, Tensor]:
        weights = for_engine(self)
        return weights | {
            name: VELOCITY_UNIT * weights[name] for name in ("velocity.weight", "velocity.bias")
        }
