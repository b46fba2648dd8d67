import os


def pytest_sessionstart():
    """The Rust tests run meanwhile, and some of them play in real time."""
    if hasattr(os, "nice"):
        os.nice(19)
