"""Measures the beats, bars, keys and scores that the command finds in the performances of beats/eval."""

import json
import shutil
from collections.abc import Callable, Sequence

from . import written
from .pages import Results, table, table_in
from .programs import COMMAND, UNTRAINED_SOUNDFONT, run
from .rhythm_scorer import Measures, Piece, means_by_corpus, pulse_of_midi
from .workspace import Workspace

ByCorpus = dict[str, Measures]
PULSE_COLUMNS = {
    "Classical: beat": ("asap", "beat"),
    "downbeat": ("asap", "downbeat"),
    "kind of metre": ("asap", "kind"),
    "metre": ("asap", "metre"),
    "key": ("asap", "key"),
    "Pop: beat": ("pop", "beat"),
    "Pop: downbeat": ("pop", "downbeat"),
    "Pop: key": ("pop", "key"),
}
SCORE_COLUMNS = {
    "Rhythm": ("asap", "rhythm"),
    "Place in the bar": ("asap", "place"),
    "Value": ("asap", "value"),
    "Staff": ("asap", "staff"),
    "Spelling": ("asap", "spelling"),
    "Noteheads": ("asap", "heads"),
    "Rests": ("asap", "rests"),
}
UNCORRECTED = "No corrections"


def pieces_of(workspace: Workspace) -> list[Piece]:
    if not (labels := sorted(workspace.data.glob("beats/eval/*.json"))):
        raise SystemExit("the bars need beats/eval in the data folder")
    return list(map(Piece, labels))


def converted(
    workspace: Workspace, pieces: Sequence[Piece], flags: Callable[[Piece], list[object]]
) -> ByCorpus:
    """Scores the MIDI file that `overhear convert` writes for each piece, and the score if it has one."""
    folder, found = workspace.folder("bars"), {}
    for piece in pieces:
        midi, sheet = folder / f"{piece.name}.mid", folder / f"{piece.name}.musicxml"
        run(COMMAND, "convert", piece.midi, "-o", midi, "--tempo", "auto", *flags(piece))
        found[piece.name] = piece.score_pulse(pulse_of_midi(midi))
        if piece.table.exists():
            run(COMMAND, "convert", piece.midi, "-o", sheet, *flags(piece))
            found[piece.name] |= piece.score_sheet(written.read(sheet))
    return means_by_corpus(found)


def uncorrected(workspace: Workspace) -> ByCorpus:
    return converted(workspace, pieces_of(workspace), lambda _: [])


def from_midi(workspace: Workspace) -> dict[str, ByCorpus]:
    def corrections(piece: Piece) -> list[object]:
        return ["--metre", piece.truth.metre, "--tempo-near", round(piece.quarters_per_minute)]

    corrected = converted(workspace, pieces_of(workspace), corrections)
    return {UNCORRECTED: uncorrected(workspace), "Given the metre and rough tempo": corrected}


def from_audio(workspace: Workspace) -> ByCorpus:
    """FluidSynth plays each piece on a piano that no model was trained on."""
    folder, pieces = workspace.folder("bars-audio"), pieces_of(workspace)
    for piece in pieces:
        audio = folder / f"{piece.name}.wav"
        run("fluidsynth", "-ni", "-g", 0.5, "-r", 22_050, "-F", audio, UNTRAINED_SOUNDFONT, piece.midi)
    found = workspace.transcribe("Aligned", [folder], "--tempo", "auto")
    return means_by_corpus(
        {piece.name: piece.score_pulse(pulse_of_midi(found / piece.midi.name)) for piece in pieces}
    )


def musescore(workspace: Workspace) -> ByCorpus:
    """Scores MuseScore's own import of each MIDI file."""
    folder, pieces, found = workspace.folder("musescore"), pieces_of(workspace), {}
    if not (program := next(filter(shutil.which, ["musescore3", "mscore3", "mscore"]), None)):
        raise SystemExit("MuseScore 3 is needed, and was not found")
    jobs = [{"in": str(piece.midi), "out": str(folder / f"{piece.name}.musicxml")} for piece in pieces]
    (folder / "jobs.json").write_text(json.dumps(jobs))
    run("env", "QT_QPA_PLATFORM=offscreen", program, "--job", folder / "jobs.json")
    for piece in pieces:
        sheet = written.read(folder / f"{piece.name}.musicxml")
        found[piece.name] = piece.score_pulse(piece.pulse_of_sheet(sheet))
        found[piece.name] |= piece.score_sheet(sheet) if piece.table.exists() else {}
    return means_by_corpus(found)


def speed(workspace: Workspace) -> dict[str, float]:
    densest = max(pieces_of(workspace), key=lambda piece: len(piece.onsets))
    return json.loads(run("cargo", "bench", "--quiet", "--workspace", "--bench", "bars", "--", densest.midi))


def with_peer(rows: dict[str, ByCorpus], columns: dict[str, tuple[str, str]], results: Results) -> str:
    rows = rows | ({"MuseScore 3.2's import": results["musescore"]} if "musescore" in results else {})
    cells = (
        [name, *(row[corpus][measure] for corpus, measure in columns.values())] for name, row in rows.items()
    )
    return table(["", *columns], cells)


@table_in("benchmarks.md", "bars", "bars_from_audio", "musescore")
def beats(results: Results) -> str:
    return with_peer(
        results["bars"] | {"From audio, no corrections": results["bars_from_audio"]}, PULSE_COLUMNS, results
    )


@table_in("benchmarks.md", "bars", "musescore")
def notation(results: Results) -> str:
    return with_peer(results["bars"], SCORE_COLUMNS, results)


@table_in("benchmarks.md", "bars_speed")
def bars_speed(results: Results) -> str:
    measured = results["bars_speed"]
    rows = {
        f"Finding the bars of 5 minutes, with {measured['notes']:,} notes": "five_minutes_ms",
        "Finding them again, with a marked downbeat": "correction_ms",
        "Finding the bars of 50 minutes": "fifty_minutes_ms",
    }
    return table(["", "Time"], ([name, f"{measured[key]:.0f} ms"] for name, key in rows.items()))


SECTIONS = [beats, notation, bars_speed]
