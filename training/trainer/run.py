"""A training run: its schedule, its progress lines and its checkpoint."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

from .muon import Muon

WARM_UP_STEPS = 50
DECAY_SHARE = 0.7
"""The learning rate falls to nearly zero over this last share of the run."""
AVERAGE_POWER = 3
"""A running average weighs each step by this power of its number, so the last half of a run has 94%."""
SAVE_EVERY_SECONDS = 120.0


@dataclass(frozen=True)
class CpuMinutes:
    minutes: float


Length = int | CpuMinutes
"""A run's length: steps, which repeat exactly, or CPU time, which is fair between architectures."""


def use_one_core() -> None:
    """Sets up PyTorch for the calling thread. The tensors are too small to split between cores."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)


def save_atomically(value: object, path: Path) -> None:
    """Saves through a temporary file, so that an interruption leaves the old file intact."""
    partial = path.with_suffix(".partial")
    torch.save(value, partial)
    partial.replace(path)


class Run:
    """A training run, which resumes from `checkpoint` if that exists.

    `carried` is any other state that passes from step to step, such as recurrent state. It can be far larger
    than the weights, so it is saved in a `.carried` file beside the checkpoint. Without that file a run still
    resumes, with `carried` at its initial value.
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

    def state(self) -> dict[str, Any]:
        return {"model": self.model.state_dict(), "optimiser": self.optimiser.state_dict()}

    def save(self, is_finished: bool) -> None:
        self.checkpoint.parent.mkdir(parents=True, exist_ok=True)
        progress = {"step": self.step, "cpu_seconds": self.cpu_seconds, "is_finished": is_finished}
        save_atomically(self.carried, self.carried_path)
        save_atomically(self.state() | progress, self.checkpoint)

    def update(self, share_done: float) -> None:
        """Moves the weights by the gradients, at the learning rate for this point of the run."""
        decay = (1 - share_done) / DECAY_SHARE + 0.005
        self.optimiser.step(min(self.step / WARM_UP_STEPS, 1, decay))

    def share_done(self, length: Length) -> float:
        return self.step / length if isinstance(length, int) else self.cpu_seconds / 60 / length.minutes

    def train(self, length: Length, learn: Callable[[int], float]) -> None:
        """Trains for `length`. `learn` computes the gradients for a step, and returns its loss."""
        losses, saved_at, saved_share = [], time.monotonic(), self.share_done(length)
        while self.share_done(length) < 1:
            started = time.process_time()
            self.model.zero_grad()
            losses.append(learn(self.step))
            nn.utils.clip_grad_norm_(self.model.parameters(), 0.3, error_if_nonfinite=True)
            share_before = self.share_done(length)
            self.step += 1
            self.update(share_before)
            self.cpu_seconds += time.process_time() - started
            elapsed, share = time.monotonic() - saved_at, min(self.share_done(length), 1)
            if elapsed > SAVE_EVERY_SECONDS or share == 1:
                self.save(is_finished=share == 1)
                minutes_left = (1 - share) * elapsed / max(share - saved_share, 1e-9) / 60
                loss = sum(losses) / len(losses)
                progress = f"step {self.step}, {share:.0%}, loss {loss:.5f}, {minutes_left:.0f} min left"
                print(f"{self.checkpoint.stem}: {progress}", flush=True)
                losses, saved_at, saved_share = [], time.monotonic(), share


class AveragedRun(Run):
    """A run at a constant learning rate, whose result is a running average of its weights (Shamir and Zhang,
    2013). No step depends on the run's length, so a finished run can be given more steps."""

    def __init__(self, model: nn.Module, optimiser: Muon, checkpoint: Path, carried: dict[str, Any]) -> None:
        super().__init__(model, optimiser, checkpoint, carried)
        initial = {name: weight.clone() for name, weight in model.state_dict().items()}
        self.average: dict[str, Tensor] = torch.load(checkpoint)["average"] if self.step else initial

    def state(self) -> dict[str, Any]:
        return super().state() | {"average": self.average}

    def update(self, share_done: float) -> None:
        self.optimiser.step(min(self.step / WARM_UP_STEPS, 1))
        for name, weight in self.model.state_dict().items():
            self.average[name].lerp_(weight, (AVERAGE_POWER + 1) / (self.step + AVERAGE_POWER))

    def train(self, length: Length, learn: Callable[[int], float]) -> None:
        super().train(length, learn)
        self.model.load_state_dict(self.average)
