"""Accuracy on real recordings: the product, Basic Pitch, and the prior against a tuned threshold."""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import soundfile

from .workshop import COMMAND, CORES, Workshop, cpu_seconds, host, run

SENSITIVITIES = 0.2, 0.3, 0.4, 0.45, 0.5, 0.55, 0.6, 0.7


def product(shop: Workshop) -> dict[str, Any]:
    return {timing: shop.through_plugin(timing, shop.recordings) for timing in ("Aligned", "Live")}


def basic_pitch(shop: Workshop) -> dict[str, Any]:
    """Its scores, and both programs' CPU time. Run on an idle machine."""
    found, files = shop.folder("basic-pitch"), shop.recordings
    theirs = float(run(sys.executable, Path(__file__).with_name("basic_pitch_runner.py"), found, *files))
    ours = sum(
        cpu_seconds(COMMAND, "transcribe", file, "--output", shop.scratch / "timed.mid") for file in files
    )
    seconds = sum(soundfile.info(file).duration for file in files)
    return {"scores": shop.score(found), "theirs": 100 * theirs / seconds, "ours": 100 * ours / seconds}


def decoders(shop: Workshop) -> dict[str, Any]:
    """By timing, decoder and sensitivity."""
    folder = shop.folder("decoders")
    variants = {
        (timing, decoder, sensitivity): f"{timing},{decoder},{sensitivity}"
        for timing in ("aligned", "live")
        for decoder in ("threshold", "hashed")
        for sensitivity in SENSITIVITIES
        # Only Live's sensitivity trades accuracy for delay, so only its curve is drawn.
        if timing == "live" or decoder == "threshold" or sensitivity == 0.5
    }
    host("sweep", shop.recordings, "--output", folder, *(f"--variant={name}" for name in variants.values()))
    with ThreadPoolExecutor(CORES) as pool:
        scores = pool.map(lambda name: shop.score(folder / name, name.startswith("live")), variants.values())
    table: dict[str, Any] = {}
    for (timing, decoder, sensitivity), score in zip(variants, scores, strict=True):
        table.setdefault(timing, {}).setdefault(decoder, {})[str(sensitivity)] = score
    return table
