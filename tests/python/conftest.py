"""OVERHEAR_DATA names the data folder."""

import os
from pathlib import Path

import pytest

from bench.workshop import ROOT, Workshop


def skip_unless(is_there, what):
    if not is_there:
        assert "CI" not in os.environ, f"{what} is missing, and CI skips nothing"
        pytest.skip(f"it needs {what}")


@pytest.fixture
def needs():
    return skip_unless


@pytest.fixture
def shop(tmp_path):
    data = (ROOT / os.environ.get("OVERHEAR_DATA", Path("../shared/data"))).resolve()
    shop = Workshop(data, data.with_name("score.py"), tmp_path)
    skip_unless(shop.recordings and shop.scorer.exists(), "the data folder, named in OVERHEAR_DATA")
    return shop
