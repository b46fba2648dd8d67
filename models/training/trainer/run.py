"""A training run: its schedule, its progress lines and its checkpoint."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import torch
from torch import nn

from .muon import Muon

WARM_UP_STEPS = 50
COOLING_SHARE = 0.7
"""The learning rate falls to nothing over this last share of the steps."""
SAVE_EVERY_SECONDS = 120.0


class Run:
    """Resumes from `checkpoint` if it exists. `carried` is whatever else a step hands to the next."""

    def __init__(self, model: nn.Module, optimiser: Muon, checkpoint: Path, carried: dict[str, Any]) -> None:
        self.model, self.optimiser, self.checkpoint, self.carried = model, optimiser, checkpoint, carried
        self.step = 0
        if checkpoint.exists():
            saved = torch.load(checkpoint)
            model.load_state_dict(saved["model"])
            optimiser.load_state_dict(saved["optimiser"])
            self.step, self.carried = saved["step"], saved["carried"]
            print(f"{checkpoint}: resuming at step {self.step}", flush=True)

    def save(self) -> None:
        state = {"model": self.model.state_dict(), "optimiser": self.optimiser.state_dict()}
        self.checkpoint.parent.mkdir(parents=True, exist_ok=True)
        partial = self.checkpoint.with_suffix(".partial")
        torch.save({**state, "step": self.step, "carried": self.carried}, partial)
        partial.replace(self.checkpoint)

    def train(self, steps: int, learn: Callable[[int], float]) -> None:
        """`learn` fills the gradients for a step, and returns its loss."""
        losses, saved_at = [], time.monotonic()
        while self.step < steps:
            self.model.zero_grad()
            losses.append(learn(self.step))
            nn.utils.clip_grad_norm_(self.model.parameters(), 0.3, error_if_nonfinite=True)
            cooling = (1 - self.step / steps) / COOLING_SHARE + 0.005
            self.step += 1
            self.optimiser.step(min(self.step / WARM_UP_STEPS, 1, cooling))
            elapsed = time.monotonic() - saved_at
            if elapsed > SAVE_EVERY_SECONDS or self.step == steps:
                self.save()
                minutes_left = (steps - self.step) * elapsed / len(losses) / 60
                loss = sum(losses) / len(losses)
                progress = f"step {self.step} of {steps}, loss {loss:.5f}, {minutes_left:.0f} min left"
                print(f"{self.checkpoint.stem}: {progress}", flush=True)
                losses, saved_at = [], time.monotonic()
