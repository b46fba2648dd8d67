"""Builds, trains and exports any of the compared acoustic models, all on the same clips."""

from collections.abc import Sequence
from pathlib import Path

import torch

from .. import export_convnet, train_convnet
from ..clips import Clip
from ..convnet import ConvNet, Shape
from ..run import Length
from . import export, train
from .architectures import FRAME_MODELS, FrameModel

NAMES = [*FRAME_MODELS, "overhear"]
"""The compared models. The last is the shipped ConvNet's architecture."""


def build(name: str, clips: Sequence[Clip], run: Path, length: Length, path: Path) -> FrameModel | ConvNet:
    torch.manual_seed(0)
    checkpoint = run / f"{name}.pt"
    if name in FRAME_MODELS:
        model = FRAME_MODELS[name]()
        train.train(model, clips, checkpoint, length, 0)
        export.export(model, path)
        return model
    net = ConvNet(Shape())
    # It trains in float32 like the others, so that equal time is a fair comparison.
    train_convnet.train(net, lambda seed: clips[seed % len(clips)], checkpoint, length, 0, 1, torch.float32)
    export_convnet.export(net, path, contract=1)
    return net
