"""Measures CPU time and memory. Run it on an idle machine."""

import json
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import resample_poly

from .programs import HOST, ROOT, run
from .workspace import Workspace


def at_rate(source: Path, path: Path, rate: int, channels: int) -> Path:
    audio, source_rate = soundfile.read(source, frames=30 * soundfile.info(source).samplerate)
    soundfile.write(path, np.tile(resample_poly(audio, rate, source_rate)[:, None], channels), rate, "FLOAT")
    return path


def plugin(workspace: Workspace) -> dict[str, float]:
    return json.loads(
        run(HOST, "cost", at_rate(workspace.recordings[-1], workspace.scratch / "cost.wav", 48_000, 2))
    )


def hour(workspace: Workspace) -> dict[str, float]:
    return json.loads(
        run(HOST, "drift", at_rate(ROOT / "assets/demo.wav", workspace.scratch / "drift.wav", 44_100, 1))
    )


def editor(_: Workspace) -> dict[str, float]:
    names = ("editor", "decode_again")
    printed = (run("cargo", "bench", "--quiet", "--workspace", "--bench", name) for name in names)
    return {key: value for text in printed for key, value in json.loads(text).items()}
