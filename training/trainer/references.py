"""Writes PyTorch's outputs for synthetic inputs, as fixtures that the engine's tests compare with."""

import json
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray

from .batches import batch
from .clips import BINS, DB_STEP, ENDING_INPUTS, KEYS, PLANES, PRIOR_INPUTS, VELOCITY_INPUTS, Clip
from .convnet import WINDOW_FRAMES, WINDOWS, ConvNet
from .notes.model import NoteModel
from .prior import SUMMARY, RnnNade
from .prior_examples import Choices, with_context

FRAMES = 48
STORED_KEYS = [0, 27, 39, 46, 87]
STRIKES = (6, 39), (17, 27), (30, 39), (33, 46)
"""The frame and key of each note in the synthetic clip."""


def made_up_clip() -> Clip:
    """Returns a clip of decaying combs of partials over a rippled floor, in whole decibels."""
    frame, plane, place = np.ogrid[:FRAMES, :PLANES, :BINS]
    decibels = -90.0 + (7 * frame + 3 * plane + place * place) % 11
    for onset, key in STRIKES:
        for index, partial in enumerate([0, 36, 57, 72, 84]):
            age, distance = frame - onset, abs(place - (3 * key + 1 + partial))
            peak = -25 - 5 * index - 9 * distance - np.where(plane < 2, age // 4, 4 * age)
            decibels = np.where(age >= 0, np.maximum(decibels, peak), decibels)
    reference_db = np.linspace(-30, -24, FRAMES, dtype=np.float32)
    none = np.zeros((0, 5), np.float32)
    return Clip(reference_db, (decibels / DB_STEP).astype(np.int16), none, none[:, 0], none[:, :2])


@torch.no_grad()
def convnet_outputs(net: ConvNet, clip: Clip) -> NDArray[np.float32]:
    """Returns [frame, row, key]. The rows are the onset's ages, two of sounding, the level, two of key down,
    two of the pedal, which are the same for every key, and the velocity."""
    rows = torch.zeros(len(clip.spectra), WINDOWS * WINDOW_FRAMES + 8, KEYS)
    for phase in range(net.shape.stride):
        frames = np.arange(phase, len(rows), net.shape.stride)
        out = net(batch(clip, frames, np.zeros(BINS, np.float32)).decibels, net.initial_state())[0]
        ages = net.ages(out.hidden).unflatten(0, (WINDOWS, WINDOW_FRAMES)).softmax(1)
        level_db = out.level_db[None] + torch.tensor(clip.reference_db[frames, None, None])
        parts = (
            (ages * out.onset[:, None].sigmoid()).flatten(0, 1),
            out.sounding.sigmoid(),
            level_db,
            out.key_down.sigmoid(),
            out.pedal.sigmoid().expand_as(out.key_down),
            net.curve.velocity(level_db + net.curve.key_db(), out.tone),
        )
        rows[frames] = torch.cat(parts)[:, :, 0].transpose(0, 1)
    return rows.numpy()


def write_convnet(net: ConvNet, path: Path) -> None:
    clip = made_up_clip()
    outputs = convnet_outputs(net, clip)[:, :, STORED_KEYS].astype(float).round(5)
    stored = {"keys": STORED_KEYS, "reference_db": clip.reference_db.tolist(), "outputs": outputs.tolist()}
    path.write_text(json.dumps(stored, separators=(",", ":")) + "\n")
    path.with_name("spectra.i8").write_bytes((clip.spectra * DB_STEP).astype(np.int8).tobytes())


@torch.no_grad()
def write_note_model(model: NoteModel, path: Path) -> None:
    """Writes a velocity and the endings' log odds, for sawtooth inputs with each period from 2 to 5."""
    periods = torch.arange(2, 6)[:, None]
    attack, course = (torch.arange(size) % periods / periods for size in (VELOCITY_INPUTS, ENDING_INPUTS))
    outputs = torch.cat([model.eval().velocities(attack)[:, None], model.endings(course).flatten(1)], 1)
    path.write_text(json.dumps(outputs.double().round(decimals=4).tolist(), separators=(",", ":")) + "\n")


@torch.no_grad()
def write_prior(model: RnnNade, path: Path) -> None:
    rng = np.random.default_rng(0)
    frames = np.repeat(np.cumsum([5, 1, 12, 2, 40, 25, 1500, 3, 25, 25]), 3)
    keys = np.sort(rng.permuted(np.tile(np.arange(30, 60), (10, 1)), axis=1)[:, :3]).flatten()
    evidence = np.zeros((len(keys), PRIOR_INPUTS), np.float32)
    evidence[:, 1] = 1
    varied = [0, 4, 5, 6, 7]
    evidence[:, varied] = rng.uniform([-3, -2, 0, 0, -1], [3, 1, 1, 1, 1], (len(keys), len(varied)))
    evidence[:, SUMMARY:] = np.arange(PRIOR_INPUTS - SUMMARY) % keys[:, None] == 0
    real = (rng.random(len(keys)) < 0.5) & (frames != frames[9])
    [rows] = with_context(model, [Choices(frames, keys, evidence, real, real)])
    candidates = [
        {"key": int(key), "is_struck": bool(is_struck), "summary": summary.tolist(), "log_odds": log_odds}
        for key, is_struck, summary, log_odds in zip(
            keys, real, evidence[:, varied], rows.logits(model).tolist(), strict=True
        )
    ]
    steps = [
        {"frame": int(frames[at]), "candidates": candidates[at : at + 3]} for at in range(0, len(keys), 3)
    ]
    path.write_text(json.dumps(steps, separators=(",", ":")) + "\n")


def write_bundle(weights: Path, folder: Path) -> None:
    """Writes the fixtures of a bundle's three nets, from the folder of their weights."""
    prior, notes = RnnNade(), NoteModel()
    prior.load_state_dict(torch.load(weights / "prior.pt"))
    notes.load_state_dict(torch.load(weights / "notes.pt"))
    write_convnet(ConvNet.load(weights / "convnet.pt"), folder / "convnet.json")
    write_prior(prior, folder / "prior.json")
    write_note_model(notes, folder / "notes.json")
