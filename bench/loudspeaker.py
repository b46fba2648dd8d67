"""Measures Live while the synth that it plays comes back to the microphone from a loudspeaker."""

from statistics import fmean

import numpy as np
import soundfile

from .exercises import soundfont
from .pages import Results, table, table_in
from .performance import Performance
from .programs import host
from .workspace import Workspace

SECONDS, FADE_SECONDS, TAIL_SECONDS = 15, 0.1, 11
OUTLASTING_SECONDS = 2, 10
EVERY_NTH_RECORDING = 6
RIGS = {
    "Headphones": "48,-200,0,0",
    "Strings": "48,-6,0,0",
    "Strings, as loud as the piano": "48,0,0,0",
    "Organ": "16,-6,0,0",
    "Saw lead": "81,-6,0,0",
    "Electric piano": "4,-6,0,0",
    "Strings, *Transpose* +12": "48,-6,12,0",
    "Electric piano, *Transpose* +12": "4,-6,12,0",
    "Synth bass, *Transpose* -12": "38,-6,-12,0",
    "Vibraphone, *Transpose* +7": "11,-6,7,0",
    "Saw lead, an octave down on the synth": "81,-6,0,-12",
    "Electric piano, an octave up on the synth": "4,-6,0,12",
    "Organ, 10 dB above the piano": "16,10,0,0",
}
"""Each is a General MIDI program, its level in dB, *Transpose*, and a transposition on the synth."""


def measure(workspace: Workspace) -> dict[str, list[float]]:
    """Returns each rig's note F1 with the prior and without it, and its notes that outlast the piano."""
    truth, found = workspace.folder("loudspeaker"), workspace.folder("loudspeaker-notes")
    for path in workspace.recordings[::EVERY_NTH_RECORDING]:
        piano, rate = soundfile.read(path, frames=SECONDS * soundfile.info(path).samplerate)
        fade = (np.arange(len(piano), 0, -1) / (FADE_SECONDS * rate)).clip(max=1)
        soundfile.write(truth / f"clip_{path.stem}.wav", piano * fade, rate, "FLOAT")
        labels = Performance.read(path.with_suffix(".mid")).excerpt(len(piano) / rate - FADE_SECONDS)
        labels.write(truth / f"clip_{path.stem}.mid")
    files = sorted(truth.glob("*.wav"))
    options = ["--soundfont", soundfont(), *(f"--rig={rig}" for rig in RIGS.values())]
    host("loudspeaker", files, *options, "--output", found / "prior", "--tail-seconds", TAIL_SECONDS)
    host(
        "loudspeaker",
        files,
        *options,
        "--output",
        found / "none",
        "--tail-seconds",
        4,
        "--set=Prior weight=0",
    )

    def row(number: int) -> list[float]:
        folders = [found / kind / str(number) for kind in ("prior", "none")]
        late_seconds = [
            float(note.end) - soundfile.info(file).duration
            for file in files
            for note in Performance.read(folders[0] / f"{file.stem}.mid").keys
        ]
        scores = [workspace.score(folder, True, truth)["clip"]["note"] for folder in folders]
        return [*scores, *(sum(late > limit for late in late_seconds) for limit in OUTLASTING_SECONDS)]

    return {name: row(number) for number, name in enumerate(RIGS)}


@table_in("benchmarks.md", "loudspeaker")
def loudspeaker(results: Results) -> str:
    rows = results["loudspeaker"]
    with_prior, without, *late = zip(*list(rows.values())[1:], strict=True)
    totals = ["Mean or sum, with a loudspeaker", fmean(with_prior), fmean(without), *map(sum, late)]
    header = ["Live", "Note F1", "Without the prior", *(f"Notes on after {n} s" for n in OUTLASTING_SECONDS)]
    return table(header, [*([name, *row] for name, row in rows.items()), totals])


SECTIONS = [loudspeaker]
