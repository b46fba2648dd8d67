"""The notes and the sustain pedal of a MIDI file."""

import math
from bisect import bisect_left
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import pretty_midi

SUSTAIN_PEDAL = 64
PEDAL_DOWN_FROM = 64


class Note(NamedTuple):
    onset: float
    end: float
    pitch: int
    velocity: int


class Press(NamedTuple):
    down: float
    up: float
    """The time is infinite if the pedal is never lifted."""


@dataclass
class Performance:
    """The notes and pedal presses of one piece. Times are in seconds."""

    keys: list[Note] = field(default_factory=list)
    """The notes, each ending as its key comes up."""
    pedal: list[Press] = field(default_factory=list)
    end: float = 0.0

    @classmethod
    def read(cls, path: Path) -> "Performance":
        file = pretty_midi.PrettyMIDI(str(path))
        performance = cls(end=file.get_end_time())
        changes = []
        for track in file.instruments:
            performance.keys += [
                Note(note.start, note.end, note.pitch, note.velocity) for note in track.notes
            ]
            changes += [change for change in track.control_changes if change.number == SUSTAIN_PEDAL]
        presses = performance.pedal
        for change in sorted(changes, key=lambda change: change.time):
            was_down = bool(presses) and presses[-1].up == math.inf
            if change.value >= PEDAL_DOWN_FROM and not was_down:
                presses.append(Press(change.time, math.inf))
            elif change.value < PEDAL_DOWN_FROM and was_down:
                presses[-1] = presses[-1]._replace(up=change.time)
        return performance

    @cached_property
    def sounding(self) -> list[Note]:
        """The notes as a synth plays them: on until the pedal lifts, or the key is struck again."""
        notes: list[Note] = []
        for note in sorted(self.keys, key=lambda note: (note.pitch, note)):
            if notes and notes[-1].pitch == note.pitch:
                notes[-1] = notes[-1]._replace(end=min(notes[-1].end, note.onset))
            at = bisect_left(self.pedal, note.end, key=lambda press: press.up)
            is_caught = at < len(self.pedal) and self.pedal[at].down <= note.end
            notes.append(note._replace(end=min(self.pedal[at].up, self.end)) if is_caught else note)
        return notes

    def excerpt(self, seconds: float) -> "Performance":
        """Returns the first `seconds`. A strike at the very end is not audible yet, and is left out."""
        inaudible_seconds = 0.03
        keys = [note for note in self.keys if note.onset < seconds - inaudible_seconds]
        return Performance(
            [note._replace(end=min(note.end, seconds)) for note in keys],
            [Press(down, min(up, seconds)) for down, up in self.pedal if down < seconds],
            min(self.end, seconds),
        )

    def at_speed(self, speed: float) -> "Performance":
        return Performance(
            [note._replace(onset=note.onset / speed, end=note.end / speed) for note in self.keys],
            [Press(down / speed, up / speed) for down, up in self.pedal],
            self.end / speed,
        )

    def write(self, path: Path, program: int = 0) -> None:
        file, track = pretty_midi.PrettyMIDI(resolution=960), pretty_midi.Instrument(program)
        track.notes = [
            pretty_midi.Note(note.velocity, note.pitch, note.onset, note.end) for note in self.keys
        ]
        track.control_changes = [
            pretty_midi.ControlChange(SUSTAIN_PEDAL, value, min(time, self.end))
            for press in self.pedal
            for time, value in zip(press, (127, 0), strict=True)
        ]
        file.instruments.append(track)
        file.write(str(path))
