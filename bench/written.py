"""Reads the notes and bars of a MusicXML file, and finds the played note that each written one stands for."""

from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

LETTERS_BY_FIFTHS = "FCGDAEB"
CHORD_SECONDS = 0.04
FARTHEST_CHORDS = 6
"""A note that is written this many chords from where it was played counts as missing."""


@dataclass
class WrittenNote:
    """A note with its ties joined. Times are in quarter notes, and a grace note has no value."""

    pitch: int
    start: Fraction
    in_bar: Fraction
    value: Fraction
    staff: int
    fifths: int
    """The spelling, as a place on the line of fifths."""
    heads: int = 1


@dataclass
class WrittenBar:
    line: Fraction
    """Where the bar starts, or would start if it were not an upbeat."""
    end: Fraction
    metre: str
    fifths: int


@dataclass
class Sheet:
    notes: list[WrittenNote] = field(default_factory=list)
    bars: list[WrittenBar] = field(default_factory=list)
    rests: int = 0


def spelling(step: str, alter: int) -> int:
    return LETTERS_BY_FIFTHS.index(step) + 7 * alter


def timed_notes(
    measure: Element, divisions: int
) -> tuple[list[tuple[Fraction, Fraction, Element]], Fraction]:
    """Returns each note or rest of a bar with its offset and value, and the bar's length."""
    found: list[tuple[Fraction, Fraction, Element]] = []
    cursor = length = Fraction(0)
    for element in measure:
        value = Fraction(int(element.findtext("duration", "0")), divisions)
        if element.tag == "note" and element.find("chord") is not None:
            found.append((found[-1][0], value, element))
            continue
        if element.tag == "note":
            found.append((cursor, value, element))
        cursor += -value if element.tag == "backup" else value
        length = max(length, cursor)
    return found, length


def read(path: Path) -> Sheet:
    """Reads the first part, which is the piano's."""
    sheet, open_ties = Sheet(), dict[tuple[int, Fraction], WrittenNote]()
    start, divisions, count, unit, key = Fraction(0), 1, 4, 4, 0
    for measure in ElementTree.parse(path).iterfind("part[1]/measure"):
        divisions = int(measure.findtext("attributes/divisions") or divisions)
        count = int(measure.findtext("attributes/time/beats") or count)
        unit = int(measure.findtext("attributes/time/beat-type") or unit)
        key = int(measure.findtext("attributes/key/fifths") or key)
        elements, length = timed_notes(measure, divisions)
        is_upbeat = not sheet.bars or measure.get("implicit") == "yes"
        line = min(start, start + length - Fraction(4 * count, unit)) if is_upbeat else start
        for offset, value, element in elements:
            if element.find("pitch") is None:
                sheet.rests += element.get("print-object") != "no"
                continue
            step, alter = element.findtext("pitch/step", ""), int(element.findtext("pitch/alter", "0"))
            octave = int(element.findtext("pitch/octave", ""))
            pitch = 12 * (octave + 1) + "C D EF G A B".index(step) + alter
            ties, at = {tie.get("type") for tie in element.iterfind("tie")}, start + offset
            if "stop" in ties and (note := open_ties.pop((pitch, at), None)):
                note.value, note.heads = note.value + value, note.heads + 1
            else:
                staff = int(element.findtext("staff", "1"))
                sheet.notes.append(
                    note := WrittenNote(pitch, at, at - line, value, staff, spelling(step, alter))
                )
            if "start" in ties:
                open_ties[pitch, at + value] = note
        start += length
        sheet.bars.append(WrittenBar(line, start, f"{count}/{unit}", key))
    sheet.notes.sort(key=lambda note: (note.start, note.pitch))
    return sheet


def common_subsequence(first: NDArray[np.int64], second: NDArray[np.int64]) -> NDArray[np.int64]:
    """Returns the pairs of indices of a longest sequence that is in both."""
    lengths = np.zeros((len(first) + 1, len(second) + 1), np.int32)
    for row, value in enumerate(first):
        lengths[row + 1, 1:] = np.maximum.accumulate(
            np.maximum(lengths[row, 1:], lengths[row, :-1] + (second == value))
        )
    pairs, row, column = [], len(first), len(second)
    while lengths[row, column]:
        if first[row - 1] == second[column - 1]:
            row, column = row - 1, column - 1
            pairs.append((row, column))
        elif lengths[row - 1, column] == lengths[row, column]:
            row -= 1
        else:
            column -= 1
    return np.array(pairs[::-1])


def match(sheet: Sheet, onsets: NDArray[np.float64], pitches: NDArray[np.int64]) -> dict[int, WrittenNote]:
    """Returns the written note for the index of each played note that has one. Onsets must be in order.

    The pitches that come in the same order in both give each played note a rough place among the written
    chords. It is then paired with a note of its pitch near that place.
    """
    order = np.lexsort((pitches, np.cumsum(np.diff(onsets, prepend=0) > CHORD_SECONDS)))
    written = np.array([note.pitch for note in sheet.notes])
    chords = np.unique([float(note.start) for note in sheet.notes], return_inverse=True)[1]
    in_order = common_subsequence(pitches[order], written)
    places = np.empty(len(order))
    places[order] = np.interp(np.arange(len(order)), in_order[:, 0], chords[in_order[:, 1]])
    matched = {}
    for pitch in np.unique(pitches):
        played, candidates = np.flatnonzero(pitches == pitch), np.flatnonzero(written == pitch)
        distances = np.minimum(abs(places[played, None] - chords[candidates]), FARTHEST_CHORDS)
        for row, column in zip(*linear_sum_assignment(distances**2), strict=True):
            if distances[row, column] < FARTHEST_CHORDS:
                matched[int(played[row])] = sheet.notes[candidates[column]]
    return matched
