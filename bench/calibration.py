"""Measures the gain from a profile, on a piano that training never used, and the cost of a wrong profile."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import soundfile

from .programs import COMMAND, CORES, HOST, RENDERER, UNTRAINED_SOUNDFONT, cpu_seconds, run
from .scorer import Scores
from .workspace import Workspace

ABLATIONS = {
    "The fit alone, one threshold": "convnet,lstm,loudness",
    "with loudness thresholds": "convnet,lstm",
    "with the LSTM": "convnet,loudness",
    "with both": "convnet",
    "The fit and the ConvNet, one threshold": "loudness",
}


def measure(workspace: Workspace) -> dict[str, Any]:
    truth = workspace.folder("piano-trials")
    reverberation = run(
        RENDERER, "--data", workspace.data, "piano-trials", "--soundfont", UNTRAINED_SOUNDFONT, truth
    )
    pieces = sorted(truth.glob("dense*.wav"))
    for name in "keys", "thirds":
        run(COMMAND, "calibrate", truth / f"{name}.wav", "--output", truth / f"{name}.profile")
    with_keys, with_thirds = (["--profile", truth / f"{name}.profile"] for name in ("keys", "thirds"))

    def scores(name: str, command: list[Any], files: list[Path], labels: Path) -> Scores:
        found = workspace.folder(f"calibration/{name}")
        run(*command, *files, "--output", found)
        return workspace.score(found, truth=labels)

    transcribe = [COMMAND, "transcribe"]
    commands: dict[str, list[Any]] = {
        "No profile": transcribe,
        "`--profile`": transcribe + with_keys,
        "`--profile`, from every third key": transcribe + with_thirds,
        **{name: [HOST, "ablate", *with_keys, f"--without={parts}"] for name, parts in ABLATIONS.items()},
    }
    with ThreadPoolExecutor(CORES) as pool:
        rows = list(pool.map(lambda name: scores(name, commands[name], pieces, truth), commands))
    real, labels = workspace.sample()
    spent = cpu_seconds(*transcribe, *with_keys, pieces[0], "--output", workspace.scratch / "timed.mid")
    return {
        "reverberation": float(reverberation),
        "rows": dict(zip(commands, rows, strict=True)),
        "wrong": [scores("real", transcribe + flags, real, labels)["piano"] for flags in ([], with_keys)],
        "speed": soundfile.info(pieces[0]).duration / spent,
    }
