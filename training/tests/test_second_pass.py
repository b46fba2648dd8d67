import json

import numpy as np
import pytest
import torch
from safetensors.torch import load_file
from trainer import references
from trainer.clips import RENDERED, Examples, Table
from trainer.data_source import ROOT
from trainer.second_pass import ending, velocity

torch.set_num_threads(1)
NOTHING = Table(np.zeros((0, 2), np.float32), np.zeros((0, 0), np.float16))


def table(task, clue, *known):
    """Returns a table whose first 200 inputs hold the clue, and whose other inputs are constant."""
    inputs = np.ones((len(clue), task.INPUTS), np.float16)
    inputs[:, :200] = clue[:, None]
    return Table(np.stack(known, 1).astype(np.float32), inputs)


def examples(endings=NOTHING):
    return Examples(NOTHING, endings, np.zeros((0, 5)), np.zeros(0), 0)


def played(seed, origin=0, offset=0.0, level_db=0.0, rows=200):
    """Returns a clip's examples in which the ConvNet's velocity error follows the clue."""
    rng = np.random.default_rng(seed)
    clue, predicted = rng.normal(0, 1, rows), rng.uniform(30, 100, rows)
    attacks, notes = (
        table(velocity, clue, predicted, np.arange(rows)),
        np.tile([0, 0, 0, 39, level_db], (rows, 1)),
    )
    return Examples(attacks, NOTHING, notes, predicted + 6 * clue + offset, origin)


def test_the_velocity_net_learns_a_notes_timbre_and_not_its_recordings_level(tmp_path):
    torch.manual_seed(0)
    net = velocity.build()
    *training, held_out = velocity.targets([played(seed, offset=20 + seed) for seed in range(6)], 1)
    velocity.train(net, training, tmp_path / "velocity.pt", 100, 0, rate=6)
    errors = velocity.validate(net, [held_out])
    assert errors["corrected"] < errors["ConvNet"] / 3
    assert abs(net(torch.from_numpy(held_out.inputs)).mean()) < 2


def test_the_shipped_velocity_net_learns_the_mean_of_its_teachers(tmp_path):
    torch.manual_seed(0)
    net, teachers = (
        velocity.build(),
        [lambda x, slope=slope: slope * x[:, :1] for slope in (2, 10)],
    )
    *training, held_out = velocity.targets([played(seed) for seed in range(4)], 1)
    velocity.distil(net, teachers, training, tmp_path / "velocity.pt", 100, 0, rate=6)
    inputs = torch.from_numpy(held_out.inputs).float()
    target = 6 * inputs[:, :1]
    assert (net(inputs) - target).abs().mean() < target.abs().mean() / 5


def test_clips_with_few_notes_or_an_unknown_level_have_no_velocity_targets():
    assert velocity.targets([played(0, rows=0), played(0, rows=5), played(0, level_db=np.nan)], 1) == []


def test_a_rendered_note_that_is_louder_with_the_same_tone_has_a_higher_velocity():
    quiet, loud = velocity.targets([played(0, RENDERED, level_db=db) for db in (-30, -20)], 1.5)
    np.testing.assert_allclose(loud.target - quiet.target, 9, atol=1e-3)


def test_the_ending_net_learns_the_frame_of_a_release_and_that_a_note_still_sounds(tmp_path):
    torch.manual_seed(0)
    clue = np.resize([-1.0, 1.0], 100)
    net, endings = ending.build(), table(ending, clue, np.where(clue > 0, 20.5, 14.5), np.full(100, -30))
    ending.train(net, [examples(endings=endings)], tmp_path / "ending.pt", 60, 0, rate=6)
    classes = net(torch.from_numpy(endings.inputs[:2])).view(2, 2, ending.CLASSES).argmax(2)
    assert classes.tolist() == [[15, 0], [21, 0]]


def test_a_release_that_is_not_known_gives_no_gradient():
    log_odds = torch.zeros(2, 2, ending.CLASSES, requires_grad=True)
    ending.losses(log_odds, torch.tensor([[torch.nan, 20.0], [18.0, 18.0]])).sum().backward()
    assert log_odds.grad.any(2).tolist() == [[False, True], [True, True]] and log_odds.grad.isfinite().all()


@pytest.mark.parametrize("task", [velocity, ending])
def test_each_shipped_net_and_its_fixture_come_from_the_shipped_weights(task, tmp_path):
    net, name = task.build(), task.__name__.rpartition(".")[2]
    net.load_state_dict(torch.load(ROOT / f"training/weights/{name}.pt"))
    references.write_perceptron(net, tmp_path / "fresh.json")
    files = tmp_path / "fresh.json", ROOT / f"engine/fixtures/{name}.json"
    np.testing.assert_allclose(*(json.loads(file.read_text()) for file in files), atol=1e-3)
    torch.testing.assert_close(load_file(ROOT / f"models/{name}.safetensors"), net.for_engine())
