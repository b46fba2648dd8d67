"""Measures the built products as the benchmarks do, and compares the results with the manual's tables.

The expected figures are read from the tables that `cargo xtask bench` writes. A gain fails as a loss
does, because the manual is then out of date: run the benchmarks again.
"""

import re

import pytest

from bench import accuracy
from bench.ensembles import BACH10
from bench.programs import COMMAND, RENDERER, ROOT, UNTRAINED_SOUNDFONT, run
from bench.report import CORPORA

F1_TOLERANCE = 1.0
DELAY_TOLERANCE_MS = 2.0
# A profile's gain is often under a point of F1, so its errors are compared too, as a share of those
# without a profile. This is less than the smallest gain that the manual claims for a whole keyboard.
ERROR_RATIO_TOLERANCE = 0.05


def stated(page, table, row):
    """Returns a row's cells after its name, each as its column's heading and a list of its numbers."""
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    text = text.partition(f"<!-- {table} -->")[2].partition(f"<!-- /{table} -->")[0]
    lines = [[cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines() if "|" in line]
    cells = next((cells for name, *cells in lines if name == row), None)
    assert cells, f"docs/{page} has no row `{row}` in its table `{table}`"
    numbers = ([float(number) for number in re.findall(r"[\d.]+", cell)] for cell in cells)
    return list(zip(lines[0][1:], numbers, strict=True))


def assert_each_corpus_is_as_stated(scores, measures, table, row, tolerance):
    cells = dict(stated("benchmarks.md", table, row))
    for corpus, column in CORPORA.items():
        measured = [scores[corpus][measure] for measure in measures]
        assert measured == pytest.approx(cells[column], abs=tolerance), f"{row}, on {column}"


@pytest.fixture(scope="module")
def plugin_scores(workspace):
    """The CLAP's scores in each timing. The host fails on a stuck note or a changed sample."""
    return accuracy.product(workspace)


@pytest.fixture(scope="module")
def pedal_scores(workspace):
    """The command's scores in each timing, with `--pedal controller`."""
    return accuracy.pedal(workspace)


@pytest.mark.parametrize(
    ("timing", "measure", "row"),
    [
        ("Aligned", "note", "Aligned: note F1"),
        ("Aligned", "note+offset", "with offsets"),
        ("Aligned", "note+velocity", "with velocity"),
        ("Aligned", "frame", "frame F1"),
        ("Live", "note", "Live: note F1"),
    ],
)
def test_the_plugin_is_as_accurate_as_the_manual_states(plugin_scores, timing, measure, row):
    assert_each_corpus_is_as_stated(plugin_scores[timing], [measure], "accuracy", row, F1_TOLERANCE)


def test_live_notes_have_the_delay_that_the_manual_states(plugin_scores):
    measures, row = ["median_ms", "p95_ms"], "Live: delay, median / 95%"
    assert_each_corpus_is_as_stated(plugin_scores["Live"], measures, "accuracy", row, DELAY_TOLERANCE_MS)


@pytest.mark.parametrize(
    ("timing", "measure", "row"),
    [
        ("Aligned", "note+offset", "Aligned: note F1 with offsets"),
        ("Aligned", "key", "with key releases"),
        ("Aligned", "pedal", "pedal F1"),
        ("Live", "pedal", "Live: pedal F1"),
    ],
)
def test_key_releases_and_the_pedal_are_as_accurate_as_the_manual_states(pedal_scores, timing, measure, row):
    assert_each_corpus_is_as_stated(pedal_scores[timing], [measure], "pedal", row, F1_TOLERANCE)


@pytest.fixture(scope="module")
def bach10_scores(workspace):
    files = sorted(workspace.truth.glob("bach10_*.flac"))
    return workspace.score(workspace.transcribe("Aligned", files, "--instruments", BACH10))["bach10"]


def test_a_quartet_is_as_accurate_as_the_manual_states(bach10_scores):
    measured = [bach10_scores[measure] for measure in ("precision", "recall", "note", "frame")]
    figures = [figure for _, [figure] in stated("ensembles.md", "bach10", "`--instruments`")]
    assert measured == pytest.approx(figures, abs=F1_TOLERANCE)


@pytest.fixture(scope="module")
def profile_f1s(workspace, needs):
    """Note F1 on the dense clips and on the densest, for each row of the calibration table."""
    needs(UNTRAINED_SOUNDFONT.exists(), "timgm6mb-soundfont")
    truth = workspace.folder("piano-trials")
    run(RENDERER, "--data", workspace.data, "piano-trials", "--soundfont", UNTRAINED_SOUNDFONT, truth)
    assert "88 of 88 keys" in run(COMMAND, "calibrate", truth / "keys.wav", "-o", truth / "keys.profile")
    run(COMMAND, "calibrate", truth / "thirds.wav", "-o", truth / "thirds.profile")

    def f1s(*flags):
        found = workspace.transcribe("Aligned", sorted(truth.glob("dense*.wav")), *flags)
        scores = workspace.score(found, truth=truth)
        return [scores[clips]["note"] for clips in ("dense", "densest")]

    return {
        "No profile": f1s(),
        "`--profile`": f1s("--profile", truth / "keys.profile"),
        "`--profile`, from every third key": f1s("--profile", truth / "thirds.profile"),
    }


@pytest.mark.parametrize("row", ["`--profile`", "`--profile`, from every third key"])
def test_a_profile_removes_the_share_of_errors_that_the_manual_states(profile_f1s, row):
    figures = [figure for _, [figure] in stated("calibration.md", "calibration", row)]
    pairs = zip(profile_f1s[row], profile_f1s["No profile"], strict=True)
    error_ratios = [(100 - with_profile) / (100 - without) for with_profile, without in pairs]
    assert profile_f1s[row] == pytest.approx(figures[:2], abs=F1_TOLERANCE)
    assert error_ratios == pytest.approx(figures[2:], abs=ERROR_RATIO_TOLERANCE)


def test_the_readme_quotes_the_figures_of_the_tables():
    def both_corpora(row):
        return dict(stated("benchmarks.md", "accuracy", row))["Both"]

    quartet = dict(stated("ensembles.md", "bach10", "`--instruments`"))["Note F1"]
    error_ratios = [ratio for _, [ratio] in stated("calibration.md", "calibration", "`--profile`")[2:]]
    quotes = [
        *(f"{f1:.1f}" for f1 in both_corpora("Aligned: note F1") + both_corpora("Live: note F1") + quartet),
        *(f"{delay:.0f} ms" for delay in both_corpora("Live: delay, median / 95%")),
        *(f"{ratio:.2f} times" for ratio in error_ratios),
    ]
    readme = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
    assert [quote for quote in quotes if f" {quote}" not in readme] == []
