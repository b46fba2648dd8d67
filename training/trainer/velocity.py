"""Maps a note's level and tone to its MIDI velocity. On a real piano, velocity is linear in decibels."""

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from .clips import KEYS

MIDDLE_VELOCITY, MIDDLE_DB = 64.0, -26.0
"""Middle C at this level in dBFS has this velocity, before its tone is taken into account."""
MIDDLE_C = 39
KNOTS = 9
TREBLE_DB_PER_KEY = 0.28
"""At equal velocity, each key of a real piano is this much quieter than the one below."""


class VelocityCurve(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.knots_bel = nn.Parameter(TREBLE_DB_PER_KEY / 10 * torch.linspace(0, KEYS - 1, KNOTS))
        self.log_slope = nn.Parameter(torch.zeros(()))

    def steps_per_db(self) -> Tensor:
        """Returns the slope, which starts at a real piano's 3 and falls as the tone explains more."""
        return 3 / self.log_slope.exp()

    def key_db(self) -> Tensor:
        """Returns the offset to add to each key's level, so that one curve serves all keys."""
        by_key = F.interpolate(self.knots_bel[None, None], KEYS, mode="linear", align_corners=True)[0, 0]
        return 10 * (by_key - by_key[MIDDLE_C])

    def velocity(self, level_db: Tensor, tone: Tensor) -> Tensor:
        """Returns the velocity, not limited to MIDI's range. `tone` is in MIDI steps."""
        return MIDDLE_VELOCITY + self.steps_per_db() * (level_db - MIDDLE_DB) + tone
