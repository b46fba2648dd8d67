"""Measures accuracy on simple playing, with pianos that training never used."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from .performance import Note, Performance
from .programs import RENDERER, UNTRAINED_SOUNDFONT, run
from .workspace import TIMINGS, Workspace

GRAND_PIANO, ELECTRIC_PIANO = 0, 4
"""General MIDI programs."""
SEVENTH_CHORDS = (
    (45, 55, 60, 64),
    (50, 54, 60, 66),
    (43, 54, 59, 62),
    (48, 59, 64, 67),
    (42, 57, 60, 64),
    (47, 57, 63, 66),
)
OPENING_CHORDS = (57,), (76,), (41, 57, 60, 65), (50, 62, 66, 69), (55, 58, 62), (40, 59, 68)
LONE_KEYS = 48, 55, 60, 64, 72


def chord(keys: tuple[int, ...], onset: float, seconds: float) -> list[Note]:
    return [Note(onset, onset + seconds, key, 85) for key in keys]


EDGE_CASES: dict[str, tuple[str, int, list[list[Note]]]] = {
    "electric": (
        "Chords on an electric piano",
        ELECTRIC_PIANO,
        [[note for bar, keys in enumerate(SEVENTH_CHORDS) for note in chord(keys, 0.8 + 2 * bar, 1.75)]],
    ),
    "opening": (
        "A chord at the file's first sample",
        GRAND_PIANO,
        [chord(keys, 0, 0.8) for keys in OPENING_CHORDS],
    ),
    "lone": ("One short note, and its release", GRAND_PIANO, [chord((key,), 1, 0.4) for key in LONE_KEYS]),
    "bottom": (
        "The lowest octave, key by key",
        GRAND_PIANO,
        [[note for step in range(12) for note in chord((21 + step,), 0.6 + 0.8 * step, 0.5)]],
    ),
    "bass": (
        "A bass key, 14 times a second",
        GRAND_PIANO,
        [
            [note for step in range(28) for note in chord((key,), 0.5 + step / 14, 0.04)]
            for key in (33, 38, 43)
        ],
    ),
}
"""Maps a file prefix to its row's name, its program, and the notes of each of its files."""


def soundfont() -> Path:
    if not UNTRAINED_SOUNDFONT.exists():
        raise SystemExit("the exercises need Debian's timgm6mb-soundfont")
    return UNTRAINED_SOUNDFONT


def synthesise(notes: list[Note], program: int, labels: Path) -> Path:
    """Writes the notes to `labels`, and FluidSynth's rendering beside it. Returns the audio's path."""
    Performance(notes).write(labels, program)
    options = "--no-shell", "--no-midi-in", "--gain=0.7", "--sample-rate=48000"
    run("fluidsynth", *options, f"--fast-render={labels.with_suffix('.wav')}", soundfont(), labels)
    return labels.with_suffix(".wav")


@cache
def rendered(workspace: Workspace) -> Path:
    """Renders the exercises with their labels, and the held-out noises in `noise/`. Returns the folder."""
    folder = workspace.folder("exercises")
    run(RENDERER, "--data", workspace.data, "exercises", "--soundfont", soundfont(), folder)
    return folder


def crescendo(truth: Path, found: Path) -> dict[str, float]:
    """Returns the correlation of played and sent velocities, for the worst key."""
    correlations = []
    for path in sorted(truth.glob("crescendo_*.mid")):
        sent, pairs = sorted(Performance.read(found / path.name).keys), []
        for note in Performance.read(path).keys:
            same = [
                other
                for other in sent
                if other.pitch == note.pitch and -0.05 < other.onset - note.onset < 0.1
            ]
            pairs += [(note.pitch, note.velocity, other.velocity) for other in same[:1]]
        table = np.array(pairs)
        correlations += [np.corrcoef(table[table[:, 0] == pitch, 1:].T)[0, 1] for pitch in set(table[:, 0])]
    return {"correlation": float(min(correlations))}


def measure(workspace: Workspace) -> dict[str, Any]:
    truth = rendered(workspace)
    return {
        timing: {
            "scores": workspace.through_plugin(timing, sorted(truth.glob("*.wav")), truth),
            "crescendo": crescendo(truth, workspace.scratch / timing),
        }
        for timing in TIMINGS
    }


def edge_cases(workspace: Workspace) -> dict[str, dict[str, float]]:
    """Returns note F1 by timing and case. FluidSynth plays the cases, independently of our renderer."""
    truth = workspace.folder("edge-cases")
    for kind, (_, program, files) in EDGE_CASES.items():
        for number, notes in enumerate(files):
            synthesise(notes, program, truth / f"{kind}_{number}.mid")
    return workspace.note_f1_by_timing(truth, {kind: name for kind, (name, _, _) in EDGE_CASES.items()})
