"""Writes the beat and key models for the engine, with the fixture that the engine's tests compare against."""

import json
from pathlib import Path

import numpy as np
import torch
from safetensors.torch import save_file
from torch import Tensor

from .corpus import DAMPED, ONSET, PITCH, RELEASE, VELOCITY, Floats
from .inputs import describe, hints
from .key import KeyNet, profiles
from .model import BeatNet

NOTES = 60
PEDAL_SECONDS = 3.0, 5.0
BEAT_SECONDS, BEATS, IS_COMPOUND = 0.7, 2, True
STORED_EVERY = 6


def write_weights(beat_net: BeatNet, key_net: KeyNet, choice: Tensor, path: Path) -> None:
    of_keys = {f"key.{name}": each for name, each in key_net.state_dict().items()}
    save_file(beat_net.for_engine() | of_keys | {"choice": choice}, path)


def made_up_notes() -> Floats:
    """Returns random chords with one press of the pedal. No key is struck twice."""
    rng, notes = np.random.default_rng(0), np.zeros((NOTES, 5))
    notes[:, ONSET] = (rng.choice([0.01, 0.1, 0.3], NOTES) * rng.uniform(0.5, 2, NOTES)).cumsum().round(4)
    notes[:, RELEASE] = (notes[:, ONSET] + rng.uniform(0.02, 1.5, NOTES)).round(4)
    down, up = PEDAL_SECONDS
    notes[:, DAMPED] = np.where((notes[:, RELEASE] > down) & (notes[:, RELEASE] < up), up, notes[:, RELEASE])
    notes[:, PITCH], notes[:, VELOCITY] = 30 + rng.permutation(NOTES), rng.integers(30, 100, NOTES)
    return notes


@torch.no_grad()
def write_fixture(beat_net: BeatNet, key_net: KeyNet, path: Path) -> None:
    notes = made_up_notes()
    seconds, inputs = describe(notes)
    hidden = beat_net.listen(torch.tensor(inputs)[:, None])
    places = beat_net.place(hidden, torch.tensor(hints(seconds, BEAT_SECONDS, BEATS, IS_COMPOUND))[:, None])
    outputs = {
        "inputs": torch.tensor(inputs[::STORED_EVERY]),
        "pulse": beat_net.out_pulse(hidden.mean(0)).softmax(-1),
        "places": torch.cat(places, -1)[::STORED_EVERY].exp(),
        "keys": key_net(torch.tensor(profiles(notes))[None]),
    }
    stored = {name: each.flatten().double().round(decimals=4).tolist() for name, each in outputs.items()}
    stored |= {"notes": notes[:, [ONSET, RELEASE, PITCH, VELOCITY]].tolist()}
    path.write_text(json.dumps(stored, separators=(",", ":")) + "\n")
