"""Tests Windows paths and file locking."""

import shutil
import subprocess

from systems import compile_stub, count_notes, finish, same_midi, windows_path


def test_paths_may_be_long_and_have_spaces_and_accents(wine, linux, tmp_path, clip):
    folder = tmp_path.joinpath(*["Études de Dvořák, 練習 " + "très " * 8 + "longues"] * 5)
    assert len(str(folder)) > 300
    folder.mkdir(parents=True)
    recording = folder / "prélude n° 1.wav"
    shutil.copy(clip, recording)
    finish(linux.transcribe(recording, "-o", tmp_path / "linux.mid"))
    finish(wine.transcribe(recording))
    finish(wine.transcribe(recording, "-o", recording.with_suffix(".mid")))
    finish(wine.transcribe(folder, "-o", folder / "résultats"))
    for written in (folder / "prélude n° 1.mid", folder / "résultats/prélude n° 1.mid"):
        assert same_midi(written, tmp_path / "linux.mid") > 5

    with_journal = wine.with_variables(OVERHEAR_TAKES=windows_path(folder / "prises"))
    finish(with_journal.host("watch", recording))
    assert [path.suffix for path in (folder / "prises").iterdir()] == [".jsonl"]


def test_a_file_that_is_open_elsewhere_is_kept_and_the_error_says_why(wine, tmp_path, clip):
    output = tmp_path / "out/notes.mid"
    output.parent.mkdir()
    output.write_text("mine")
    holder = wine.start(compile_stub("hold.c", tmp_path / "hold.exe"), output, stdin=subprocess.PIPE)
    assert holder.stdout.readline() == "open\n"
    printed = finish(wine.transcribe(clip, "-o", output), code=1)
    finish(holder)
    assert "notes.mid: another program has it open" in printed
    assert output.read_text() == "mine" and list(output.parent.iterdir()) == [output]
    finish(wine.transcribe(clip, "-o", output))
    assert count_notes(output) > 5
