"""Removes the weights that matter least, since the engine's time depends on how many are left.

This is Optimal Brain Surgeon (Hassibi and Stork, 1993), applied to each output. A layer's inputs are
correlated, so the remaining weights can compensate for most of a removed one. Weights are removed in pairs of
neighbouring inputs, because the engine multiplies a pair at once.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from .clips import KEYS
from .layers import Pointwise

DAMPING = 1e-4
"""The damping, as a share of the inputs' mean square. It keeps corrections small for inputs that are nearly
always zero."""


@dataclass
class Curvature:
    """The loss's curvature in a layer's weights, as a Kronecker product. The bias is a last input of ones."""

    inputs: Tensor
    """The inputs' second moments, with each cell weighted by the size of its gradient."""
    outputs: Tensor
    """The outputs' summed squared gradients."""
    weight: float = 0

    def add(self, x: Tensor, gradient: Tensor) -> None:
        x, squared = F.pad(x.flatten(1), (0, 0, 0, 1), value=1), gradient.flatten(1).square()
        weights = squared.sum(0).sqrt()
        self.inputs += (x * weights) @ x.T
        self.outputs += squared.sum(1)
        self.weight += float(weights.sum())


def measure(model: nn.Module, backpropagate: Callable[[], None]) -> dict[Pointwise, Curvature]:
    """Returns the curvatures of the layers that run once for each key, and so cost the most."""
    found: dict[Pointwise, Curvature] = {}

    def watch(layer: Pointwise, inputs: tuple[Tensor], out: Tensor) -> None:
        if out.dim() == 4 and out.shape[-1] == KEYS:
            size = layer.in_features + 1
            empty = Curvature(torch.zeros(size, size, dtype=torch.double), torch.zeros(layer.out_features))
            curvature = found.setdefault(layer, empty)
            out.register_hook(lambda gradient: curvature.add(inputs[0].detach(), gradient))

    hooks = [layer.register_forward_hook(watch) for layer in model.modules() if isinstance(layer, Pointwise)]
    backpropagate()
    for hook in hooks:
        hook.remove()
    return found


def removals(layer: Pointwise, curvature: Curvature) -> Iterator[tuple[Tensor, Tensor]]:
    """Removes the cheapest pair from every output, until none is left. Yields each step's increase in the
    loss for each output, and the weights and bias after that step."""
    weights = torch.cat([layer.weight, layer.bias[:, None]], 1).double()
    # `curvature.weight` is 0 if the next layer is still all zeros, since no gradient then arrives.
    moments = curvature.inputs / (curvature.weight or 1)
    damped = moments + DAMPING * (moments.diagonal().mean() or 1) * torch.eye(len(moments))
    inverse = torch.linalg.inv(damped).repeat(len(weights), 1, 1)
    rows, pairs = torch.arange(len(weights)), torch.arange(layer.in_features).view(-1, 2)
    is_gone = torch.zeros(len(weights), len(pairs), dtype=torch.bool)
    for _ in pairs:
        blocks = inverse[:, pairs[:, :, None], pairs[:, None, :]]
        blocks[is_gone] = torch.eye(2, dtype=torch.double)
        solved = torch.linalg.solve(blocks, weights[:, pairs])
        cost, cheapest = (solved * weights[:, pairs]).sum(-1).masked_fill(is_gone, torch.inf).min(1)
        coupling = inverse[rows[:, None], pairs[cheapest]]
        weights = weights - torch.einsum("op,opi->oi", solved[rows, cheapest], coupling)
        inverse.baddbmm_(coupling.mT, torch.linalg.solve(blocks[rows, cheapest], coupling), alpha=-1)
        is_gone[rows, cheapest] = True
        weights[:, :-1] *= ~is_gone.repeat_interleave(2, 1)
        yield cost * curvature.outputs, weights.float()


@torch.no_grad()
def prune(curvatures: dict[Pointwise, Curvature], share: float) -> None:
    """Sets `share` of the layers' weights to zero, choosing those that cost least."""
    costs, weights = {}, {}
    for layer, curvature in curvatures.items():
        by_step, weights[layer] = zip(*removals(layer, curvature), strict=True)
        # A step can be taken only after those before it.
        costs[layer] = torch.stack(by_step).cummax(0).values
    limit = torch.cat([steps.flatten() for steps in costs.values()]).quantile(share)
    for layer, steps in costs.items():
        for output, taken in enumerate((steps <= limit).sum(0).tolist()):
            if taken:
                left = weights[layer][taken - 1][output]
                layer.weight[output], layer.bias[output] = left[:-1], left[-1]
