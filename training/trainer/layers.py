"""Layers whose weights all 88 keys share. Tensors are [channel, step, lane, key].

With channels first, every layer is one wide matrix product, which is what a CPU does fastest. The
weights stay float32, and a layer computes in the type of its input.
"""

from collections.abc import Sequence
from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from .clips import KEYS

MEAN_GAIN = 4.0
"""Few keys sound at once, so their mean is small beside their maximum."""


class Pointwise(nn.Linear):
    """A linear layer over the first axis."""

    def forward(self, x: Tensor) -> Tensor:
        mixed = torch.addmm(self.bias[:, None].to(x.dtype), self.weight.to(x.dtype), x.flatten(1))
        return mixed.view(len(mixed), *x.shape[1:])


def silenced(layer: Pointwise) -> Pointwise:
    """Starts at zero, so that a branch can join a trained net without changing its answers."""
    nn.init.zeros_(layer.weight)
    nn.init.zeros_(layer.bias)
    return layer


class Taps(torch.autograd.Function):
    """Stacks shifted windows of one axis as channels. Autograd's own slices cost three times more."""

    @staticmethod
    def forward(context: Any, x: Tensor, axis: int, starts: Sequence[int], length: int) -> Tensor:
        context.layout = x.shape, axis, starts, length
        return torch.cat([x.narrow(axis, start, length) for start in starts])

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor, None, None, None]:
        shape, axis, starts, length = context.layout
        total = gradients[0].new_zeros(shape)
        for start, part in zip(starts, gradients[0].split(shape[0]), strict=True):
            total.narrow(axis, start, length).add_(part)
        return total, None, None, None


def at_intervals(x: Tensor, intervals: Sequence[int]) -> Tensor:
    """Stacks, for each key, the semitones at these intervals from it. Beyond the ends there are zeros."""
    padded = F.pad(x, (-min(intervals), KEYS + max(intervals) - x.shape[-1]))
    taps: Tensor = Taps.apply(padded, 3, [interval - min(intervals) for interval in intervals], KEYS)
    return taps


class GatedScan(torch.autograd.Function):
    """`held[t] = lerp(held[t - 1], target[t], gate[t])`, from `start`."""

    @staticmethod
    def forward(context: Any, target: Tensor, gate: Tensor, start: Tensor) -> Tensor:
        held, last = torch.empty_like(target), start[:, 0]
        for goal, share, out in zip(target.unbind(1), gate.unbind(1), held.unbind(1), strict=True):
            last = torch.lerp(last, goal, share, out=out)
        context.save_for_backward(target, gate, start, held)
        return held

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor, Tensor, None]:
        target, gate, start, held = context.saved_tensors
        total = gradients[0].clone()
        steps, keeps = total.unbind(1), (1 - gate).unbind(1)
        for step in range(len(steps) - 1, 0, -1):
            steps[step - 1].addcmul_(steps[step], keeps[step])
        change = torch.cat([start, held[:, :-1]], 1).neg_().add_(target)
        return total * gate, change.mul_(total), None


class CausalConv(nn.Module):
    """Each key looks at its own last steps: a causal, dilated convolution in time. With `hidden` units,
    a second layer follows."""

    def __init__(self, width: int, delays: Sequence[int], hidden: int | None = None) -> None:
        super().__init__()
        self.delays, self.state_shape = delays, (width, max(delays))
        self.mix = Pointwise(width * len(delays), hidden or width)
        self.out = silenced(Pointwise(hidden, width)) if hidden else None

    def forward(self, x: Tensor, past: Tensor) -> tuple[Tensor, Tensor]:
        reach, history = past.shape[1], torch.cat([past.to(x.dtype), x], 1)
        taps = Taps.apply(history, 1, [reach - delay for delay in self.delays], x.shape[1])
        mixed = self.mix(taps).relu()
        return x + (self.out(mixed) if self.out else mixed), history[:, -reach:]


class Harmonics(nn.Module):
    """Each key weighs what the keys at these intervals have found, and what it has found itself."""

    def __init__(self, width: int, narrow: int, intervals: Sequence[int]) -> None:
        super().__init__()
        self.intervals = intervals
        self.down, self.mix = Pointwise(width, narrow), Pointwise(narrow * len(intervals), width)
        self.own, self.up = Pointwise(width, width), silenced(Pointwise(width, width))

    def forward(self, x: Tensor) -> Tensor:
        taps = at_intervals(self.down(x).relu(), self.intervals)
        return x + self.up((self.mix(taps) + self.own(x)).relu())


class MinGru(nn.Module):
    """A gated recurrence per key, for notes that outlast the convolutions (a minimal GRU)."""

    def __init__(self, width: int, cells: int) -> None:
        super().__init__()
        self.state_shape = cells, 1
        self.target, self.gate, self.out = (
            Pointwise(width, cells),
            Pointwise(width, cells),
            Pointwise(cells, width),
        )
        with torch.no_grad():
            self.gate.bias.copy_(torch.linspace(-4.5, 0, cells))

    def forward(self, x: Tensor, past: Tensor) -> tuple[Tensor, Tensor]:
        # In bfloat16, a slow cell's small steps would be rounded away.
        held = GatedScan.apply(self.target(x).float(), self.gate(x).float().sigmoid(), past)
        return x + self.out(held.to(x.dtype)), held[:, -1:]


class Context(nn.Module):
    """What all keys share, such as the pedal: their features are pooled, remembered and handed back."""

    def __init__(self, width: int, pooled: int, cells: int) -> None:
        super().__init__()
        self.down, self.mix = Pointwise(width, pooled), Pointwise(2 * pooled, cells)
        self.memory, self.after = MinGru(cells, cells), Pointwise(cells, cells)
        self.up = silenced(Pointwise(cells, width))

    def forward(self, x: Tensor, past: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Also returns the state, and the shared features, which have one key."""
        said = self.down(x).relu().float()
        pooled = torch.cat([MEAN_GAIN * said.mean(-1, keepdim=True), said.amax(-1, keepdim=True)])
        shared, past = self.memory(self.mix(pooled).relu(), past)
        shared = self.after(shared).relu()
        return x + self.up(shared).to(x.dtype), past, shared


class Intervals(nn.Module):
    """Each key hears every other key, weighted by the interval between them."""

    def __init__(self, width: int, narrow: int) -> None:
        super().__init__()
        self.down, self.up = Pointwise(width, narrow), Pointwise(narrow, width)
        self.by_interval = nn.Parameter(0.03 * torch.randn(narrow, 2 * KEYS - 1))

    def forward(self, x: Tensor) -> Tensor:
        said = self.down(x).relu()
        heard = torch.bmm(said.view(len(said), -1, KEYS), key_by_key(self.by_interval).to(x.dtype))
        return x + self.up(heard.view_as(said))


def key_by_key(by_interval: Tensor) -> Tensor:
    """[..., interval] as [..., from key, to key]. The middle interval is the unison."""
    return by_interval.unfold(-1, KEYS, 1).flip(-2)
