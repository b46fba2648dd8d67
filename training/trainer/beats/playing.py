"""Varies a piece as a pianist would, and then as a transcription would."""

import numpy as np
from numpy.random import Generator

from .corpus import DAMPED, ONSET, PITCH, PULSES, RELEASE, VELOCITY, Floats

GHOST_INTERVALS = 12, 12, -12, -12, 19, 7, 24, 0, 0, 0


def smooth_noise(count: int, spacing: float, rng: Generator) -> Floats:
    places = np.arange(count) / spacing + rng.random()
    return np.interp(places, np.arange(int(places[-1]) + 2), rng.normal(size=int(places[-1]) + 2))


def with_rubato(pulse_seconds: Floats, freedom: float, rng: Generator) -> Floats:
    """Returns the pulses at another tempo. `freedom` is 0 for playing to a click, and 1 for rubato."""
    lengths = np.log(np.diff(pulse_seconds))
    count = len(lengths)
    if freedom:
        # A sequenced file shapes every bar alike, which would give its bar lines away.
        padded = np.pad(lengths, 2 * PULSES, "edge")
        trend = np.convolve(padded, np.ones(4 * PULSES + 1) / (4 * PULSES + 1), "valid")
        lengths = trend + rng.uniform(0.2, 1.2) * (lengths - trend)
    for beats, spread in (0.33, 0.12), (1, 0.1), (4, 0.12), (16, 0.12):
        lengths += freedom * spread * rng.uniform(0.3, 1) * smooth_noise(count, beats * PULSES, rng)
    # The player hesitates before some beats, and slows down towards others.
    for end in PULSES * (1 + np.flatnonzero(rng.random(count // PULSES) < 0.04 * freedom)):
        span = min(end, rng.choice([2, 3, PULSES, 3 * PULSES]))
        lengths[end - span : end] += np.linspace(0.3, 1, span) * rng.uniform(0.15, 0.7)
    return np.concatenate([[0], np.exp(lengths + rng.normal(0, 0.12)).cumsum()])


def with_touch(notes: Floats, freedom: float, rng: Generator) -> Floats:
    """Returns the notes with uneven timing, velocities, lengths and pedalling."""
    notes, count = notes.copy(), len(notes)
    chord = np.cumsum(np.diff(notes[:, ONSET], prepend=notes[0, ONSET]) > 0.02)
    first = np.searchsorted(chord, chord)

    trend = np.convolve(np.pad(notes[:, VELOCITY], 16, "edge"), np.ones(33) / 33, "valid")
    accents = rng.uniform(0.4, 1.3) * (notes[:, VELOCITY] - trend)
    accents += rng.uniform(1, 7) * rng.normal(size=count) + rng.uniform(0, 4) * rng.normal(size=count)[chord]
    notes[:, VELOCITY] = (trend + accents).clip(1, 127).round() if rng.random() < 0.93 else 64

    shifts = rng.uniform(0.002, 0.007 + 0.009 * freedom) * rng.normal(size=count)
    shifts += rng.uniform(0, 0.012) * rng.normal(size=count)[chord]
    # A loud note's hammer arrives first, and some chords are rolled from the bass up.
    shifts -= rng.uniform(0, 0.001) * freedom * accents
    rolls = (rng.random(count) < 0.06 * freedom * rng.random()) * rng.uniform(0.001, 0.004, count)
    lowest = np.minimum.reduceat(notes[:, PITCH], np.unique(first))[chord]
    shifts += rolls[chord] * (notes[:, PITCH] - lowest - 15) * (np.bincount(chord)[chord] > 1)

    lengths = (notes[:, RELEASE] - notes[:, ONSET]).clip(0.02)
    # Under the pedal a pianist lets go of long notes early.
    is_pedalled = notes[:, DAMPED] > notes[:, RELEASE]
    lengths *= np.where(is_pedalled, np.minimum(1, 0.25 / lengths) ** (rng.random(count) * rng.random()), 1)
    lengths *= np.exp(rng.normal(rng.uniform(-0.4, 0.1), rng.uniform(0.05, 0.35), count))
    lengths += rng.uniform(0, 0.04) * rng.random(count)
    lifts, lift = np.unique(notes[:, DAMPED], return_inverse=True)
    late = rng.normal(rng.uniform(-0.03, 0.1), rng.uniform(0.02, 0.08), len(lifts))
    is_pedalled &= (rng.random(len(lifts)) > 0.5 * rng.random())[lift]
    notes[:, ONSET] += shifts
    notes[:, RELEASE] = notes[:, ONSET] + lengths
    notes[:, DAMPED] = np.maximum(notes[:, RELEASE], np.where(is_pedalled, (lifts + late)[lift], -np.inf))
    # Some pianists use more pedal than was written, and change it at notes that they choose freely.
    if rng.random() < 0.2 * freedom:
        is_change = rng.random(count) < rng.uniform(0.05, 0.3) * (notes[:, PITCH] == lowest)
        changes = np.sort(np.append(notes[is_change, ONSET] + 0.05, notes[:, RELEASE].max()))
        notes[:, DAMPED] = changes[np.searchsorted(changes, notes[:, RELEASE])]
    return notes


def as_transcribed(notes: Floats, rng: Generator) -> Floats:
    """Returns the notes in order of onset, with some missed and some added. The pedal may be lost,
    or every note may last as long as it sounds."""
    error_share = rng.choice([0.01, 0.03, 0.06, 0.12]) * rng.random()
    ghosts = notes[rng.random(len(notes)) < 0.6 * error_share]
    intervals = rng.choice(GHOST_INTERVALS, len(ghosts))
    ghosts[:, PITCH] += intervals
    ghosts[:, :PITCH] += np.where(intervals == 0, rng.uniform(0.06, 0.5, len(ghosts)), 0)[:, None]
    ghosts[:, VELOCITY] = np.ceil(0.7 * ghosts[:, VELOCITY])
    softness = np.exp((notes[:, VELOCITY].mean() - notes[:, VELOCITY]) / 20)
    notes = np.concatenate([notes[rng.random(len(notes)) > 1.5 * error_share * softness], ghosts])
    ending = rng.random()
    if ending < 0.15:
        notes[:, DAMPED] = notes[:, RELEASE]
    elif ending < 0.35:
        notes[:, RELEASE] = notes[:, DAMPED]
    return notes[np.argsort(notes[:, ONSET], kind="stable")]


def without_pulse(notes: Floats, rng: Generator) -> Floats:
    """Returns the same chords at random distances."""
    notes = notes.copy()
    gaps = np.diff(notes[:, ONSET], prepend=notes[0, ONSET])
    drawn = rng.gamma(rng.uniform(1, 2.5), size=len(gaps))
    drawn *= np.exp(rng.uniform(np.log(0.12), np.log(1.2))) / drawn.mean()
    notes[:, :PITCH] += (np.where(gaps > 0.04, drawn, gaps).cumsum() - notes[:, ONSET])[:, None]
    return notes
