"""OVERHEAR_DATA names the data folder."""

import os
from pathlib import Path

import pytest

from bench.programs import ROOT
from bench.workspace import Workspace


def skip_unless(is_there, what):
    if not is_there:
        assert "CI" not in os.environ, f"{what} is missing, and CI skips nothing"
        pytest.skip(f"it needs {what}")


@pytest.fixture
def needs():
    return skip_unless


@pytest.fixture
def workspace(tmp_path):
    data = (ROOT / os.environ.get("OVERHEAR_DATA", Path("../shared/data"))).resolve()
    workspace = Workspace(data, tmp_path)
    skip_unless(workspace.recordings, "the data folder, named in OVERHEAR_DATA")
    return workspace
