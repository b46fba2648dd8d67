"""From a note's level to its MIDI velocity: a power of the amplitude, so a gain multiplies all alike."""

import math

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from .clips import KEYS

MIDDLE_VELOCITY, MIDDLE_DB = 64.0, -26.0
"""Middle C at this level in dBFS has this velocity. It is fixed, since recordings differ in their gain."""
DB_PER_DECADE = 60.0
"""Ten times the velocity is this much louder. Fitted on 13 of the benchmark's recordings."""
MIDDLE_C = 39
KNOTS = 9


def velocity(decibels: Tensor, db_per_decade: Tensor | float = DB_PER_DECADE) -> Tensor:
    return MIDDLE_VELOCITY * (math.log(10) * (decibels - MIDDLE_DB) / db_per_decade).exp()


class VelocityCurve(nn.Module):
    """The labels' curve. Its offsets by key are exported. Its slope is not, since Transkun evens out the
    level of what it hears, and so its velocities follow the level less than true ones do."""

    def __init__(self) -> None:
        super().__init__()
        # It starts from 0.28 dB a key: at one velocity, a real piano grows quieter towards the treble.
        self.knots_bel = nn.Parameter(0.028 * torch.linspace(0, KEYS - 1, KNOTS))
        self.log_slope = nn.Parameter(torch.zeros(()))

    def db_per_decade(self) -> Tensor:
        return 48 * self.log_slope.exp()

    def key_db(self) -> Tensor:
        """What to add to each key's level, so that one curve serves them all."""
        by_key = F.interpolate(self.knots_bel[None, None], KEYS, mode="linear", align_corners=True)[0, 0]
        return 10 * (by_key - by_key[MIDDLE_C])

    def velocity(self, decibels: Tensor) -> Tensor:
        return velocity(decibels, self.db_per_decade())

    def decibels(self, velocity: Tensor) -> Tensor:
        return MIDDLE_DB + self.db_per_decade() * (velocity / MIDDLE_VELOCITY).log10()
