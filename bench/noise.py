"""Counts false notes a minute when no piano plays, with sounds that training never used."""

from typing import Any

import soundfile

from . import exercises, sounds
from .performance import Performance
from .programs import run
from .workspace import TIMINGS, Workspace

SPOKEN = (
    "Shall we take it again from the second page? I rushed the left hand, and the pedal was down too long. "
    "Move the microphone a little closer, please, and close the window. No, leave the lid where it is. "
    "After this one we can stop for lunch, and listen to all three takes in the afternoon."
)
KINDS = {
    "Singing": ("singing",),
    "Speech and crowds": ("speech", "crowd"),
    "Synthetic speech": ("synthetic",),
    "Drums and tabla": ("drums", "tabla"),
    "A click": ("click",),
    "Applause": ("applause",),
    "Room noise": ("ambience", "creak", "handling", "clock"),
}
"""Each row's name, and the prefixes of its files."""
LONGEST_SECONDS = 90
PEAK = 0.25


def measure(workspace: Workspace) -> dict[str, Any]:
    folder = exercises.rendered(workspace) / "noise"
    for voice in "en-gb", "en-us+f3":
        run("espeak-ng", "-v", voice, "-w", folder / f"synthetic_{voice}.wav", SPOKEN)
    recorded = {kind: sounds.held_out(workspace.data, kind, LONGEST_SECONDS) for kind in sounds.HELD_OUT}
    for kind, audio in (recorded | {"click": sounds.metronome(20)}).items():
        soundfile.write(folder / f"{kind}_held-out.wav", audio * PEAK / abs(audio).max(), sounds.RATE)
    files = {
        name: [path for kind in kinds for path in folder.glob(f"{kind}_*.wav")]
        for name, kinds in KINDS.items()
    }
    table: dict[str, Any] = {timing: {} for timing in TIMINGS}
    for timing in TIMINGS:
        found = workspace.transcribe(timing, [path for paths in files.values() for path in paths])
        for name, paths in files.items():
            seconds = sum(soundfile.info(path).duration for path in paths)
            count = sum(len(Performance.read(found / f"{path.stem}.mid").keys) for path in paths)
            table[timing][name] = {"seconds": seconds, "per_minute": 60 * count / seconds}
    return table
