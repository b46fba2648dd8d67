"""Tests the scorer on worked examples and against the reference scorer, and the rewriting of tables."""

import random
import shutil
from dataclasses import replace

import pytest

from bench.pages import replace_between_markers
from bench.performance import Note, Performance, Press
from bench.scorer import score_folder


def scores_of(tmp_path, truth, estimate, live=False):
    for name, performance in ("truth", truth), ("found", estimate):
        (tmp_path / name).mkdir()
        performance.write(tmp_path / name / "clip_1.mid")
    return score_folder(tmp_path / "truth", tmp_path / "found", live)["clip"]


def test_the_pedal_lengthens_notes_until_it_lifts_or_their_key_is_struck_again():
    keys = [Note(0, 0.2, 60, 80), Note(0, 0.6, 64, 80), Note(1, 1.2, 64, 80)]
    ends = [note.end for note in Performance(keys, [Press(0.5, 2)], 3).sounding]
    assert ends == [0.2, 1, 2]


def test_long_notes_match_a_pedalled_sound_but_not_its_keys_or_its_pedal(tmp_path):
    pedalled = Performance([Note(0, 0.5, 60, 40), Note(1, 1.5, 64, 90)], [Press(0.2, 2)], 2)
    scores = scores_of(tmp_path, pedalled, Performance([*pedalled.sounding, Note(1, 2, 70, 50)]))
    wanted = {"precision": 200 / 3, "recall": 100, "note": 80, "note+offset": 80, "note+velocity": 80}
    assert scores == pytest.approx(wanted | {"frame": 600 / 7, "key": 0, "pedal": 0})


def test_a_live_note_counts_from_20_ms_early_to_100_ms_late(tmp_path):
    truth = Performance([Note(1, 2, pitch, 80) for pitch in range(4)])
    sent = [Note(1 + delay, 2, pitch, 80) for pitch, delay in enumerate([-0.03, -0.01, 0.09, 0.11])]
    scores = scores_of(tmp_path, truth, Performance(sent), live=True)
    assert scores["note"] == 50 and scores["median_ms"] == pytest.approx(40, abs=1)


def with_errors(performance, rng):
    def moved(time, spread):
        return max(0, time + rng.gauss(0.01, spread))

    notes = []
    for note in performance.keys:
        onset, velocity = moved(note.onset, 0.025), min(127, max(1, note.velocity + rng.randint(-12, 12)))
        pitch = note.pitch + rng.choice([0] * 9 + [12])
        notes.append(Note(onset, max(onset + 0.02, moved(note.end, 0.06)), pitch, velocity))
    pedal = [Press(down + 0.1, up) for down, up in performance.pedal[1:] if up > down + 0.2]
    return Performance(notes[5:], pedal, performance.end)


@pytest.mark.parametrize("live", [False, True])
def test_the_scorer_agrees_with_the_reference_scorer(workspace, needs, live):
    reference = replace(workspace, scorer=workspace.data.with_name("score.py"))
    needs(reference.scorer.exists(), "the reference scorer, score.py, beside the data folder")
    truth, found, rng = workspace.folder("truth"), workspace.folder("found"), random.Random(0)
    untranscribed, *others = sorted(workspace.truth.glob("*.mid"))[::4]
    shutil.copy(untranscribed, truth)
    for path in others:
        shutil.copy(path, truth)
        with_errors(Performance.read(path), rng).write(found / path.name)
    ours, theirs = (scorer.score(found, live, truth) for scorer in (workspace, reference))
    assert ours.keys() == theirs.keys() == {"bach10", "maestro", "maps", "piano"}
    assert all(0 < value < 100 for value in ours["piano"].values())
    for corpus in ours:
        assert ours[corpus] == pytest.approx(theirs[corpus], abs=0.01), corpus


def test_one_table_is_rewritten_and_the_rest_of_its_page_stays(tmp_path):
    page, text = (
        tmp_path / "page.md",
        "a\n<!-- one -->\n{}<!-- /one -->\nb\n<!-- two -->\nold\n<!-- /two -->\n",
    )
    page.write_text(text.format("old\n"))
    replace_between_markers(page, "one", "new\n")
    replace_between_markers(page, "unmarked", "lost\n")
    assert page.read_text() == text.format("new\n")
