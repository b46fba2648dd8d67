"""Scores beats, bars, metre, key and notation against a piece's labels. docs/bars.md defines each measure."""

import csv
import json
from collections import Counter, defaultdict
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from statistics import fmean, median, mode

import mir_eval
import numpy as np
import pretty_midi
from numpy.typing import ArrayLike

from . import written
from .written import Sheet, WrittenNote

TOLERANCE_SECONDS = 0.07
VALUE_SCALES = [Fraction(2) ** power for power in (0, 1, -1, 2, -2)]
"""A score may be written in longer or shorter values than the composer's."""
LONGEST_STEP_QUARTERS = 16
Measures = dict[str, float]


@dataclass
class Pulse:
    beats: ArrayLike
    downbeats: ArrayLike
    metre: str
    fifths: int


def beats_in_bar(metre: str) -> tuple[int, bool]:
    """Returns the number of beats, and whether they are dotted."""
    count = int(metre.partition("/")[0])
    return (count // 3, True) if count > 3 and count % 3 == 0 else (count, False)


def kind_of(metre: str) -> tuple[int, bool]:
    beats, is_dotted = beats_in_bar(metre)
    return (2 if beats in (2, 4, 8) else beats), is_dotted


def pulse_of_midi(path: Path) -> Pulse:
    """Returns the beats that a DAW shows, and the signatures under which most of them lie."""
    midi = pretty_midi.PrettyMIDI(str(path))
    beats = midi.get_beats()

    def commonest(changes: list) -> int:
        return mode(np.searchsorted([change.time for change in changes], beats + 1e-3) - 1)

    metre = midi.time_signature_changes[commonest(midi.time_signature_changes)]
    key = midi.key_signature_changes[commonest(midi.key_signature_changes)].key_number
    major_tonic = key if key < 12 else key + 3
    return Pulse(beats, midi.get_downbeats(), f"{metre.numerator}/{metre.denominator}", 7 * major_tonic % 12)


class Piece:
    """A performance, `NAME.mid`, with its labels in `NAME.json` and perhaps `NAME.notes.tsv`."""

    def __init__(self, labels: Path) -> None:
        self.name, self.midi, self.table = (
            labels.stem,
            labels.with_suffix(".mid"),
            labels.with_suffix(".notes.tsv"),
        )
        truth = json.loads(labels.read_text())
        self.truth = Pulse(truth["beats"], truth["downbeats"], truth["metre"], truth["fifths"])
        tracks = pretty_midi.PrettyMIDI(str(self.midi)).instruments
        notes = sorted((note.start, note.pitch) for track in tracks for note in track.notes)
        self.onsets, self.pitches = (np.array(column) for column in zip(*notes, strict=True))

    @property
    def quarters_per_minute(self) -> float:
        beat_quarters = 4 * Fraction(self.truth.metre) / beats_in_bar(self.truth.metre)[0]
        return 60 * float(beat_quarters) / float(np.median(np.diff(self.truth.beats)))

    def score_pulse(self, found: Pulse) -> Measures:
        def f_measure(truth: ArrayLike, guess: ArrayLike) -> float:
            times = np.sort(guess)
            is_played = (times >= self.onsets[0] - TOLERANCE_SECONDS) & (
                times <= self.onsets[-1] + TOLERANCE_SECONDS
            )
            return mir_eval.beat.f_measure(np.array(truth), times[is_played], TOLERANCE_SECONDS)

        return {
            "beat": f_measure(self.truth.beats, found.beats),
            "downbeat": f_measure(self.truth.downbeats, found.downbeats),
            "kind": kind_of(found.metre) == kind_of(self.truth.metre),
            "metre": found.metre == self.truth.metre,
            "key": (found.fifths - self.truth.fifths) % 12 == 0,
        }

    def pulse_of_sheet(self, sheet: Sheet) -> Pulse:
        """Returns the times at which the sheet's beats were played."""
        onsets = defaultdict(list)
        for index, note in written.match(sheet, self.onsets, self.pitches).items():
            onsets[float(note.start)].append(self.onsets[index])
        starts = sorted(onsets)
        seconds = np.maximum.accumulate([median(onsets[start]) for start in starts])

        def played(places: list[Fraction]) -> ArrayLike:
            return np.interp(
                [float(place) for place in places if starts[0] <= place <= starts[-1]], starts, seconds
            )

        beats = []
        for bar in sheet.bars:
            count = beats_in_bar(bar.metre)[0]
            places = (bar.line + 4 * Fraction(bar.metre) * beat / count for beat in range(count))
            beats += [place for place in places if place < bar.end]
        signatures = mode(bar.metre for bar in sheet.bars), mode(bar.fifths for bar in sheet.bars)
        return Pulse(played(beats), played([bar.line for bar in sheet.bars]), *signatures)

    def score_sheet(self, sheet: Sheet) -> Measures:
        """Compares the sheet with the composer's score, on the played notes that are no grace notes there."""
        matched = written.match(sheet, self.onsets, self.pitches)
        with self.table.open() as file:
            rows = [row for row in csv.DictReader(file, delimiter="\t") if row["grace"] == "0"]

        def written_for(row: dict[str, str]) -> WrittenNote | None:
            distances = np.where(
                self.pitches == int(row["pitch"]), abs(self.onsets - float(row["onset"])), np.inf
            )
            return matched.get(int(distances.argmin()))

        pairs = [(row, written_for(row)) for row in rows]
        steps = step_ratios(pairs)
        scale = max(VALUE_SCALES, key=steps.__getitem__)
        found = [(row, note) for row, note in pairs if note]
        shifts = Counter(
            note.fifths - written.spelling(row["step"], int(row["alter"])) for row, note in found
        )
        right = {
            "place": sum(note.in_bar == scale * Fraction(row["position"]) for row, note in found),
            "value": sum(note.value == scale * Fraction(row["value"]) for row, note in found),
            "staff": sum(note.staff == int(row["staff"]) for row, note in found),
            "spelling": max(shifts[0], shifts[12], shifts[-12]),
        }
        return {name: count / len(rows) for name, count in right.items()} | {
            "rhythm": steps[scale] / steps.total(),
            "heads": fmean(note.heads for note in sheet.notes),
            "rests": sheet.rests / len(sheet.notes),
        }


def step_ratios(pairs: list[tuple[dict[str, str], WrittenNote | None]]) -> Counter[Fraction | None]:
    """Counts the steps between the composer's chords, by how much longer they are written."""
    chords = defaultdict(list)
    for row, note in pairs:
        chords[row["repeat"], Fraction(row["start"])].append((float(row["onset"]), note))
    places = []
    for (_, start), members in sorted(chords.items(), key=lambda chord: median(time for time, _ in chord[1])):
        starts = [note.start for _, note in members if note]
        places.append((start, mode(starts) if starts else None))
    return Counter(
        None if found is None or next_found is None else (next_found - found) / (next_true - true)
        for (true, found), (next_true, next_found) in pairwise(places)
        if 0 < next_true - true <= LONGEST_STEP_QUARTERS
    )


def means_by_corpus(by_piece: dict[str, Measures]) -> dict[str, Measures]:
    """Returns percentages. A piece's corpus is the part of its name before the first underscore."""
    corpora = defaultdict(list)
    for name, measures in by_piece.items():
        corpora[name.partition("_")[0]].append(measures)
    return {
        corpus: {name: 100 * fmean(piece[name] for piece in pieces) for name in pieces[0]}
        for corpus, pieces in corpora.items()
    }
