"""Exports one frame's step of the ConvNet as an ONNX graph. Tensors are [key, channel].

The engine's fixed-point kernels run the same layers from the named weights and the metadata.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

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
from .layers import MEAN_GAIN, CausalConv, Context, Harmonics, Intervals, MinGru

SAMPLE_RATE = 16000
CONTRACT: dict[str, object] = {
    "overhear.convnet": 1,
    "sample_rate": SAMPLE_RATE,
    "hop": SAMPLE_RATE // FRAMES_PER_SECOND,
    "sounding_lag": SOUNDING_LAG,
}
"""The metadata of every acoustic model. Contract 2 adds to it."""
LEVEL_ROW, TONE_ROW, AGES_ROW = 6, 7, 8
LAYOUT = 1
"""The version of the weights' names and of the list of layers. Raise it when their meaning changes."""


def dense(g: Graph, name: str, x: str, weight: Tensor, bias: Tensor) -> str:
    return g("Gemm", x, g.named(f"{name}.weight", weight), g.named(f"{name}.bias", bias), transB=1)


def linear(g: Graph, name: str, x: str, layer: nn.Linear) -> str:
    return dense(g, name, x, layer.weight, layer.bias)


def dense_by_channel(g: Graph, name: str, x: str, weight: Tensor, bias: Tensor) -> str:
    """Adds a dense layer whose output is [channel, key]."""
    return g("Gemm", g.named(f"{name}.weight", weight), x, g.named(f"{name}.bias", bias[:, None]), transB=1)


def at_intervals(g: Graph, x: str, shape: tuple[int, int], intervals: Sequence[int]) -> str:
    rows, channels = shape
    taps = np.arange(KEYS)[:, None] + intervals
    x = g("Concat", x, np.zeros((1, channels)), axis=0)
    return g("Reshape", g("Gather", x, np.where((taps >= 0) & (taps < rows), taps, rows)), [KEYS, -1])


def front(g: Graph, net: ConvNet) -> str:
    names = (f"spectrum@{lag}" if lag else "spectrum" for lag in LAGS)
    lagged = g("Concat", *(g.input(name, [PLANES, BINS]) for name in names), axis=0)
    above_floor = g("Relu", g("Sub", lagged, g("Add", g.input("reference", [1]), FLOOR_DB)))
    weight, bias = net.semitone_filters()
    # The runtime has vector kernels for convolutions in two dimensions, and none for those in one.
    x = g(
        "Conv",
        g("Reshape", above_floor, [1, -1, 1, BINS]),
        g.named("semitones.weight", weight[:, :, None]),
        g.named("semitones.bias", bias + FLOOR_DB * weight.sum((1, 2))),
        strides=[1, 3],
        pads=[0, 1, 0, 1],
    )
    x = g("Reshape", g("Transpose", g("Relu", x), perm=[0, 2, 3, 1]), [SEMITONES, -1])
    x = linear(g, "partials", at_intervals(g, x, (SEMITONES, len(weight)), PARTIALS), net.partials)
    return g("Relu", g("Add", x, g.named("key", net.key[:, 0, 0].T)))


def causal_conv(g: Graph, name: str, x: str, layer: CausalConv, stride: int) -> str:
    shape = [KEYS, layer.state_shape[0]]
    x = g.output(name, x, shape)
    taps = (g.input(f"{name}@{delay * stride}", shape) if delay else x for delay in layer.delays)
    mixed = g("Relu", linear(g, f"{name}.mix", g("Concat", *taps, axis=1), layer.mix))
    return g("Add", x, linear(g, f"{name}.out", mixed, layer.out) if layer.out else mixed)


def harmonics(g: Graph, name: str, x: str, layer: Harmonics) -> str:
    reduced = g("Relu", linear(g, f"{name}.down", x, layer.down))
    taps = g("Concat", at_intervals(g, reduced, (KEYS, layer.down.out_features), layer.intervals), x, axis=1)
    weight, bias = torch.cat([layer.mix.weight, layer.own.weight], 1), layer.mix.bias + layer.own.bias
    return g(
        "Add", x, linear(g, f"{name}.up", g("Relu", dense(g, f"{name}.mix", taps, weight, bias)), layer.up)
    )


def min_gru(g: Graph, name: str, x: str, layer: MinGru, stride: int, keys: int = KEYS) -> str:
    shape = [keys, layer.gate.out_features]
    past = g.input(f"{name}@{stride}", shape)
    gate = g("Sigmoid", linear(g, f"{name}.gate", x, layer.gate))
    change = g("Mul", gate, g("Sub", linear(g, f"{name}.target", x, layer.target), past))
    return g("Add", x, linear(g, f"{name}.out", g.output(name, g("Add", past, change), shape), layer.out))


def intervals(g: Graph, name: str, x: str, layer: Intervals) -> str:
    reduced = g("Relu", dense_by_channel(g, f"{name}.down", x, layer.down.weight, layer.down.bias))
    # This is a convolution, since as matrices the weights would not fit the CPU's cache. It is padded here,
    # since the runtime's own padding is slow.
    narrow = len(layer.by_interval)
    beyond = np.zeros((narrow, KEYS - 1))
    padded = g("Reshape", g("Concat", beyond, reduced, beyond, axis=1), [1, narrow, 1, -1])
    kernels = g.named(f"{name}.kernels", layer.by_interval.flip(1)[:, None, None])
    mixed = g("Transpose", g("Reshape", g("Conv", padded, kernels, group=narrow), [-1, KEYS]))
    return g("Add", x, linear(g, f"{name}.up", mixed, layer.up))


def context(g: Graph, name: str, x: str, layer: Context, stride: int) -> tuple[str, str]:
    """Adds a `Context` layer. Returns its output and the features that all keys share."""
    reduced = g("Relu", dense_by_channel(g, f"{name}.down", x, layer.down.weight, layer.down.bias))
    pooled = g("Concat", g("ReduceMean", reduced, axes=[1]), g("ReduceMax", reduced, axes=[1]), axis=0)
    gains = torch.tensor([MEAN_GAIN, 1.0]).repeat_interleave(layer.down.out_features)
    shared = dense(g, f"{name}.mix", g("Reshape", pooled, [1, -1]), layer.mix.weight * gains, layer.mix.bias)
    shared = min_gru(g, f"{name}.memory", g("Relu", shared), layer.memory, stride, 1)
    shared = g("Relu", linear(g, f"{name}.after", shared, layer.after))
    return g("Add", x, linear(g, f"{name}.up", shared, layer.up)), shared


def head_rows(g: Graph, net: ConvNet, x: str) -> str:
    """Adds the head. Its rows are two each of onset, sounding and key down, the level in dB, the tone in MIDI
    steps, and the ages."""
    touch_weight, touch_bias, touch_out, touch_out_bias = net.touch.parameters()
    tone_weight, tone_bias, tone_out, tone_out_bias = net.tone.parameters()
    weight, bias = torch.cat([touch_weight, tone_weight]), torch.cat([touch_bias, tone_bias])
    both = g("Concat", x, g("Relu", dense(g, "head.hidden", x, weight, bias)), axis=1)

    linear_rows, first = [*range(SOUNDING.stop), *TOUCH], SOUNDING.stop
    from_x = torch.cat([net.head.weight[linear_rows], torch.zeros(1, net.shape.width), net.ages.weight])
    from_hidden = torch.zeros(len(from_x), len(weight))
    from_hidden[first:AGES_ROW] = torch.block_diag(touch_out, tone_out)
    bias = torch.cat([net.head.bias[linear_rows], tone_out_bias, net.ages.bias])
    bias[first:TONE_ROW] += touch_out_bias
    units = torch.ones(len(bias))
    units[LEVEL_ROW], units[TONE_ROW] = LEVEL_UNIT_DB, TONE_UNIT
    return dense_by_channel(
        g, "head.out", both, units[:, None] * torch.cat([from_x, from_hidden], 1), units * bias
    )


def heads(g: Graph, net: ConvNet, x: str, shared: str, contract: int) -> None:
    out, ages_count = head_rows(g, net, x), WINDOWS * WINDOW_FRAMES

    def rows(start: int, count: int) -> str:
        return g("Slice", out, [start], [start + count], [0])

    g.output("sounding", g("Sigmoid", rows(SOUNDING.start, 2)), [2, KEYS])
    # The runtime's softmax is slow on any axis but the last.
    ages = g("Reshape", rows(AGES_ROW, ages_count), [WINDOWS, WINDOW_FRAMES, KEYS])
    odds = g("Exp", g("Clip", ages, -80.0, 80.0))
    struck = g("Reshape", g("Sigmoid", rows(0, WINDOWS)), [WINDOWS, 1, KEYS])
    onset = g("Mul", odds, g("Div", struck, g("ReduceSum", odds, [1])))
    g.output("onset", g("Reshape", onset, [-1, KEYS]), [ages_count, KEYS])
    level = g.output("level", g("Add", g("Reshape", rows(LEVEL_ROW, 1), [KEYS]), "reference"), [KEYS])
    if contract == 1:
        return
    g.output("overhear.channels", g("Transpose", x), [net.shape.width, KEYS])
    g.output("key_down", g("Sigmoid", rows(SOUNDING.stop, 2)), [2, KEYS])
    g.output("pedal", g("Reshape", g("Sigmoid", linear(g, "head.pedal", shared, net.pedal)), [2]), [2])
    at_0_db = g.named("head.velocity_at_0_db", net.curve.velocity(net.curve.key_db(), torch.zeros(())))
    tone = g("Add", g("Reshape", rows(TONE_ROW, 1), [KEYS]), at_0_db)
    g.output("velocity", g("Add", tone, g("Mul", level, net.curve.steps_per_db())), [KEYS])


def listed(values: Sequence[object]) -> str:
    return " ".join(map(str, values))


@torch.no_grad()
def export(net: ConvNet, path: Path, contract: int = 2) -> None:
    """Writes the ONNX file. Contract 1 omits key down, pedal and velocity, which are for the piano only."""
    g, stride, layers = Graph(), net.shape.stride, []
    x = front(g, net)
    for index, layer in enumerate(net.layers()):
        name, taps = f"{type(layer).__name__}{index}", ""
        if isinstance(layer, CausalConv):
            x, taps = causal_conv(g, name, x, layer, stride), listed(layer.delays)
        elif isinstance(layer, Harmonics):
            x, taps = harmonics(g, name, x, layer), listed(layer.intervals)
        elif isinstance(layer, MinGru):
            x = min_gru(g, name, x, layer, stride)
        elif isinstance(layer, Intervals):
            x = intervals(g, name, x, layer)
        elif isinstance(layer, Context):
            x, shared = context(g, name, x, layer, stride)
        layers.append(f"{name} {taps}".strip())
    heads(g, net, x, shared, contract)
    metadata = CONTRACT | {"overhear.convnet": contract, "streams": stride}
    if contract > 1:
        metadata["velocity_per_db"] = float(net.curve.steps_per_db())
        metadata |= {"layout": LAYOUT, "floor_db": FLOOR_DB, "lags": listed(LAGS)}
        metadata |= {"partials": listed(PARTIALS), "layers": ", ".join(layers)}
    g.save(path, metadata, with_checksum=contract > 1)
