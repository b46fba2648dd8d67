"""Measures ensembles: note F1 on Bach10, and how many notes go to the right instrument."""

import shutil
from pathlib import Path
from typing import Any

import pretty_midi
import soundfile

from .programs import COMMAND, HOST, RENDERER, UNTRAINED_SOUNDFONT, cpu_seconds, host, run
from .workspace import Workspace

BACH10 = "violin,clarinet,saxophone,bassoon"
SOUNDFONTS = {"FluidR3": UNTRAINED_SOUNDFONT.with_name("FluidR3_GM.sf2"), "TimGM6mb": UNTRAINED_SOUNDFONT}
ABLATIONS = {
    "The same, without the prior": "prior",
    "PLCA alone, with the prior": "convnet",
    "PLCA alone, without": "convnet,prior",
}


def player(tracks: list[pretty_midi.Instrument], at: int) -> tuple[int, int]:
    """Identifies a track by its program, and by how many earlier tracks have the same program."""
    return tracks[at].program, [track.program for track in tracks[:at]].count(tracks[at].program)


def assignment_accuracy(truth: Path, found: Path) -> float:
    """Returns the percentage of correctly detected notes that are on the right instrument's track."""
    right = total = 0
    for path in truth.glob("*.mid"):
        played, sent = (pretty_midi.PrettyMIDI(str(file)).instruments for file in (path, found / path.name))
        for at, track in enumerate(sent):
            for note in track.notes:
                players = [
                    player(played, other)
                    for other, part in enumerate(played)
                    if any(
                        true.pitch == note.pitch and abs(true.start - note.start) <= 0.05
                        for true in part.notes
                    )
                ]
                right, total = right + (player(sent, at) in players), total + bool(players)
    return 100 * right / total


def quartets(workspace: Workspace, soundfont: Path) -> dict[str, float]:
    truth, found = workspace.folder("quartets"), workspace.folder("quartet-notes")
    run(RENDERER, "--data", workspace.data, "quartets", "--soundfont", soundfont, truth)
    for path in truth.glob("*.wav"):
        run(
            COMMAND,
            "transcribe",
            path,
            "--output",
            found,
            "--instruments",
            path.stem.removeprefix("quartet_"),
        )
    return workspace.score(found, truth=truth)["quartet"] | {"assigned": assignment_accuracy(truth, found)}


def measure(workspace: Workspace) -> dict[str, Any]:
    truth, found, files = (
        workspace.folder("bach10"),
        workspace.folder("bach10-notes"),
        sorted(workspace.truth.glob("bach10_*.flac")),
    )
    for path in files:
        shutil.copyfile(path.with_suffix(".mid"), truth / f"{path.stem}.mid")

    def scores(live: bool = False) -> dict[str, float]:
        return workspace.score(found, live, truth)["bach10"]

    spent = sum(
        cpu_seconds(COMMAND, "transcribe", path, "--output", found, "--instruments", BACH10) for path in files
    )
    rows, assigned = {"`--instruments`": scores()}, assignment_accuracy(truth, found)
    for name, parts in ABLATIONS.items():
        host("ablate", files, "--output", found, "--instruments", BACH10, f"--without={parts}")
        rows[name] = scores()
    # The command does not replace MIDI files that another program wrote, so their folder is emptied.
    run(COMMAND, "transcribe", *files, "--output", workspace.folder(found.name))
    rows["The piano's ConvNet"] = scores()
    run(HOST, "play", *files, "--output", found, "--set", "Source=Ensemble")
    return {
        "rows": rows,
        "live": scores(live=True),
        "speed": sum(soundfile.info(path).duration for path in files) / spent,
        "assignment": {"Bach10": rows["`--instruments`"] | {"assigned": assigned}}
        | {f"Quartets on {name}": quartets(workspace, path) for name, path in SOUNDFONTS.items()},
    }
