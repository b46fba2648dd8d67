import os


def pytest_sessionstart():
    """Lowers pytest's priority, because the Rust tests run meanwhile and some play in real time."""
    if hasattr(os, "nice"):
        os.nice(19)
