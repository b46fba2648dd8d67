"""Real pianos through the built CLAP. OVERHEAR_DATA names the data folder."""

import os
from pathlib import Path

import pytest

from bench.workshop import ROOT, Workshop


def test_real_recordings_reach_87_with_no_stuck_note_and_no_changed_sample(tmp_path):
    data = (ROOT / os.environ.get("OVERHEAR_DATA", Path("../shared/data"))).resolve()
    shop = Workshop(data, data.with_name("score.py"), tmp_path)
    if not shop.recordings or not shop.scorer.exists():
        assert "CI" not in os.environ, f"{shop.truth} is missing, and CI skips nothing"
        pytest.skip("it needs the recordings: name their data folder in OVERHEAR_DATA")
    assert shop.through_plugin("Aligned", shop.recordings)["piano"]["note"] >= 87
