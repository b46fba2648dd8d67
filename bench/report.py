"""The tables and the plot that `cargo xtask bench` writes into docs/."""

from typing import Any

from .pages import figure, rewrite, table

CORPORA = {"piano": "Both", "maestro": "MAESTRO", "maps": "MAPS"}
EXERCISES = {
    "soft": "Lone notes, E1 to E7, velocity 35",
    "loud": "Lone notes, E1 to E7, velocity 105",
    "triads": "Triads",
    "octaves": "Octaves",
    "trills": "Trills, ten notes a second",
    "repeats": "One key ten times a second, pedal down",
    "crescendo": "Crescendos on one key",
    "music": "Held-out pieces, rooms and noises",
}
TIMINGS = "Aligned", "Live"


def accuracy(results: dict[str, Any]) -> str:
    (aligned, live), theirs = (
        (results["product"][timing] for timing in TIMINGS),
        results["basic_pitch"]["scores"]["piano"],
    )
    measures = {
        "note": "Aligned: note F1",
        "note+offset": "with offsets",
        "note+velocity": "with velocity",
        "frame": "frame F1",
    }
    rows = [
        [name, *(aligned[corpus][key] for corpus in CORPORA), theirs[key]] for key, name in measures.items()
    ]
    rows.append(["Live: note F1", *(live[corpus]["note"] for corpus in CORPORA), ""])
    delays = (f"{live[corpus]['median_ms']:.0f} / {live[corpus]['p95_ms']:.0f} ms" for corpus in CORPORA)
    return table(
        ["", *CORPORA.values(), "Basic Pitch, both"], [*rows, ["Live: delay, median / 95%", *delays, ""]]
    )


def prior(results: dict[str, Any]) -> str:
    rows: list[list[object]] = []
    for timing, by_decoder in results["decoders"].items():
        sensitivity, best = max(by_decoder["threshold"].items(), key=lambda pair: pair[1]["piano"]["note"])
        gains = (
            f"{by_decoder['hashed']['0.5'][corpus]['note'] - best[corpus]['note']:+.2f}" for corpus in CORPORA
        )
        rows.append([timing.title(), f"{best['piano']['note']:.1f}, at sensitivity {sensitivity}", *gains])
    return table(["", "Best threshold", *(f"Gain: {name}" for name in CORPORA.values())], rows)


def exercises(results: dict[str, Any]) -> str:
    runs = [results["exercises"][timing] for timing in TIMINGS]
    rows = [[name, *(run["scores"][kind]["note"] for run in runs)] for kind, name in EXERCISES.items()]
    rows.append(
        [
            "Crescendos: correlation of velocities, worst key",
            *(f"{run['crescendo']['correlation']:.3f}" for run in runs),
        ]
    )
    return table(["Note F1", *TIMINGS], rows)


def noise(results: dict[str, Any]) -> str:
    aligned, live = (results["exercises"][timing]["noise"] for timing in TIMINGS)
    rows = (
        [name, f"{row['seconds']:.0f} s", row["per_minute"], live[name]["per_minute"]]
        for name, row in aligned.items()
    )
    return table(["False notes a minute", "Length", *TIMINGS], rows)


def damage(results: dict[str, Any]) -> str:
    clean = results["damage"]["Clean"]
    return table(
        ["Input", "Note F1", "Change"],
        ([name, f1, f"{f1 - clean:+.1f}"] for name, f1 in results["damage"].items()),
    )


def cost(results: dict[str, Any]) -> str:
    files, plugin, hour, editor = (results[name] for name in ("basic_pitch", "plugin", "hour", "editor"))
    rows = {
        "`overhear transcribe`": f"{files['ours']:.2f}% of the audio's length",
        "Basic Pitch, on the same files": f"{files['theirs']:.2f}% of the audio's length",
        "The plugin in Live, with the take": f"{plugin['playing']:.1f}% of a core",
        "The plugin in digital silence": f"{plugin['silent']:.2f}% of a core",
        "The audio callback, 99th percentile": f"{plugin['callback']:.1f}% of the block",
        "Memory, first instance": f"{plugin['first_mb']:.0f} MB",
        "Memory, each further instance": f"{plugin['another_mb']:.0f} MB",
        "Drift in one hour at 44.1 kHz": f"{hour['drift_ms']:.2f} ms",
        "Memory growth in that hour, take included": f"{hour['growth_mb']:.1f} MB",
        "An editor frame, live view": f"{editor['live_ms']:.1f} ms",
        "An editor frame, 10,000 notes in the take": f"{editor['take_ms']:.1f} ms",
        "The same, all in view and selected": f"{editor['all_selected_ms']:.1f} ms",
    }
    return table(["", "Cost"], rows.items())


def row(name: str, scores: dict[str, float]) -> list[object]:
    return [name, *(scores[measure] for measure in ("precision", "recall", "note"))]


def calibration(results: dict[str, Any]) -> str:
    measured = results["calibration"]
    sets, plain = ("dense", "densest"), measured["rows"]["No profile"]
    rows = (
        [
            name,
            *(scores[which]["note"] for which in sets),
            *(f"{(100 - scores[which]['note']) / (100 - plain[which]['note']):.2f}" for which in sets),
        ]
        for name, scores in measured["rows"].items()
    )
    return table(["", "Note F1: dense", "densest", "Errors against no profile: dense", "densest"], rows) + (
        f"\nThe room's reverberation time is {measured['reverberation']:.1f} s. "
        f"`--profile` runs at {measured['speed']:.1f} times real time on one core.\n"
    )


def wrong_profile(results: dict[str, Any]) -> str:
    rows = map(row, ["No profile", "Another piano's profile"], results["calibration"]["wrong"])
    return table(["", "Precision", "Recall", "Note F1"], rows)


def bach10(results: dict[str, Any]) -> str:
    measured, live = results["ensembles"], results["ensembles"]["live"]
    rows = [[*row(name, scores), scores["frame"]] for name, scores in measured["rows"].items()]
    rows.insert(1, [*row(f"The plugin in Live, {live['median_ms']:.0f} ms late at the median", live), ""])
    return table(["", "Precision", "Recall", "Note F1", "Frame F1"], rows) + (
        f"\n`--instruments` runs at {measured['speed']:.1f} times real time on one core.\n"
    )


def seating(results: dict[str, Any]) -> str:
    rows = (
        [name, scores["note"], f"{scores['seated']:.0f}%"]
        for name, scores in results["ensembles"]["seating"].items()
    )
    return table(["", "Note F1", "Right instrument"], rows)


def plot(results: dict[str, Any]) -> None:
    with figure("accuracy-and-delay.png", 1, 1) as [[axes]]:
        for decoder, style in ("hashed", "o-"), ("threshold", "s--"):
            points = [scores["piano"] for scores in results["decoders"]["live"][decoder].values()]
            delays, notes = ([point[measure] for point in points] for measure in ("median_ms", "note"))
            axes.plot(delays, notes, style, markersize=4, label=f"Live, {decoder}")
        aligned = results["product"]["Aligned"]["piano"]["note"]
        axes.axhline(aligned, color="gray", linewidth=1, label="Aligned, at 300 ms")
        axes.set(xlabel="Median delay from onset to note-on (ms)", ylabel="Note F1")
        axes.legend(frameon=False)


def write(results: dict[str, Any]) -> None:
    rewrite("benchmarks.md", [accuracy, prior, exercises, noise, damage, cost], results)
    rewrite("calibration.md", [calibration, wrong_profile], results)
    rewrite("ensembles.md", [bach10, seating], results)
    plot(results)
