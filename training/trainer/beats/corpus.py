"""Reads the pieces whose beats, bars and keys are known."""

import json
import pickle
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import mido
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
ONSET, RELEASE, DAMPED, PITCH, VELOCITY = range(5)
"""The columns of a table of notes. A note is damped when its key and the pedal are both up."""
PULSES = 6
"""A beat is stored as this many pulses, so that it can be halved or divided in three."""
SHORTEST_SECTION_BARS = 6
SUSTAIN_PEDAL = 64
COUNTED_IN_HALVES = {(4, 8): (2, 2), (8, 4): (4, 2), (8, 8): (4, 4)}
"""The metres under which piano-midi.de files music whose beat is twice as long, such as alla breve."""


@dataclass
class Section:
    """A part of a piece in one metre."""

    notes: Floats
    pulse_seconds: Floats
    pulse_in_bar: Integers
    count: int
    unit: int


@dataclass
class KeySection:
    """A part of a piece under one key signature."""

    notes: Floats
    fifths: int
    is_minor: bool | None
    """None where the source gives only the signature."""


@dataclass
class Piece:
    name: str
    sections: list[Section]
    keys: list[KeySection]


Corpus = dict[str, list[Piece]]
"""The pieces by source: classical, pop and performed."""


def beats_in_bar(count: int) -> int:
    return count // 3 if count > 3 and count % 3 == 0 else count


class Midi:
    """A MIDI file's notes in seconds, with its tempo map and signatures in ticks."""

    def __init__(self, path: Path) -> None:
        file = mido.MidiFile(path)
        self.ticks_per_quarter: int = file.ticks_per_beat
        self.events = sorted(
            (
                (int(tick), message)
                for track in file.tracks
                for tick, message in zip(np.cumsum([each.time for each in track]), track, strict=True)
            ),
            key=lambda event: event[0],
        )
        self.last_tick = self.events[-1][0]
        tempos = {0: 500_000} | {tick: message.tempo for tick, message in self.of_type("set_tempo")}
        self.tempo_ticks = np.array([*tempos, self.last_tick + 1])
        spans = np.diff(self.tempo_ticks) * np.array([*tempos.values()]) / 1e6 / self.ticks_per_quarter
        self.tempo_seconds = np.concatenate([[0], spans.cumsum()])
        self.notes = self.read_notes()

    def of_type(self, kind: str) -> list[tuple[int, mido.MetaMessage]]:
        return [(tick, message) for tick, message in self.events if message.type == kind]

    def seconds(self, ticks: Floats) -> Floats:
        return np.interp(ticks, self.tempo_ticks, self.tempo_seconds)

    def read_notes(self) -> Floats:
        rows: list[list[int]] = []
        held: dict[tuple[int, int], list[int]] = {}
        ringing: dict[int, list[int]] = {}
        pedals: set[int] = set()
        for tick, message in self.events:
            if message.type in ("note_on", "note_off"):
                if row := held.pop((message.channel, message.note), None):
                    row[RELEASE] = row[DAMPED] = tick
                    if pedals:
                        ringing[message.note] = row
                if message.type == "note_on" and message.velocity:
                    if row := ringing.pop(message.note, None):
                        row[DAMPED] = tick
                    rows.append([tick, tick, tick, message.note, message.velocity])
                    held[message.channel, message.note] = rows[-1]
            elif message.type == "control_change" and message.control == SUSTAIN_PEDAL:
                (pedals.add if message.value >= 64 else pedals.discard)(message.channel)
                while ringing and not pedals:
                    ringing.popitem()[1][DAMPED] = tick
        notes = np.array(rows, float)
        notes[:, :PITCH] = self.seconds(notes[:, :PITCH])
        return notes

    def between(self, start: float, end: float) -> Floats:
        """Returns the notes from `start` to `end`. A note that is played slightly early counts as on time."""
        first, last = np.searchsorted(self.notes[:, ONSET], [start - 0.03, end - 0.03])
        return self.notes[first:last]


def spans(changes: dict[int, object], last_tick: int) -> Iterator[tuple[int, int]]:
    """Returns the tick ranges in which a signature stays the same."""
    ticks = list(changes)
    starts = ticks[:1] + [tick for before, tick in pairwise(ticks) if changes[tick] != changes[before]]
    return pairwise([*starts, last_tick])


def read_sequenced(path: Path) -> Piece:
    """Reads a file whose own tempo map and signatures are right."""
    midi, piece = Midi(path), Piece(path.stem, [], [])
    metres = {tick: (each.numerator, each.denominator) for tick, each in midi.of_type("time_signature")}
    for start, end in spans(dict(metres), midi.last_tick):
        count, unit = metres[start]
        bar_ticks = 4 * midi.ticks_per_quarter * count / unit
        count, unit = COUNTED_IN_HALVES.get((count, unit), (count, unit))
        pulses = PULSES * beats_in_bar(count)
        if end - start >= SHORTEST_SECTION_BARS * bar_ticks:
            seconds = midi.seconds(np.arange(start, end + 0.5, bar_ticks / pulses))
            notes = midi.between(seconds[0], seconds[-1])
            piece.sections.append(Section(notes, seconds, np.arange(len(seconds)) % pulses, count, unit))
    keys = {tick: each.key for tick, each in midi.of_type("key_signature")}
    for start, end in spans(dict(keys), midi.last_tick):
        name = keys[start]
        fifths = "FCGDAEB".index(name[0]) - 1 + 7 * (("#" in name) - ("b" in name)) - 3 * ("m" in name)
        piece.keys.append(KeySection(midi.between(*midi.seconds(np.array([start, end]))), fifths, None))
    return piece


def labelled_section(midi: Midi, beats: Floats, downbeats: Integers, metre: str) -> Section:
    count, unit = map(int, metre.split("/"))
    pulses = np.arange(PULSES * (len(beats) - 1) + 1)
    lines = PULSES * np.concatenate([[downbeats[0] % beats_in_bar(count) - beats_in_bar(count)], downbeats])
    in_bar = (pulses - lines[np.searchsorted(lines, pulses, "right") - 1]) % (PULSES * beats_in_bar(count))
    seconds = np.interp(pulses / PULSES, np.arange(len(beats)), beats)
    return Section(midi.between(beats[0], beats[-1]), seconds, in_bar, count, unit)


def read_pop(data: Path) -> Iterator[Piece]:
    """Reads the songs whose beats and bars are confirmed. The labels omit the benchmark's songs."""
    for name, label in json.loads((data / "beats/train/pop909.json").read_text()).items():
        if label["beats_confirmed"] and label["downbeat_indices"]:
            midi, downbeats = Midi(data / f"midi/pop909/{name}.mid"), np.array(label["downbeat_indices"])
            # The labels count three beats in a bar of any triple metre.
            metre = "4/4" if label["metre"] == "4/4" else "3/4"
            ends = [start for start, _, _ in label["keys"][1:]] + [np.inf]
            keys = [
                KeySection(midi.between(start, end), fifths, key.endswith("m"))
                for (start, fifths, key), end in zip(label["keys"], ends, strict=False)
            ]
            yield Piece(name, [labelled_section(midi, np.array(label["beats"]), downbeats, metre)], keys)


def read_performed(data: Path) -> Iterator[Piece]:
    for name, label in json.loads((data / "beats/train/vienna4x22.json").read_text()).items():
        midi, beats = Midi(data / f"beats/train/vienna4x22/{name}.mid"), np.array(label["beats"])
        downbeats = np.searchsorted(beats, label["downbeats"])
        yield Piece(name, [labelled_section(midi, beats, downbeats, label["metre"])], [])


def load(data: Path, cache: Path) -> Corpus:
    """Reads all pieces, or the copy in `cache` that an earlier call left."""
    if not cache.exists():
        corpus = {
            "classical": list(map(read_sequenced, sorted(data.glob("midi/piano-midi-de/*.mid")))),
            "pop": list(read_pop(data)),
            "performed": list(read_performed(data)),
        }
        cache.with_suffix(".partial").write_bytes(pickle.dumps(corpus))
        cache.with_suffix(".partial").replace(cache)
    loaded: Corpus = pickle.loads(cache.read_bytes())
    return loaded
