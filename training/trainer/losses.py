"""What the ConvNet is asked for, and how much each part counts."""

from dataclasses import dataclass, field

import torch
import torch.nn.functional as F
from torch import Tensor

from .batches import Batch
from .clips import MIXED, RENDERED
from .convnet import WINDOW_FRAMES, WINDOWS, ConvNet, Outputs

WEIGHTS = {
    "young": 0.5,
    "old": 0.5,
    "age": 0.12,
    "sounding": 0.2,
    "key down": 0.1,
    "pedal": 0.003,
    "level": 0.02,
    "velocity": 0.05,
}
"""Set so that no part's loss is far above the others'. A level is in dB, and a velocity in MIDI steps."""
RECORDED_KEY_WEIGHT = 0.7
"""Key releases are the weakest of the labelling model's answers."""
RENDERED_VELOCITY_WEIGHT = 0.2
"""A sampled piano's tone moves in steps. It is asked just enough to keep digital pianos in order."""
MEAN_OVER_CELLS = 1500
"""About 400 notes."""


@dataclass
class RecordingLevels:
    """How much louder each recording is than its velocities say. A file's level is the engineer's choice,
    so the ConvNet is not asked to explain it."""

    means: dict[int, tuple[float, int]] = field(default_factory=dict)
    """By recording: the running mean in MIDI steps, and how many cells it is of."""

    def update(self, recording: int, excess: Tensor) -> float:
        """Returns what is forgiven: how far this one lies from the mean of them all. Forgiving less would
        teach that level says little. That mean stays, and keeps velocities right at a usual level."""
        mean, count = self.means.get(recording, (0.0, 0))
        count = min(count + len(excess), MEAN_OVER_CELLS)
        mean += float((excess - mean).sum()) / max(count, len(excess), 1)
        self.means[recording] = mean, count
        return mean - sum(mean for mean, _ in self.means.values()) / len(self.means)


def cross_entropy(log_odds: Tensor, wanted: Tensor, weight: Tensor) -> Tensor:
    """By row."""
    return (F.binary_cross_entropy_with_logits(log_odds, wanted, reduction="none") * weight).mean((1, 2, 3))


def touch(net: ConvNet, out: Outputs, truth: Batch, levels: RecordingLevels) -> dict[str, Tensor]:
    """A rendered note teaches its level. A real one teaches its velocity, through both the level and the
    tone: the tone alone cannot make up for a level that was never corrected on a real piano."""
    known = truth.level_db.isfinite()
    above_db, cells = out.level_db[known] - truth.level_db[known], known.numel()
    tone, wanted = out.tone[known], truth.velocity[known]
    if truth.origin < 0:
        # Each rendered piano has a curve of its own, so it must not move the learnt one.
        excess = net.curve.velocity(truth.level_db[known], torch.zeros(())).detach() + tone - wanted
        return {
            "level": (above_db.abs() * truth.weight.expand_as(known)[known]).sum() / cells,
            "velocity": RENDERED_VELOCITY_WEIGHT * (excess - excess.mean()).abs().sum() / cells,
        }
    # For a recording, that difference is the note's level in the file.
    played_db = above_db + net.curve.key_db()[known.nonzero()[:, -1]]
    excess = net.curve.velocity(played_db, tone) - wanted
    forgiven = levels.update(truth.origin, excess.detach())
    return {"velocity": (excess - forgiven).abs().sum() / cells}


def losses(net: ConvNet, out: Outputs, truth: Batch, levels: RecordingLevels) -> dict[str, Tensor]:
    """Each is a mean over steps and keys. Those that the clip has no labels for are left out."""
    struck = truth.ages >= 0
    young, old = cross_entropy(out.onset, struck.float(), truth.weight)
    # Ages matter only where a note began, which is in one cell of a hundred.
    window, cell = struck.flatten(1).nonzero().T
    logits = net.ages(out.hidden.flatten(1).index_select(1, cell).float())
    logits = logits.view(WINDOWS, WINDOW_FRAMES, len(cell))[window, :, torch.arange(len(cell))]
    found = {
        "young": young,
        "old": old,
        "age": F.cross_entropy(logits, truth.ages[struck], reduction="sum") / struck[0].numel(),
        "sounding": cross_entropy(out.sounding, truth.held[:2], truth.weight).sum(),
    }
    if truth.origin != MIXED:
        trust = 1 if truth.origin == RENDERED else RECORDED_KEY_WEIGHT
        found["key down"] = trust * cross_entropy(out.key_down, truth.held[2:], truth.weight).sum()
        # In silence the pedal cannot be heard.
        is_audible = truth.held[:2].amax(-1, keepdim=True).clamp(min=0.2)
        found["pedal"] = cross_entropy(out.pedal, truth.pedal, is_audible).sum()
    return found | touch(net, out, truth, levels)


def weighted_sum(parts: dict[str, Tensor]) -> Tensor:
    return torch.stack([WEIGHTS[name] * value for name, value in parts.items()]).sum()
