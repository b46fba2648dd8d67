"""Tests the standalone's window, its saved take, and OLE drag and drop between two instances."""

import json
import shutil
import subprocess
import time

from systems import ROOT

TIMEOUT_SECONDS = 120
# These are window coordinates, at the window's initial size.
TAKE_TAB, DRAG_OUT = (229, 25), (750, 73)
LOWER_WINDOW_TOP = 200


def wait_until(condition):
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.2)
    return found


def test_a_saved_take_is_dragged_from_one_window_and_opens_in_another(wine, cache):
    def xdotool(*words):
        command = ["xdotool", *map(str, words)]
        return subprocess.run(command, env=wine.environment, capture_output=True, text=True).stdout.split()

    def windows():
        return set(xdotool("search", "--onlyvisible", "--name", "^Overhear$"))

    def start(top):
        programs.append(wine.start(wine.products / "overhear-standalone.exe", "--backend", "dummy"))
        # A search finds nothing if a window closes meanwhile, so one search is not compared with another.
        [window] = wait_until(lambda: windows() - placed)
        placed.add(window)
        xdotool("windowmove", "--sync", window, 0, top)

    def dropped_notes():
        store = cache / "standalone-2.json"
        if not store.exists():
            return []
        return json.loads(json.loads(store.read_text())["plugin"]["fields"]["take"])["recording_notes"]

    def drag():
        # Software rendering is slow, so each step is followed by a pause, and the drag may be retried.
        pause = "sleep", 0.5
        xdotool("mousemove", *TAKE_TAB, *pause, "click", 1, *pause, "mousemove", *DRAG_OUT, *pause)
        xdotool("mousedown", 1, *pause)
        for y in 100, 140, 400, 420:
            xdotool("mousemove", DRAG_OUT[0], y, *pause)
        xdotool("mouseup", 1, "sleep", 3)
        return dropped_notes()

    cache.mkdir()
    shutil.copy(ROOT / "tests/fixtures/standalone-1.json", cache / "standalone.json")
    programs, placed = [], set()
    try:
        start(top=0)
        start(top=LOWER_WINDOW_TOP)
        assert [note[2:4] for note in wait_until(drag)] == [[60, 80], [64, 70]]
    finally:
        for program in programs:
            program.kill()
            program.wait()
