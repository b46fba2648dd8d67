"""Learns how far Live's threshold should fall as an onset ages, from the trained prior's odds.

Live either sends a candidate or waits for the next frame, which is a problem of optimal stopping. A note is
worth sending when its odds exceed the cost of sending a false one, divided by the cost of keeping a true one
waiting. Both costs depend on what Live would do later, so they are found by policy iteration.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray

from .clips import Candidates
from .prior import RnnNade
from .prior_examples import live_choices, with_context

AGES, USUAL_AGE, KNEE_AGE = 9, 3, 5
"""Live's ages in frames, the age that has no bonus, and the age at which the engine changes the slope."""
FALSE_COST = 0.83
"""A false note's cost, where a true note earns 1. This is their ratio in an F1 of 91."""
DELAY_COST = 0.035
"""A true note earns this much less for each frame of its age. That is 0.2 of F1 for each millisecond."""
SAME_ONSET_FRAMES = 5
"""A key's candidates that lie this close are the same onset."""
NEAR_NATS = 1.5
"""The costs are averaged over the candidates that lie this close to the threshold."""
ROUNDS = 6


class Onsets(NamedTuple):
    """Live's candidates, sorted so that each onset's frames follow one another."""

    log_odds: NDArray[np.float32]
    ages: NDArray[np.int64]
    is_real: NDArray[np.bool_]
    goes_on: NDArray[np.bool_]
    """Whether the next row is the same onset, later."""
    is_cut_off: NDArray[np.bool_]
    """Whether the examples' threshold sent the note here, so that what waiting would bring is unknown."""


@torch.no_grad()
def follow_onsets(model: RnnNade, clips: Sequence[Candidates]) -> Onsets:
    tables = []
    for choices in map(live_choices, clips):
        order = np.lexsort((choices.frames, choices.keys))
        keys, frames, is_sent = choices.keys[order], choices.frames[order], choices.in_history[order]
        goes_on = (np.diff(keys, append=-1) == 0) & (np.diff(frames, append=0) <= SAME_ONSET_FRAMES)
        log_odds = with_context(model, [choices])[0].logits(model).numpy()[order]
        ages = (4 * choices.evidence[order, 3]).round().astype(int)
        tables.append((log_odds, ages, choices.real[order], goes_on & ~is_sent, is_sent))
    return Onsets(*map(np.concatenate, zip(*tables, strict=True)))


def means(values: NDArray[np.float64], onsets: Onsets, among: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Returns the mean of some rows' values, as [false or real, age]."""
    groups = (AGES * onsets.is_real + onsets.ages)[among]
    counts = np.bincount(groups, minlength=2 * AGES).clip(1)
    return (np.bincount(groups, values[among], 2 * AGES) / counts).reshape(2, AGES)


def improved(thresholds: NDArray[np.float64], onsets: Onsets) -> NDArray[np.float64]:
    """Returns the best threshold for each age, if `thresholds` decide in the later frames."""
    margins = onsets.log_odds - thresholds[onsets.ages]
    sending = np.where(onsets.is_real, 1 - DELAY_COST * onsets.ages, -FALSE_COST)
    waiting = np.zeros(len(sending))
    for _ in range(AGES):
        waiting = np.roll(np.where(margins > 0, sending, waiting), -1) * onsets.goes_on
        usual = means(waiting, onsets, ~onsets.is_cut_off & (abs(margins) < NEAR_NATS))
        waiting = np.where(onsets.is_cut_off, usual[onsets.is_real.astype(int), onsets.ages], waiting)
    of_false, of_real = means(sending - waiting, onsets, abs(margins) < NEAR_NATS)
    return np.log((-of_false).clip(DELAY_COST) / of_real.clip(DELAY_COST))


def bonus_per_slope() -> NDArray[np.int64]:
    """Returns how far each of the two slopes lowers the engine's threshold, as [age, early or late]."""
    ages = np.arange(AGES)
    return np.stack([ages.clip(max=KNEE_AGE) - USUAL_AGE, (ages - KNEE_AGE).clip(0)], 1)


def slopes(onsets: Onsets) -> dict[str, float]:
    """Returns the bundle's two slopes, which are fitted to the best thresholds."""
    thresholds = np.ones(AGES)
    for _ in range(ROUNDS):
        thresholds = (thresholds + improved(thresholds, onsets)) / 2
    terms = np.column_stack([np.ones(AGES), -bonus_per_slope()])
    weights = np.sqrt(np.bincount(onsets.ages, minlength=AGES))
    _, early, late = np.linalg.lstsq(terms * weights[:, None], thresholds * weights)[0].round(2).tolist()
    return {"early_slope": early, "late_slope": late}
