"""Measures note F1 on degraded input, with every third recording."""

from collections.abc import Callable

import numpy as np
import soundfile

from .performance import Performance
from .sounds import Audio
from .workspace import Workspace


def hum(hz: float) -> Callable[[Audio, int], Audio]:
    """Returns a degradation that adds hum 10 dB below the music, and a DC offset of a tenth of full scale."""
    return lambda audio, rate: (
        audio + 0.1 + 0.45 * audio.std() * np.sin(2 * np.pi * hz * np.arange(len(audio)) / rate)
    )


def glitches(audio: Audio, _rate: int) -> Audio:
    degraded = audio.copy()
    degraded[np.random.default_rng(0).integers(len(audio), size=12)] = [np.nan, np.inf, -1e30, 1e4] * 3
    return degraded


DEGRADATIONS: dict[str, Callable[[Audio, int], Audio]] = {
    "Clean": lambda audio, _: audio,
    "24 dB quieter": lambda audio, _: audio * 10 ** (-24 / 20),
    "Peaks clipped by 6 dB": lambda audio, _: audio.clip(-abs(audio).max() / 2, abs(audio).max() / 2),
    "DC offset and 50 Hz hum": hum(50),
    "DC offset and 60 Hz hum": hum(60),
    "12 NaN, infinite or huge samples": glitches,
}
TUNINGS_HZ = 432, 446


def note_f1(workspace: Workspace, degrade: Callable[[Audio, int], Audio], speed: float = 1) -> float:
    """Scores the degraded recordings. `speed` retunes them, and their labels are stretched to match."""
    truth = workspace.folder("degraded")
    for path in workspace.recordings[::3]:
        audio, rate = soundfile.read(path)
        soundfile.write(truth / f"{path.stem}.wav", degrade(audio, rate), round(rate * speed), "FLOAT")
        Performance.read(path.with_suffix(".mid")).at_speed(speed).write(truth / f"{path.stem}.mid")
    found = workspace.transcribe("Aligned", sorted(truth.glob("*.wav")))
    return workspace.score(found, truth=truth)["piano"]["note"]


def measure(workspace: Workspace) -> dict[str, float]:
    degraded = {name: note_f1(workspace, degrade) for name, degrade in DEGRADATIONS.items()}
    return degraded | {
        f"Tuned to A = {hz} Hz": note_f1(workspace, DEGRADATIONS["Clean"], hz / 440) for hz in TUNINGS_HZ
    }
