"""Exports a frame model on the engine's contract. As in the papers, a note begins where its key turns on."""

from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray

from ..clips import BINS, KEYS, PLANES, Clip
from ..convnet import FLOOR_DB, SOUNDING_LAG, WINDOW_FRAMES, WINDOWS
from ..export_convnet import CONTRACT
from ..graph import Graph
from .architectures import STRIDE, FrameModel
from .train import decibels

AGES = WINDOWS * WINDOW_FRAMES
KEPT_FRAMES = AGES + 2 * STRIDE
THRESHOLD, STEEPNESS = 0.6, 16.0
"""The sigmoid that turns a key's probability into a soft on or off."""
SHORTEST_NOTE_FRAMES = 7
"""The 2015 paper drops shorter notes. Here their probability is reduced instead."""
LEVEL_DB = -5.0
"""The constant level output, relative to the reference. These models do not estimate loudness."""


def band(rows: int, columns: int, first: int, count: int) -> NDArray[np.float32]:
    """Returns a matrix whose row i averages the `count` columns from i + first, as far as they exist."""
    offset = np.arange(columns) - np.arange(rows)[:, None] - first
    inside = ((offset >= 0) & (offset < count)).astype(np.float32)
    return inside / inside.sum(1, keepdims=True).clip(1)


def write_outputs(g: Graph, log_odds: str, delay_frames: int) -> None:
    older = g("Slice", g.input("recent@1", [KEPT_FRAMES, KEYS]), [0], [-1], [0])
    recent = g.output("recent", g("Concat", g("Sigmoid", log_odds), older, axis=0), [KEPT_FRAMES, KEYS])
    g.output("sounding", g("Gather", recent, [0, SOUNDING_LAG - delay_frames]), [2, KEYS])
    # The interleaved streams disagree a little, which must not look like new notes.
    smooth = g("MatMul", band(AGES + STRIDE, KEPT_FRAMES, -1, STRIDE), recent)
    on = g("Sigmoid", g("Mul", g("Sub", smooth, THRESHOLD), STEEPNESS))
    now, *before = (g("Slice", on, [ago], [ago + AGES], [0]) for ago in range(STRIDE + 1))
    lasted = g("MatMul", band(AGES, AGES, 1 - SHORTEST_NOTE_FRAMES, SHORTEST_NOTE_FRAMES), now)
    rises = g("Mul", g("Relu", g("Sub", now, g("Max", *before))), lasted)
    g.output("onset", g("MatMul", band(AGES, AGES, -delay_frames, 1), rises), [AGES, KEYS])
    g.output("level", g("Add", "reference", np.full(KEYS, LEVEL_DB)), [KEYS])


@torch.no_grad()
def export(model: FrameModel, path: Path) -> None:
    """Writes the ONNX file, and rounds the model's own weights to its 16 bits so that the two stay equal."""
    model.half().float()
    g = Graph(halved=True)
    bank = g("Slice", g.input("spectrum", [PLANES, BINS]), [0], [1], [0])
    relative_db = g("Max", g("Sub", bank, g.input("reference", [1])), FLOOR_DB)
    log_odds = model.write(g, g("Div", g("Sub", relative_db, model.mean_db), model.spread_db))
    write_outputs(g, log_odds, model.delay_frames)
    g.save(path, CONTRACT)


@torch.no_grad()
def sounding(model: FrameModel, clip: Clip) -> NDArray[np.float32]:
    """Returns PyTorch's [frame, key] probabilities, which the export's first `sounding` row must equal."""
    probabilities = torch.zeros(len(clip.spectra), KEYS)
    for phase in range(STRIDE):
        relative_db = torch.from_numpy(decibels(clip, slice(phase, None, STRIDE))).clamp(min=FLOOR_DB)
        probabilities[phase::STRIDE] = model(model.standardise(relative_db)[:, None])[:, 0].sigmoid()
    return probabilities.numpy()
