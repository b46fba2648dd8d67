"""Measures accuracy on real recordings: the product, its peers, and the prior against a tuned threshold."""

import sys
from pathlib import Path
from typing import Any

import soundfile

from .programs import COMMAND, cpu_seconds, host, run
from .scorer import Scores
from .workspace import TIMINGS, Workspace

SENSITIVITIES = 0.2, 0.3, 0.4, 0.45, 0.5, 0.55, 0.6, 0.7


def product(workspace: Workspace) -> dict[str, Any]:
    return {timing: workspace.through_plugin(timing, workspace.recordings) for timing in TIMINGS}


def halves(workspace: Workspace) -> dict[str, dict[str, Scores]]:
    """Scores the command on each half of the recordings, in each timing."""
    table: dict[str, dict[str, Scores]] = {}
    for name, files in workspace.halves().items():
        labels = workspace.labels_of(files)
        table[name] = {
            timing: workspace.score(workspace.transcribe(timing, files), timing == "Live", labels)
            for timing in TIMINGS
        }
    return table


def pedal(workspace: Workspace) -> dict[str, Scores]:
    """Scores `--pedal controller`. Live's pedal is scored at the time it is sent, including its delay."""
    return {
        timing: workspace.score(workspace.transcribe(timing, workspace.recordings, "--pedal", "controller"))
        for timing in TIMINGS
    }


def transkun(workspace: Workspace) -> Scores:
    """Scores Transkun. It is slow and independent of our build, so an earlier run's notes are reused."""
    found = workspace.scratch / "transkun"
    found.mkdir(exist_ok=True)
    if files := [path for path in workspace.recordings if not (found / f"{path.stem}.mid").exists()]:
        run(sys.executable, "-m", "trainer.labels", found, *files)
    return workspace.score(found)


def basic_pitch(workspace: Workspace) -> dict[str, Any]:
    """Returns Basic Pitch's scores, and its CPU time and ours. Run it on an idle machine."""
    found, files = workspace.folder("basic-pitch"), workspace.recordings
    theirs = float(run(sys.executable, Path(__file__).with_name("basic_pitch_runner.py"), found, *files))
    ours = sum(
        cpu_seconds(COMMAND, "transcribe", file, "--output", workspace.scratch / "timed.mid")
        for file in files
    )
    seconds = sum(soundfile.info(file).duration for file in files)
    return {"scores": workspace.score(found), "theirs": 100 * theirs / seconds, "ours": 100 * ours / seconds}


def decoders(workspace: Workspace) -> dict[str, Any]:
    """Returns the scores by timing, decoder and sensitivity."""
    folder = workspace.folder("decoders")
    variants = {
        (timing, decoder, sensitivity): f"{timing},{decoder},{sensitivity}"
        for timing in ("aligned", "live")
        for decoder in ("threshold", "hashed")
        for sensitivity in SENSITIVITIES
        # Only Live's sensitivity trades accuracy for delay, so only its curve is drawn.
        if timing == "live" or decoder == "threshold" or sensitivity == 0.5
    }
    host(
        "sweep",
        workspace.recordings,
        "--output",
        folder,
        *(f"--variant={name}" for name in variants.values()),
    )
    table: dict[str, Any] = {}
    for (timing, decoder, sensitivity), name in variants.items():
        score = workspace.score(folder / name, live=timing == "live")
        table.setdefault(timing, {}).setdefault(decoder, {})[str(sensitivity)] = score
    return table
