"""Muon (Jordan et al., 2024) for weight matrices, with AdamW for everything else."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn

MUON_RATE, ADAM_RATE = 0.008, 0.004
MOMENTUM = 0.95
WEIGHT_DECAY = 0.02


def orthogonalised(matrix: Tensor) -> Tensor:
    """Pushes every singular value towards one, by Newton-Schulz steps."""
    tall = matrix.shape[0] > matrix.shape[1]
    x = (matrix.T if tall else matrix) / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), x, beta=3.4445)
    return x.T if tall else x


class Muon:
    def __init__(
        self,
        model: nn.Module,
        is_matrix: Callable[[str], bool],
        scale: float = 1,
        decay: float = WEIGHT_DECAY,
    ) -> None:
        """`scale` multiplies both learning rates, and `decay` is the matrices' weight decay."""
        self.scale, self.decay = scale, decay
        named = list(model.named_parameters())
        self.weights = [weight for _, weight in named]
        self.zeros: list[tuple[Tensor, Tensor]] = []
        self.matrices = [weight for name, weight in named if is_matrix(name)]
        self.momenta = [torch.zeros_like(weight) for weight in self.matrices]
        others = [weight for name, weight in named if not is_matrix(name)]
        self.adam = torch.optim.AdamW(others, ADAM_RATE, (0.9, 0.99), fused=True)

    def keep_zeros(self) -> None:
        """Freezes the weights that are zero now, for all later steps."""
        self.zeros = [(weight, weight == 0) for weight in self.weights]

    @torch.no_grad()
    def step(self, share: float) -> None:
        """Updates the weights at `share` of the full learning rates."""
        for weight, is_zero in self.zeros:
            if weight.grad is not None:
                weight.grad.masked_fill_(is_zero, 0)
        self.adam.param_groups[0]["lr"] = self.scale * share * ADAM_RATE
        self.adam.step()
        rate = self.scale * share * MUON_RATE
        for weight, momentum in zip(self.matrices, self.momenta, strict=True):
            assert weight.grad is not None
            momentum.lerp_(weight.grad, 1 - MOMENTUM)
            direction = orthogonalised(weight.grad.lerp(momentum, MOMENTUM).flatten(1))
            weight.mul_(1 - self.decay * rate).sub_(direction.reshape(weight.shape), alpha=rate)
        for weight, is_zero in self.zeros:
            weight.masked_fill_(is_zero, 0)

    def state_dict(self) -> dict[str, Any]:
        return {"momenta": self.momenta, "adam": self.adam.state_dict()}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self.momenta = state["momenta"]
        self.adam.load_state_dict(state["adam"])
