"""Compares the bars and scores that the command finds with the manual's tables, and tests their scorer."""

import json
from fractions import Fraction

import pretty_midi
import pytest
from test_recordings import stated

from bench import bars, written
from bench.rhythm_scorer import Piece, Pulse

TOLERANCE = 1.0
NOTE = (
    "<note><pitch><step>{}</step><alter>{}</alter><octave>4</octave></pitch><duration>{}</duration>{}</note>"
)


def test_bars_and_scores_are_as_accurate_as_the_manual_states(workspace, needs):
    needs((workspace.data / "beats/eval").is_dir(), "beats/eval in the data folder")
    found = bars.uncorrected(workspace)
    for table, columns in ("beats", bars.PULSE_COLUMNS), ("notation", bars.SCORE_COLUMNS):
        figures = {column: figure for column, [figure] in stated("benchmarks.md", table, bars.UNCORRECTED)}
        measured = {column: found[corpus][measure] for column, (corpus, measure) in columns.items()}
        assert measured == pytest.approx(figures, abs=TOLERANCE)


@pytest.fixture
def piece(tmp_path):
    """An upbeat on C, and then a bar of 3/4 with E flat, F and G, at 60 beats a minute."""
    midi, piano = pretty_midi.PrettyMIDI(), pretty_midi.Instrument(0)
    rows = ["onset\tpitch\trepeat\tstart\tposition\tvalue\tstaff\tstep\talter\tgrace"]
    for beat, (pitch, step, alter) in enumerate([(60, "C", 0), (63, "E", -1), (65, "F", 0), (67, "G", 0)]):
        piano.notes.append(pretty_midi.Note(64, pitch, beat, beat + 1))
        rows.append("\t".join(map(str, [beat, pitch, 1, beat, (beat + 2) % 3, 1, 1, step, alter, 0])))
    midi.instruments.append(piano)
    midi.write(str(tmp_path / "a.mid"))
    (tmp_path / "a.notes.tsv").write_text("\n".join(rows))
    (tmp_path / "a.json").write_text(
        json.dumps(dict(beats=[0, 1, 2, 3], downbeats=[1], metre="3/4", fifths=-3))
    )
    return Piece(tmp_path / "a.json")


def test_the_scorer_counts_extra_beats_but_not_those_outside_the_playing(piece):
    found = Pulse([-1, 0, 0.5, 1, 1.5, 2, 2.5, 3, 4], [1.08], "3/8", 9)
    wanted = {"beat": 8 / 11, "downbeat": 0, "kind": 1, "metre": 0, "key": 1}
    assert piece.score_pulse(found) == pytest.approx(wanted)


def test_the_scorer_joins_ties_allows_halved_values_and_counts_each_mistake(piece, tmp_path):
    time = "<time><beats>3</beats><beat-type>8</beat-type></time>"
    time = f"<attributes><divisions>4</divisions>{time}</attributes>"
    second = [("D", 1, 1, '<tie type="start"/>'), ("D", 1, 1, '<tie type="stop"/>'), ("F", 0, 1, "")]
    second += [("G", 0, 2, "<staff>2</staff>")]
    measures = time + NOTE.format("C", 0, 2, ""), "".join(NOTE.format(*note) for note in second)
    rest = "<note><rest/><duration>1</duration></note>"
    body = f"<measure>{measures[0]}</measure><measure>{measures[1]}{rest}</measure>"
    (tmp_path / "a.musicxml").write_text(f"<score-partwise><part>{body}</part></score-partwise>")
    sheet = written.read(tmp_path / "a.musicxml")
    assert [note.in_bar for note in sheet.notes] == [1, 0, Fraction(1, 2), Fraction(3, 4)]
    wanted = dict.fromkeys(["place", "value", "staff", "spelling"], 0.75)
    assert piece.score_sheet(sheet) == pytest.approx(wanted | {"rhythm": 2 / 3, "heads": 1.25, "rests": 0.25})
