"""Computes the model's inputs as `engine/src/notation/beats/inputs.rs` does."""

import numpy as np
from numpy.typing import NDArray

from .corpus import DAMPED, ONSET, PITCH, RELEASE, VELOCITY, Floats, Integers

CHORD_SECONDS = 0.04
GAP_POINTS = 12
LONGEST_GAP_SECONDS = 4.0
NEIGHBOURS = 8
"""A value's local mean is taken over this many chords on each side."""
REACH = 24
"""A chord is compared with this many chords on each side."""
LAG_BINS, LAG_BINS_PER_OCTAVE, SHORTEST_LAG_SECONDS = 20, 4, 0.15
PATTERN_LENGTHS = 2, 3, 4, 6, 8, 12
HARMONY_SECONDS = 0.25, 0.5, 1.0, 2.0
END_WINDOWS_SECONDS = -0.1, 0.0, 0.1, 0.25
INPUTS = 103
HINTS = 2 * GAP_POINTS + 5


def chord_starts(onsets: Floats) -> Integers:
    """Returns the index of each chord's first note."""
    following, starts = np.searchsorted(onsets, onsets + CHORD_SECONDS).tolist(), [0]
    while following[starts[-1]] < len(onsets):
        starts.append(following[starts[-1]])
    return np.array(starts)


def log_gaps(seconds: Floats) -> tuple[Floats, Floats]:
    """Returns the binary logarithms of the gaps before and after each chord."""
    gaps = np.log2(np.diff(seconds, prepend=-np.inf, append=np.inf).clip(0.02, LONGEST_GAP_SECONDS))
    return gaps[:-1], gaps[1:]


def nearness(values: Floats, lowest: float) -> Floats:
    """Returns how near each value lies to each of some points, which are half an octave apart."""
    places = (2 * (values - lowest)).clip(0, GAP_POINTS - 1)
    return (1 - abs(places[:, None] - np.arange(GAP_POINTS))).clip(0)


def above_local_mean(values: Floats) -> Floats:
    sums, index = np.concatenate([[0], values.cumsum()]), np.arange(len(values))
    first, end = (index - NEIGHBOURS).clip(0), (index + NEIGHBOURS + 1).clip(max=len(values))
    return values - (sums[end] - sums[first]) / (end - first)


def harmonic_changes(seconds: Floats, chroma: Floats) -> list[Floats]:
    """Returns how much the pitch classes from each chord on differ from those before it, in each window."""
    sums, changes = np.concatenate([np.zeros((1, 12)), chroma.cumsum(0)]), []
    for window in HARMONY_SECONDS:
        first, end = np.searchsorted(seconds, [seconds - window, seconds + window - CHORD_SECONDS])
        before, after = (
            sums[:-1] - sums[np.minimum(first, np.arange(len(first)) - 1).clip(0)],
            sums[end] - sums[:-1],
        )
        norms = np.sqrt((before**2).sum(1) * (after**2).sum(1))
        changes.append(1 - (before * after).sum(1) / (norms + 1e-6))
    return changes


def surroundings(seconds: Floats, low: Floats, high: Floats, size: Floats) -> list[Floats]:
    """Compares each chord with the chords before it and after it."""
    count, columns = len(seconds), []
    index, lags = np.arange(count)[:, None], np.zeros(count * LAG_BINS)
    for direction in -1, 1:
        other = index + direction * np.arange(1, REACH + 1)
        exists, other = (other >= 0) & (other < count), other.clip(0, count - 1)
        distance = np.where(exists, abs(seconds[other] - seconds[:, None]), np.inf)
        low_step, high_step = low[other] - low[:, None], high[other] - high[:, None]
        # These are the times until the bass is replaced, and until the top voice moves.
        for is_next in low_step <= 2, high_step >= -4:
            nearest = np.where(is_next, distance, np.inf).min(1)
            columns.append(np.log2(nearest.clip(0.02, LONGEST_GAP_SECONDS)) / 2)
        columns += [np.tanh(step[:, 0] / 6) for step in (low_step, high_step)]
        likeness = exists * np.exp(
            -abs(low_step) / 6 - abs(high_step) / 12 - abs(size[other] - size[:, None])
        )
        columns += [likeness[:, length - 1] for length in PATTERN_LENGTHS]
        place = np.floor(LAG_BINS_PER_OCTAVE * np.log2(distance.clip(1e-3, 1e3) / SHORTEST_LAG_SECONDS))
        in_range = (place >= 0) & (place < LAG_BINS)
        lags += np.bincount(
            (index * LAG_BINS + place.astype(int))[in_range], likeness[in_range] ** 2, len(lags)
        )
    return columns + list(np.log1p(lags).reshape(count, LAG_BINS).T)


def describe(notes: Floats) -> tuple[Floats, NDArray[np.float32]]:
    """Groups notes that are in order of onset into chords, and returns each chord's time and inputs."""
    onsets, pitches, velocities = notes[:, ONSET], notes[:, PITCH], notes[:, VELOCITY]
    starts = chord_starts(onsets)
    sizes = np.diff(starts, append=len(notes))
    chord = np.repeat(np.arange(len(starts)), sizes)
    seconds = np.add.reduceat(onsets, starts) / sizes
    by_pitch = np.lexsort((pitches, chord))
    lowest, highest = by_pitch[starts], by_pitch[starts + sizes - 1]
    low, high, size = pitches[lowest], pitches[highest], np.log(sizes)
    before, after = log_gaps(seconds)

    columns = [*nearness(before, -4.5).T, *nearness(after, -4.5).T, after / 2, np.tanh(2 * (after - before))]
    columns += [size, above_local_mean(size), (low - 55) / 16, (high - 70) / 16]
    columns += [above_local_mean(low) / 8, above_local_mean(high) / 8]
    loudest = np.maximum.reduceat(velocities, starts)
    columns += [above_local_mean(values) / 12 for values in (loudest, velocities[lowest])]
    for ends in notes[:, RELEASE], notes[:, DAMPED]:
        lengths = np.log2((ends - onsets).clip(0.04, LONGEST_GAP_SECONDS))
        longest = np.maximum.reduceat(lengths, starts)
        columns += [lengths[lowest] / 2, lengths[highest] / 2, above_local_mean(longest)]
        ended = np.searchsorted(np.sort(ends), seconds + np.array(END_WINDOWS_SECONDS)[:, None])
        columns += [*np.log1p(np.diff(ended, axis=0)), np.log1p((starts - ended[2]).clip(0))]

    weights = 0.2 + (notes[:, RELEASE] - onsets).clip(0, 1)
    chroma = np.bincount(12 * chord + pitches.astype(int) % 12, weights, 12 * len(starts)).reshape(-1, 12)
    changes = harmonic_changes(seconds, chroma.astype(float))
    columns += [*changes, *(3 * above_local_mean(change) for change in changes)]
    intervals, above_bass = np.zeros((len(starts), 12)), (pitches - low[chord]).astype(int)
    intervals[chord[above_bass > 0], above_bass[above_bass > 0] % 12] = 1
    columns += [intervals[:, group].max(1) for group in ([0], [7], [3, 4], [5, 8, 9], [1, 2, 6, 10, 11])]
    columns += [np.arange(len(starts)) == 0, np.arange(len(starts)) == len(starts) - 1]
    return seconds, np.array(columns + surroundings(seconds, low, high, size), np.float32).T


def hints(seconds: Floats, beat_seconds: float, beats: int, is_compound: bool) -> NDArray[np.float32]:
    """Returns the inputs that tell the model which beat and metre to follow."""
    octaves = np.log2(beat_seconds)
    constant = [octaves, beats == 2, beats == 3, beats == 4, is_compound]
    gaps = [nearness(gap - octaves, -4.0) for gap in log_gaps(seconds)]
    return np.hstack([*gaps, np.tile(constant, (len(seconds), 1))]).astype(np.float32)
