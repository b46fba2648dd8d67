"""Scores a folder of MIDI files against a folder of labels, with mir_eval. Figures are in percent.

Files pair up by name, and a missing transcription scores zero. A clip's corpus is its name up to
the first underscore. Each corpus gets the mean over its clips, and `piano` the mean over the corpora
other than `bach10`.

    note           F1 of onsets within 50 ms, with its precision and recall
    note+offset    The sound's end, pedal included, must also be within 50 ms or a fifth of the length
    note+velocity  The velocity must also be within a tenth of the range, after a linear fit
    frame          F1 of the sounding keys, every 10 ms
    key            As note+offset, with the ends of the keys themselves
    pedal          F1 of the 10 ms frames with the pedal down, pooled over the corpus
"""

import argparse
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import fmean

import numpy as np
from mir_eval import transcription, transcription_velocity, util
from numpy.typing import NDArray

from .performance import Note, Performance

FRAME_RATE = 100
ONSET_TOLERANCE_SECONDS = 0.05
OFFSET_TOLERANCE_RATIO = 0.2
# Labels are imprecise, so a live note may seem to come a little before its onset.
EARLIEST_LIVE_SECONDS, LATEST_LIVE_SECONDS = -0.02, 0.1
ENSEMBLE_CORPUS = "bach10"

Measures = dict[str, float]
Scores = dict[str, Measures]
"""The measures of each corpus."""


def intervals_and_hz(notes: Sequence[Note], shift: float = 0) -> tuple[NDArray, NDArray]:
    """Converts notes for mir_eval. Each gets at least 1 ms, since mir_eval refuses a note without length."""
    intervals = np.array([(note.onset, max(note.end, note.onset + 0.001)) for note in notes])
    return intervals + shift, util.midi_to_hz(np.array([note.pitch for note in notes]))


def matches(
    true: Sequence[Note],
    found: Sequence[Note],
    window: tuple[float, float] = (-ONSET_TOLERANCE_SECONDS, ONSET_TOLERANCE_SECONDS),
    offset_ratio: float | None = None,
) -> list[tuple[Note, Note]]:
    """Pairs true notes with found ones. `window` is how early and how late an onset may be, in seconds."""
    if not (true and found):
        return []
    indices = transcription.match_notes(
        *intervals_and_hz(true, shift=fmean(window)),
        *intervals_and_hz(found),
        onset_tolerance=(window[1] - window[0]) / 2,
        offset_ratio=offset_ratio,
    )
    return [(true[label], found[estimate]) for label, estimate in indices]


def f1(hits: int, true: int, found: int) -> float:
    return 100 * 2 * hits / (true + found) if hits else 0.0


def detection(hits: int, true: int, found: int) -> Measures:
    precision, recall = (100 * hits / count if hits else 0.0 for count in (found, true))
    return {"precision": precision, "recall": recall, "note": f1(hits, true, found)}


def offset_f1(true: Sequence[Note], found: Sequence[Note]) -> float:
    return f1(len(matches(true, found, offset_ratio=OFFSET_TOLERANCE_RATIO)), len(true), len(found))


def velocity_f1(true: Sequence[Note], found: Sequence[Note]) -> float:
    if not (true and found):
        return 0.0
    labels, estimates = (
        (*intervals_and_hz(notes), np.array([note.velocity for note in notes])) for notes in (true, found)
    )
    hits = transcription_velocity.match_notes(*labels, *estimates, offset_ratio=None)
    return f1(len(hits), len(true), len(found))


def frames(start: float, end: float, last: float) -> range:
    """Returns the frames from `start` to `end`, cut off at `last`, where the labels end."""
    return range(round(start * FRAME_RATE), round(min(end, last) * FRAME_RATE))


def overlap_f1(true: set, found: set) -> float:
    return f1(len(true & found), len(true), len(found))


def last_end(notes: Iterable[Note]) -> float:
    return max((note.end for note in notes), default=0.0)


def aligned_measures(truth: Performance, estimate: Performance) -> Measures:
    true, found, last = truth.sounding, estimate.sounding, last_end(truth.sounding)
    rolls = (
        {(frame, note.pitch) for note in notes for frame in frames(note.onset, note.end, last)}
        for notes in (true, found)
    )
    return detection(len(matches(true, found)), len(true), len(found)) | {
        "note+offset": offset_f1(true, found),
        "note+velocity": velocity_f1(true, found),
        "frame": overlap_f1(*rolls),
        "key": offset_f1(truth.keys, estimate.keys),
    }


def live_measures(truth: Performance, estimate: Performance) -> Measures:
    pairs = matches(truth.sounding, estimate.sounding, (EARLIEST_LIVE_SECONDS, LATEST_LIVE_SECONDS))
    delays = [sent.onset - played.onset for played, sent in pairs] or [LATEST_LIVE_SECONDS]
    median_ms, p95_ms = map(float, 1000 * np.percentile(delays, [50, 95]))
    counts = len(pairs), len(truth.keys), len(estimate.keys)
    return detection(*counts) | {"median_ms": median_ms, "p95_ms": p95_ms}


def pedal_f1(clips: Sequence[tuple[Performance, Performance]]) -> float:
    """Returns the pedal's frame F1, pooled over the clips because one without pedal has no F1 of its own."""
    true: set[tuple[int, int]] = set()
    found: set[tuple[int, int]] = set()
    for clip, (truth, estimate) in enumerate(clips):
        last = last_end(truth.keys)
        for down, performance in (true, truth), (found, estimate):
            down.update((clip, frame) for press in performance.pedal for frame in frames(*press, last))
    return overlap_f1(true, found)


def average(rows: Sequence[Measures]) -> Measures:
    return {measure: fmean(row[measure] for row in rows) for measure in rows[0]}


def corpus_of(path: Path) -> str:
    return path.stem.partition("_")[0]


def score_folder(truth: Path, found: Path, live: bool = False) -> Scores:
    def clip(labels: Path) -> tuple[Performance, Performance]:
        estimate = found / labels.name
        return Performance.read(labels), Performance.read(estimate) if estimate.exists() else Performance()

    return score_clips([(corpus_of(path), clip(path)) for path in sorted(truth.glob("*.mid"))], live)


def score_clips(named: Sequence[tuple[str, tuple[Performance, Performance]]], live: bool) -> Scores:
    """Scores pairs of labels and an estimate, each with the name of its corpus."""
    scores = {}
    for corpus in sorted({corpus for corpus, _ in named}):
        clips = [pair for name, pair in named if name == corpus]
        if live:
            scores[corpus] = average([live_measures(*pair) for pair in clips])
        else:
            scores[corpus] = average([aligned_measures(*pair) for pair in clips]) | {"pedal": pedal_f1(clips)}
    pianos = [measures for corpus, measures in scores.items() if corpus != ENSEMBLE_CORPUS]
    return scores | ({"piano": average(pianos)} if pianos else {})


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m bench.scorer", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("truth", type=Path, help="the folder of labels")
    parser.add_argument("found", type=Path, help="the folder of transcriptions")
    parser.add_argument(
        "--live", action="store_true", help="allow 20 ms early to 100 ms late, and give delays"
    )
    options = parser.parse_args()
    if not (scores := score_folder(options.truth, options.found, options.live)):
        parser.error(f"{options.truth} holds no .mid files")
    print(json.dumps(scores, indent=2))


if __name__ == "__main__":
    main()
