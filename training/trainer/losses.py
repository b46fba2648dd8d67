"""The ConvNet's loss terms and their weights."""

from dataclasses import dataclass, field

import torch
import torch.nn.functional as F
from torch import Tensor

from .batches import Batch
from .clips import MIXED, RENDERED
from .convnet import WINDOW_FRAMES, WINDOWS, ConvNet, Outputs

WEIGHTS = {
    "live onset": 0.5,
    "aligned onset": 0.5,
    "age": 0.12,
    "sounding": 0.2,
    "key down": 0.1,
    "pedal": 0.003,
    "level": 0.02,
    "velocity": 0.05,
}
"""The weights keep any one term from dominating. A level is in dB, and a velocity in MIDI steps."""
RECORDED_KEY_WEIGHT = 0.7
"""Recorded key releases count for less, since they are the labelling model's least reliable output."""
RENDERED_VELOCITY_WEIGHT = 0.2
"""A sampled piano's timbre changes in steps, so its velocities count only enough to keep those of digital
pianos in order."""
MEAN_OVER_CELLS = 1500
"""The length of a recording's running mean, in cells of one step and one key. It is about 400 notes."""


@dataclass
class RecordingLevels:
    """Tracks how much louder each recording is than its velocities imply. A file's level is the engineer's
    choice, so the loss does not make the ConvNet explain it."""

    means: dict[int, tuple[float, int]] = field(default_factory=dict)
    """Each recording's running mean in MIDI steps, and the number of cells in that mean."""

    def update(self, recording: int, excess: Tensor) -> float:
        """Returns the offset that the loss ignores: this recording's mean minus the mean of all recordings.
        Ignoring less would train the net to distrust level. The overall mean stays in the loss, and keeps
        velocities right at a usual level."""
        mean, count = self.means.get(recording, (0.0, 0))
        count = min(count + len(excess), MEAN_OVER_CELLS)
        mean += float((excess - mean).sum()) / max(count, len(excess), 1)
        self.means[recording] = mean, count
        # The means are copied, since another core may add a recording meanwhile.
        means = list(self.means.values())
        return mean - sum(mean for mean, _ in means) / len(means)


def cross_entropy(log_odds: Tensor, target: Tensor, weight: Tensor) -> Tensor:
    """Returns the weighted mean binary cross-entropy of each row."""
    return (F.binary_cross_entropy_with_logits(log_odds, target, reduction="none") * weight).mean((1, 2, 3))


def touch(net: ConvNet, out: Outputs, truth: Batch, levels: RecordingLevels) -> dict[str, Tensor]:
    """Returns the level and velocity losses. A rendered note trains the level. A recorded note trains the
    velocity through both level and tone, since the tone cannot make up for a level that was never trained on
    a real piano."""
    known = truth.level_db.isfinite()
    above_db, cells = out.level_db[known] - truth.level_db[known], known.numel()
    tone, target = out.tone[known], truth.velocity[known]
    if truth.origin < 0:
        # Each rendered piano has its own velocity curve, so it must not train the learnt one.
        excess = net.curve.velocity(truth.level_db[known], torch.zeros(())).detach() + tone - target
        return {
            "level": (above_db.abs() * truth.weight.expand_as(known)[known]).sum() / cells,
            "velocity": RENDERED_VELOCITY_WEIGHT * (excess - excess.mean()).abs().sum() / cells,
        }
    # A recording's label is the gain applied to it, so `above_db` is the note's level in the original file.
    played_db = above_db + net.curve.key_db()[known.nonzero()[:, -1]]
    excess = net.curve.velocity(played_db, tone) - target
    offset = levels.update(truth.origin, excess.detach())
    return {"velocity": (excess - offset).abs().sum() / cells}


def losses(net: ConvNet, out: Outputs, truth: Batch, levels: RecordingLevels) -> dict[str, Tensor]:
    """Returns the loss terms that the clip has labels for. Each is a mean over steps and keys."""
    struck = truth.ages >= 0
    live, aligned = cross_entropy(out.onset, struck.float(), truth.weight)
    # Ages matter only where a note began, which is in one cell of a hundred.
    window, cell = struck.flatten(1).nonzero().T
    logits = net.ages(out.hidden.flatten(1).index_select(1, cell).float())
    logits = logits.view(WINDOWS, WINDOW_FRAMES, len(cell))[window, :, torch.arange(len(cell))]
    found = {
        "live onset": live,
        "aligned onset": aligned,
        "age": F.cross_entropy(logits, truth.ages[struck], reduction="sum") / struck[0].numel(),
        "sounding": cross_entropy(out.sounding, truth.held[:2], truth.weight).sum(),
    }
    if truth.origin != MIXED:
        key_weight = 1 if truth.origin == RENDERED else RECORDED_KEY_WEIGHT
        found["key down"] = key_weight * cross_entropy(out.key_down, truth.held[2:], truth.weight).sum()
        # The pedal counts for less in silence, where it is inaudible.
        is_audible = truth.held[:2].amax(-1, keepdim=True).clamp(min=0.2)
        found["pedal"] = cross_entropy(out.pedal, truth.pedal, is_audible).sum()
    return found | touch(net, out, truth, levels)


def differences(net: ConvNet, out: Outputs, teacher: ConvNet, target: Outputs) -> dict[str, Tensor]:
    """Returns the losses against the teacher's outputs, under the names of `WEIGHTS`."""

    def by_row(log_odds: Tensor, target: Tensor) -> Tensor:
        return cross_entropy(log_odds, target.sigmoid(), torch.ones(()))

    # Ages, level and tone are defined only where a note began.
    struck = target.onset.sigmoid()
    ages, target_ages = (
        model.ages(hidden).float().unflatten(0, (WINDOWS, WINDOW_FRAMES))
        for model, hidden in ((net, out.hidden), (teacher, target.hidden))
    )
    live, aligned = by_row(out.onset, target.onset)
    return {
        "live onset": live,
        "aligned onset": aligned,
        "age": WINDOWS * (struck * F.cross_entropy(ages, target_ages.softmax(1), reduction="none")).mean(),
        "sounding": by_row(out.sounding, target.sounding).sum(),
        "key down": by_row(out.key_down, target.key_down).sum(),
        "pedal": by_row(out.pedal, target.pedal).sum(),
        "level": (struck[0] * F.huber_loss(out.level_db, target.level_db, reduction="none")).mean(),
        "velocity": (struck[0] * F.huber_loss(out.tone, target.tone, reduction="none", delta=2) / 2).mean(),
    }


def weighted_sum(parts: dict[str, Tensor]) -> Tensor:
    return torch.stack([WEIGHTS[name] * value for name, value in parts.items()]).sum()
