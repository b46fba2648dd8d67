import itertools
from pathlib import Path

import numpy as np
import onnxruntime
import pytest
import torch
from trainer import calibrated, frame_prior, language
from trainer.clips import KEYS, NoteWindows
from trainer.papers import benchmark

ROOT = Path(__file__).parents[2]
torch.set_num_threads(1)


def shipped(model, name):
    model.load_state_dict(torch.load(ROOT / f"training/weights/{name}.pt"))
    torch.manual_seed(0)
    return model.eval(), onnxruntime.InferenceSession(ROOT / f"models/{name}.onnx")


@torch.no_grad()
def test_the_shipped_lstm_matches_pytorch():
    model, session = shipped(calibrated.Decoder(), "calibrated")
    windows = torch.rand(5, calibrated.COLUMNS, calibrated.FEATURES)
    np.testing.assert_allclose(
        session.run(None, {"windows": windows.numpy()})[0][:, 0], model(windows), atol=1e-3
    )


@torch.no_grad()
def test_the_shipped_frame_prior_matches_pytorch_step_by_step():
    model, session = shipped(frame_prior.build(), "ensemble-prior")
    roll = (torch.rand(12, 1, KEYS) < 0.06).float()
    state, last = np.zeros((1, model.rnn.hidden_size), np.float32), np.zeros((1, KEYS), np.float32)
    for step, wanted in zip(roll.numpy(), model.logits(model.context(roll), roll).sigmoid(), strict=True):
        state, found = session.run(
            ["next_state", "probability"], {"state": state, "last": last, "guess": step.T}
        )
        np.testing.assert_allclose(found, wanted, atol=1e-4)
        last = step


@torch.no_grad()
def test_the_nade_is_a_distribution_and_samples_from_it():
    torch.manual_seed(0)
    model = language.RnnNade(4, 0.0, 8)
    model.key_biases.bias.fill_(-30).narrow(0, 40, 3).zero_()
    model.to_key.weight.mul_(5)
    chords = torch.zeros(1, 8, KEYS)
    chords[0, :, 40:43] = torch.tensor(list(itertools.product([0, 1], repeat=3)))
    probabilities = model.cross_entropy(chords)[0].neg().exp()
    drawn = model.sample(model.context(chords)[0, :1].expand(4000, -1))
    shares = (drawn[:, None] == chords).all(-1).float().mean(0)
    assert probabilities.sum() == pytest.approx(1, abs=1e-4)
    np.testing.assert_allclose(shares, probabilities, atol=0.03)


def test_only_the_nade_learns_that_notes_come_in_chords(tmp_path):
    rng = np.random.default_rng(0)
    chords = [[60, 64, 67], [62, 65, 69]]
    rolls = [benchmark.piano_roll([chords[pick] for pick in rng.integers(2, size=8)]) for _ in range(260)]
    splits = {"train": rolls[:220], "valid": rolls[220:240], "test": rolls[240:]}
    torch.manual_seed(0)
    plain, nade = (
        benchmark.measure(model, splits, 250, tmp_path / f"{index}.pt")
        for index, model in enumerate([language.Rnn(4, 0.0), language.RnnNade(4, 0.0, 16)])
    )
    assert nade["log_likelihood"] > plain["log_likelihood"] + 1
    assert 35 < nade["precision"] < 65


def test_each_note_makes_one_example_real_with_the_convnet_and_one_without():
    cases = [(9, 39, -1, 1), (12, 39, 2, 1), (11, 39, 0, 0), (14, 39, 0, 0), (10, 51, 3, 1), (30, 39, 3, 1)]
    table = np.array(cases, np.float32)
    windows = np.zeros((len(cases), calibrated.COLUMNS, calibrated.FEATURES), np.float16)
    windows[:, 0, [calibrated.CONVNET_ODDS, calibrated.USES_CONVNET]] = table[:, 2:]
    session = NoteWindows(table[:, :2], windows, np.array([[10.5, 20, 40, 39, -30]], np.float32))
    assert calibrated.labels(session).tolist() == [False, True, True, False, False, False]
