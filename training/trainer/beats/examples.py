"""Cuts training examples from the corpus, and labels their chords."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from . import playing
from .corpus import ONSET, PITCH, PULSES, Corpus, Floats, Integers, Section, beats_in_bar
from .inputs import describe, hints
from .model import (
    BAR_BEATS,
    METRES,
    PERIODS,
    PERIODS_PER_OCTAVE,
    PHASES,
    PULSE_CLASSES,
    SHORTEST_PERIOD_SECONDS,
)

SHARES = {"classical": 0.75, "pop": 0.2, "performed": 0.05}
PULSELESS_SHARE = 0.025
OTHER_READING_SHARE, WRONG_READING_SHARE = 0.2, 0.2


class Reading(NamedTuple):
    """A way to count a piece. The head learns others than the written one, since users may ask for them."""

    beat_pulses: int
    beats: int
    is_compound: bool


OTHER_READINGS = {
    (2, False): [(3, 4, False), (3, 2, False), (6, 4, False), (12, 2, False), (12, 4, False)],
    (3, False): [(18, 2, True), (18, 4, True), (3, 0, False), (6, 0, False)],
    (4, False): [(6, 2, False), (3, 4, False), (12, 2, False), (12, 4, False), (3, 2, False), (6, 0, False)],
    (2, True): [(2, 3, False), (6, 4, True), (6, 2, False), (6, 4, False), (12, 2, False)],
    (3, True): [(2, 3, False), (6, 3, False)],
    (4, True): [(2, 3, False), (6, 2, True), (6, 4, False)],
}
"""The other readings of each metre. One of 0 beats stands for an uncommon metre."""
WRONG_READINGS = {
    (2, False): [(6, 3, False), (3, 3, False), (6, 3, True)],
    (3, False): [(6, 2, False), (6, 4, False), (6, 4, False), (3, 4, False), (6, 2, True)],
    (4, False): [(6, 3, False), (6, 3, False), (3, 3, False), (12, 3, False)],
    (2, True): [(2, 2, False), (2, 4, False), (6, 3, False), (6, 3, True)],
    (3, True): [(2, 4, False), (6, 2, True), (6, 4, True)],
    (4, True): [(2, 4, False), (6, 3, True)],
}
"""These group a true beat into bars that the music does not have. The head learns to be unsure of their bar
lines, by which the engine tells them from right readings."""


class Example(NamedTuple):
    inputs: NDArray[np.float32]
    hints: NDArray[np.float32]
    pulse: NDArray[np.float32]
    """The target distribution over metres and beat lengths."""
    accents: NDArray[np.float32]
    """Whether each chord is on a written beat, and on a written downbeat."""
    phases: NDArray[np.float32]
    bar_beats: NDArray[np.float32]


def metre_class(section: Section) -> int | None:
    """Returns the index of the section's metre, or of the usual one with as many beats."""
    same = [index for index, (count, _) in enumerate(METRES) if count == section.count]
    return next((index for index in same if METRES[index][1] == section.unit), same[0] if same else None)


def perform(
    section: Section, source: str, first: int, count: int, rng: Generator
) -> tuple[Floats, Floats, Integers]:
    """Plays `count` notes from `first`. Returns them, and the times and places in the bar of their pulses."""
    notes = section.notes[first : first + count].copy()
    start, end = np.searchsorted(section.pulse_seconds, notes[[0, -1], ONSET])
    pulses = slice(max(start // PULSES - 4, 0) * PULSES, end + 6 * PULSES)
    written = section.pulse_seconds[pulses]
    freedom = {"classical": rng.uniform(0.1, 1.2), "pop": max(rng.uniform(-0.6, 0.7), 0), "performed": 0.2}[
        source
    ]
    played = playing.with_rubato(written, freedom, rng)
    notes[:, :PITCH] = np.interp(notes[:, :PITCH], written, played)
    notes[:, PITCH] += rng.integers(-6, 7)
    notes = playing.as_transcribed(playing.with_touch(notes, freedom, rng), rng)
    return notes, played, section.pulse_in_bar[pulses]


def place(seconds: Floats, beat_seconds: Floats) -> tuple[Integers, Floats]:
    """Returns the beat that each chord is in, and its phase. A chord close to a beat is on it."""
    nearest = abs(seconds - beat_seconds[:, None]).argmin(1)
    is_struck = abs(seconds[nearest] - beat_seconds) < np.minimum(0.07, 0.12 * np.gradient(beat_seconds))
    beat_seconds = np.where(is_struck, seconds[nearest], beat_seconds)
    beat = (np.searchsorted(beat_seconds, seconds, "right") - 1).clip(0, len(beat_seconds) - 2)
    return beat, (seconds - beat_seconds[beat]) / np.diff(beat_seconds)[beat]


def phase_targets(phases: Floats) -> NDArray[np.float32]:
    """Shares each phase between its two nearest classes. A chord outside the known beats has no target."""
    places = np.where(phases == 0, 0, (PHASES * phases).clip(1, PHASES - 1))
    targets = (1 - abs(places[:, None] - np.arange(PHASES))).clip(0) * ((phases >= 0) & (phases < 1))[:, None]
    return targets.astype(np.float32)


def median_length(beat_seconds: Floats, seconds: Floats) -> float:
    first, end = np.searchsorted(beat_seconds, seconds[[0, -1]])
    return float(np.median(np.diff(beat_seconds[max(first - 2, 0) : end + 2])))


class Examples:
    def __init__(self, corpus: Corpus) -> None:
        self.sections: list[tuple[str, Section]] = []
        weights = []
        for source, pieces in corpus.items():
            usable = [each for piece in pieces for each in piece.sections if metre_class(each) is not None]
            self.sections += [(source, section) for section in usable]
            roots = np.array([len(section.notes) ** 0.4 for section in usable])
            weights.append(SHARES[source] * roots / roots.sum())
        self.weights = np.concatenate(weights) / np.concatenate(weights).sum()

    def draw(self, chords: int, rng: Generator) -> Example:
        """Returns an example of exactly this many chords."""
        while True:
            source, section = self.sections[rng.choice(len(self.sections), p=self.weights)]
            starts = np.flatnonzero(np.diff(section.notes[:, ONSET], prepend=-1) > 0.04)
            needed = chords + chords // 8 + 4
            if len(starts) > needed:
                # A fifth of the examples begin where their piece does, as most takes do.
                at = rng.integers(len(starts) - needed) if rng.random() > 0.2 else 0
                played = perform(section, source, starts[at], starts[at + needed] - starts[at], rng)
                if example := label(section, *played, chords, rng):
                    return example


def label(
    section: Section, notes: Floats, pulse_seconds: Floats, in_bar: Integers, chords: int, rng: Generator
) -> Example | None:
    """Returns None if there are too few chords or beats."""
    has_pulse = rng.random() > PULSELESS_SHARE
    seconds, inputs = describe(notes if has_pulse else playing.without_pulse(notes, rng))
    seconds, inputs = seconds[:chords], inputs[:chords]
    beats = beats_in_bar(section.count)
    reading = written = Reading(PULSES, beats, beats != section.count)
    is_wrong = (chance := rng.random()) < WRONG_READING_SHARE
    if chance < WRONG_READING_SHARE + OTHER_READING_SHARE:
        others = (WRONG_READINGS if is_wrong else OTHER_READINGS)[written.beats, written.is_compound]
        reading = Reading(*others[rng.integers(len(others))])
    is_beat = in_bar % reading.beat_pulses == 0
    if len(seconds) < chords or is_beat.sum() < 4:
        return None
    pulse = np.zeros(PULSE_CLASSES, np.float32)
    even_bar = np.tile(np.arange(BAR_BEATS) < (reading.beats or BAR_BEATS), (chords, 1)).astype(np.float32)
    even_bar /= even_bar[0].sum()
    if not has_pulse:
        pulse[-1] = 1
        hinted = hints(seconds, rng.uniform(0.3, 1.5), reading.beats, reading.is_compound)
        even = np.full((chords, PHASES), 1 / PHASES, np.float32)
        return Example(inputs, hinted, pulse, np.zeros((chords, 2), np.float32), even, even_bar)

    length = median_length(pulse_seconds[is_beat], seconds)
    if reading != written and not 0.2 < length < 2.5:
        return None
    written_length = median_length(pulse_seconds[::PULSES], seconds)
    period = (PERIODS_PER_OCTAVE * np.log2(written_length / SHORTEST_PERIOD_SECONDS)).clip(0, PERIODS - 1)
    spread = np.exp(-((np.arange(PERIODS) - period) ** 2))
    pulse[:-1].reshape(-1, PERIODS)[metre_class(section)] = spread / spread.sum()
    beat, phases = place(seconds, pulse_seconds[::PULSES])
    accents = np.stack([phases == 0, (phases == 0) & (in_bar[::PULSES][beat] == 0)], 1).astype(np.float32)

    beat, phases = place(seconds, pulse_seconds[is_beat])
    bar_beats = in_bar[is_beat][beat] // reading.beat_pulses
    bar_beats = bar_beats % reading.beats if reading.beats else bar_beats.clip(max=BAR_BEATS - 1)
    # Where one bar of the reading joins several written bars, its first beat is unknown.
    is_known = reading.beats * reading.beat_pulses <= written.beats * PULSES
    in_true_bar = np.eye(BAR_BEATS, dtype=np.float32)[bar_beats] * is_known
    hinted = hints(seconds, length * np.exp(rng.normal(0, 0.08)), reading.beats, reading.is_compound)
    return Example(
        inputs, hinted, pulse, accents, phase_targets(phases), even_bar if is_wrong else in_true_bar
    )
