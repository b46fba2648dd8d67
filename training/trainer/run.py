"""A training run: its schedule, its progress lines and its checkpoint."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from torch import nn

from .muon import Muon

WARM_UP_STEPS = 50
COOLING_SHARE = 0.7
"""The learning rate falls to nothing over this last share of the run."""
SAVE_EVERY_SECONDS = 120.0


@dataclass(frozen=True)
class CpuMinutes:
    minutes: float


Length = int | CpuMinutes
"""In steps, which repeat exactly, or in time, which is fair between architectures."""


def save_whole(value: object, path: Path) -> None:
    """Leaves the old file in place if the process ends while it writes."""
    partial = path.with_suffix(".partial")
    torch.save(value, partial)
    partial.replace(path)


class Run:
    """Resumes from `checkpoint` if it exists.

    `carried` is whatever else a step hands to the next, such as recurrent state. It can be far larger than
    the weights, so it has a file of its own. A checkpoint that was moved without that file resumes too,
    with `carried` as at the start.
    """

    def __init__(self, model: nn.Module, optimiser: Muon, checkpoint: Path, carried: dict[str, Any]) -> None:
        self.model, self.optimiser, self.checkpoint, self.carried = model, optimiser, checkpoint, carried
        self.step, self.cpu_seconds = 0, 0.0
        self.carried_path = checkpoint.with_suffix(".carried")
        if checkpoint.exists():
            saved = torch.load(checkpoint)
            model.load_state_dict(saved["model"])
            optimiser.load_state_dict(saved["optimiser"])
            self.step, self.cpu_seconds = saved["step"], saved.get("cpu_seconds", 0.0)
            if self.carried_path.exists():
                self.carried = torch.load(self.carried_path)
            print(f"{checkpoint}: resuming at step {self.step}", flush=True)

    def save(self, is_finished: bool) -> None:
        state = {"model": self.model.state_dict(), "optimiser": self.optimiser.state_dict()}
        self.checkpoint.parent.mkdir(parents=True, exist_ok=True)
        progress = {"step": self.step, "cpu_seconds": self.cpu_seconds, "is_finished": is_finished}
        save_whole(self.carried, self.carried_path)
        save_whole(state | progress, self.checkpoint)

    def share_done(self, length: Length) -> float:
        return self.step / length if isinstance(length, int) else self.cpu_seconds / 60 / length.minutes

    def train(self, length: Length, learn: Callable[[int], float]) -> None:
        """`learn` fills the gradients for a step, and returns its loss."""
        losses, saved_at, saved_share = [], time.monotonic(), self.share_done(length)
        while self.share_done(length) < 1:
            started = time.process_time()
            self.model.zero_grad()
            losses.append(learn(self.step))
            nn.utils.clip_grad_norm_(self.model.parameters(), 0.3, error_if_nonfinite=True)
            cooling = (1 - self.share_done(length)) / COOLING_SHARE + 0.005
            self.step += 1
            self.optimiser.step(min(self.step / WARM_UP_STEPS, 1, cooling))
            self.cpu_seconds += time.process_time() - started
            elapsed, share = time.monotonic() - saved_at, min(self.share_done(length), 1)
            if elapsed > SAVE_EVERY_SECONDS or share == 1:
                self.save(is_finished=share == 1)
                minutes_left = (1 - share) * elapsed / max(share - saved_share, 1e-9) / 60
                loss = sum(losses) / len(losses)
                progress = f"step {self.step}, {share:.0%}, loss {loss:.5f}, {minutes_left:.0f} min left"
                print(f"{self.checkpoint.stem}: {progress}", flush=True)
                losses, saved_at, saved_share = [], time.monotonic(), share
