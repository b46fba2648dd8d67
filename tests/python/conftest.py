"""Fixtures for the tests that need the data folder, which OVERHEAR_DATA names."""

import os
from pathlib import Path

import pytest

from bench.programs import ROOT
from bench.workspace import Workspace


def skip_unless(is_present, what):
    if not is_present:
        assert "CI" not in os.environ, f"{what} is missing, and CI skips nothing"
        pytest.skip(f"it needs {what}")


@pytest.fixture(scope="session")
def needs():
    """Returns a function that skips the test if something is missing, or fails it in CI."""
    return skip_unless


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    data = (ROOT / os.environ.get("OVERHEAR_DATA", Path("../shared/data"))).resolve()
    workspace = Workspace(data, tmp_path_factory.mktemp("workspace"))
    skip_unless(workspace.recordings, "the data folder, named in OVERHEAR_DATA")
    return workspace
