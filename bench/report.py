"""The tables and the plot that `cargo xtask bench` writes into docs/."""

from .pages import Results, Section, figure, plot_of, table, table_in
from .scorer import Measures, Scores
from .workspace import TIMINGS

CORPORA = {"piano": "Both", "maestro": "MAESTRO", "maps": "MAPS"}
EXERCISES = {
    "soft": "Lone notes, E1 to E7, velocity 35",
    "loud": "Lone notes, E1 to E7, velocity 105",
    "triads": "Triads",
    "octaves": "Octaves",
    "trills": "Trills, ten notes a second",
    "repeats": "One key ten times a second, pedal down",
    "crescendo": "Crescendos on one key",
    "music": "Held-out pieces and rooms",
}


def transkun_column(results: Results) -> dict[str, Measures]:
    return {"Transkun, both": results["transkun"]["piano"]} if "transkun" in results else {}


def rows_by_corpus(names: dict[str, str], ours: Scores, peers: dict[str, Measures]) -> list[list[object]]:
    columns = [*(ours[corpus] for corpus in CORPORA), *peers.values()]
    return [[name, *(column[measure] for column in columns)] for measure, name in names.items()]


@table_in("benchmarks.md", "product", "basic_pitch", "transkun")
def accuracy(results: Results) -> str:
    aligned, live = (results["product"][timing] for timing in TIMINGS)
    peers = {"Basic Pitch, both": results["basic_pitch"]["scores"]["piano"]} | transkun_column(results)
    measures = {
        "note": "Aligned: note F1",
        "note+offset": "with offsets",
        "note+velocity": "with velocity",
        "frame": "frame F1",
    }
    rows = rows_by_corpus(measures, aligned, peers)
    delays = (f"{live[corpus]['median_ms']:.0f} / {live[corpus]['p95_ms']:.0f} ms" for corpus in CORPORA)
    rows.append(["Live: note F1", *(live[corpus]["note"] for corpus in CORPORA)])
    rows.append(["Live: delay, median / 95%", *delays])
    return table(["", *CORPORA.values(), *peers], rows)


@table_in("benchmarks.md", "halves")
def halves(results: Results) -> str:
    def cells(aligned: Measures, live: Measures) -> list[object]:
        measures = (aligned[measure] for measure in ("note", "note+offset", "note+velocity", "frame"))
        return [*measures, live["note"], f"{live['median_ms']:.0f} / {live['p95_ms']:.0f} ms"]

    rows = (
        [name, *cells(*(half[timing]["piano"] for timing in TIMINGS))]
        for name, half in results["halves"].items()
    )
    return table(["", "Aligned: note F1", "offsets", "velocity", "frame F1", "Live: note F1", "delay"], rows)


@table_in("benchmarks.md", "pedal", "transkun")
def pedal(results: Results) -> str:
    aligned, live = (results["pedal"][timing] for timing in TIMINGS)
    peers = transkun_column(results)
    measures = {
        "note+offset": "Aligned: note F1 with offsets",
        "key": "with key releases",
        "pedal": "pedal F1",
    }
    rows = rows_by_corpus(measures, aligned, peers)
    rows.append(["Live: pedal F1", *(live[corpus]["pedal"] for corpus in CORPORA)])
    return table(["`--pedal controller`", *CORPORA.values(), *peers], rows)


@table_in("benchmarks.md", "interference")
def interference(results: Results) -> str:
    runs = [results["interference"][timing] for timing in TIMINGS]
    rows = (
        [name, *(run[name] for run in runs), *(f"{run[name] - run['Clean']:+.1f}" for run in runs)]
        for name in runs[0]
    )
    clean, chorus = results["interference"]["offsets"].values()
    offsets = ["Chorus, F1 with offsets", chorus, "", f"{chorus - clean:+.1f}"]
    return table(["Note F1", *TIMINGS, *(f"Change: {timing}" for timing in TIMINGS)], [*rows, offsets])


@table_in("benchmarks.md", "edge_cases")
def edge_cases(results: Results) -> str:
    runs = [results["edge_cases"][timing] for timing in TIMINGS]
    return table(["Note F1", *TIMINGS], ([name, *(run[name] for run in runs)] for name in runs[0]))


@table_in("benchmarks.md", "decoders")
def prior(results: Results) -> str:
    rows: list[list[object]] = []
    for timing, by_decoder in results["decoders"].items():
        sensitivity, best = max(by_decoder["threshold"].items(), key=lambda pair: pair[1]["piano"]["note"])
        gains = (
            f"{by_decoder['hashed']['0.5'][corpus]['note'] - best[corpus]['note']:+.2f}" for corpus in CORPORA
        )
        rows.append([timing.title(), f"{best['piano']['note']:.1f}, at sensitivity {sensitivity}", *gains])
    return table(["", "Best threshold", *(f"Gain: {name}" for name in CORPORA.values())], rows)


@table_in("benchmarks.md", "exercises")
def exercises(results: Results) -> str:
    runs = [results["exercises"][timing] for timing in TIMINGS]
    rows = [[name, *(run["scores"][kind]["note"] for run in runs)] for kind, name in EXERCISES.items()]
    rows.append(
        [
            "Crescendos: correlation of velocities, worst key",
            *(f"{run['crescendo']['correlation']:.3f}" for run in runs),
        ]
    )
    return table(["Note F1", *TIMINGS], rows)


@table_in("benchmarks.md", "noise")
def noise(results: Results) -> str:
    aligned, live = (results["noise"][timing] for timing in TIMINGS)
    rows = (
        [name, f"{row['seconds']:.0f} s", row["per_minute"], live[name]["per_minute"]]
        for name, row in aligned.items()
    )
    return table(["False notes a minute", "Length", *TIMINGS], rows)


@table_in("benchmarks.md", "degradation")
def degradation(results: Results) -> str:
    clean = results["degradation"]["Clean"]
    return table(
        ["Input", "Note F1", "Change"],
        ([name, f1, f"{f1 - clean:+.1f}"] for name, f1 in results["degradation"].items()),
    )


@table_in("benchmarks.md", "basic_pitch", "plugin", "hour", "editor")
def cost(results: Results) -> str:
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
        "An editor frame, Listen tab": f"{editor['live_ms']:.1f} ms",
        "An editor frame, with a three-hour take of 500 passages": f"{editor['take_ms']:.1f} ms",
        "The same, all in view and selected": f"{editor['all_selected_ms']:.1f} ms",
        "The same, while the take changes: 99th percentile": f"{editor['following_ms']:.1f} ms",
        "The same, in the one frame after an edit": f"{editor['changed_ms']:.1f} ms",
        "The same, while its bars are being found: 99th percentile": f"{editor['analysing_ms']:.1f} ms",
        "The same, in the Score view: 99th percentile": f"{editor['score_ms']:.1f} ms",
        "Finding the bars of all that take's passages": f"{editor['analysis_seconds']:.0f} s",
        "From a correction of one passage's bars until they are stored": f"{editor['correction_ms']:.0f} ms",
        "The same, for a passage of five minutes": f"{editor['long_correction_ms']:.0f} ms",
        "Peak memory with the three-hour take, saving included": f"{editor['peak_mb']:.0f} MB",
        "Decoding five minutes of an opened recording again": f"{editor['decode_again_ms']:.0f} ms",
    }
    return table(["", "Cost"], rows.items())


@table_in("benchmarks.md", "hands")
def hands(results: Results) -> str:
    measured = results["hands"]
    rows = ([name, *(f"{share:.1f}%" for share in shares)] for name, shares in measured["rows"].items())
    return table(
        [f"Notes in the correct hand, in {measured['pieces']} pieces", "Mean", "Median", "Worst"], rows
    )


def row(name: str, scores: dict[str, float]) -> list[object]:
    return [name, *(scores[measure] for measure in ("precision", "recall", "note"))]


@table_in("calibration.md", "calibration")
def calibration(results: Results) -> str:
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


@table_in("calibration.md", "calibration")
def wrong_profile(results: Results) -> str:
    rows = map(row, ["No profile", "Another piano's profile"], results["calibration"]["wrong"])
    return table(["", "Precision", "Recall", "Note F1"], rows)


@table_in("ensembles.md", "ensembles")
def bach10(results: Results) -> str:
    measured, live = results["ensembles"], results["ensembles"]["live"]
    rows = [[*row(name, scores), scores["frame"]] for name, scores in measured["rows"].items()]
    rows.insert(1, [*row(f"The plugin in Live, {live['median_ms']:.0f} ms late at the median", live), ""])
    return table(["", "Precision", "Recall", "Note F1", "Frame F1"], rows) + (
        f"\n`--instruments` runs at {measured['speed']:.1f} times real time on one core.\n"
    )


@table_in("ensembles.md", "ensembles")
def assignment(results: Results) -> str:
    rows = (
        [name, scores["note"], f"{scores['assigned']:.0f}%"]
        for name, scores in results["ensembles"]["assignment"].items()
    )
    return table(["", "Note F1", "Right instrument"], rows)


@plot_of("product", "decoders")
def plot(results: Results) -> None:
    with figure("accuracy-and-delay.png", 1, 1) as [[axes]]:
        for decoder, style in ("hashed", "o-"), ("threshold", "s--"):
            points = [scores["piano"] for scores in results["decoders"]["live"][decoder].values()]
            delays, notes = ([point[measure] for point in points] for measure in ("median_ms", "note"))
            axes.plot(delays, notes, style, markersize=4, label=f"Live, {decoder}")
        aligned = results["product"]["Aligned"]["piano"]["note"]
        axes.axhline(aligned, color="gray", linewidth=1, label="Aligned, at 300 ms")
        axes.set(xlabel="Median delay from onset to note-on (ms)", ylabel="Note F1")
        axes.legend(frameon=False)


SECTIONS = [value for value in globals().values() if isinstance(value, Section)]
