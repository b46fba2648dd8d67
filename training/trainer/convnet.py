"""The acoustic model: a causal ConvNet with a recurrence per key.

Its layers step every `stride` frames. The engine runs it on every frame, as `stride` interleaved
streams, while training follows one stream: neighbouring frames teach nearly the same thing.
"""

from dataclasses import dataclass
from pathlib import Path

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from .clips import BINS, KEYS, PLANES
from .layers import CausalConv, Context, Harmonics, Intervals, MinGru, Pointwise, at_intervals, zeroed
from .velocity import VelocityCurve

LAGS = 0, 1, 2, 5
"""The ages of the frames that one step takes as input."""
FLOOR_DB = -80.0
"""The input is clamped at this level, relative to the reference."""
SILENCE_DB = -200.0
"""The input level of the frames before a clip's start."""
PARTIALS = -24, -19, -12, -7, -1, 0, 1, 7, 12, 19, 24, 28, 31, 34, 36, 40
"""Intervals in semitones to a key's partials, and to those of the keys that it is most often mistaken for."""
CONFUSABLE = -28, -24, -19, -12, -1, 1, 7, 12, 19, 24
"""Intervals in semitones to the keys that share the most partials with a key, and to its neighbours."""
SHIFTS = -24, -19, -12, -7, -5, -1, 1, 5, 7, 12, 19, 24
"""Intervals in semitones to a key's neighbours, and the usual transpositions of a synth that doubles it."""
BIN_OFFSETS = 5
SEMITONES = BINS // 3
WINDOWS, WINDOW_FRAMES = 2, 9
"""An onset's age falls in one of two windows: the newest frames for Live, or the ones before for Aligned."""
SOUNDING_LAG = 12
"""The net also outputs whether each key was sounding this many frames ago."""
LEVEL_UNIT_DB, TONE_UNIT = 10.0, 20.0
ONSET, SOUNDING, TOUCH = slice(0, 2), slice(2, 4), [4, 4, 5]
"""The rows of the head. TOUCH gives key down now, key down earlier and the level, to which the touch layers
then add."""


@dataclass(frozen=True)
class Shape:
    width: int = 56
    front: int = 24
    stride: int = 3
    extra_blocks: int = 0
    """Added pairs of layers, which compare a key with the keys at SHIFTS and with its own past."""


@dataclass
class Outputs:
    """Tensors of [..., step, lane, key]. `sounding`, `key_down` and `pedal` are log odds for now and for
    SOUNDING_LAG frames ago."""

    hidden: Tensor
    onset: Tensor
    """The log odds of an onset in each age window."""
    sounding: Tensor
    key_down: Tensor
    pedal: Tensor
    """The key axis has length 1."""
    level_db: Tensor
    """The level relative to the reference."""
    tone: Tensor
    """The part of a note's velocity that its timbre explains and its level does not, in MIDI steps."""


def contrasts() -> Tensor:
    """Returns the matrix that maps levels by lag and plane to the newest level and the others' differences
    from it."""
    size = len(LAGS) * PLANES
    basis = torch.eye(size)
    for row in range(2, size):
        basis[row, row % 2] = -1
    return basis / torch.tensor([16.0] * 2 + [8.0] * (size - 2))[:, None]


class ConvNet(nn.Module):
    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.shape, width = shape, shape.width
        self.semitones = nn.Conv1d(len(LAGS) * PLANES, shape.front, BIN_OFFSETS)
        self.partials = Pointwise(shape.front * len(PARTIALS), width)
        self.key = nn.Parameter(torch.zeros(width, 1, 1, KEYS))
        self.body = nn.ModuleList(
            [
                CausalConv(width, (0, 1, 2)),
                Intervals(width, 16),
                MinGru(width, width // 2),
                CausalConv(width, (0, 3)),
                Intervals(width, 16),
                MinGru(width, width // 2),
                CausalConv(width, (0, 1)),
            ]
        )
        self.harmonics = nn.ModuleList(Harmonics(width, 16, CONFUSABLE) for _ in range(2))
        self.deep = nn.ModuleList(CausalConv(width, delays, 64) for delays in [(0, 2), (0, 1, 4)])
        self.extra = nn.ModuleList()
        for _ in range(shape.extra_blocks):
            self.extra.extend([Harmonics(width, 16, SHIFTS), CausalConv(width, (0, 1, 3), 64)])
        self.context, self.keys = Context(width, 16, 40), MinGru(width, 16)
        zeroed(self.keys.out)
        self.head, self.pedal = Pointwise(width, max(TOUCH) + 1), Pointwise(40, 2)
        self.touch = nn.Sequential(Pointwise(width, 32), nn.ReLU(), zeroed(Pointwise(32, len(TOUCH))))
        self.tone = nn.Sequential(Pointwise(width, 24), nn.ReLU(), zeroed(Pointwise(24, 1)))
        self.curve = VelocityCurve()
        self.ages = Pointwise(width, WINDOWS * WINDOW_FRAMES)
        with torch.no_grad():
            self.head.weight.mul_(0.3)
            self.head.bias[:-1] = torch.tensor([-4.5, -4.5, -3, -3, -3.5])

    @staticmethod
    def load(path: Path) -> "ConvNet":
        return ConvNet.with_weights(torch.load(path))

    @staticmethod
    def with_weights(weights: dict[str, Tensor]) -> "ConvNet":
        """Returns a net with these weights, and as many extra blocks as they have."""
        blocks = sum(name.startswith("extra") and name.endswith(".own.weight") for name in weights)
        net = ConvNet(Shape(extra_blocks=blocks))
        net.load_state_dict(weights)
        return net

    def layers(self) -> list[nn.Module]:
        """Returns the layers in the order in which they run."""
        body, harmonics, deep = list(self.body), self.harmonics, self.deep
        notes = [body[0], harmonics[0], *body[1:3], deep[0], *body[3:5], harmonics[1], body[5]]
        return [*notes, *self.extra, self.context, self.keys, deep[1], body[6]]

    def initial_state(self) -> list[Tensor]:
        """Returns one lane's state before the first frame."""
        state = []
        for layer in self.layers():
            if isinstance(layer, Context):
                state.append(torch.zeros(*layer.memory.state_shape, 1, 1))
            elif isinstance(layer, CausalConv | MinGru):
                state.append(torch.zeros(*layer.state_shape, 1, KEYS))
        return state

    def semitone_filters(self) -> tuple[Tensor, Tensor]:
        """Returns the first layer's weights, as [filter, lag and plane, bin], and its biases, for an input in
        decibels relative to the reference."""
        assert self.semitones.bias is not None
        weight = torch.einsum("fcb,cd->fdb", self.semitones.weight, contrasts())
        return weight, self.semitones.bias + 40 * weight.sum((1, 2))

    def forward(
        self, decibels: Tensor, state: list[Tensor], precision: torch.dtype = torch.float32
    ) -> tuple[Outputs, list[Tensor]]:
        """`decibels` is [lag and plane, step, lane, bin], relative to the reference."""
        steps, lanes = decibels.shape[1:3]
        weight, bias = self.semitone_filters()
        padded = F.pad(decibels.clamp(min=FLOOR_DB), (1, 1), value=FLOOR_DB)
        patches = padded.unfold(-1, BIN_OFFSETS, 3).permute(0, 4, 1, 2, 3).reshape(weight[0].numel(), -1)
        x = torch.addmm(bias[:, None], weight.flatten(1), patches).relu().view(-1, steps, lanes, SEMITONES)
        x = (self.partials(at_intervals(x.to(precision), PARTIALS)) + self.key.to(precision)).relu()
        pasts, state = iter(state), []
        for layer in self.layers():
            if isinstance(layer, Intervals | Harmonics):
                x = layer(x)
                continue
            if isinstance(layer, Context):
                x, past, shared = layer(x, next(pasts))
            else:
                x, past = layer(x, next(pasts))
            state.append(past.detach().float().clone())
        out = self.head(x).float()
        touch = out[TOUCH] + self.touch(x).float()
        pedal, level_db = self.pedal(shared), LEVEL_UNIT_DB * touch[2]
        tone = TONE_UNIT * self.tone(x)[0].float()
        return Outputs(x, out[ONSET], out[SOUNDING], touch[:2], pedal, level_db, tone), state
