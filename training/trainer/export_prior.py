"""Writes the prior as one step of the search: take in the last chord, then judge each option."""

from pathlib import Path

import numpy as np
import torch
from onnx import TensorProto

from .clips import KEYS
from .graph import Graph
from .prior import EVIDENCE, EVIDENCE_SCALE, GAP_CENTRES, GAP_SHARPNESS, RnnNade


def interval_matrices(g: Graph, by_interval: torch.Tensor) -> str:
    """The runtime expands these once, on loading. Stored whole, they would be most of the file."""
    index = g("Sub", np.arange(KEYS) + KEYS - 1, np.arange(KEYS)[:, None])
    return g("Gather", by_interval, index, axis=1)


def remember(g: Graph, model: RnnNade, gap: str) -> str:
    cells, views = model.rnn.hidden_size, len(model.chord_by_interval)
    state = g.input("state", [KEYS, cells])
    matrix = g("Transpose", interval_matrices(g, model.chord_by_interval), perm=[1, 2, 0])
    seen = g(
        "MatMul", g("Reshape", g.input("last_chord", [KEYS]), [1, KEYS]), g("Reshape", matrix, [KEYS, -1])
    )
    seen = g("Reshape", seen, [KEYS, views])
    (reset_in, keep_in, new_in), (reset, keep, new) = (
        zip(
            *(model.get_parameter(f"rnn.{kind}_{side}_l0").chunk(3) for kind in ("weight", "bias")),
            strict=True,
        )
        for side in ("ih", "hh")
    )

    def from_input(weight: torch.Tensor, bias: torch.Tensor) -> str:
        return g.affine(seen, weight[:, :views], g.affine(gap, weight[:, views:], bias))

    resets = g("Sigmoid", g.affine(state, reset[0], from_input(reset_in[0], reset_in[1] + reset[1])))
    keeps = g("Sigmoid", g.affine(state, keep[0], from_input(keep_in[0], keep_in[1] + keep[1])))
    fresh = g("Tanh", g("Add", from_input(*new_in), g("Mul", resets, g.affine(state, *new))))
    return g.output("next_state", g("Add", fresh, g("Mul", keeps, g("Sub", state, fresh))), [KEYS, cells])


def judge(g: Graph, model: RnnNade, state: str, gap: str) -> None:
    keys = g.input("keys", ["candidate"], TensorProto.INT64)
    evidence = g.input("evidence", ["candidate", EVIDENCE])
    options = g.input("options", ["option", "candidate"])
    from_state, from_gap, from_evidence = model.biases.weight.split(
        [model.rnn.hidden_size, len(GAP_CENTRES), EVIDENCE], 1
    )
    hidden = g("Add", g("Gather", model.key, keys), g.affine(gap, from_gap, model.biases.bias))
    hidden = g.affine(
        evidence, from_evidence * EVIDENCE_SCALE, g.affine(g("Gather", state, keys), from_state, hidden)
    )

    interval = g("Sub", g("Add", g("Reshape", keys, [-1, 1]), [KEYS - 1]), keys)
    from_lower = model.chosen_by_interval * (torch.arange(2 * KEYS - 1) >= KEYS)[:, None]
    log_odds = g("Slice", evidence, [0], [1], [1])
    heard = g(
        "MatMul", g("Reshape", g("Sigmoid", log_odds), [-1]), g("Gather", model.heard_by_interval, interval)
    )
    chosen = g("MatMul", options, g("Gather", from_lower, interval))
    x = g("Relu", g("Add", chosen, g("Unsqueeze", g("Add", hidden, heard), [1])))
    x = g("Relu", g.linear(g("Flatten", x, axis=2), model.middle))
    struck = g("Transpose", options)
    logits = g("Add", g("Reshape", g.linear(x, model.out), g("Shape", struck)), log_odds)
    each = g("Sub", g("Mul", struck, logits), g("Softplus", logits))
    g.output("log_probability", g("ReduceSum", each, [0], keepdims=0), ["option"])


@torch.no_grad()
def export(model: RnnNade, path: Path) -> None:
    g = Graph()
    distance = g("Sub", g("Log", g("Max", g("Reshape", g.input("gaps", [2]), [2, 1]), 1.0)), GAP_CENTRES)
    features = g("Exp", g("Mul", g("Mul", distance, distance), -GAP_SHARPNESS))
    last_gap, gap = (g("Gather", features, [row]) for row in range(2))
    judge(g, model, remember(g, model, last_gap), gap)
    g.save(path, {"overhear.prior": 1, "evidence": EVIDENCE, "cells": model.rnn.hidden_size})
