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
"""Scales up the mean over the keys, which is small beside their maximum since few keys sound at once."""


class Pointwise(nn.Linear):
    """A linear layer over the first axis."""

    def forward(self, x: Tensor) -> Tensor:
        mixed = torch.addmm(self.bias[:, None].to(x.dtype), self.weight.to(x.dtype), x.flatten(1))
        return mixed.view(len(mixed), *x.shape[1:])


def zeroed(layer: Pointwise) -> Pointwise:
    """Zeroes a layer, so that its branch can be added to a trained net without changing the outputs."""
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
    """Stacks, for each key, the semitones at these intervals from it. Positions beyond the ends are zero."""
    padded = F.pad(x, (-min(intervals), KEYS + max(intervals) - x.shape[-1]))
    taps: Tensor = Taps.apply(padded, 3, [interval - min(intervals) for interval in intervals], KEYS)
    return taps


class GatedScan(torch.autograd.Function):
    """Computes `held[t] = lerp(held[t - 1], target[t], gate[t])`, beginning with `start`."""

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
    """A causal, dilated convolution in time, for each key. If `hidden` is given, a second layer follows."""

    def __init__(self, width: int, delays: Sequence[int], hidden: int | None = None) -> None:
        super().__init__()
        self.delays, self.state_shape = delays, (width, max(delays))
        self.mix = Pointwise(width * len(delays), hidden or width)
        self.out = zeroed(Pointwise(hidden, width)) if hidden else None

    def forward(self, x: Tensor, past: Tensor) -> tuple[Tensor, Tensor]:
        reach, history = past.shape[1], torch.cat([past.to(x.dtype), x], 1)
        taps = Taps.apply(history, 1, [reach - delay for delay in self.delays], x.shape[1])
        mixed = self.mix(taps).relu()
        return x + (self.out(mixed) if self.out else mixed), history[:, -reach:]


class Harmonics(nn.Module):
    """Mixes each key's features with those of the keys at the given intervals."""

    def __init__(self, width: int, narrow: int, intervals: Sequence[int]) -> None:
        super().__init__()
        self.intervals = intervals
        self.down, self.mix = Pointwise(width, narrow), Pointwise(narrow * len(intervals), width)
        self.own, self.up = Pointwise(width, width), zeroed(Pointwise(width, width))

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
        # The scan runs in float32, since bfloat16 would round a slow cell's small steps away.
        held = GatedScan.apply(self.target(x).float(), self.gate(x).float().sigmoid(), past)
        return x + self.out(held.to(x.dtype)), held[:, -1:]


class Context(nn.Module):
    """Models what all keys share, such as the pedal: pools their features, runs a recurrence on them, and
    adds the result to every key."""

    def __init__(self, width: int, pooled: int, cells: int) -> None:
        super().__init__()
        self.down, self.mix = Pointwise(width, pooled), Pointwise(2 * pooled, cells)
        self.memory, self.after = MinGru(cells, cells), Pointwise(cells, cells)
        self.up = zeroed(Pointwise(cells, width))

    def forward(self, x: Tensor, past: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Returns the output, the new state, and the shared features, whose key axis has length 1."""
        reduced = self.down(x).relu().float()
        pooled = torch.cat([MEAN_GAIN * reduced.mean(-1, keepdim=True), reduced.amax(-1, keepdim=True)])
        shared, past = self.memory(self.mix(pooled).relu(), past)
        shared = self.after(shared).relu()
        return x + self.up(shared).to(x.dtype), past, shared


class Intervals(nn.Module):
    """Mixes every key's features into every other key, with a weight for each interval."""

    def __init__(self, width: int, narrow: int) -> None:
        super().__init__()
        self.down, self.up = Pointwise(width, narrow), Pointwise(narrow, width)
        self.by_interval = nn.Parameter(0.03 * torch.randn(narrow, 2 * KEYS - 1))

    def forward(self, x: Tensor) -> Tensor:
        reduced = self.down(x).relu()
        mixed = torch.bmm(reduced.view(len(reduced), -1, KEYS), key_by_key(self.by_interval).to(x.dtype))
        return x + self.up(mixed.view_as(reduced))


def key_by_key(by_interval: Tensor) -> Tensor:
    """Expands [..., interval] to [..., from key, to key]. The middle interval is the unison."""
    return by_interval.unfold(-1, KEYS, 1).flip(-2)
