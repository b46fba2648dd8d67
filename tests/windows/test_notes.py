"""Tests that Windows produces the same notes as Linux."""

import json
import subprocess

import pytest
from systems import DEMO, finish, same_midi


@pytest.mark.parametrize("flags", [["--timing", "aligned"], ["--timing", "live", "--pedal", "controller"]])
def test_the_command_writes_the_same_midi(wine, linux, tmp_path, flags):
    finish(wine.transcribe(DEMO, "-o", tmp_path / "wine.mid", *flags))
    finish(linux.transcribe(DEMO, "-o", tmp_path / "linux.mid", *flags))
    assert same_midi(tmp_path / "wine.mid", tmp_path / "linux.mid") > 80


@pytest.mark.parametrize("timing", ["Aligned", "Live"])
def test_the_clap_sends_the_same_midi(wine, linux, tmp_path, timing):
    for system, name in [(wine, "wine"), (linux, "linux")]:
        finish(system.host("play", DEMO, "--set", f"Timing={timing}", "-o", tmp_path / name))
    assert same_midi(tmp_path / "wine/demo.mid", tmp_path / "linux/demo.mid") > 80


def test_the_clap_and_the_vst3_unpack_the_runtime_at_once_in_one_process(wine, linux, tmp_path, clip, cache):
    for system, name in [(wine, "wine"), (linux, "linux")]:
        finish(system.host("together", clip, "--source", "Ensemble", "-o", tmp_path / name))
    for name in ("clap.mid", "vst3.mid"):
        assert same_midi(tmp_path / "wine" / name, tmp_path / "linux" / name) > 5
    assert len(list(cache.glob("onnxruntime*/*"))) == 1


def test_a_state_that_linux_saved_opens_with_its_parameters_and_its_take(wine, linux, tmp_path, clip):
    def contents(folder):
        state = json.loads((tmp_path / folder / "clip.clap-state").read_bytes()[8:])
        return state["params"], json.loads(state["fields"]["take"])["notes"]

    settings = ["--set", "Timing=Aligned", "--set", "Transpose=-12", "--set", "MIDI channel=5"]
    finish(linux.host("play", clip, *settings, "--save-state", "-o", tmp_path / "saved"))
    for system, name in [(wine, "wine"), (linux, "linux")]:
        state = tmp_path / "saved/clip.clap-state"
        finish(system.host("play", clip, "--state", state, "--save-state", "-o", tmp_path / name))
    assert same_midi(tmp_path / "wine/clip.mid", tmp_path / "saved/clip.mid") > 5
    (parameters, take), (saved_parameters, saved_take) = contents("wine"), contents("saved")
    assert parameters == saved_parameters and take[: len(saved_take)] == saved_take
    assert len(take) == len(contents("linux")[1]) > len(saved_take) > 5


def test_opus_is_decoded_by_the_library_that_mingw_compiled(wine, linux, tmp_path, clip):
    opus = clip.with_suffix(".opus")
    subprocess.run(["ffmpeg", "-loglevel", "error", "-i", clip, opus], check=True)
    finish(wine.transcribe(opus, "-o", tmp_path / "wine.mid"))
    finish(linux.transcribe(opus, "-o", tmp_path / "linux.mid"))
    assert same_midi(tmp_path / "wine.mid", tmp_path / "linux.mid") > 5
