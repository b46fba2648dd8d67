import json

import numpy as np
import torch
from safetensors.torch import load_file
from trainer import references
from trainer.clips import ENDING_INPUTS, RENDERED, VELOCITY_INPUTS, NoteExamples, Table
from trainer.data_source import ROOT
from trainer.notes import ending, training
from trainer.notes.ending import Endings
from trainer.notes.model import CLASSES, NoteModel
from trainer.notes.velocity import Velocities

torch.set_num_threads(1)


def table(size, clue, *known):
    """Returns a table whose first 200 inputs hold the clue, and whose other inputs are constant."""
    inputs = np.ones((len(clue), size), np.float16)
    inputs[:, :200] = clue[:, None]
    return Table(np.stack(known, 1).astype(np.float32), inputs)


def played(seed, origin=0, offset=0.0, level_db=0.0, rows=200):
    """Returns a clip's examples, in which clues give the ConvNet's velocity error and the key's release."""
    rng = np.random.default_rng(seed)
    clue, predicted = rng.normal(0, 1, rows), rng.uniform(30, 100, rows)
    attacks = table(VELOCITY_INPUTS, clue, predicted, np.arange(rows))
    sign = np.resize([-1.0, 1.0], 100)
    endings = table(ENDING_INPUTS, sign, np.where(sign > 0, 20.5, 14.5), np.full(100, -30))
    notes = np.tile([0, 0, 0, 39, level_db], (rows, 1))
    return NoteExamples(attacks, endings, notes, predicted + 6 * clue + offset, origin)


def test_one_model_learns_a_notes_timbre_and_its_release_and_not_its_recordings_level(tmp_path):
    torch.manual_seed(0)
    model, (*clips, held_out) = NoteModel(), [played(seed, offset=20 + seed) for seed in range(6)]
    velocities = Velocities(clips, 1)
    teachers = [training.train_teacher(velocities, tmp_path / f"{seed}.pt", 100, seed, 3) for seed in (1, 2)]
    training.train(model, teachers, velocities, Endings(clips), tmp_path / "notes.pt", 100, 0, rate=3)
    errors = training.validate(model, Velocities([held_out], 1), Endings([held_out]))
    assert errors["corrected velocity"] < errors["ConvNet's velocity"] / 3
    assert abs(model.velocities(torch.from_numpy(held_out.attacks.inputs)).mean()) < 2
    classes = model.endings(torch.from_numpy(held_out.endings.inputs[:2])).argmax(2)
    assert classes.tolist() == [[15, 0], [21, 0]]


def test_clips_with_few_notes_or_an_unknown_level_have_no_velocity_targets():
    assert Velocities([played(0, rows=0), played(0, rows=5), played(0, level_db=np.nan)], 1).targets == []


def test_a_rendered_note_that_is_louder_with_the_same_tone_has_a_higher_velocity():
    quiet, loud = Velocities([played(0, RENDERED, level_db=db) for db in (-30, -20)], 1.5).targets
    np.testing.assert_allclose(loud - quiet, 9, atol=1e-3)


def test_a_release_that_is_not_known_gives_no_gradient():
    log_odds = torch.zeros(2, 2, CLASSES, requires_grad=True)
    ending.losses(log_odds, torch.tensor([[torch.nan, 20.0], [18.0, 18.0]])).sum().backward()
    assert log_odds.grad.any(2).tolist() == [[False, True], [True, True]] and log_odds.grad.isfinite().all()


def test_the_shipped_note_model_and_its_fixture_come_from_the_shipped_weights(tmp_path):
    model = NoteModel()
    model.load_state_dict(torch.load(ROOT / "training/weights/notes.pt"))
    references.write_note_model(model, tmp_path / "fresh.json")
    files = tmp_path / "fresh.json", ROOT / "engine/fixtures/notes.json"
    np.testing.assert_allclose(*(json.loads(file.read_text()) for file in files), atol=1e-3)
    torch.testing.assert_close(load_file(ROOT / "models/notes.safetensors"), model.for_engine())
