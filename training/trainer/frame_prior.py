"""The ensembles' prior: an RNN-NADE over the piano roll at 20 ms, exported as one step."""

from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from .batches import CLIP_SECONDS
from .clips import FRAMES_PER_SECOND, KEYS
from .graph import Graph
from .language import RnnNade

FRAMES_PER_STEP = 2
STEPS = 600


def build() -> RnnNade:
    return RnnNade(cells=64, dropout=0.0, hidden=48)


def roll(notes: NDArray[np.float32]) -> Tensor:
    steps = torch.zeros(CLIP_SECONDS * FRAMES_PER_SECOND // FRAMES_PER_STEP, KEYS, dtype=torch.bool)
    for onset, _, end, key in notes[:, :4].astype(int):
        steps[onset // FRAMES_PER_STEP : end // FRAMES_PER_STEP, key] = True
    return steps


@torch.no_grad()
def export(model: RnnNade, path: Path) -> None:
    g, shape = Graph(), [1, model.rnn.hidden_size]
    last = g.input("last", [1, KEYS])
    state = g.output("next_state", g.recur(last, g.input("state", shape), model.rnn), shape)
    context = g("Concat", state, last, axis=1)
    from_lower = g("CumSum", g("Mul", g.input("guess", [KEYS, 1]), model.from_key), np.array(0), exclusive=1)
    hidden = g(
        "Sub", g("Mul", g("Sigmoid", g("Add", from_lower, g.linear(context, model.hidden_biases))), 4.0), 2.0
    )
    from_hidden = g("ReduceSum", g("Mul", hidden, model.to_key.weight), [1], keepdims=0)
    g.output(
        "probability", g("Sigmoid", g("Add", g.linear(context, model.key_biases), from_hidden)), [1, KEYS]
    )
    g.save(path, {"overhear.frame_prior": 1, "cells": model.rnn.hidden_size})
