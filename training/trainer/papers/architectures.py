"""The papers' acoustic models, which predict only whether each key sounds.

Each has two forms: `forward` takes [step, lane, bin] for training, and `write` adds one frame's step to an
ONNX graph. Steps are STRIDE frames apart, about the papers' hop in training.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor, nn

from ..clips import BINS, KEYS
from ..graph import Graph

STRIDE = 3
RARE_LOG_ODDS = -3.0


@dataclass
class Stage:
    """A part of the model that trains alone, on a share of the budget."""

    part: nn.Module
    share: float
    loss: Callable[[Tensor, Tensor], Tensor]
    """Computes the loss from the spectra and the piano roll."""


class FrameModel(nn.Module):
    delay_frames = 3
    """The output describes the frame this long ago. The papers' centred windows look ahead too."""
    lanes, steps = 48, 64
    """The size of a batch."""
    mean_db: Tensor
    spread_db: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("mean_db", torch.full((BINS,), -40.0))
        self.register_buffer("spread_db", torch.full((BINS,), 16.0))

    def standardise(self, decibels: Tensor) -> Tensor:
        return (decibels - self.mean_db) / self.spread_db

    def loss(self, spectra: Tensor, roll: Tensor) -> Tensor:
        return F.binary_cross_entropy_with_logits(self(spectra), roll)

    def stages(self) -> list[Stage]:
        return [Stage(self, 1, self.loss)]

    def write(self, g: Graph, spectrum: str) -> str:
        """Adds the model to the graph, from a [1, bin] spectrum to [1, key] log odds."""
        raise NotImplementedError


def key_layer(features: int) -> nn.Linear:
    layer = nn.Linear(features, KEYS)
    nn.init.constant_(layer.bias, RARE_LOG_ODDS)
    return layer


def write_cell(g: Graph, x: str, cell: nn.RNN | nn.GRU, name: str) -> str:
    shape = [1, cell.hidden_size]
    return g.output(name, g.recur(x, g.input(f"{name}@{STRIDE}", shape), cell), shape)


class Dnn(FrameModel):
    """Sigtia, Benetos and Dixon (2016): one frame in, and no memory."""

    WIDTH, DEPTH = 125, 3

    def __init__(self) -> None:
        super().__init__()
        self.layers = [nn.Linear(self.WIDTH if depth else BINS, self.WIDTH) for depth in range(self.DEPTH)]
        self.hidden, self.out = nn.ModuleList(self.layers), key_layer(self.WIDTH)

    def features(self, x: Tensor) -> list[Tensor]:
        return [x := layer(x).relu() for layer in self.layers]

    def forward(self, spectra: Tensor) -> Tensor:
        return self.out(self.features(spectra)[-1])

    def write_features(self, g: Graph, x: str) -> list[str]:
        return [x := g("Relu", g.linear(x, layer)) for layer in self.layers]

    def write(self, g: Graph, spectrum: str) -> str:
        return g.linear(self.write_features(g, spectrum)[-1], self.out)


class Rnn(FrameModel):
    """Sigtia, Benetos and Dixon (2016): two stacked tanh layers."""

    WIDTH = 200

    def __init__(self, features: int = BINS) -> None:
        super().__init__()
        self.lower, self.upper = nn.RNN(features, self.WIDTH), nn.RNN(self.WIDTH, self.WIDTH)
        self.out = key_layer(self.WIDTH)

    def forward(self, spectra: Tensor) -> Tensor:
        return self.out(self.upper(self.lower(spectra)[0])[0])

    def write(self, g: Graph, spectrum: str) -> str:
        lower = write_cell(g, spectrum, self.lower, "lower")
        return g.linear(write_cell(g, lower, self.upper, "upper"), self.out)


class DnnRnn(FrameModel):
    """Sigtia et al. (2015): the RNN, on every hidden layer of a DNN that was trained first."""

    def __init__(self) -> None:
        super().__init__()
        self.dnn, self.rnn = Dnn(), Rnn(Dnn.WIDTH * Dnn.DEPTH)

    def forward(self, spectra: Tensor) -> Tensor:
        with torch.no_grad():
            features = torch.cat(self.dnn.features(spectra), -1)
        return self.rnn(features)

    def stages(self) -> list[Stage]:
        return [Stage(self.dnn, 0.3, self.dnn.loss), Stage(self.rnn, 0.7, self.loss)]

    def write(self, g: Graph, spectrum: str) -> str:
        return self.rnn.write(g, g("Concat", *self.dnn.write_features(g, spectrum), axis=1))


class PaperConvNet(FrameModel):
    """Sigtia, Benetos and Dixon (2016): seven steps through two convolutions and two dense layers."""

    delay_frames = 6
    lanes, steps = 8, 40
    FILTERS, POOL = 50, 3

    def __init__(self) -> None:
        super().__init__()
        self.first = nn.Conv2d(1, self.FILTERS, (5, 25))
        self.second = nn.Conv2d(self.FILTERS, self.FILTERS, (3, 5))
        pooled = ((BINS - 24) // self.POOL - 4) // self.POOL
        self.wide, self.narrow = nn.Linear(self.FILTERS * pooled, 400), nn.Linear(400, 200)
        self.out = key_layer(200)

    def forward(self, spectra: Tensor) -> Tensor:
        x = spectra.transpose(0, 1)[:, None]
        for layer in self.first, self.second:
            x = F.pad(x, (0, 0, layer.kernel_size[0] - 1, 0)).contiguous(memory_format=torch.channels_last)
            x = F.max_pool2d(layer(x), (1, self.POOL)).tanh()
        x = x.permute(2, 0, 1, 3).flatten(2)
        return self.out(self.narrow(self.wide(x).sigmoid()).sigmoid())

    def write(self, g: Graph, spectrum: str) -> str:
        x, bins = g("Reshape", spectrum, [1, 1, 1, BINS]), BINS
        for name, layer in ("first", self.first), ("second", self.second):
            assert layer.bias is not None
            shape, (steps, span) = [1, layer.in_channels, 1, bins], layer.kernel_size
            x = g.output(name, x, shape)
            past = [g.input(f"{name}@{STRIDE * ago}", shape) for ago in range(steps - 1, 0, -1)]
            x = g("Conv", g("Concat", *past, x, axis=2), layer.weight, layer.bias)
            x = g("Tanh", g("MaxPool", x, kernel_shape=[1, self.POOL], strides=[1, self.POOL]))
            bins = (bins - span + 1) // self.POOL
        x = g("Sigmoid", g.linear(g("Flatten", x), self.wide))
        return g.linear(g("Sigmoid", g.linear(x, self.narrow)), self.out)


class Rewind(FrameModel):
    """Carthen (2016): a GRU autoencoder, and then two GRUs side by side on its encoding."""

    ENCODING, WIDTH = 192, 96

    def __init__(self) -> None:
        super().__init__()
        self.encoder, self.rebuild = nn.GRU(BINS, self.ENCODING), nn.Linear(self.ENCODING, BINS)
        self.left, self.right = nn.GRU(self.ENCODING, self.WIDTH), nn.GRU(self.ENCODING, self.WIDTH)
        self.out = key_layer(2 * self.WIDTH)

    def forward(self, spectra: Tensor) -> Tensor:
        with torch.no_grad():
            encoding = self.encoder(spectra)[0].relu()
        return self.out(torch.cat([self.left(encoding)[0], self.right(encoding)[0]], -1))

    def rebuilding_loss(self, spectra: Tensor, _roll: Tensor) -> Tensor:
        return F.mse_loss(self.rebuild(self.encoder(spectra)[0].relu()), spectra)

    def stages(self) -> list[Stage]:
        return [
            Stage(nn.ModuleList([self.encoder, self.rebuild]), 0.25, self.rebuilding_loss),
            Stage(nn.ModuleList([self.left, self.right, self.out]), 0.75, self.loss),
        ]

    def write(self, g: Graph, spectrum: str) -> str:
        encoding = g("Relu", write_cell(g, spectrum, self.encoder, "encoder"))
        sides = write_cell(g, encoding, self.left, "left"), write_cell(g, encoding, self.right, "right")
        return g.linear(g("Concat", *sides, axis=1), self.out)


class Spectrogram(FrameModel):
    """Carthen's baseline: a key sounds when the bin of its fundamental passes one threshold."""

    FUNDAMENTALS = 3 * np.arange(KEYS) + 1
    STEEPNESS = 5.0

    def __init__(self) -> None:
        super().__init__()
        self.threshold = nn.Parameter(torch.ones(1))

    def forward(self, spectra: Tensor) -> Tensor:
        return self.STEEPNESS * (spectra[..., self.FUNDAMENTALS] - self.threshold)

    def loss(self, spectra: Tensor, roll: Tensor) -> Tensor:
        """Returns one minus a soft frame F1."""
        found = self(spectra).sigmoid()
        return 1 - 2 * (found * roll).sum() / (found.sum() + roll.sum())

    def stages(self) -> list[Stage]:
        # A single threshold converges long before the budget ends.
        return [Stage(self, 0.02, self.loss)]

    def write(self, g: Graph, spectrum: str) -> str:
        levels = g("Gather", spectrum, self.FUNDAMENTALS, axis=1)
        return g("Mul", g("Sub", levels, self.threshold), self.STEEPNESS)


FRAME_MODELS: dict[str, Callable[[], FrameModel]] = {
    "spectrogram": Spectrogram,
    "dnn": Dnn,
    "rnn": Rnn,
    "dnn-rnn": DnnRnn,
    "paper-convnet": PaperConvNet,
    "rewind": Rewind,
}
