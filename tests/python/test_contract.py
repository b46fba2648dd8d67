"""Tests acoustic models, from the trainer and from elsewhere, in the built engine."""

import subprocess

import numpy as np
import onnx
import pytest
import torch
from trainer import references
from trainer.clips import BINS, DB_STEP, KEYS, PLANES, Clip
from trainer.export_convnet import CONTRACT
from trainer.graph import Graph
from trainer.papers import by_name, export

from bench.programs import COMMAND, HOST, ROOT, run

DEMO = ROOT / "assets/demo.wav"
CONTRACT_2 = CONTRACT | {"overhear.convnet": 2, "velocity_per_db": 2.5}
torch.set_num_threads(1)


def clip_of(reference_db, spectra, notes):
    notes = np.array(notes, np.float32).reshape(-1, 5)
    return Clip(
        reference_db, spectra, notes, np.full(len(notes), 64, np.float32), np.zeros((0, 2), np.float32)
    )


def in_engine(model, folder):
    """Returns the demo's first features as a clip, and the model's outputs as [frame, row, key]."""
    run(HOST, "activations", DEMO, "--model", model, "--frames", 90, "--output", folder / "rows")
    rows = np.fromfile(folder / "rows", "<f4").reshape(90, -1)
    spectra, reference_db, outputs = np.split(rows, [PLANES * BINS, PLANES * BINS + 1], 1)
    clip = clip_of(reference_db[:, 0], spectra.reshape(-1, PLANES, BINS) / DB_STEP, [])
    return clip, outputs.reshape(90, -1, KEYS)


@pytest.mark.parametrize("name", by_name.NAMES)
def test_each_architecture_trains_exports_and_matches_pytorch_in_the_engine(name, tmp_path):
    spectra = np.random.default_rng(0).integers(-12_000, -3_000, (1600, PLANES, BINS), np.int16)
    noise = clip_of(np.full(1600, -20, np.float32), spectra, [[10.5, 900, 900, 39, -30]])
    model = by_name.build(name, [noise], tmp_path, 3, tmp_path / "model.onnx")
    clip, outputs = in_engine(tmp_path / "model.onnx", tmp_path)
    if name == "overhear":
        found, wanted = outputs, references.convnet_outputs(model, clip)[:, : outputs.shape[1]]
    else:
        found, wanted = outputs[:, -3], export.sounding(model, clip)
    # A few training steps leave the outputs nearly flat, so the tolerance is relative to each row's range.
    row_range = np.ptp(wanted, 0).max(-1, keepdims=True)
    assert (abs(found - wanted) < 0.01 * row_range).all()


@pytest.mark.parametrize("name", by_name.NAMES)
def test_each_kept_model_finds_the_demos_first_notes(name, tmp_path):
    _, outputs = in_engine(ROOT / f"training/compared/{name}.onnx", tmp_path)
    onsets = outputs[:, 14]
    assert onsets[:40].sum() < 0.2 and onsets[40:].sum(0).max() > 0.5


def constant_model(path, metadata=CONTRACT, bins=BINS, ages=18, value=0.0, names=None, extra=None, kind=1):
    g = Graph()
    zero = g(
        "Mul", g("Cast", g("ReduceMin", g.input("spectrum", [PLANES, bins], kind), keepdims=0), to=1), 0.0
    )
    for name, shape in zip(
        names or ["onset", "sounding", "level"], [[ages, KEYS], [2, KEYS], [KEYS]], strict=True
    ):
        g.output(name, g("Add", zero, np.full(shape, value)), shape)
    if extra:
        g.input(*extra)
    g.save(path, metadata)


def transcribe(model, folder):
    command = [COMMAND, "transcribe", DEMO, "--model", model, "-o", folder / "out.mid"]
    return subprocess.run(command, capture_output=True, text=True)


def test_the_smallest_model_that_meets_the_contract_is_used(tmp_path):
    constant_model(tmp_path / "constant.onnx", extra=("level@7", [KEYS]))
    assert ": 0 notes" in transcribe(tmp_path / "constant.onnx", tmp_path).stdout


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"metadata": {}}, "no `overhear.convnet`"),
        ({"metadata": CONTRACT | {"overhear.convnet": 3}}, "is 3, and must be 1 or 2"),
        ({"metadata": CONTRACT | {"overhear.convnet": 2}}, "no `velocity_per_db`"),
        ({"metadata": CONTRACT_2 | {"velocity_per_db": -2}}, "is -2, and must be from 0.1 to 100"),
        ({"metadata": CONTRACT_2}, "no output `key_down`"),
        ({"metadata": CONTRACT | {"hop": 512}}, "`hop` is 512, and must be 160"),
        ({"bins": 252}, "input `spectrum` has the shape [4, 252], and must have [4, 294]"),
        ({"kind": onnx.TensorProto.DOUBLE}, "must be a tensor of float32"),
        ({"ages": 12}, "output `onset` has the shape [12, 88], and must have [18, 88]"),
        ({"names": ["onset", "frames", "level"]}, "no output `sounding`"),
        ({"extra": ("pedal", [1])}, "input `pedal` is not"),
        ({"extra": ("state@1", [4])}, "no output `state` for its input `state@1`"),
        ({"extra": ("level@1", [4])}, "output `level` has the shape [88], and must have [4]"),
        ({"extra": ("level@1", ["open"])}, "no fixed shape"),
        ({"extra": ("level@999999999", [KEYS])}, "N from 1 to 1000"),
        ({"extra": ("spectrum@1", [KEYS])}, "`spectrum@1` has the shape [88], and must have [4, 294]"),
        ({"extra": ("level@4", [KEYS]), "metadata": CONTRACT | {"streams": 3}}, "`level@4` reads another"),
        ({"value": -3.0}, "gave -3, which is not a probability"),
        ({"value": float("nan")}, "gave NaN"),
    ],
)
def test_a_model_that_breaks_the_contract_is_refused_with_the_mismatch(fault, message, tmp_path):
    constant_model(tmp_path / "bad.onnx", **fault)
    done = transcribe(tmp_path / "bad.onnx", tmp_path)
    assert done.returncode == 2 and "bad.onnx" in done.stderr and message in done.stderr, done.stderr
    assert not (tmp_path / "out.mid").exists()
