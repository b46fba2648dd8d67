import json

import numpy as np
import torch
from safetensors.torch import load_file
from trainer import references, velocity_net
from trainer.clips import RENDERED, Attacks
from trainer.data_source import ROOT
from trainer.velocity_net import INPUTS, VelocityNet

torch.set_num_threads(1)


def clip(seed, origin=0, offset=0.0, level_db=0.0, rows=200):
    """The ConvNet misses what the first inputs say."""
    rng = np.random.default_rng(seed)
    inputs, heard = np.ones((rows, INPUTS)), rng.uniform(30, 100, rows)
    inputs[:, :200] = rng.normal(0, 1, (rows, 1))
    notes = np.tile(np.float32([0, 0, 0, 39, level_db]), (rows, 1))
    return Attacks(inputs.astype(np.float16), heard, notes, heard + 6 * inputs[:, 0] + offset, origin)


def test_the_net_learns_a_notes_timbre_and_not_its_recordings_level(tmp_path):
    torch.manual_seed(0)
    net = VelocityNet()
    *taught, held_out = velocity_net.lessons([clip(seed, offset=20 + seed) for seed in range(6)], 1)
    velocity_net.train(net, taught, tmp_path / "velocity.pt", 100, 0, rate=6)
    errors = velocity_net.validate(net, [held_out])
    assert errors["corrected"] < errors["ConvNet"] / 3
    assert abs(net(torch.from_numpy(held_out.inputs).float()).mean()) < 2


def test_clips_with_few_notes_or_an_unknown_level_teach_nothing():
    assert velocity_net.lessons([clip(0, rows=0), clip(0, rows=5), clip(0, level_db=np.nan)], 1) == []


def test_a_rendered_note_that_is_louder_with_the_same_tone_has_a_higher_velocity():
    quiet, loud = velocity_net.lessons([clip(0, RENDERED, level_db=db) for db in (-30, -20)], 1.5)
    np.testing.assert_allclose(loud.wanted - quiet.wanted, 15, atol=1e-3)


def test_the_shipped_net_and_its_fixture_come_from_the_shipped_weights(tmp_path):
    net = VelocityNet()
    net.load_state_dict(torch.load(ROOT / "training/weights/velocity.pt"))
    references.write_velocity(net, tmp_path / "velocity.json")
    files = tmp_path / "velocity.json", ROOT / "engine/fixtures/velocity.json"
    np.testing.assert_allclose(*(json.loads(file.read_text()) for file in files), atol=1e-3)
    torch.testing.assert_close(load_file(ROOT / "models/velocity.safetensors"), net.for_engine())
