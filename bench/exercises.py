"""Simple playing on a piano that training never had, and noises that it never had."""

import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pretty_midi
import soundfile

from .workshop import RENDERER, UNTRAINED_SOUNDFONT, Workshop, host, run

SPOKEN = (
    "Shall we take it again from the second page? I rushed the left hand, and the pedal was down too long. "
    "Move the microphone a little closer, please, and close the window. No, leave the lid where it is. "
    "After this one we can stop for lunch, and listen to all three takes in the afternoon."
)
NOISE_KINDS = {
    "Speech and crowds": ("speech", "crowd"),
    "Synthetic speech": ("synthetic",),
    "Applause": ("applause",),
    "Room noise": ("ambience", "creak", "handling", "clock"),
}


def notes(path: Path) -> list[pretty_midi.Note]:
    tracks = pretty_midi.PrettyMIDI(str(path)).instruments
    return sorted((note for track in tracks for note in track.notes), key=lambda note: note.start)


def crescendo(truth: Path, found: Path) -> dict[str, float]:
    """The correlation of played and sent velocities, for the worst key."""
    correlations = []
    for path in sorted(truth.glob("crescendo_*.mid")):
        sent, pairs = notes(found / path.name), []
        for note in notes(path):
            same = [
                other
                for other in sent
                if other.pitch == note.pitch and -0.05 < other.start - note.start < 0.1
            ]
            pairs += [(note.pitch, note.velocity, other.velocity) for other in same[:1]]
        table = np.array(pairs)
        correlations += [np.corrcoef(table[table[:, 0] == pitch, 1:].T)[0, 1] for pitch in set(table[:, 0])]
    return {"correlation": float(min(correlations))}


def false_notes(shop: Workshop, folder: Path, timing: str) -> dict[str, dict[str, float]]:
    found = shop.folder("noise-notes")
    host("play", sorted(folder.glob("*.wav")), "--output", found, "--set", f"Timing={timing}")
    table = {}
    for name, kinds in NOISE_KINDS.items():
        files = [path for kind in kinds for path in folder.glob(f"{kind}_*.wav")]
        seconds = sum(soundfile.info(path).duration for path in files)
        count = sum(len(notes(found / f"{path.stem}.mid")) for path in files)
        table[name] = {"seconds": seconds, "per_minute": 60 * count / seconds}
    return table


def measure(shop: Workshop) -> dict[str, Any]:
    if not UNTRAINED_SOUNDFONT.exists() or not shutil.which("espeak-ng"):
        raise SystemExit("the exercises need Debian's timgm6mb-soundfont and espeak-ng")
    truth = shop.folder("exercises")
    run(RENDERER, "--data", shop.data, "exercises", "--soundfont", UNTRAINED_SOUNDFONT, truth)
    for voice in "en-gb", "en-us+f3":
        run("espeak-ng", "-v", voice, "-w", truth / f"noise/synthetic_{voice}.wav", SPOKEN)
    return {
        timing: {
            "scores": shop.through_plugin(timing, sorted(truth.glob("*.wav")), truth),
            "crescendo": crescendo(truth, shop.scratch / timing),
            "noise": false_notes(shop, truth / "noise", timing),
        }
        for timing in ("Aligned", "Live")
    }
