"""Measures the effect of other sounds, a hall, a codec and other tunings, on a few recordings."""

from pathlib import Path

import numpy as np
import soundfile

from . import sounds
from .exercises import synthesise
from .performance import Note, Performance
from .workspace import Workspace

SECONDS = 20
EVERY_NTH_RECORDING = 8
CONDITIONS = {
    "clean": "Clean",
    "singing": "Singing, 3 dB below the piano",
    "speech": "Speech, 3 dB below",
    "drums": "Drums, 3 dB below",
    "bass": "A walking bass, 6 dB below",
    "violin": "A violin, 3 dB below",
    "guitar": "A guitar, 3 dB below",
    "quartet": "A quartet, 3 dB below",
    "click": "A click, 6 dB below",
    "hall": "A hall that rings for 3 s",
    "message": "A voice message",
    "tremolo": "Tremolo",
    "chorus": "Chorus",
    "flat": "45 cents flat",
    "retuned": "30 cents sharp, and after a pause 30 cents flat",
}
RECORDED = "singing", "speech", "drums", "violin", "guitar"
UPRIGHT_BASS, BASS_LINE = 32, (29, 33, 36, 38, 34, 38, 41, 40, 31, 34, 38, 37, 36, 43, 40, 28)
RETUNED_SPEED, PAUSE_SECONDS = 2 ** (30 / 1200), 2
FLAT_SPEED = 2 ** (-45 / 1200)


def walking_bass(workspace: Workspace) -> sounds.Audio:
    notes = [Note(0.55 * beat, 0.55 * beat + 0.5, key, 85) for beat, key in enumerate(BASS_LINE)]
    return sounds.read(synthesise(notes, UPRIGHT_BASS, workspace.folder("bass") / "bass.mid"), notes[-1].end)


def write_retuned(piano: sounds.Audio, labels: Performance, path: Path) -> None:
    """Writes the clip twice, first sharp and then flat, as two pianos on an album might be."""
    pause = np.zeros(PAUSE_SECONDS * sounds.RATE)
    first = np.concatenate([sounds.at_speed(piano, RETUNED_SPEED), pause])
    soundfile.write(
        path, np.concatenate([first, sounds.at_speed(piano, 1 / RETUNED_SPEED)]), sounds.RATE, "FLOAT"
    )
    start, flat = len(first) / sounds.RATE, labels.at_speed(1 / RETUNED_SPEED).keys
    later = [note._replace(onset=start + note.onset, end=start + note.end) for note in flat]
    Performance(labels.at_speed(RETUNED_SPEED).keys + later).write(path.with_suffix(".mid"))


def measure(workspace: Workspace) -> dict[str, dict[str, float]]:
    """Returns note F1 by timing and condition, and under `offsets` Aligned's F1 with offsets."""
    truth = workspace.folder("interference")
    others = {kind: sounds.held_out(workspace.data, kind, SECONDS) for kind in RECORDED}
    others["quartet"] = sounds.read(workspace.truth / "bach10_05.flac", SECONDS)
    bass = walking_bass(workspace)
    for number, path in enumerate(workspace.recordings[::EVERY_NTH_RECORDING]):
        piano, labels = (
            sounds.read(path, SECONDS),
            Performance.read(path.with_suffix(".mid")).excerpt(SECONDS),
        )
        versions = {
            "clean": piano,
            **{kind: sounds.mixed(piano, other, below_db=3) for kind, other in others.items()},
            "click": sounds.mixed(piano, sounds.metronome(SECONDS), below_db=6),
            "hall": sounds.in_hall(piano),
            "message": sounds.as_voice_message(piano),
            "tremolo": sounds.with_tremolo(piano),
            "bass": sounds.mixed(piano, bass, below_db=6),
            "chorus": sounds.with_chorus(piano),
            "flat": piano,
        }
        for kind, audio in versions.items():
            # A file that states a lower sample rate plays slower, and so flat.
            rate = round(sounds.RATE * FLAT_SPEED, -1) if kind == "flat" else sounds.RATE
            soundfile.write(
                truth / f"{kind}_{number}.wav", audio / max(1, abs(audio).max()), int(rate), "FLOAT"
            )
            labels.at_speed(rate / sounds.RATE).write(truth / f"{kind}_{number}.mid")
        write_retuned(piano, labels, truth / f"retuned_{number}.wav")
    table = workspace.note_f1_by_timing(truth, CONDITIONS)
    found = workspace.transcribe("Aligned", [*truth.glob("clean_*.wav"), *truth.glob("chorus_*.wav")])
    scores = workspace.score(found, truth=truth)
    return table | {
        "offsets": {CONDITIONS[kind]: scores[kind]["note+offset"] for kind in ("clean", "chorus")}
    }
