"""Measures the effect of other sounds, a hall, a codec and a flat piano, on the start of a few recordings."""

import soundfile

from . import sounds
from .performance import Performance
from .workspace import Workspace

SECONDS = 20
EVERY_NTH_RECORDING = 8
CONDITIONS = {
    "clean": "Clean",
    "singing": "Singing, 3 dB below the piano",
    "speech": "Speech, 3 dB below",
    "drums": "Drums, 3 dB below",
    "click": "A click, 6 dB below",
    "hall": "A hall that rings for 3 s",
    "message": "A voice message",
    "tremolo": "Tremolo",
    "flat": "45 cents flat",
}
FLAT_SPEED = 2 ** (-45 / 1200)


def measure(workspace: Workspace) -> dict[str, dict[str, float]]:
    """Returns note F1 by timing and condition."""
    truth = workspace.folder("interference")
    others = {kind: sounds.held_out(workspace.data, kind, SECONDS) for kind in ("singing", "speech", "drums")}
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
            "flat": piano,
        }
        for kind, audio in versions.items():
            # A file that states a lower sample rate plays slower, and so flat.
            rate = round(sounds.RATE * FLAT_SPEED, -1) if kind == "flat" else sounds.RATE
            soundfile.write(
                truth / f"{kind}_{number}.wav", audio / max(1, abs(audio).max()), int(rate), "FLOAT"
            )
            labels.at_speed(rate / sounds.RATE).write(truth / f"{kind}_{number}.mid")
    return workspace.note_f1_by_timing(truth, CONDITIONS)
