"""Truncated backpropagation through time, over many clips at once.

A lane plays one clip segment by segment, and carries the net's recurrent state from each to the next.
A turn runs one segment of one lane. The lanes take turns, so that no piano or room dominates a step.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from threading import Lock
from typing import TypeVar

import numpy as np
from torch import Tensor

from .batches import SEGMENTS, Batch, batch, microphone, segment_frames
from .clips import Clip
from .losses import weighted_sum
from .run import Length, Run, use_one_core

LANES = 63
USES_PER_CLIP = 3
POOL = 150
"""A lane draws its next clip from this many consecutive seeds."""
State = TypeVar("State")


def drop_from_peak_db(rng: np.random.Generator) -> np.float32:
    """Draws how far a clip lies below its reference level. The reference stays high for seconds after loud
    playing, and that must not bias a soft note's level."""
    return np.float32(rng.uniform(0, 16) if rng.random() < 0.3 else 0)


class Sampler:
    """Makes each turn's batch. It depends only on the seed and the turn's number, so a run can resume."""

    def __init__(self, render: Callable[[int], Clip], seed: int, stride: int) -> None:
        self.render, self.seed, self.stride = render, seed, stride
        self.pool: dict[int, Clip] = {}
        self.rendering = Lock()

    def turn(self, number: int) -> tuple[int, bool, Batch]:
        """Returns the turn's lane, whether that lane starts a new clip, and its next segment."""
        cycle, lane = divmod(number, LANES)
        use, segment = divmod(cycle + lane % SEGMENTS, SEGMENTS)
        rng = np.random.default_rng([self.seed, use, lane])
        chosen = (use * LANES + lane) // USES_PER_CLIP + int(rng.integers(POOL))
        if (clip := self.pool.get(chosen)) is None:
            with self.rendering:
                oldest = (use - 1) * LANES // USES_PER_CLIP
                self.pool = {index: clip for index, clip in self.pool.items() if index >= oldest}
                clip = self.pool[chosen] = self.render((self.seed << 32) + chosen)
        frames = segment_frames(segment, self.stride, int(rng.integers(self.stride)))
        # A recording gets a milder response, since it has been through a microphone already.
        response_db = microphone(rng, 0.6 if clip.origin >= 0 else 1) - drop_from_peak_db(rng)
        return lane, segment == 0, batch(clip, frames, response_db)


def train_lanes(
    run: Run,
    length: Length,
    sampler: Sampler,
    turns_per_step: int,
    initial: State,
    forward: Callable[[Batch, State], tuple[dict[str, Tensor], State]],
    cores: int = 1,
) -> None:
    """Trains until `length` is reached. `forward` returns a segment's loss terms and the state after it.
    With several `cores`, a step's turns run at once, and their gradients are summed in no fixed order."""
    states = run.carried.setdefault("lanes", [initial] * LANES)

    def take(turn: int) -> float:
        lane, is_new, truth = sampler.turn(turn)
        terms, states[lane] = forward(truth, initial if is_new else states[lane])
        loss = weighted_sum(terms) / turns_per_step
        loss.backward()
        return loss.item()

    def learn(step: int) -> float:
        return sum(threads.map(take, range(step * turns_per_step, (step + 1) * turns_per_step)))

    with ThreadPoolExecutor(cores, initializer=use_one_core) as threads:
        run.train(length, learn)
