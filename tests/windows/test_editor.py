"""Tests the editor in a Win32 window, drawn by Mesa through Wine's OpenGL."""

import struct
import subprocess
import time

import numpy as np
from systems import DEMO, finish

# The minimum pixel count for three theme colours: the background, the bars and the sent notes.
EXPECTED_PIXELS = {0x0C0C12: 10_000, 0x171821: 10_000, 0x70E2FF: 20}
# These are screen coordinates, with the editor in the host's window, below its title bar.
LISTEN_VIEW, TAKE_TAB = (400, 400), (233, 48)


def shows_the_editor(picture):
    """Returns whether `picture`, a screenshot in XWD format, has the editor's colours."""
    data = picture.read_bytes()
    width, height = struct.unpack_from(">II", data, 16)
    pixels = np.frombuffer(data[-4 * width * height :], "<u4") & 0xFFFFFF
    return all(np.count_nonzero(pixels == colour) >= least for colour, least in EXPECTED_PIXELS.items())


def test_the_editor_draws_the_notes_as_they_are_played(wine, screen):
    assert not shows_the_editor(screen[1])
    # The editor is a child of the desktop, because Debian's Wine 8 never shows what OpenGL draws in
    # a child of another window.
    with wine.host("watch", DEMO, "--parent", "0", "--linger-seconds", "60") as host:
        while not shows_the_editor(screen[1]):
            assert host.poll() is None, host.stdout.read()
            time.sleep(0.5)
        host.kill()


def test_the_editor_opens_again_and_again_while_audio_passes(wine):
    assert finish(wine.host("watch", DEMO, "--reopen", "5")).strip().endswith(" notes")


def test_after_a_click_in_the_editor_the_host_gets_the_keys_that_the_editor_does_not_use(wine):
    def xdotool(*words):
        command = ["xdotool", *map(str, words)]
        return subprocess.run(command, env=wine.environment, capture_output=True, text=True).stdout.split()

    def click_and_press(place, *keys):
        # Software rendering is slow, so each step is followed by a pause.
        xdotool("mousemove", *place, "sleep", 1, "click", 1, "sleep", 2, "key", "--delay", 300, *keys)

    with wine.host("watch", DEMO, "--linger-seconds", "60") as host:
        while not xdotool("search", "--onlyvisible", "--name", "^Overhear$"):
            assert host.poll() is None, host.stdout.read()
            time.sleep(0.5)
        time.sleep(5)
        click_and_press(LISTEN_VIEW, "space", "Delete")
        click_and_press(TAKE_TAB, "Delete", "Home", "r")
        time.sleep(2)
        host.kill()
        keys = [line.split()[-1] for line in host.stdout if line.startswith("The host got key")]
    # These are Windows' codes for Space, Delete and R.
    assert keys == ["0x20", "0x2e", "0x52"]
