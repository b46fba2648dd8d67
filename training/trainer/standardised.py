"""The first layer of the prior's encoder and of the note model, whose inputs differ widely in scale."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

LEAST_SPREAD = 0.3
"""Limits the gain of an input that is nearly always zero."""
MEASURED_ROWS = 50_000


class Standardised(nn.Linear):
    """A linear layer that first centres and scales its inputs."""

    def __init__(self, inputs: int, outputs: int, dropout: float = 0) -> None:
        super().__init__(inputs, outputs)
        self.dropout = nn.Dropout(dropout)
        self.centre: Tensor
        self.scale: Tensor
        self.register_buffer("centre", torch.zeros(inputs))
        self.register_buffer("scale", torch.ones(inputs))

    def forward(self, inputs: Tensor) -> Tensor:
        return super().forward(self.dropout((inputs.float() - self.centre).mul_(self.scale)))

    def measure(self, inputs: NDArray[np.float16]) -> None:
        """Sets the centre and the scale from a table of inputs."""
        some = torch.from_numpy(inputs[:: max(1, len(inputs) // MEASURED_ROWS)]).float()
        self.centre[:], self.scale[:] = some.mean(0), 1 / (some.std(0) + LEAST_SPREAD)


@torch.no_grad()
def for_engine(model: nn.Module) -> dict[str, Tensor]:
    """Returns the model's weights, with each `Standardised` layer folded into a plain one."""
    weights = {name: weight.detach() for name, weight in model.named_parameters()}
    for name, layer in model.named_modules():
        if isinstance(layer, Standardised):
            weight = weights[f"{name}.weight"] = layer.weight * layer.scale
            weights[f"{name}.bias"] = layer.bias - weight @ layer.centre
    return weights
