"""Writes the ConvNet as one frame's step. Tensors are [key, channel]."""

from pathlib import Path

import numpy as np
import torch

from .clips import BINS, FRAMES_PER_SECOND, KEYS, PLANES
from .convnet import (
    FLOOR_DB,
    LAGS,
    LEVEL_UNIT_DB,
    PARTIALS,
    SEMITONES,
    SOUNDING,
    SOUNDING_LAG,
    TONE_UNIT,
    TOUCH,
    WINDOW_FRAMES,
    WINDOWS,
    ConvNet,
)
from .graph import Graph
from .layers import MEAN_GAIN, CausalConv, Context, Intervals, MinGru

SAMPLE_RATE = 16000
CONTRACT: dict[str, object] = {
    "overhear.convnet": 1,
    "sample_rate": SAMPLE_RATE,
    "hop": SAMPLE_RATE // FRAMES_PER_SECOND,
    "sounding_lag": SOUNDING_LAG,
}
"""The metadata of every acoustic model. Contract 2 adds to it."""


def front(g: Graph, net: ConvNet) -> str:
    names = (f"spectrum@{lag}" if lag else "spectrum" for lag in LAGS)
    lagged = g("Concat", *(g.input(name, [PLANES, BINS]) for name in names), axis=0)
    above_floor = g("Relu", g("Sub", lagged, g("Add", g.input("reference", [1]), FLOOR_DB)))
    weight, bias = net.semitone_filters()
    # The runtime has vector kernels for convolutions in two dimensions, and none for those in one.
    image, bias = g("Reshape", above_floor, [1, -1, 1, BINS]), bias + FLOOR_DB * weight.sum((1, 2))
    x = g("Relu", g("Conv", image, weight[:, :, None], bias, strides=[1, 3], pads=[0, 1, 0, 1]))
    x = g("Concat", g("Transpose", x, perm=[0, 2, 3, 1]), np.zeros((1, 1, 1, len(weight))), axis=2)
    taps = np.arange(KEYS)[:, None] + PARTIALS
    x = g("Gather", x, np.where((taps >= 0) & (taps < SEMITONES), taps, SEMITONES), axis=2)
    per_key = net.key[:, 0, 0].T + net.partials.bias
    return g("Relu", g.affine(g("Reshape", x, [KEYS, -1]), net.partials.weight, per_key))


def recent(g: Graph, layer: CausalConv, x: str, name: str, stride: int) -> str:
    shape = [KEYS, layer.mix.out_features]
    x, total = g.output(name, x, shape), g.name(layer.mix.bias)
    for delay, weight in zip(layer.delays, layer.mix.weight.chunk(len(layer.delays), 1), strict=True):
        total = g.affine(g.input(f"{name}@{delay * stride}", shape) if delay else x, weight, total)
    return g("Add", x, g("Relu", total))


def memory(g: Graph, layer: MinGru, x: str, name: str, stride: int, keys: int = KEYS) -> str:
    shape = [keys, layer.gate.out_features]
    past = g.input(f"{name}@{stride}", shape)
    change = g("Mul", g("Sigmoid", g.linear(x, layer.gate)), g("Sub", g.linear(x, layer.target), past))
    return g("Add", x, g.linear(g.output(name, g("Add", past, change), shape), layer.out))


def intervals(g: Graph, layer: Intervals, x: str) -> str:
    said = g("Relu", g("Gemm", layer.down.weight, x, layer.down.bias[:, None], transB=1))
    # As matrices, the weights would not stay in the CPU's cache. The kernel's own padding is slow.
    narrow = len(layer.by_interval)
    beyond = np.zeros((narrow, KEYS - 1))
    padded = g("Reshape", g("Concat", beyond, said, beyond, axis=1), [1, narrow, 1, -1])
    heard = g("Conv", padded, layer.by_interval.flip(1)[:, None, None], group=narrow)
    return g("Add", x, g("Gemm", g("Reshape", heard, [-1, KEYS]), layer.up.weight.T, layer.up.bias, transA=1))


def context(g: Graph, layer: Context, x: str, stride: int) -> tuple[str, str]:
    """Also returns the shared features."""
    said = g("Relu", g("Gemm", layer.down.weight, x, layer.down.bias[:, None], transB=1))
    pooled = g("Concat", g("ReduceMean", said, axes=[1]), g("ReduceMax", said, axes=[1]), axis=0)
    gains = torch.tensor([MEAN_GAIN, 1.0]).repeat_interleave(layer.down.out_features)
    shared = g("Relu", g("Gemm", pooled, (layer.mix.weight * gains).T, layer.mix.bias, transA=1))
    shared = g("Relu", g.linear(memory(g, layer.memory, shared, "context", stride, 1), layer.after))
    return g("Add", x, g.linear(shared, layer.up)), shared


def heads(g: Graph, net: ConvNet, x: str, shared: str, contract: int) -> None:
    rows = [*range(SOUNDING.stop), *TOUCH]
    weight, bias = (
        torch.cat([own[rows], ages])
        for own, ages in zip(net.head.parameters(), net.ages.parameters(), strict=True)
    )
    out = g("Gemm", weight, x, bias[:, None], transB=1)

    def part(of: str, start: int, stop: int) -> str:
        return g("Slice", of, [start], [stop], [0])

    g.output("sounding", g("Sigmoid", part(out, SOUNDING.start, SOUNDING.stop)), [2, KEYS])
    # The runtime's softmax is slow on any axis but the last.
    ages = g("Reshape", part(out, len(rows), len(weight)), [WINDOWS, WINDOW_FRAMES, KEYS])
    odds = g("Exp", g("Clip", ages, -80.0, 80.0))
    struck = g("Reshape", g("Sigmoid", part(out, 0, WINDOWS)), [WINDOWS, 1, KEYS])
    g.output(
        "onset",
        g("Reshape", g("Mul", odds, g("Div", struck, g("ReduceSum", odds, [1]))), [-1, KEYS]),
        [WINDOWS * WINDOW_FRAMES, KEYS],
    )

    first_weight, first_bias, last_weight, last_bias = net.touch.parameters()
    inner = g("Relu", g.affine(x, first_weight, first_bias))
    linear = g("Add", part(out, SOUNDING.stop, len(rows)), last_bias[:, None])
    touch = g("Gemm", last_weight, inner, linear, transB=1)
    level = g("Reshape", g("Mul", part(touch, 2, 3), LEVEL_UNIT_DB), [KEYS])
    level = g.output("level", g("Add", level, "reference"), [KEYS])
    if contract == 1:
        return
    g.output("key_down", g("Sigmoid", part(touch, 0, 2)), [2, KEYS])
    g.output("pedal", g("Reshape", g("Sigmoid", g.linear(shared, net.pedal)), [2]), [2])
    first_weight, first_bias, last_weight, last_bias = net.tone.parameters()
    inner = g("Relu", g.affine(x, first_weight, first_bias))
    at_0_db = net.curve.velocity(net.curve.key_db(), TONE_UNIT * last_bias)
    tone = g("Gemm", TONE_UNIT * last_weight, inner, at_0_db[None], transB=1)
    g.output(
        "velocity", g("Add", g("Reshape", tone, [KEYS]), g("Mul", level, net.curve.steps_per_db())), [KEYS]
    )


@torch.no_grad()
def export(net: ConvNet, path: Path, contract: int = 2) -> None:
    """Contract 1 leaves out what only a piano's recordings teach: keys, pedal and velocity."""
    g, stride = Graph(), net.shape.stride
    x = front(g, net)
    for index, layer in enumerate(net.layers()):
        if isinstance(layer, CausalConv):
            x = recent(g, layer, x, f"recent{index}", stride)
        elif isinstance(layer, MinGru):
            x = memory(g, layer, x, f"memory{index}", stride)
        elif isinstance(layer, Intervals):
            x = intervals(g, layer, x)
        elif isinstance(layer, Context):
            x, shared = context(g, layer, x, stride)
    heads(g, net, x, shared, contract)
    metadata = CONTRACT | {"overhear.convnet": contract, "streams": stride}
    if contract > 1:
        metadata["velocity_per_db"] = float(net.curve.steps_per_db())
    g.save(path, metadata)
