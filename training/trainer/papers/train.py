"""Trains a frame model on segments drawn at random from a fixed set of clips."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ..batches import microphone
from ..clips import DB_STEP, KEYS, Clip
from ..convnet import FLOOR_DB
from ..muon import Muon
from ..run import CpuMinutes, Length, Run
from .architectures import STRIDE, FrameModel, Stage

MICROPHONES = 2000


def piano_roll(clip: Clip, delay_frames: int) -> NDArray[np.bool_]:
    roll = np.zeros((len(clip.spectra), KEYS), bool)
    for onset, _, end, key in clip.notes[:, :4].astype(int):
        roll[max(onset + delay_frames, 0) : max(end + delay_frames, 0), key] = True
    return roll


def decibels(clip: Clip, frames: slice) -> NDArray[np.float32]:
    """Returns the CQT plane that is sharp in pitch, relative to the reference. It is the closest to the
    papers' CQT."""
    return clip.spectra[frames, 0] * np.float32(DB_STEP) - clip.reference_db[frames, None]


class Batches:
    def __init__(self, model: FrameModel, clips: Sequence[Clip], seed: int) -> None:
        self.model, self.clips, self.seed = model, clips, seed
        self.rolls = [piano_roll(clip, model.delay_frames) for clip in clips]
        rng = np.random.default_rng(seed)
        self.responses_db = np.stack([microphone(rng) for _ in range(MICROPHONES)])

    def draw(self, number: int) -> tuple[Tensor, Tensor]:
        """Returns a batch of decibels and piano rolls, as [step, lane, bin or key]."""
        rng, span, spectra, rolls = (
            np.random.default_rng([self.seed, number]),
            STRIDE * self.model.steps,
            [],
            [],
        )
        for index in rng.integers(len(self.clips), size=self.model.lanes):
            start = int(rng.integers(len(self.rolls[index]) - span))
            frames = slice(start, start + span, STRIDE)
            spectra.append(decibels(self.clips[index], frames))
            rolls.append(self.rolls[index][frames])
        spectra_db = np.stack(spectra, 1) + self.responses_db[rng.integers(MICROPHONES, size=len(spectra))]
        return torch.from_numpy(spectra_db).clamp_(min=FLOOR_DB), torch.from_numpy(np.stack(rolls, 1)).float()


def train_stage(stage: Stage, batches: Batches, checkpoint: Path, length: Length) -> None:
    def learn(step: int) -> float:
        spectra_db, roll = batches.draw(step)
        loss = stage.loss(batches.model.standardise(spectra_db), roll)
        loss.backward()
        return loss.item()

    share = length if isinstance(length, int) else CpuMinutes(stage.share * length.minutes)
    Run(stage.part, Muon(stage.part, lambda name: "weight" in name), checkpoint, {}).train(share, learn)


def train(model: FrameModel, clips: Sequence[Clip], checkpoint: Path, length: Length, seed: int) -> None:
    batches = Batches(model, clips, seed)
    sample = torch.cat([batches.draw(number)[0] for number in range(20)], 1)
    model.spread_db, model.mean_db = torch.std_mean(sample, (0, 1))
    for number, stage in enumerate(model.stages(), 1):
        train_stage(stage, batches, checkpoint.with_stem(f"{checkpoint.stem}-{number}"), length)
