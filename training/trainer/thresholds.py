"""Tunes a bundle's thresholds on labelled recordings, one threshold at a time."""

from collections.abc import Callable, Sequence
from pathlib import Path

from bench import scorer
from bench.performance import Note, Performance, Press

from .bundle import Bundle, Thresholds
from .clips import Renderer

ONSET_STEPS = {"aligned": 0.2, "live": 0.15}
"""The step, in nats, of each timing's threshold in the group `onsets`."""
END_STEPS = {"silent": 0.08, "released": 0.08, "press": 0.08, "lift_if_up": 0.12, "lift_if_down": 0.12}
"""The step of each threshold in a timing's own group. These are shares."""
SHARES = 0.1, 0.95
"""The range of those thresholds."""
LIVE_SILENT = 0.62
"""Live's `silent` is fixed. Clean recordings favour a higher one, but beside a loudspeaker each late end lets
the synth sound on, and that costs notes."""
LEAST_GAIN = 0.04
"""A step is taken only if it gains this many points, since a smaller gain is noise."""
MEASURE_WEIGHTS = {
    "aligned": {"note": 0.8, "note+offset": 0.4, "frame": 0.4, "key": 0.2, "pedal": 0.2},
    "live": {"frame": 0.8, "pedal": 0.2},
}
"""The weights of the scorer's measures. Live's offsets do not count: they would reward ending notes too soon,
to make up for the delay."""
DELAY_LIMITS_MS = {"median_ms": 31, "p95_ms": 66}
POINTS_PER_MS = 0.2
"""Live loses this much for each millisecond by which a delay exceeds its limit."""
Key = tuple[str, str]


def moved(thresholds: Thresholds, key: Key, steps: Sequence[float]) -> dict[float, Thresholds]:
    """Returns the thresholds with one of them moved, for each step that keeps it in its range."""
    group, name = key
    values = {step: round(thresholds[group][name] + step, 2) for step in steps}
    return {
        step: thresholds | {group: thresholds[group] | {name: value}}
        for step, value in values.items()
        if group == "onsets" or SHARES[0] <= value <= SHARES[1]
    }


def climb(
    thresholds: Thresholds, steps: dict[Key, float], score: Callable[[Thresholds], float]
) -> Thresholds:
    """Moves each threshold in turn by its step, in the better direction, for as long as the score rises."""
    best = score(thresholds)
    for (group, name), size in steps.items():
        directions = [size, -size]
        while trials := moved(thresholds, (group, name), directions):
            found, step = max((score(trial), step) for step, trial in trials.items())
            if found < best + LEAST_GAIN:
                break
            thresholds, best, directions = trials[step], found, [step]
            print(f"thresholds: {group}.{name} {thresholds[group][name]}, score {best:.2f}", flush=True)
    return thresholds


class Recordings:
    """Labelled recordings, which `engine` decodes with the thresholds that are in the bundle's folder."""

    def __init__(self, paths: Sequence[Path], engine: Renderer) -> None:
        self.engine = engine
        self.corpora = [scorer.corpus_of(path) for path in paths]
        self.truth = [Performance.read(path.with_suffix(".mid")) for path in paths]

    def measures(self, timing: str, by_delay: bool) -> scorer.Measures:
        clips = []
        for truth, (keys, presses) in zip(
            self.truth, self.engine.decode(timing, len(self.truth)), strict=True
        ):
            notes = [Note(onset, end, int(pitch), int(velocity)) for onset, end, pitch, velocity in keys]
            pedal = [Press(*press) for press in presses]
            end = max([note.end for note in notes] + [press.up for press in pedal], default=0)
            clips.append((truth, Performance(notes, pedal, end)))
        return scorer.score_clips(list(zip(self.corpora, clips, strict=True)), by_delay)["piano"]


def tune(bundle: Bundle, recordings: Recordings) -> None:
    def scored_by(timing: str, by_delay: bool) -> Callable[[Thresholds], float]:
        def score(thresholds: Thresholds) -> float:
            bundle.write_thresholds(thresholds)
            found = recordings.measures(timing, by_delay)
            if not by_delay:
                return sum(weight * found[name] for name, weight in MEASURE_WEIGHTS[timing].items())
            excess_ms = sum(max(found[name] - limit, 0) for name, limit in DELAY_LIMITS_MS.items())
            return found["note"] - POINTS_PER_MS * excess_ms

        return score

    thresholds = bundle.thresholds()
    thresholds["live"]["silent"] = LIVE_SILENT
    for timing, onset_step in ONSET_STEPS.items():
        thresholds = climb(thresholds, {("onsets", timing): onset_step}, scored_by(timing, timing == "live"))
        steps = {(timing, name): step for name, step in END_STEPS.items()}
        steps.pop(("live", "silent"), None)
        thresholds = climb(thresholds, steps, scored_by(timing, False))
    bundle.write_thresholds(thresholds)
